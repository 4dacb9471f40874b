// Users with few rights, and a catalog with default settings.
import { fromCsv, fromRows, record, t, toTable } from 'etlc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { engine, failureOf, runSql, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';

const N = record({ n: t.int() });
const one = (n) => fromRows(N, [{ n }]);

describe.skipIf(process.env.ETLC_TEST_TRINO)('on the test server', () => {
  async function openTable() {
    const space = workspace();
    await space.sql(`create table ${space.id} (n integer)`);
    onTestFinished(() => space.sql(`drop table ${space.id}`));
    return {
      stored: async () => (await space.sql(`select n from ${space.id} order by n`)).flat(),
      as: (user, n, options, request, more = '') =>
        space.run(
          one(n).into(toTable(`ruled.default.${space.id}`, options)),
          request,
          space.url.replace('etlc@', `${user}@`) + more,
        ),
    };
  }

  test('a user who may only insert can append, and a dry run finds what else they may not do', async () => {
    const { as, stored } = await openTable();
    for (const use of ['validate', 'run']) await as('inserter', 1, { mode: 'append' }, { use });
    for (const [options, request] of [[{}], [{ mode: 'merge', key: ['n'] }], [{ mode: 'append' }, { runKey: 'k' }]])
      expect((await failureOf(as('inserter', 2, options, { use: 'validate', ...request }))).message).toContain(
        'Access Denied',
      );
    expect(await stored()).toEqual([1]);
  });

  test('one who may make tables only in the staging schema can merge, under a key too', async () => {
    const { as, stored } = await openTable();
    await runSql(engine, ['create schema if not exists iceberg.staging']);
    const merging = { mode: 'merge', key: ['n'] };
    expect((await failureOf(as('merger', 1, merging, { use: 'validate' }))).message).toContain('Cannot create table');
    for (const [n, request] of [
      [1, { use: 'validate' }],
      [2, {}],
      [3, { runKey: 'k' }],
      [4, { runKey: 'k' }],
    ])
      await as('merger', n, merging, request, '&stagingSchema=ruled.staging');
    expect(await stored()).toEqual([2, 3, 4]);
  });

  test('one who may keep no manifest gets full runs, and is told so', async () => {
    const space = workspace();
    const { define, run, said } = jobsIn(space);
    await space.sql(`create table ${space.id} (n integer)`, 'drop table if exists etlc_manifests');
    onTestFinished(() => space.sql(`drop table ${space.id}`));
    define(`export default job('j', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }])
      .into(toTable('ruled.default.${space.id}')) });`);
    for (const _ of [1, 2]) {
      expect(await run({ engine: space.url.replace('etlc@', 'merger@') })).toMatchObject([{ work: 'full' }]);
      expect(said()).toMatch(/^info: No manifest can be kept .*Access Denied.*\n$/);
    }
  });

  test('files are read through a Hive catalog with default settings', async () => {
    const { read, url, run, id, sql } = workspace({ 'in/n.csv': 'n\n1\n' });
    const copy = (path) => run(fromCsv(path, N).into(toTable(id)), {}, `${url}&filesSchema=untouched.default`);
    onTestFinished(() => sql(`drop table if exists ${id}`));
    for (const path of ['in/n.csv', 'in']) expect((await copy(path)).loads).toMatchObject([{ rows: 1 }]);
    expect((await failureOf(copy('nowhere/n.csv'))).message).toContain('finds nothing');
    expect((await failureOf(read(fromCsv('nowhere', N)))).message).toContain('finds nothing');
  });

  test('session properties, a role and client tags reach the server', async () => {
    const url = `${engine.replace('etlc@', 'admin@')}?session.query_max_run_time=7m&role=guarded.admin&clientTags=nightly,big`;
    expect((await runSql(url, ["show session like 'query_max_run_time'"]))[0][1]).toBe('7m');
    expect((await runSql(url, ['show current roles from guarded'])).flat()).toContain('admin');
    const [[id]] = await runSql(url, [
      "select query_id from system.runtime.queries where state = 'RUNNING' and user = 'admin'",
    ]);
    const info = await fetch(`http://${new URL(engine).host}/v1/query/${id}`, { headers: { 'X-Trino-User': 'admin' } });
    expect((await info.json()).session.clientTags.sort()).toEqual(['big', 'nightly']);
  });
});
