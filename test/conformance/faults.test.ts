// Fails each step of each mode in turn, and reads while others publish.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { fromRows, record, t } from 'etlc';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../dist/runtime/engines/duckdb/connection.js';
import { Client as Spark } from '../../dist/runtime/engines/spark/client.js';
import { Client as Trino } from '../../dist/runtime/engines/trino/client.js';
// The bundle has its own copy of the clients, which the faults would miss.
import { run as runJobs } from '../../dist/runtime/index.js';
import { failureOf, isLocal, kind, runSql, store } from '../support/engine.ts';
import { daysOf, jobsIn } from '../support/jobs.ts';
import { until } from '../support/project.ts';
import { IS_SOAK, slice, sliceOnServer } from '../support/slice.ts';
import { s3 } from '../support/stores.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const R = record({ k: t.int(), p: t.string(), round: t.int() });
const OPTIONS = { replace: {}, append: {}, replacePartitions: {}, merge: { key: ['k'] }, history: { key: ['k'] } };
const write = (target, mode, round, options) =>
  target.run(
    fromRows(
      R,
      [1, 2].map((k) => ({ k, p: `p${k}`, round })),
    ).into(target.load({ mode, ...OPTIONS[mode], partitionBy: target.isOneFile ? [] : ['p'] })),
    options,
  );
const rounds = async (target) =>
  (await target.read(target.source(R).select('round'))).map(({ round }) => round).sort((a, b) => a - b);
const targetAfter = (mode, before, round) => [...(mode === 'append' || mode === 'history' ? before : []), round, round];

const isWrite = (sql) => !/^\s*(select|with|explain|describe|show|set|use)\b/i.test(sql);

/** Has the engine itself refuse the nth statement that writes, or the disk the nth change to it. */
async function failSteps() {
  const plan = { countdown: Infinity, links: 0, statements: 0 };
  const { prototype } = { duckdb: Connection, trino: Trino, spark: Spark }[kind];
  const { execute } = prototype;
  vi.spyOn(prototype, 'execute').mockImplementation(function (sql, how) {
    plan.statements++;
    return execute.call(this, isWrite(sql) && --plan.countdown === 0 ? 'select no_such_column' : sql, how);
  });
  if (store === 's3') {
    const client = (await s3()).sdk.S3Client.prototype;
    const { send } = client;
    vi.spyOn(client, 'send').mockImplementation(function (command, how) {
      if (/^(Put|Delete|Create|Upload|Complete|Abort)/.test(command.constructor.name) && --plan.countdown === 0)
        command.input.Bucket = 'no-such-bucket';
      return send.call(this, command, how);
    });
  }
  for (const name of isLocal ? ['mkdirSync', 'writeFileSync', 'renameSync', 'linkSync', 'symlinkSync', 'rmSync'] : []) {
    const real = fs[name];
    vi.spyOn(fs, name).mockImplementation((...args) => {
      // Each append has more files to keep, so only the first few count as steps.
      const isStep = !(name === 'linkSync' || (name === 'mkdirSync' && /p=/.test(args[0]))) || ++plan.links <= 4;
      if (isStep && --plan.countdown === 0) fs.accessSync('/no/such/path');
      return real(...args);
    });
  }
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  /** Runs `work` with one step failing. Gives its error, whether it came to that step, and how many statements it sent. */
  return async (step, work) => {
    Object.assign(plan, { countdown: step, links: 0, statements: 0 });
    const error = await work().then(
      () => undefined,
      (thrown) => thrown,
    );
    const wasHit = plan.countdown <= 0;
    plan.countdown = Infinity;
    if (error) expect(error.name, error.stack).toBe('EtlcError');
    return { error, wasHit, statements: plan.statements };
  };
}

const KINDS = TARGETS.filter(({ label }) => !/CSV|JSON|versioned (file|Iceberg)/.test(label));

/** Away from this machine the modes of a target share out the steps. The soak gives each mode all. */
const strideOf = ({ modes }) => (isLocal || IS_SOAK ? 1 : kind === 'duckdb' ? modes.length : 4);

describe.each(KINDS)('$label', (how) => {
  const turn = KINDS.indexOf(how);
  const modes = store ? slice(how.modes, 3, turn) : sliceOnServer(how.modes, 5, turn + 1);
  test.each(modes)('%s leaves the old or the new rows, whichever step fails', async (mode) => {
    const target = openTarget(how);
    const failAt = await failSteps();
    await write(target, mode, 0);
    let stored = [0, 0];
    let [hits, failures] = [0, 0];
    // With no lock there are too few steps to share.
    const stride = how.label === 'an Iceberg table' && mode !== 'history' ? 1 : strideOf(how);
    const first = 1 + (how.modes.indexOf(mode) % stride);
    for (let step = first; ; step += stride) {
      const { error, wasHit } = await failAt(step, () => write(target, mode, step));
      const now = await rounds(target);
      expect(
        error ? [stored, targetAfter(mode, stored, step)] : [targetAfter(mode, stored, step)],
        `step ${step}`,
      ).toContainEqual(now);
      [stored, failures] = [now, failures + Number(Boolean(error))];
      if (!wasHit) break;
      hits++;
    }
    // A later share may hold only the steps that tidy up, whose failure is not the run's.
    expect(first === 1 ? failures : hits).toBeGreaterThan(0);
    // A receipt that could not be removed stays until it expires.
    expect((await target.leftovers()).filter((name) => !name.endsWith('landed'))).toEqual([]);
  });
});

const APPENDABLE = KINDS.filter(({ modes }) => modes.includes('append'));
const dayOf = (at) => new Date(Date.UTC(2024, 0, 1 + at)).toISOString().slice(0, 10);
const NEXT = { grows: true, after: (stored, round) => [...stored, round] };
const INTERVAL_RUNS = [
  { ...NEXT, label: 'the next interval', mode: 'replaceInterval' },
  { ...NEXT, label: 'an appended interval', mode: 'append' },
  {
    label: 'a restatement',
    mode: 'replaceInterval',
    options: { from: dayOf(1), to: dayOf(1) },
    after: ([first], round) => [first, round],
  },
  {
    label: 'a full refresh',
    mode: 'replaceInterval',
    options: { fullRefresh: true },
    after: (_, round) => [round, round],
  },
];

describe.each(isLocal || IS_SOAK ? APPENDABLE : APPENDABLE.slice(0, 1))('$label', (how) => {
  const actions =
    kind === 'duckdb' ? slice(INTERVAL_RUNS, store ? 4 : 2, APPENDABLE.indexOf(how)) : sliceOnServer(INTERVAL_RUNS, 4);
  test.each(actions)('$label is neither lost nor doubled, whichever step fails', async (action) => {
    const target = openTarget(how);
    const jobs = jobsIn(target);
    const load = {
      allow: ['nonAtomic'],
      mode: action.mode,
      versioned: how.versioned,
      time: action.mode === 'append' ? undefined : 'day',
    };
    jobs.define(`export default job('days', { every: 'day', start: '${dayOf(0)}', onChange: 'keep', params: record({ round: t.int() }),
      plan: ({ round }, { interval }) =>
        fromRows(record({ day: t.date(), round: t.int() }), [{ day: interval.start, round }])
          .into(${how.to.name}('${target.name}', ${JSON.stringify(load)})) });`);
    const Day = record({ day: t.date(), round: t.int() });
    const byDay = async () => (await target.read(target.source(Day).sort({ day: 'asc' }))).map(({ round }) => round);
    const run = (days, round, options) =>
      runJobs('.', { ...jobs.options, now: dayOf(days), params: { round }, ...options });

    await run(2, 0);
    const failAt = await failSteps();
    let stored = [0, 0];
    let [hits, watched] = [0, 0];
    // Each step takes two runs, so the cases share out the steps. The soak gives each case all.
    const stride = IS_SOAK ? 1 : INTERVAL_RUNS.length;
    for (let step = 1 + (INTERVAL_RUNS.indexOf(action) % stride); ; step += stride) {
      const whole = action.after(stored, step);
      const { error, wasHit, statements } = await failAt(step, () => run(whole.length, step, action.options));
      watched += statements;
      const left = await byDay();
      expect(error ? [stored, whole] : [whole], `step ${step}`).toContainEqual(left);

      // A plain run finishes what was begun. A request that failed before it was noted has changed nothing.
      const redone = daysOf(await run(whole.length, step)).days;
      stored = await byDay();
      expect(stored, `after step ${step}`).toEqual(action.grows || redone.length > 0 ? whole : left);
      if (!wasHit) break;
      hits++;
    }
    expect(hits).toBeGreaterThan(0);
    expect(watched).toBeGreaterThan(0);
  });
});

describe.each(sliceOnServer(APPENDABLE, 2))('$label among other runs', (how) => {
  const publishes = isLocal ? 12 : 3;

  test('a polling reader gets one whole state each time', async () => {
    const target = openTarget(how);
    const mode = target.isOneFile ? 'merge' : 'replacePartitions';
    await write(target, mode, 0);
    let isDone = false;
    const [own, others] = [[], []];
    const writing = (async () => {
      for (let round = 1; round <= publishes; round++) {
        await write(target, round % 3 === 0 ? 'replace' : mode, round);
        // A writer that never pauses can keep a reader beginning again until the end.
        if (round % 2 === 1) await until(() => [own, others].every((seen) => seen.at(-1)?.[0] === round));
      }
    })().finally(() => (isDone = true));
    const plain = async () => {
      // On S3 only one file changes at once for other programs.
      if (store === 's3' && !target.isOneFile) return rounds(target);
      const folder = store === 's3' ? `s3://etlc/${target.id}` : target.folder;
      const from = how.path ? `'${folder}/${how.path}${target.isOneFile ? '' : '/**/*.parquet'}'` : target.name;
      // A file may be gone by the time a plain reader opens it. That is an error, and never a wrong result.
      return runSql(target.url, [`select round from ${from}`]).then(
        (rows) => rows.flat(),
        (error) => (how.path ? undefined : Promise.reject(error)),
      );
    };
    const poll = async (read, seen) => {
      while (!isDone) seen.push(...[await read()].filter(Boolean));
    };
    await Promise.all([poll(() => rounds(target), own), poll(plain, others), writing]);

    expect([...own, ...others].filter((seen) => seen.length !== 2 || seen[0] !== seen[1])).toEqual([]);
  });

  test('of two runs at once both land whole, or one is refused', async () => {
    const target = openTarget(how);
    const onlyNew = () =>
      fromRows(R, [{ k: 1, p: 'a', round: 1 }])
        .join(target.source(R), { type: 'anti', on: ['k'] })
        .into(target.load({ mode: 'append' }));
    const patient = `${target.url}${target.url.includes('?') ? '&' : '?'}lockTimeout=`;
    await Promise.all([1, 2].map(() => target.run(onlyNew(), {}, `${patient}100`)));
    expect(await rounds(target)).toEqual([1]);

    // The first run is held at its first statement after it has the lock.
    const { prototype } = { duckdb: Connection, trino: Trino, spark: Spark }[kind];
    const { execute } = prototype;
    let refused;
    vi.spyOn(prototype, 'execute').mockImplementation(async function (sql, options) {
      if (sql.includes('987654')) refused ??= await failureOf(target.run(onlyNew(), {}, `${patient}0`));
      return execute.call(this, sql, options);
    });
    onTestFinished(() => vi.restoreAllMocks());
    await target.run(fromRows(R, [{ k: 2, p: 'a', round: 987654 }]).into(target.load({ mode: 'append' })), {
      runKey: 'locks',
    });
    expect(refused).toMatchObject({
      code: 'ETL413',
      message: expect.stringContaining(`Another run is writing ${target.name}`),
    });
    expect(await rounds(target)).toEqual([1, 987654]);
  });
});
