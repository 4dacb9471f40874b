import { fromSql, fromTable, record, sql, t, toTable } from 'etlc';
import { dryRun, sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { failureOf, runSql } from '../support/engine.ts';
import { project } from '../support/project.ts';

const config = (schemas) =>
  `export default { engines: { db: 'duckdb:x.db' }, defaultEnvironment: 'dev',
    environments: { dev: { engine: 'db', schemas: ${JSON.stringify(schemas)} }, prod: { engine: 'db' } } };`;

const JOBS = `import { fromJob, fromRows, fromSql, fromTable, job, record, sql, t, toTable } from 'etlc';
  const Id = record({ id: t.int() });
  export const orders = job('orders', { plan: (_, { environment }) =>
    fromRows(Id, [{ id: environment === 'dev' ? 1 : 100 }, { id: -1 }])
      .expect('positive', (row) => row.id > 0, { onFailure: toTable('marts.bad') }).into(toTable('marts.orders')) });
  export const all = job('all', { plan: () => {
    const named = fromTable('MARTS.orders', Id);
    return fromJob(orders).filter((row) => named.has({ id: row.id }))
      .union(fromSql(Id, sql\`select marts.id from "marts".orders as marts where 'marts.orders' <> ''\`, { reads: ['marts.orders'] }))
      .into(toTable('marts.all_rows'));
  } });`;

test('an environment’s schemas reach every table of a job, its manifests and its sandbox', async () => {
  const { etlc, folder } = project({ 'etlc.config.ts': config({ marts: 'dev_marts' }), 'a.etl.ts': JOBS });
  const select = (query) => runSql(`duckdb:${folder}/x.db`, [query]);
  const work = async (...args) => {
    const { code, stdout, stderr } = await etlc('run', '.', '--json', ...args);
    expect(code, stdout + stderr).toBe(0);
    return [...stdout.matchAll(/"work": ?"(\w+)"/g)].map(([, word]) => word);
  };
  expect(await work('--env', 'prod')).toEqual(['full', 'full']);
  expect(await work()).toEqual(['full', 'full']);
  expect(await work()).toEqual(['none', 'none']);
  expect(await work('--env', 'prod')).toEqual(['none', 'none']);
  await work('--job', 'all', '--sandbox', 'mine');
  const sums = ['marts.all_rows', 'dev_marts.all_rows', 'dev_marts.bad', 'mine.all_rows'].map(
    (name) => `(select sum(id)::int from ${name})`,
  );
  expect(await select(`select ${sums}`)).toEqual([[200, 2, -1, 2]]);
});

test('SQL that might read the unmapped table is refused, and a dry run keeps the job’s names', async () => {
  const schemas = { marts: 'dev_marts', 'lake.marts': 'other.marts_2' };
  const { folder: cwd } = project({ 'etlc.config.ts': config(schemas) });
  const Id = record({ id: t.int() });
  const compiled = (query, reads = []) => sqlOf(fromSql(Id, query, { reads }), { cwd });
  expect(await compiled(sql`select id from lake.marts.a, hive.marts.b`, ['lake.marts.a', 'hive.marts.b'])).toContain(
    'from "other"."marts_2"."a", "hive"."dev_marts"."b"',
  );
  for (const [query, reads, message] of [
    [sql`select id from marts.a as marts`, [], 'names marts.a'],
    [sql`select id from b, hive.marts.a`, [], 'names hive.marts.a'],
    [sql`select id from a`, ['marts.a'], 'reads marts.a by another name'],
  ])
    expect((await failureOf(compiled(query, reads))).message).toContain(message);

  const copy = fromTable('marts.a', Id).into(toTable('marts.b'));
  const { outputs } = await dryRun(copy, { cwd, inputs: { 'marts.a': [{ id: 1 }] } });
  expect(outputs).toEqual({ 'marts.b': [{ id: 1 }] });

  for (const [wrong, message] of [
    [{ a: 'b', b: 'c' }, 'which is itself mapped'],
    [{ a: 'b.c.d' }, 'must be a schema'],
  ])
    expect(
      (await failureOf(sqlOf(copy, { cwd: project({ 'etlc.config.ts': config(wrong) }).folder }))).message,
    ).toContain(message);
});
