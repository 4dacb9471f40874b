import { expect, onTestFinished, test } from 'vitest';
import { kind, store, workspace } from '../support/engine.ts';
import { project } from '../support/project.ts';

const SHOWN = {
  duckdb: (view) =>
    `select comment from duckdb_views() where view_name = '${view}' union all select comment from duckdb_columns() where table_name = '${view}'`,
  trino: (view) =>
    `select comment from system.metadata.table_comments where catalog_name = 'iceberg' and schema_name = 'default' and table_name = '${view}'
     union all select remarks from system.jdbc.columns where table_cat = 'iceberg' and table_schem = 'default' and table_name = '${view}'`,
  spark: (view) => `describe extended ${view}`,
};

test.skipIf(store)('descriptions reach a view’s comments and the report, and a new one reruns the job', async () => {
  const { id, url, sql } = workspace();
  const source = (description) => `import { fromRows, job, record, t, toView } from 'etlc';
    export default job('twice', { description: ${JSON.stringify(description)}, plan: () =>
      fromRows(record({ id: t.int() }), [{ id: 1 }]).add((row) => ({ n: row.id * 2 }))
        .describe({ n: "Twice the row's id" }).rename({ n: 'twice' }).into(toView('${id}')) });`;
  const { etlc, write, read } = project();
  onTestFinished(() => sql(`drop view if exists ${id}`));
  for (const description of ['At first', "It's; -- doubled"]) {
    write('a.etl.ts', source(description));
    expect(await etlc('run', 'a.etl.ts', '--engine', url)).toMatchObject({ code: 0 });
  }
  const comments = (await sql(SHOWN[kind](id))).flat();
  expect(comments).toContain("It's; -- doubled");
  if (kind !== 'spark') expect(comments).toContain("Twice the row's id");
  if (kind !== 'duckdb') return;
  await etlc('report');
  expect(read('build/report.html')).toMatch(/Twice the row's id/);
  expect(read('build/report.html')).toMatch(/"name":"twice","description":"It's; -- doubled"/);
});
