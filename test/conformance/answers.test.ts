import { analyze, query } from 'etlc/api';
import { expect, onTestFinished, test } from 'vitest';
import { store, tableFormats, workspace } from '../support/engine.ts';
import { project } from '../support/project.ts';

test.skipIf(store)('a query keeps its order and its unnamed columns, and each step is counted', async () => {
  const { id, url: engine, sql } = workspace();
  const table = `${Object.values(tableFormats)[0]}${id}`;
  const { etlc, folder: cwd } = project({
    'a.etl.ts': `import { fromRows, job, record, t, toTable } from 'etlc';
      export default job('the numbers', { plan: () =>
        fromRows(record({ n: t.int(), tags: t.array(t.string()) }), Array.from({ length: 40 }, (_, n) => ({ n, tags: ['a'] })))
          .filter((row) => row.n % 4 > 0).into(toTable('${table}')) });
      export const all = job('numbers', { plan: () => fromRows(record({ n: t.int() }), Array.from({ length: 40 }, (_, n) => ({ n }))).into(toTable('${table}_all')) });`,
  });
  onTestFinished(() => sql(`drop table if exists ${table}_all`));
  expect(await etlc('run', '.', '--job', 'numbers', '--engine', engine)).toMatchObject({ code: 0 });
  const rows = [];
  const asked = "select n % 8 as k, count(*), count(*), interval '1' day from numbers group by n % 8 order by k desc";
  for await (const row of await query(asked, { cwd, engine })) rows.push(Object.values(row));
  expect(rows).toEqual([7, 6, 5, 4, 3, 2, 1, 0].map((k) => [k, 5, 5, expect.stringContaining('1')]));
  const [{ steps }] = await analyze('a.etl.ts', { cwd, engine, job: 'the numbers' });
  expect(steps.map(({ step, rows, place }) => [step, rows, place.line])).toEqual([
    ['fromRows', 40, 3],
    ['filter', 30, 4],
  ]);
});
