// What a job sees of PostgreSQL over time, and the ways by which it connects.
import { spawn } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dateAdd, fromCsv, fromTable, now, record, t, toCsv, toTable } from 'etlc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { resolveCatalogs } from '../../dist/runtime/project/resolve-catalogs.js';
import { tlsSettings } from '../../dist/runtime/stores/postgres/attach.js';
import { PORTS, POSTGRES_CERTIFICATE, URLS } from '../../scripts/engines/settings.mjs';
import { addressOf, failureOf, recording } from '../support/engine.ts';
import { database } from '../support/postgres.ts';
import { project, ROOT, until } from '../support/project.ts';
import { IS_SOAK } from '../support/slice.ts';
import { psql } from '../support/stores.ts';

const N = record({ n: t.int() });
const CONFIG = `export default { engines: { e: { url: 'duckdb', catalogs: { shop: { type: 'postgres', url: '${URLS.postgres}' } } } } };`;
const reaching = ({ url, folder }, shop, settings) => ({
  address: {
    ...addressOf(url, folder),
    catalogs: resolveCatalogs({ shop: { type: 'postgres', ...shop } }, folder),
    ...settings,
  },
});

describe('a job reads at one moment', () => {
  /** Copies two tables, and does `meanwhile` just before it reads the second. */
  async function copied(meanwhile) {
    const { run, ask, name, readLocally } = database(
      'create table t as select 1 as n; create table t2 as select 2 as n',
    );
    let isDone = false;
    const trace = (statement) => {
      if (isDone || !/^copy.*"t2"/s.test(statement)) return;
      isDone = true;
      ask(meanwhile);
    };
    const loads = [fromTable(name, N).into(toCsv('a.csv')), fromTable(`${name}2`, N).into(toCsv('b.csv'))];
    await run(loads, { log: { ...recording().log, trace } });
    expect(isDone).toBe(true);
    return Promise.all(
      ['a.csv', 'b.csv'].map(async (file) =>
        (await readLocally(fromCsv(file, N).sort({ n: 'asc' }))).map(({ n }) => n),
      ),
    );
  }

  test('while rows move between its tables', async () =>
    expect(await copied('insert into t2 table t; delete from t')).toEqual([[1], [2]]));

  test('also inside the transaction of a table of DuckDB’s', async () => {
    const space = database('create table t as select 1 as n');
    const options = reaching(space, { url: URLS.postgres }, { file: join(space.folder, 'own.db') });
    for (const mode of ['replace', 'append', 'replace'])
      expect((await space.run(fromTable(space.name, N).into(toTable('own', { mode })), options)).loads).toMatchObject([
        { rows: 1 },
      ]);
  });

  test('and begins again if one is truncated', async () =>
    expect(await copied('truncate t2; insert into t2 values (3)')).toEqual([[1], [3]]));
});

test('a table that hides all its rows is no empty source', async () => {
  const { read, ask, name } = database(
    'create table t as select 1 as n; alter table t enable row level security, force row level security',
  );
  expect((await failureOf(read(fromTable(name, N)))).message).toContain('Row-level security hides all');
  ask('create policy mine on t for select using (n = 1)');
  expect(await read(fromTable(name, N))).toEqual([{ n: 1 }]);
});

test.each(['timeout', 'signal'])('a slow read is stopped on the server by its %s', async (way) => {
  const space = database('create view t as select 1 as n from pg_sleep(40)');
  const options =
    way === 'timeout' ? reaching(space, { url: URLS.postgres }, { timeout: 3 }) : { signal: AbortSignal.timeout(3000) };
  const began = Date.now();
  expect((await failureOf(space.run(fromTable(space.name, N).into(toCsv('a.csv')), options))).code).toBe('ETL408');
  expect(Date.now() - began).toBeLessThan(35_000);
});

describe('the server gets a filter against', () => {
  const Order = record({ id: t.int(), at: t.timestamp() });
  const ORDERS =
    "create table t (id int, at timestamp not null); insert into t select n, date '2024-01-01' + n from generate_series(1, 5) n";
  const filterIn = (sent) => /"t" where ([^\n]*?)'\)/.exec(sent.findLast((each) => /"t"( where|'\))/.test(each)))?.[1];

  test('a time from now()', async () => {
    const { run, name } = database(ORDERS);
    const { sent, log } = recording();
    const recent = fromTable(name, Order).filter((r) => r.at >= dateAdd(now(), -2, 'day'));
    const { loads } = await run(recent.into(toCsv('a.csv')), { log, runTime: '2024-01-07 00:00:00' });
    expect([loads[0].rows, filterIn(sent)]).toEqual([2, expect.stringContaining('2024-01-05 00:00:00')]);
  });

  test.each([
    ['or', (last) => (r) => last.row.at === null || r.at >= dateAdd(last.row.at, -1, 'day')],
    ['??', (last) => (r) => dateAdd(last.row.at ?? '1970-01-01 00:00:00', -1, 'day') <= r.at],
  ])('the greatest value in the job’s own target, written with %s', async (_, isNew) => {
    const { run, ask, name } = database(ORDERS);
    const last = fromTable(`${name}_copy`, Order).aggregate((g) => ({ at: g.max((r) => r.at) }));
    const copy = fromTable(name, Order)
      .filter(isNew(last))
      .into(toTable(`${name}_copy`, { mode: 'merge', key: ['id'] }));
    expect((await run(copy)).loads[0].rows).toBe(5);
    ask("insert into t values (6, '2024-01-05 12:00'), (7, '2024-01-09')");
    const { sent, log } = recording();
    expect((await run(copy, { log })).loads[0].rows).toBe(4);
    expect([ask('select count(*) from t_copy'), filterIn(sent)]).toEqual([
      ['7'],
      expect.stringContaining('2024-01-05 00:00:00'),
    ]);
  });
});

test('the manual’s copy takes new, changed and late rows, and asks for no others', async () => {
  const { ask, id } =
    database(`create table orders (id bigint primary key, status text not null, updated_at timestamptz not null);
    insert into orders values (1, 'old', '2024-01-01 08:00Z'), (2, 'open', '2024-01-01 12:00Z')`);
  const [job] = /\/\/ in-step\.etl\.ts[^`]*/.exec(readFileSync(join(ROOT, 'docs/stores.md'), 'utf8'));
  const { etlc } = project({
    'etlc.config.ts': CONFIG,
    'j.etl.ts': job.replace(
      /shop\.(public\.|reports\.)/g,
      (_, schema) => `shop.${id}.${schema === 'public.' ? '' : 'copied_'}`,
    ),
  });
  expect(await etlc('run', '.', '--engine', 'e')).toMatchObject({ code: 0 });
  ask(
    "update orders set status = 'paid', updated_at = '2024-01-01 13:00Z' where id = 2; insert into orders values (3, 'late', '2024-01-01 11:30Z')",
  );
  const { stdout, stderr } = await etlc('run', '.', '--engine', 'e', '--log-level', 'trace');
  expect(stdout + stderr).toMatch(/"orders" where .*2024-01-01 11:00:00/);
  expect(ask('select status from copied_orders order by id')).toEqual(['old', 'paid', 'late']);
});

test.runIf(IS_SOAK).each(['paused', 'busy'])(
  'a run that holds its target, and is %s for over a minute',
  async (state) => {
    const { ask, name } = database(
      'create table t as select 1 as n; create view slow as select n from t, pg_sleep(70)',
    );
    const own = project({
      'etlc.config.ts': CONFIG,
      'j.etl.ts': `import { fromTable, job, record, t, toTable } from 'etlc';
      const N = record({ n: t.int() });
      export default job('j', { plan: () => fromTable('${name}', N).union(fromTable('${name.replace(/t$/, 'slow')}', N)).into(toTable('${name}')) });`,
    });
    const { child, done } = own.launch(['run', '.', '--engine', 'e']);
    onTestFinished(() => child.kill('SIGKILL'));
    await until(() => ask("select 1 from pg_locks where relation = 'slow'::regclass").length > 0);
    await sleep(2000);
    if (state === 'paused') {
      child.kill('SIGSTOP');
      ask("set lock_timeout = '80s'; insert into t values (5)");
      child.kill('SIGCONT');
    }
    expect([(await done).code === 0, ask('select n from t order by 1')]).toEqual(
      state === 'busy' ? [true, ['1', '1']] : [false, ['1', '5']],
    );
  },
);

test('PgBouncer in transaction mode serves many runs, and keeps nothing of one for the next', async () => {
  const space = database('create table t as select 1 as n', { 'users.txt': `"etlc" "${process.env.PGPASSWORD}"` });
  const probe = createServer().listen(0, '127.0.0.1');
  await until(() => probe.address());
  const { port } = probe.address();
  await new Promise((closed) => probe.close(closed));
  space.write(
    'pgbouncer.ini',
    `[databases]\nshop = host=127.0.0.1 port=${PORTS.postgres}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =
auth_type = scram-sha-256\nauth_file = ${join(space.folder, 'users.txt')}\npool_mode = transaction\ndefault_pool_size = 12\n`,
  );
  chmodSync(space.folder, 0o755);
  const pooler = spawn('/usr/sbin/pgbouncer', [
    ...(process.getuid() === 0 ? ['-u', 'postgres'] : []),
    join(space.folder, 'pgbouncer.ini'),
  ]);
  onTestFinished(() => pooler.kill('SIGKILL'));
  let said = '';
  pooler.stderr.on('data', (text) => (said += text));
  await until(() => said.includes('process up'));

  const url = `postgres://etlc@127.0.0.1:${port}/shop`;
  const modes = [{}, { mode: 'merge', key: ['n'] }, { mode: 'history', key: ['n'] }];
  await Promise.all(
    modes.map(async (options, at) => {
      for (const _ of [1, 2, 3])
        await space.run(
          fromTable(space.name, N).into(toTable(`${space.name}${at}`, options)),
          reaching(space, { url }, { timeout: 77 }),
        );
    }),
  );
  expect(space.ask('select n from t0 union all select n from t1 union all select n from t2')).toEqual(['1', '1', '1']);
  const kept =
    "select current_setting('statement_timeout'), count(*) from pg_class where relnamespace = pg_my_temp_schema()";
  expect(psql(kept, url)).toEqual(['0|0']);
});

describe('TLS', () => {
  // These connect nowhere.
  test.each([
    ['db.example.com/shop', {}, 'verify-full'],
    ['db.example.com/shop?sslmode=prefer', {}, 'verify-full'],
    ['db.example.com/shop?sslmode=allow', {}, 'verify-full'],
    ['127.0.0.1.example.com/shop', {}, 'verify-full'],
    ['db.example.com/shop?sslmode=require', {}, 'require'],
    ['db.example.com/shop?sslmode=require', { tls: true }, 'verify-full'],
    ['db.example.com/shop?sslmode=verify-ca', {}, 'verify-ca'],
    ['db.example.com/shop?sslmode=disable', {}, 'disable'],
    ['db.example.com/shop', { tls: false }, 'disable'],
    ['[::1]/shop', {}, 'prefer'],
  ])('to %s with %j is %s', (place, settings, sslmode) => {
    const [catalog] = resolveCatalogs({ shop: { type: 'postgres', url: `postgres://me@${place}`, ...settings } }, '/');
    expect(tlsSettings(catalog).sslmode).toBe(sslmode);
  });

  test.each([
    ['sslmode=require&channel_binding=require', true],
    [`sslmode=verify-ca&sslrootcert=${POSTGRES_CERTIFICATE}`, true],
    ['sslmode=disable&channel_binding=require', false],
    ['sslmode=verify-ca', false],
  ])('with %s connects as psql does', async (query, connects) => {
    const space = database('create view t as select ssl::int as n from pg_stat_ssl where pid = pg_backend_pid()');
    const url = `${URLS.postgres}?${query}`;
    const copying = space.run(fromTable(space.name, N).into(toCsv('a.csv')), reaching(space, { url }));
    if (connects)
      expect([await copying.then(() => space.readLocally(fromCsv('a.csv', N))), psql('select 1', url)]).toEqual([
        [{ n: 1 }],
        ['1'],
      ]);
    else {
      expect((await failureOf(copying)).code).toBe('ETL409');
      expect(() => psql('select 1', url)).toThrow();
    }
  });
});
