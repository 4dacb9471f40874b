import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { diff, formatDiff } from 'etlc/api';
import { expect, test } from 'vitest';
import { project } from '../support/project.ts';

const job = (name, plan) => `import { fromCsv, fromParquet, job, record, t, toParquet } from 'etlc';
import { RATE } from './rate.ts';
export default job('${name}', { plan: () => ${plan}.into(toParquet('out/${name}.parquet')) });`;
const clean = (steps) =>
  job('clean', `fromCsv('in.csv', record({ id: t.int(), net: t.int(), note: t.string().nullable() }))${steps}`);
const STEPS = '.map((r) => ({ id: r.id, gross: r.net * RATE, shop: r.note ?? "" }))';

function repository() {
  const own = project({
    '.gitignore': 'node_modules\nout\n.etlc\n',
    'in.csv': 'id,net,note\n1,10,a\n',
    'rate.ts': 'export const RATE = 2;',
    'clean.etl.ts': clean(STEPS),
    'total.etl.ts': job(
      'total',
      "fromParquet('out/clean.parquet', record({ gross: t.long() })).aggregate((g) => ({ total: g.sum((r) => r.gross) }))",
    ),
    'last.etl.ts': job('last', "fromParquet('out/total.parquet', record({ total: t.long() }))"),
  });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: own.folder,
      encoding: 'utf8',
    });
  git('init', '--quiet');
  git('add', '.');
  git('commit', '--quiet', '--message', 'first');
  const changes = async (steps) => {
    own.write('clean.etl.ts', clean(steps));
    const { jobs } = await diff('HEAD', { cwd: own.folder });
    return jobs.flatMap((each) =>
      each.changes.map(({ column = '', what, isBreaking }) => `${isBreaking ? '!' : ''}${column} ${what}`.trim()),
    );
  };
  return { ...own, git, changes };
}

test('a change in a helper shows at its column, with what lies downstream; the repository is as it was', async () => {
  const { etlc, write, git } = repository();
  expect(await etlc('diff', 'HEAD', '--fail-on-breaking')).toMatchObject({
    code: 0,
    stdout: 'No job differs from HEAD.\n',
  });
  write('rate.ts', 'export const RATE = 3;');
  expect(await etlc('diff', 'HEAD', '--fail-on-breaking')).toMatchObject({
    code: 0,
    stdout: `1 job differs from HEAD.

clean: changed
- out/clean.parquet, column gross is computed differently; read by total
- downstream: total, last
`,
  });
  expect(git('status', '--short')).toBe(' M rate.ts\n');
});

test('each kind of change, and none for a mere rewording', async () => {
  const { changes } = repository();
  expect(
    await changes(
      '\n\n.add((sale) => ({ gross: sale.net * RATE })).add(({ note }) => ({ shop: note ?? "" })).select("id", "gross", "shop")',
    ),
  ).toEqual([]);
  expect(await changes(`${STEPS}.drop('shop').add(() => ({ one: 1 }))`)).toEqual([
    '!shop was removed',
    'one was added',
  ]);
  expect(await changes(STEPS.replace(' ?? ""', ''))).toEqual(['!shop may now be null']);
  expect(await changes(STEPS.replace('id: r.id', 'id: String(r.id)'))).toEqual(['!id is now string, not int']);
  expect(await changes(`.filter((r) => r.net > 0)${STEPS}`)).toEqual([expect.stringContaining('has other rows')]);
  expect(await changes(`${STEPS}.expectUnique('id')`)).toEqual(['the audit "unique id" was added']);
});

test('a column that a reader needs is gone: CI can fail, and Markdown keeps names as text', async () => {
  const { etlc, write, folder } = repository();
  write('clean.etl.ts', clean(`${STEPS}.rename({ gross: '<b>\`*x' })`));
  rmSync(join(folder, 'last.etl.ts'));
  const { code, stdout } = await etlc('diff', 'HEAD', '--format', 'markdown', '--fail-on-breaking');
  expect(code).toBe(1);
  expect(stdout).toContain('- **Breaking:** `out/clean.parquet`, column `gross` was removed; read by `total`');
  expect(stdout).toContain('column `` <b>`*x `` was added');
  expect(stdout).toContain('### `last`: removed');
  expect(JSON.parse((await etlc('diff', 'HEAD', '--json')).stdout).isBreaking).toBe(true);
});

test('against a build folder; and a base that is neither', async () => {
  const { etlc, write, folder } = repository();
  await etlc('build', '--out', 'before');
  write('rate.ts', 'export const RATE = 3;');
  expect(formatDiff(await diff('before', { cwd: folder }))).toContain('column gross is computed differently');
  for (const base of ['nowhere', '--output=x'])
    await expect(diff(base, { cwd: folder })).rejects.toThrow('neither a git ref');
});

test('the rows of a job with intervals are compared with those published for its last one', async () => {
  const source = (factor) => `import { fromCsv, job, record, t, toParquet } from 'etlc';
    export default job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
      fromCsv('in.csv', record({ day: t.date(), n: t.int() })).filter(({ day }) => day >= interval.start && day < interval.end)
        .add(({ n }) => ({ n: n * ${factor} })).into(toParquet('out', { mode: 'replaceInterval', time: 'day' })) });`;
  const { etlc, write, folder } = project({
    'a.etl.ts': source(2),
    'in.csv': 'day,n\n2024-01-01,1\n2024-01-02,0\n2024-01-02,5\n',
  });
  await etlc('run', '.', '--now', '2024-01-03');
  await etlc('build', '--out', 'before');
  write('a.etl.ts', source(3));
  const { jobs } = await diff('before', { cwd: folder, rows: true, now: '2024-01-03' });
  expect(jobs[0].rows).toMatchObject([{ added: 1, removed: 1 }]);
});
