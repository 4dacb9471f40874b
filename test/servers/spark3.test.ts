// What differs on Spark 3.5, which here is reached over HTTP.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Client } from '../../dist/runtime/engines/spark/client.js';
import { engine, failureOf, runSql, workspace } from '../support/engine.ts';
import { faultyProxy, through } from '../support/proxy.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const N = record({ n: t.int() });
const numbers = (...all) =>
  fromRows(
    N,
    all.map((n) => ({ n })),
  );

test('a wrong path and a wrong password are told apart', async () => {
  expect((await failureOf(runSql(engine.replace('cliservice', 'other'), []))).message).toContain(
    'answered with HTTP 40',
  );
  vi.stubEnv('ETLC_PASSWORD', 'not the one');
  expect((await failureOf(runSql(engine, []))).message).toContain('refused the login');
});

test('a busy gateway costs no statement, and a write is not sent again', async () => {
  const counts = {};
  const gateway = await faultyProxy(engine, (_, body) => {
    const [call] = /insert into|OpenSession|ExecuteStatement(?!.*insert)|GetOperationStatus/s.exec(body) ?? [];
    counts[call] = (counts[call] ?? 0) + 1;
    return call && counts[call] === 1 ? 503 : undefined;
  });
  const url = through(engine, new URL(gateway).port);
  expect(await runSql(url, ['select 7'])).toEqual([[7]]);
  expect((await failureOf(runSql(url, ['insert into nowhere values (1)']))).message).toContain('outcome unknown');
  expect(counts['insert into']).toBe(1);
});

test('a server may take minutes to start its engine for the first statement', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  const gateway = await faultyProxy(engine, (_, body) => {
    if (body.includes('current_timezone()')) vi.advanceTimersByTime(180_000);
  });
  expect(await runSql(through(engine, new URL(gateway).port), ['select 7'])).toEqual([[7]]);
});

test('an Iceberg that takes no tags still counts its rows', async () => {
  const { id, run, sql } = workspace();
  const name = `iceberg.default.${id}`;
  onTestFinished(() => sql(`drop table if exists ${name}`));
  const counts = [];
  for (const [rows, options] of [
    [[1], {}],
    [[2, 3], { mode: 'append' }],
    [[3, 4, 5], { mode: 'merge', key: ['n'] }],
  ])
    counts.push((await run(numbers(...rows).into(toTable(name, options)))).loads[0].rows);
  expect([counts, (await sql(`select n from ${name} order by n`)).flat()]).toEqual([
    [1, 2, 3],
    [1, 2, 3, 4, 5],
  ]);
});

test('a load makes a Delta table, whose columns may then change, even to a first timestamp', async () => {
  const { id, run, sql, read } = workspace();
  onTestFinished(() => sql(`drop table if exists ${id}`));
  const properties = { provider: 'delta', team: 'sales' };
  expect((await run(numbers(1, 2).into(toTable(id, { mode: 'append', properties })))).loads).toMatchObject([
    { rows: 2 },
  ]);
  const Timed = record({ at: t.timestamp() });
  const rows = [{ at: '2024-03-10 02:30:00.123456' }];
  await run(fromRows(Timed, rows).into(toTable(id)));
  expect(await read(fromTable(id, Timed))).toEqual(rows);
  expect(String(await sql(`describe table extended ${id}`))).toMatch(/Provider,delta.*team=sales/);
});

test('a Delta table tells a commit whose second note was lost, and a job that read it of a later one', async () => {
  const target = openTarget(TARGETS[0]);
  const notes = [];
  const ledger = {
    stale: [],
    read: async () => notes,
    add: async (note) => void (note.state === 'sent' && notes.push(note)),
  };
  const append = (n, options) => target.run(numbers(n).into(target.load({ mode: 'append' })), options);
  // This machine's clock is an hour ahead of the server's.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  for (const _ of [1, 2]) await append(1, { checkpoint: () => ledger });
  vi.useRealTimers();

  const { execute } = Client.prototype;
  let other;
  vi.spyOn(Client.prototype, 'execute').mockImplementation(async function (sql, how) {
    const result = await execute.call(this, sql, how);
    if (!other && /^create table \S*_new`/.test(sql)) {
      other = append(2);
      await other;
    }
    return result;
  });
  await target.run(
    target
      .source(N)
      .map(({ n }) => ({ n: n + 10 }))
      .as(N)
      .into(target.load()),
  );
  expect((await target.sql(`select n from ${target.name} order by n`)).flat()).toEqual([11, 12]);
});
