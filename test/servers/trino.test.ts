import { spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, fromRows, fromTable, record, t, toParquet, toTable, toTimestamp } from 'etlc';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CERTIFICATE, PASSWORD_FILE, PORTS, STATE } from '../../scripts/engines/settings.mjs';
import { trinoCli } from '../../scripts/engines/trino.mjs';
import { engine, failureOf, rowsOf, runSql, workspace } from '../support/engine.ts';
import { project, until } from '../support/project.ts';
import { httpProxy, through } from '../support/proxy.ts';

const X = record({ x: t.long() });
const one = (x) => fromRows(X, [{ x }]);

afterEach(() => vi.unstubAllEnvs());

// These need the certificate and the catalogs that `npm run engines` sets up.
describe.skipIf(process.env.ETLC_TEST_TRINO)('on the test server', () => {
  const secure = (settings) => rowsOf(one(1), { engine: through(engine, PORTS.trinoTls, settings) });

  test('the emitted file runs in the Trino CLI, with its texts intact', async () => {
    const { id, url, read, sql } = workspace({ 'in/data.csv': 'x\n7\n' });
    const text = "it's; -- C:\\new\n/* 😀";
    const { etlc, folder } = project({
      'x.etl.ts': `import { fromCsv, job, record, t, toTable } from 'etlc';
        export default job('x', { plan: () => fromCsv('in', record({ x: t.long() })).add(() => ({ s: ${JSON.stringify(text)} })).into(toTable('${id}')) });`,
    });
    await etlc('build', '--engine', url);
    const [java, ...args] = trinoCli();
    const { host, pathname } = new URL(engine);
    const cli = spawnSync(
      java,
      [...args, `http://${host}${pathname}`, '--user', 'etlc', '--file', 'build/trino/x.sql'],
      {
        cwd: folder,
        encoding: 'utf8',
      },
    );
    expect(cli.status, cli.stderr).toBe(0);
    expect(await read(fromTable(id, record({ x: t.long(), s: t.string() })))).toEqual([{ x: 7, s: text }]);
    await sql(`drop table ${id}`);
  });

  test('logs in over TLS with a password, and with a token', async () => {
    vi.stubEnv('ETLC_PASSWORD', readFileSync(PASSWORD_FILE, 'utf8'));
    expect(await secure({ ca: CERTIFICATE })).toEqual([{ x: 1 }]);

    const signed = [{ alg: 'HS256' }, { sub: 'ann' }]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    const key = Buffer.from(readFileSync(join(STATE, 'trino/token.key'), 'utf8'), 'base64');
    vi.stubEnv('ETLC_PASSWORD', '');
    vi.stubEnv('MY_TOKEN', `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`);
    const url = through(engine.replace('etlc@', ''), PORTS.trinoTls, { ca: CERTIFICATE, tokenEnv: 'MY_TOKEN' });
    expect(await runSql(url, ['select current_user'])).toEqual([['ann']]);
  });

  test('is refused with an untrusted certificate, or a wrong password', async () => {
    vi.stubEnv('ETLC_PASSWORD', readFileSync(PASSWORD_FILE, 'utf8'));
    expect((await failureOf(secure({}))).message).toMatch(/ETL409.*certificate .* is not trusted/);
    vi.stubEnv('ETLC_PASSWORD', 'hunter2');
    const { message } = await failureOf(secure({ ca: CERTIFICATE }));
    expect(message).toMatch(/ETL409.*refused the login/);
    expect(message).not.toContain('hunter2');
  });

  test('a catalog that would shift Parquet timestamps is refused', async () => {
    const { url, run } = workspace();
    const times = fromRows(record({ at: t.timestamp() }), [{ at: '2024-03-10 02:30:00' }]);
    expect(
      (await failureOf(run(times.into(toParquet('out')), {}, `${url}&filesSchema=zoned.default`))).message,
    ).toMatch(/America\/New_York[\s\S]*hive.parquet.time-zone/);
  });
});

test('a path that only this machine can see says so', async () => {
  const { folder } = project({ 'in.csv': 'x\n1\n' });
  expect((await failureOf(rowsOf(fromCsv('in.csv', X), { cwd: folder, readSources: true }))).message).toContain(
    'in.csv is on this machine only',
  );
  expect((await failureOf(workspace().run(one(1).into(toParquet(join(folder, 'out')))))).message).toContain(
    'on this machine only',
  );
});

test('a failure after many rows is an error', async () => {
  const lines = fromTable('tpch.sf1.orders', record({ orderkey: t.long() })).map((r) => ({
    x: (r.orderkey > 5_000_000 ? 2 ** 52 : 0) * r.orderkey,
  }));
  expect((await failureOf(rowsOf(lines, { readSources: true }))).message).toContain('overflow');
});

describe('a long query', () => {
  const slow = (id) => `import { fromTable, job, record, t, toTable } from 'etlc';
    export default job('slow', { plan: () => fromTable('tpch.sf1000.orders', record({ comment: t.string().nullable() })).filter((r) => r.comment === '${id}').into(toTable('hive.default.${id}')) });`;
  const statesOf = async (id) =>
    (await runSql(engine, [`select state from system.runtime.queries where query like 'create%select%${id}%'`])).flat();

  test('is cancelled on the server by Ctrl-C', async () => {
    const { id } = workspace();
    const { child, done } = project({ 'slow.etl.ts': slow(id) }).launch(['run', 'slow.etl.ts', '--engine', engine]);
    await until(async () => (await statesOf(id)).includes('RUNNING'));
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining('ETL408') });
    expect(await statesOf(id)).toEqual(['FAILED']);
  });

  test('reports progress, and ends at its time limit', async () => {
    const { id, run, url } = workspace();
    const steps = new Set();
    const rows = fromTable('tpch.sf1000.orders', record({ comment: t.string().nullable() })).filter(
      (r) => r.comment === id,
    );
    const onProgress = ({ step, fraction }) => fraction !== undefined && steps.add(step);
    expect((await failureOf(run(rows.into(toTable(id)), { onProgress }, `${url}&timeout=4`))).message).toContain(
      'limit of 4 seconds',
    );
    expect([await statesOf(id), steps.has(`write ${id}`)]).toEqual([['FAILED'], true]);
  });
});

describe('a fault while a Hive table is swapped', () => {
  async function interrupted(isFaulty) {
    const space = workspace();
    const name = `hive.default.${space.id}`;
    await space.run(one(1).into(toTable(name)));
    const port = await httpProxy(engine, ({ body, response }) => isFaulty(body) && response.writeHead(502).end());
    const error = await failureOf(space.run(one(2).into(toTable(name)), {}, through(space.url, port)));
    const tables = async () => (await space.sql(`show tables from hive.default like '${space.id}%'`)).flat();
    return { ...space, name, error, tables };
  }

  test('puts the old table back', async () => {
    const { error, read, name, tables, id } = await interrupted((sql) => /^alter table \S+_new" rename/.test(sql));
    expect(error.message).toContain('outcome unknown');
    expect([await read(fromTable(name, X)), await tables()]).toEqual([[{ x: 1 }], [id]]);
  });

  test('that outlasts the run is mended by the next', async () => {
    const { run, read, name, tables, id } = await interrupted((sql) => /^alter table \S+_(new|old)" rename/.test(sql));
    await run(
      fromRows(X, [{ x: 2 ** 52 }])
        .map((r) => ({ x: r.x * r.x }))
        .into(toTable(name)),
    ).catch(() => {});
    expect([await read(fromTable(name, X)), await tables()]).toEqual([[{ x: 1 }], [id]]);
  });
});

test('a run that wakes in the overwrite of a Hive table deletes none of a later run’s rows', async () => {
  const { id, run, sql, url } = workspace();
  const name = `hive.default.${id}`;
  await sql(`create table ${name} (x bigint, p varchar(3)) with (partitioned_by = array['p'])`);
  onTestFinished(() => sql(`drop table ${name}`));
  const write = (rows, on) =>
    run(fromRows(X.extend({ p: t.string() }), rows).into(toTable(name, { allow: ['nonAtomic'] })), {}, on);
  await write([{ x: 1, p: 'a' }]);
  const port = await httpProxy(engine, async ({ body }) => {
    if (!body.startsWith('delete from')) return;
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 100_000, shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());
    const [[marker]] = await sql(`show tables from hive.default like '${id}%lock%'`);
    await sql(`drop table hive.default.${marker}`);
    await write([{ x: 2, p: 'a' }]);
  });
  expect((await failureOf(write([], through(url, port)))).code).toBe('ETL413');
  expect(await sql(`select x from ${name}`)).toEqual([[2]]);
});

test('an append is not sent again while its query may be running on another cluster', async () => {
  const { id, run, sql } = workspace();
  onTestFinished(() => sql(`drop table ${id}`));
  const notes = [];
  const add = (x, earlier = []) => {
    const ledger = { stale: [], read: async () => earlier, add: async (note) => void notes.push(note) };
    return run(one(x).into(toTable(id, { mode: 'append' })), { checkpoint: () => ledger });
  };
  await add(1);
  // Neither query is in this coordinator's list, and only the second would have been.
  const [{ receipt }] = notes;
  const elsewhere = [{ receipt: receipt.replace(/[^_]+$/, 'other'), state: 'sent' }];
  expect((await failureOf(add(2, elsewhere))).code).toBe('ETL410');
  await add(3, [{ receipt: receipt.replace(/_\d{5}_/, '_999999_'), state: 'sent' }]);
  expect(await sql(`select x from ${id} order by x`)).toEqual([[1], [3]]);
});

test('an audited merge into Iceberg makes its helpers in the target’s schema alone', async () => {
  const { id, run, sql } = workspace();
  const sent = [];
  const log = { trace: (statement) => sent.push(statement), debug() {}, info() {}, warn() {} };
  const rows = one(1)
    .add(() => ({ at: toTimestamp('2024-01-01'), word: 'a' }))
    .expect('positive', (r) => r.x > 0);
  await run(rows.into(toTable(`iceberg.default.${id}`, { mode: 'merge', key: ['x'] })), { log });
  await sql(`drop table ${id}`);
  expect(sent.filter((statement) => /create table .*_once_/.test(statement))).not.toEqual([]);
  expect(sent.filter((statement) => statement.includes('"hive"'))).toEqual([]);
});
