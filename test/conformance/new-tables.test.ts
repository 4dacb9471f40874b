// What a load states for a table that is not there yet.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fromParquet, fromRows, fromTable, record, t, toParquet, toTable } from 'etlc';
import { prune } from 'etlc/api';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, kind, tableFormats, workspace } from '../support/engine.ts';
import { project } from '../support/project.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

const R = record({ id: t.int().describe("the owner's key"), seen: t.timestamp(), part: t.string() });
const given = (...ids) =>
  fromRows(
    R,
    ids.map((id) => ({ id, seen: '2024-03-10 02:30:00', part: `p${id}` })),
  );
const dataFilesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile() && !/^[._]|json|avro|stats/.test(entry.name),
  );

test.runIf(kind !== 'duckdb').each(['replace', 'append'])(
  'an Iceberg table made by %s gets all that is stated',
  async (mode) => {
    const { id, folder, run, sql, read } = workspace();
    const name = `${kind === 'spark' ? 'listed' : 'iceberg'}.default.${id}`;
    onTestFinished(() => sql(`drop table if exists ${name}`));
    const load = toTable(name, {
      mode,
      record: R,
      partitionBy: ['day(seen)', 'bucket(id, 4)', 'part'],
      sortBy: ['id'],
      properties: kind === 'trino' ? { max_commit_retry: 7 } : { 'commit.retry.num-retries': 7 },
      location: 'own',
    });
    for (const key of [1, 2]) await run(given(key).into(load));
    const shown = String(await sql(`show create table ${name}`));
    for (const part of [
      /days?\(seen\)/,
      /bucket\((id, 4|4, id)\)/,
      /(sorted_by|sort-order).*id ASC/,
      /retr.*7/,
      /owner.'s key/,
    ])
      expect(shown).toMatch(part);
    expect(await read(fromTable(name, R))).toHaveLength(mode === 'append' ? 2 : 1);
    expect(dataFilesIn(join(folder, 'own')).length).toBeGreaterThanOrEqual(2);
  },
);

test.runIf(kind !== 'duckdb')('a table with no commits gets a location and comments, and no transform', async () => {
  const { id, folder, run, sql, read } = workspace();
  const name = `${tableFormats.hive ?? tableFormats.parquet}${id}`;
  onTestFinished(() => sql(`drop table if exists ${name}`));
  expect((await failureOf(run(given(1).into(toTable(name, { partitionBy: ['day(seen)'] }))))).message).toContain(
    'would not be an Iceberg table',
  );
  const write = (key, allow) => run(given(key).into(toTable(name, { record: R, location: 'own', allow })));
  await write(1);
  expect((await failureOf(write(3))).message).toContain("allow: ['nonAtomic']");
  await write(2, ['nonAtomic']);
  expect(String(await sql(`show create table ${name}`))).toMatch(/owner.'s key/);
  expect(await read(fromTable(name, R))).toMatchObject([{ id: 2 }]);
  expect(dataFilesIn(join(folder, 'own'))).toHaveLength(1);
});

test.runIf(kind === 'duckdb')('on DuckDB the rows are sorted, and descriptions become comments', async () => {
  const { run, sql, read } = workspace();
  const rows = given(3, 1, 2);
  await run([
    rows.into(toTable('t', { sortBy: ['id'], partitionBy: ['day(seen)'] })),
    rows.into(toParquet('f.parquet', { sortBy: ['id'] })),
  ]);
  expect(await sql('select id from t')).toEqual([[1], [2], [3]]);
  expect((await read(fromParquet('f.parquet', R))).map(({ id }) => id)).toEqual([1, 2, 3]);
  expect(await sql("select comment from duckdb_columns() where column_name = 'id' and table_name = 't'")).toEqual([
    ["the owner's key"],
  ]);
});

test.runIf(kind === 'duckdb').each([
  [toParquet('out', { partitionBy: ['day(seen)'] }), 'A folder needs columns'],
  [toTable('t', { partitionBy: ['day(seen)'], mode: 'replacePartitions' }), 'needs columns as its partitions'],
  [toTable('t', { partitionBy: ['hour(part)'] }), 'no hour()'],
  [toTable('t', { partitionBy: ['bucket(4, idd)'] }), 'no column "idd"'],
  [toTable('t', { sortBy: ['idd'] }), '"idd"'],
])('a wish that cannot be met is a build error: %#', async (load, message) => {
  expect((await failureOf(workspace().run(given(1).into(load)))).message).toContain(message);
});

test.each(targetsFor('append').filter(({ versioned, path }) => versioned && !path))(
  '$label keeps its data at its location',
  async (how) => {
    const target = openTarget(how);
    const options = { mode: 'replacePartitions', partitionBy: ['part'], location: 'base' };
    const Wider = R.extend({ note: t.string().nullable() });
    await target.run(given(1, 2).into(target.load(options)));
    await target.run(
      given(2, 3)
        .add(() => ({ note: null }))
        .into(target.load({ ...options, record: Wider })),
    );
    expect(dataFilesIn(join(target.folder, 'base')).length).toBeGreaterThan(1);

    const { folder: cwd } = project({
      'v.etl.ts': `import { fromRows, job, record, t, toTable } from 'etlc';
      export default job('v', { plan: () => fromRows(record({ v: t.int() }), []).into(toTable('${target.name}', { versioned: true })) });`,
    });
    expect(await prune('v.etl.ts', { cwd, engine: target.url, keep: 1 })).toHaveLength(1);
    const rows = (await target.tables()).find((table) => table.endsWith('_rows'));
    expect(await target.sql(`select id from ${how.prefix}${rows} order by id`)).toEqual([[1], [2], [3]]);
    expect((await target.read(target.source(Wider).sort({ id: 'asc' }))).map(({ id }) => id)).toEqual([1, 2, 3]);
  },
);
