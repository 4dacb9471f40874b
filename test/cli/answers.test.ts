// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are a user's programs.
import { expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.ts';

const IMPORTS = "import { fromCsv, fromJob, fromSql, job, record, sql, t, toCsv, toParquet, toTable } from 'etlc';";

const SHOP = {
  'etlc.config.ts': `export default { engines: { db: 'duckdb:x.db' }, defaultEnvironment: 'dev',
    environments: { dev: { engine: 'db', schemas: { marts: 'dev_marts' } } } };`,
  'sales.csv': 'id,shop,amount,note\n1,a,1.50,x\n2,a,2.25,x\n3,b,0,x\n4,c,7,x\n',
  'shops.csv': 'shop,town\na,Lyon\nb,Porto\n',
  'shop.etl.ts': `${IMPORTS}
export const all = fromCsv('sales.csv', record({ id: t.int(), shop: t.string(), amount: t.decimal(8, 2), note: t.int() }));
export const shops = fromCsv('shops.csv', record({ shop: t.string(), town: t.string() }));
export const sales = job('sales', { params: record({ floor: t.int().default(0) }), plan: ({ floor }) =>
  all
    .filter((sale) => sale.amount > floor)
    .join(shops, { on: ['shop'] })
    .drop('note')
    .into(toTable('marts.sales')) });
export const totals = job('shop-totals', { plan: () => ({
  sums: fromJob(sales).groupBy(['shop'], (g) => ({ total: g.sum((sale) => sale.amount) })).into(toParquet('out/sums')),
  towns: shops.into(toCsv('out/towns.csv')) }) });`,
};

test('a query reads jobs by their names, in production or a sandbox, and changes nothing', async () => {
  const { etlc, folder } = project(SHOP);
  const { query } = await import('etlc/api');
  const rows = async (sql, options) => {
    const all = [];
    for await (const row of await query(sql, { cwd: folder, ...options })) all.push(row);
    return all;
  };
  await etlc('run', '.', '--job', 'sales');
  await expect(rows('select * from "shop-totals"')).rejects.toThrow('has not published out/sums');
  await etlc('run', '.');
  const printed = await etlc(
    'query',
    `select Sales.id, t.total, w.shop, sales.shop, sum(id) over (), interval 1 day as wait, null as gap -- from nowhere
     from sales, "shop-totals" t join "shop-totals".towns w using (shop) where extract(year from date '2024-01-01') > 0 order by id desc;`,
    '--json',
  );
  expect(jsonLines(printed.stdout).map(Object.values), printed.stderr).toEqual([
    [2, 3.75, 'a', 'a', 3, '1 day', null],
    [1, 3.75, 'a', 'a', 3, '1 day', null],
  ]);
  expect(await rows('with sales as (select id from sales where id > 1) select * from sales')).toEqual([{ id: 2 }]);

  expect(await rows('select \'\\`\' as "a`"')).toEqual([{ 'a`': '\\`' }]);

  await etlc('run', '.', '--sandbox', 'mine', 'floor=2');
  const counts = 'select (select count(*) from sales) as n, total from "shop-totals".sums';
  expect(await rows(counts, { sandbox: 'mine' })).toEqual([{ n: 1, total: 2.25 }]);
  for (const [sql, message] of [
    ['delete from sales', 'not one query'],
    ['select 1; drop table dev_marts.sales', 'not one query'],
    ['select 1) as a, (select 2', 'not one query'],
    ['with a as (select 1) delete from dev_marts.sales', 'The engine refuses'],
    ['select * from slaes', 'Did you mean "sales"'],
  ])
    await expect(rows(sql)).rejects.toThrow(message);
  expect(await rows(counts)).toEqual([{ n: 2, total: 3.75 }]);
});

test('preview shows an exported dataset', async () => {
  const { etlc } = project({
    ...SHOP,
    'one.ts': `import { shops } from './shop.etl.ts'; export const towns = shops.select('town').sort({ town: 'desc' });`,
  });
  expect((await etlc('preview', 'shop.etl.ts', '--dataset', 'shops', '--limit', '1', '--json')).stdout).toBe(
    '{"shop":"a","town":"Lyon"}\n',
  );
  expect((await etlc('preview', 'one.ts')).stdout).toBe('town\n-----\nPorto\nLyon\n');
  expect((await etlc('preview', 'shop.etl.ts', '--dataset', 'shop')).stderr).toContain('Did you mean "shops"');
});

test('explain --analyze counts the rows of each step at its line, and writes nothing', async () => {
  const { etlc, list } = project(SHOP);
  const before = list();
  const { stdout, stderr } = await etlc('explain', 'shop.etl.ts', '--job', 'sales', '--analyze', '--engine', 'duckdb');
  const lines = stdout.trim().split('\n').slice(4);
  expect(
    lines.map((line) => /^shop\.etl\.ts:(\d+) +(\d+) +(-\d+)? +\d+ +(\w+)/.exec(line)?.slice(1).join(' ')),
    stdout + stderr,
  ).toEqual(['2 4  fromCsv', '6 3 -1 filter', '3 2  fromCsv', '7 2 -1 join', '8 2  drop']);
  expect(list()).toEqual(before);
});

test('pull writes and updates the record of a fromSql, in a job that does not yet compile', async () => {
  const { etlc, read, write } = project({
    ...SHOP,
    'old.etl.ts': `${IMPORTS} import { sales } from './shop.etl.ts';
const Old = record({
  id: t.int(), // Mine.
  gone: t.string(),
});
export default job('old', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
  fromSql(Old, sql\`select id, town, \${interval.start}::date as day from \${fromJob(sales)}\`)
    .filter((row) => row.town !== 'Porto').into(toTable('old', { mode: 'replaceInterval', time: 'day' })) });`,
  });
  expect((await etlc('pull', 'old.etl.ts', '--into', 'old.etl.ts', '--engine', 'duckdb')).code).toBe(0);
  expect(read('old.etl.ts')).toContain(
    'record({\n  id: t.int(), // Mine.\n  town: t.string().nullable(),\n  day: t.date().nullable(),\n});',
  );
  expect((await etlc('check', 'old.etl.ts')).code).toBe(0);

  write(
    'two.ts',
    `${IMPORTS}\r\nexport const a = fromSql(record({}), sql\`select 1 as a\`, { name: 'first' });\r\n` +
      "export const b = fromSql(record({}), sql`select 2.5 as b from ${a.add(() => ({ n: 1 }))}`, { name: 'second' });\r\n",
  );
  expect((await etlc('pull', 'two.ts', '--engine', 'duckdb')).stderr).toContain('several queries: first, second');
  for (const name of ['first', 'second'])
    expect((await etlc('pull', 'two.ts', '--object', name, '--into', 'two.ts', '--engine', 'duckdb')).code).toBe(0);
  expect(read('two.ts')).toMatch(/record\(\{ a: t.int\(\).nullable\(\) \}\).*\r\n.*record\(\{ b: t.decimal\(2, 1\)/);
});
