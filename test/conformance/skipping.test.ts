import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { sandboxes } from 'etlc/api';
import { expect, test } from 'vitest';
import { connect } from '../../dist/runtime/connect/connect.js';
import { addressOf, isLocal, isSpark3, kind, store, workspace } from '../support/engine.ts';
import { CATALOG, dropsSchemas, jobsIn } from '../support/jobs.ts';

/** A chain of two jobs after a table, in a schema of its own; on S3, after a file. */
async function chain(last = 'toTable') {
  const space = workspace();
  const schema = CATALOG + space.id;
  dropsSchemas(space, schema);
  const jobs = jobsIn(space);
  const [from, to, name] =
    store === 's3'
      ? ['fromParquet', 'toParquet', (table) => `'out/${table}.parquet'`]
      : ['fromTable', 'toTable', (table) => `'${schema}.${table}'`];
  jobs.define(`const N = record({ n: t.int() });
    export const a = job('a', { params: record({ n: t.int().default(1) }), plan: ({ n }) => fromRows(N, [{ n }]).into(${to}(${name('a')})) });
    export const b = job('b', { plan: () => ${from}(${name('a')}, N).into(${store ? to : last}(${name('b')})) });`);
  const ran = async (options) => (await jobs.run(options)).flatMap(({ job, work }) => (work === 'none' ? [] : job));
  return { ...space, ...jobs, schema, ran };
}

test.skipIf(store === 'postgres' || isSpark3)(
  'unchanged jobs are skipped from any machine, in few statements',
  async () => {
    const { ran, said, folder, sql, schema, url } = await chain();
    expect(await ran()).toEqual(['a', 'b']);
    rmSync(join(folder, '.etlc'), { recursive: true });
    said();
    expect(await ran({ logLevel: 'trace' })).toEqual([]);
    if (kind === 'trino') {
      expect(said().match(/^trace: /gm).length).toBeLessThanOrEqual(4);
      expect(await ran({ job: 'a', dryRun: true, engine: `${url}&session.query_max_run_time=1h` })).toEqual(['a']);
    }
    if (store) return expect(await ran({ params: { n: 2 } })).toEqual(['a', 'b']);
    await sql(`insert into ${schema}.b values (5)`);
    expect(await ran()).toEqual(['b']);
    expect(await sql(`select n from ${schema}.b`)).toEqual([[1]]);
    expect(await ran()).toEqual([]);
  },
);

test.runIf(store === 'iceberg')('a merge that makes its schema gets a manifest there', async () => {
  const { ran, define, schema } = await chain();
  define(`export default job('a', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }])
    .into(toTable('${schema}.a', { mode: 'merge', key: ['n'] })) });`);
  expect([await ran(), await ran()]).toEqual([['a'], []]);
});

test.runIf(store === 'postgres')('a table with no version is always written, and gets no manifest', async () => {
  const { ran, sql, schema } = await chain();
  await ran();
  expect(await ran()).toEqual(['a', 'b']);
  await expect(sql(`select * from ${schema}.etlc_manifests`)).rejects.toThrow();
});

test.runIf(isLocal)('a view, a sandbox and a damaged table of manifests', async () => {
  const { ran, sql, schema, options } = await chain('toView');
  await ran();
  expect(await ran()).toEqual([]);
  await sql(`create or replace view ${schema}.b as select 7 as n`);
  expect(await ran()).toEqual(['b']);

  expect(await ran({ sandbox: 'mine', job: 'b' })).toEqual(['b']);
  // The rows are equal, but the view must now name the sandbox's table.
  expect(await ran({ sandbox: 'mine' })).toEqual(['a', 'b']);
  expect([await ran({ sandbox: 'mine' }), await ran()]).toEqual([[], []]);
  await sandboxes('.', { ...options, drop: 'mine' });
  expect(await sql("from duckdb_schemas() where schema_name = 'mine'")).toEqual([]);

  await sql(`alter table ${schema}.etlc_manifests drop column manifest`);
  expect([await ran(), await ran()]).toEqual([['a', 'b'], []]);
});

test.skipIf(store === 's3' || store === 'postgres' || isSpark3)(
  'the table of manifests keeps a row for each table',
  async () => {
    const space = workspace();
    const schema = CATALOG + space.id;
    dropsSchemas(space, schema);
    const engine = await connect(addressOf(space.url), { runId: 'etlc_test', readOnly: false, onProgress() {} });
    try {
      await engine.execute(`create schema ${schema}`);
      await engine.execute(`create table ${schema}.kept (n int)`);
      const table = await engine.stores.schemas.manifestsOf(schema.split('.'));
      const write = async (texts, hasRoom) => table.write(new Map(Object.entries(texts)), hasRoom);
      await write({ kept: 'first', dropped: 'first' }, (await table.read()).hasRoom);
      for (let more = isLocal ? 19 : 1; more > 0; more--) await write({ kept: `it's ${more}` }, true);
      expect((await table.read()).hasRoom).toBe(!isLocal);
      await write({ added: 'last' }, false);
      const { of, hasRoom } = await table.read();
      expect([of('kept'), of('dropped'), of('added'), hasRoom]).toEqual(["it's 1", undefined, 'last', true]);
    } finally {
      await engine.close();
    }
  },
);

test.runIf(isSpark3)('a Delta table is skipped, with its manifest in Spark’s own catalog', async () => {
  const space = workspace();
  dropsSchemas(space, space.id);
  const { define, run } = jobsIn(space);
  define(`export default job('a', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }])
    .into(toTable('${space.id}.a', { properties: { provider: 'delta' } })) });`);
  expect([...(await run()), ...(await run())].map(({ work }) => work)).toEqual(['full', 'none']);
});
