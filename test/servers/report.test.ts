// The report, in a real browser.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { project, ROOT } from '../support/project.ts';

const browser = await chromium.launch({ executablePath: process.env.ETLC_TEST_CHROMIUM ?? '/usr/bin/chromium' });
afterAll(() => browser.close());

const IMPORTS = "import { fromCsv, fromParquet, job, record, t, toParquet } from 'etlc';";

/** Any error on the page, and any request beyond the file itself, fails the test. */
async function open({ etlc, folder }, options = {}) {
  expect(await etlc('report')).toMatchObject({ code: 0, stdout: 'build/report.html\n' });
  const page = await browser.newPage({ offline: true, viewport: { width: 1440, height: 900 }, ...options });
  const url = pathToFileURL(join(folder, 'build/report.html')).href;
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => faults.push(message.text()));
  page.on('request', (request) => request.url() === url || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  const lit = async (kind) => {
    const rows = await page.locator(`#canvas .column.${kind}`).all();
    return (
      await Promise.all(
        rows.map((row) =>
          row.evaluate(
            (own) => `${own.parentElement.querySelector('.label').textContent} ${own.firstChild.textContent}`,
          ),
        ),
      )
    ).sort();
  };
  return { page, lit, details: () => page.innerText('#details') };
}

const SHOP = {
  'in.csv': 'id,net,tax\n1,10,2\n2,-1,0\n',
  'a.etl.ts': `${IMPORTS} export default job('clean', { plan: () =>
    fromCsv('in.csv', record({ id: t.int().describe('The receipt'), net: t.int().describe('Before tax'), tax: t.int() }))
      .map(({ id, net, tax }) => ({ receipt: id, gross: net + tax }))
      .expect('positive', (row) => row.gross > 0, { onFailure: 'warn' }).into(toParquet('clean.parquet')) });`,
  'b.etl.ts': `${IMPORTS} export default job('double', { plan: () =>
    fromParquet('clean.parquet', record({ receipt: t.int(), gross: t.long() }))
      .map(({ receipt, gross }) => ({ key: receipt, twice: gross * 2 })).into(toParquet('double.parquet')) });`,
};

test('a column lights up across jobs, and a job shows its code, SQL, audits and runs', async () => {
  const own = project(SHOP);
  await own.etlc('run', '.');
  const { page, lit, details } = await open(own);
  expect(await details()).toMatch(/net \+ tax[\s\S]*"gross"[\s\S]*positive\s+warn\s+1 failed[\s\S]*success/);
  await page.getByRole('button', { name: 'Spark' }).click();
  expect(await details()).toContain('`gross`');

  await page.locator('#canvas .column', { hasText: 'gross' }).click();
  expect([await lit('from'), await lit('to')]).toEqual([['in.csv net', 'in.csv tax'], ['double.parquet twice']]);

  await page.locator('#canvas .head', { hasText: 'double.parquet' }).click();
  expect(await details()).toMatch(/key\s+int\s+The receipt/);
  expect(await details()).not.toContain('Before tax');
  await page.goBack();
  expect(await lit('chosen')).toEqual(['clean.parquet gross']);
});

test('by keyboard alone', async () => {
  const { page, lit } = await open(project(SHOP));
  await page.keyboard.type('/before tax');
  await page.keyboard.press('Enter');
  expect(await lit('to')).toEqual(['clean.parquet gross', 'double.parquet twice']);
  while (!(await page.evaluate(() => document.activeElement.matches('.column.chosen'))))
    await page.keyboard.press('Tab');
  await page.keyboard.press('ArrowUp');
  await page.keyboard.press('Enter');
  expect(await lit('to')).toEqual(['clean.parquet receipt', 'double.parquet key']);
  await page.keyboard.press('Escape');
  expect(await lit('to')).toEqual([]);
});

test('it follows the system’s dark mode, and the button overrides that', async () => {
  const { page } = await open(project(SHOP), { colorScheme: 'dark' });
  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await red()).toBeLessThan(50);
  await page.click('#theme');
  expect(await red()).toBeGreaterThan(200);
});

test('users’ text stays text, and a secret stays out', async () => {
  const text = '</script><!--<img src=x onerror=alert(1)>{policy}$&';
  const own = project({
    'a.etl.ts': `${IMPORTS} const text = ${JSON.stringify(text)};
      export default job('a', { params: record({ apiKey: t.string() }), plan: ({ apiKey }) =>
        fromCsv(text + '.csv', record({ [text]: t.string().describe(text) })).add(() => ({ key: apiKey })).expect(text, () => true).into(toParquet('out')) });`,
    'etlc.config.ts': 'export default {};',
    'pipeline.yaml': 'params: { apiKey: hunter2-hunter2 }',
  });
  const { page, details } = await open(own);
  expect(await details()).toContain(text);
  await page.locator('#canvas .column').first().click();
  expect((await details()).split(text).length).toBeGreaterThan(3);
  expect(await page.locator('img').count()).toBe(0);
  expect(own.read('build/report.html')).not.toContain('hunter2');
});

test('44 jobs show by their full names, with their intervals and the query first', async () => {
  const own = project({
    'all.etl.ts': `import { fromJob, type Job, toTable } from 'etlc'; ${IMPORTS}
      const Row = record({ day: t.date() });
      const all: Job<unknown, { day: string }>[] = [job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
        fromCsv('in.csv', Row).filter(({ day }) => day >= interval.start && day < interval.end).into(toParquet('days', { mode: 'replaceInterval', time: 'day' })) })];
      for (let at = 1; at < 44; at++)
        all.push(job('int_salesforce__opportunity_aggregation_by_owner_' + at, { plan: () => fromJob(all[at >> 2]!).into(toTable('t' + at)) }));
      export default all;`,
    'in.csv': 'day\n2024-01-01\n',
  });
  await own.etlc('run', '.', '--job', 'days', '--now', '2024-01-04');
  const { page, details } = await open(own);
  expect(await page.locator('#canvas .job').count()).toBe(44);
  // As text, since a captured function cannot be sent to the page.
  const cut = await page.evaluate(
    "[...document.querySelectorAll('.label')].filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.title)",
  );
  expect(cut).toEqual([]);
  expect(await details()).toContain(
    'Every day from 2024-01-01. Done as of the last run here: 2024-01-01 to 2024-01-03. Missing: 2024-01-04 to',
  );
  await page.locator('#results .result', { hasText: 'owner_43' }).click();
  expect(await page.getByLabel('SQL for DuckDB').innerText()).toMatch(/^-- write t43[\s\S]*-- check/);
  if (process.env.ETLC_TEST_PICTURES)
    await page.screenshot({ path: join(process.env.ETLC_TEST_PICTURES, 'whole.png') });
  await page.getByRole('button', { name: 'All jobs' }).click();
  expect(await page.locator('#canvas .column').count()).toBeGreaterThan(0);
});

test('60 jobs in six layers can be read as the page opens, and no name breaks inside a word', async () => {
  const { page } = await open(
    project({
      'all.etl.ts': `import { fromJob, type Job, toTable } from 'etlc'; ${IMPORTS}
      const topics = 'account contact opportunity campaign_member lead user_role event product order_item task'.split(' ');
      const layers = [[16, 'stg_crm__'], [14, 'int_crm__joined_'], [10, 'int_crm__daily_'], [9, 'crm__enhanced_'], [7, 'crm__monthly_'], [4, 'report_']] as const;
      const all: Job<unknown, { n: number }>[][] = [];
      for (const [count, prefix] of layers) {
        const [before, older = before] = all.toReversed();
        all.push(Array.from({ length: count }, (_, at) => {
          const name = prefix + topics[at % 10] + (at > 9 ? '_history' : '');
          const rows = before ? fromJob(before[at]!).union(fromJob(older![(at * 3 + 1) % older!.length]!)) : fromParquet(name, record({ n: t.int() }));
          return job(name, { description: 'One row for each day', plan: () => rows.into(toTable(name)) });
        }));
      }
      export default all.flat();`,
    }),
  );
  if (process.env.ETLC_TEST_PICTURES)
    await page.screenshot({ path: join(process.env.ETLC_TEST_PICTURES, 'sixty.png') });
  const found = await page.evaluate(`(() => {
    const stage = document.getElementById('viewport').getBoundingClientRect();
    const isInside = (inner, outer) => inner.left >= outer.left && inner.right <= outer.right && inner.top >= outer.top && inner.bottom <= outer.bottom;
    const names = [...document.querySelectorAll('#canvas .label')];
    const linesOf = (word) => { const range = document.createRange(); range.selectNode(word); return range.getClientRects().length; };
    return {
      inSight: names.filter((name) => isInside(name.getBoundingClientRect(), name.closest('.node').getBoundingClientRect()) && isInside(name.getBoundingClientRect(), stage)).length,
      isLegible: parseFloat(getComputedStyle(names[0]).fontSize) * document.getElementById('canvas').style.zoom >= 10,
      broken: [...document.querySelectorAll('.label')].flatMap((name) => [...name.childNodes]).filter((word) => word.data && linesOf(word) > 1).length,
    };
  })()`);
  expect(found).toEqual({ inSight: 60, isLegible: true, broken: 0 });
});

test('among 1,000 jobs, search finds one, and the graph shows what lies around it', async () => {
  const jobs = Array.from({ length: 1000 }, (_, at) => `export const job${at} = step(${at});`);
  const { page, lit } = await open(
    project({
      'all.etl.ts': `${IMPORTS} const step = (at: number) => job('job' + at, { plan: () =>
        fromParquet(at ? 'out/' + ((at - 1) >> 1) : 'in', record({ n: t.long() })).map(({ n }) => ({ n: n + at })).into(toParquet('out/' + at)) });\n${jobs.join('\n')}`,
    }),
  );
  expect(await page.innerText('#summary')).toContain('1,000 jobs');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(1440);
  expect(await page.locator('#canvas .job').allInnerTexts()).toEqual(expect.arrayContaining(['job1', 'job2', 'job6']));
  await page.keyboard.type('/out/999');
  await page.keyboard.press('Enter');
  await page.locator('#canvas .selected .column').click();
  expect(await lit('from')).toEqual(
    ['in', ...[0, 14, 2, 6, 30, 61, 124, 249, 499].map((at) => `out/${at}`)].map((name) => `${name} n`).sort(),
  );
});

test('the example of the README’s picture', async () => {
  const { folder: top, launch } = project();
  const folder = join(top, 'purchase-graph');
  const own = { folder, etlc: (...args) => launch(args, { cwd: folder }).done };
  cpSync(join(ROOT, 'examples/purchase-graph'), folder, { recursive: true });
  await own.etlc('run', '.');
  const { page, lit } = await open(own, { viewport: { width: 1440, height: 760 } });
  await page.locator('#canvas .node', { hasText: 'out/vertices' }).locator('.column', { hasText: 'label' }).click();
  expect(await lit('from')).toContain('data/products.csv name');
  if (process.env.ETLC_TEST_PICTURE) await page.screenshot({ path: join(ROOT, 'docs/report.png') });
});
