import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fromParquet, fromTable, record, t } from 'etlc';
import { rollback } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { failureOf, isLocal, store, workspace } from '../support/engine.ts';
import { CATALOG, daysOf, dropsSchemas, jobsIn } from '../support/jobs.ts';
import { sliceOnServer } from '../support/slice.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

const R = record({ day: t.date(), v: t.int() });
const on = (day) => ({ now: `2024-01-${String(day).padStart(2, '0')} 06:00` });
const pairs = async (space, source) =>
  (await space.read(source.sort({ day: 'asc', v: 'asc' })))
    .map(({ day, v }) => `${Number(day.slice(8))}:${v}`)
    .join(' ');

/** The rows are a parameter, such as `1:10,2:20`, which stands for an outside source. */
const SOURCE = `
  const params = record({ rows: t.array(t.string()) });
  const given = (rows) => fromRows(record({ day: t.date(), v: t.int() }),
    rows.map((row) => ({ day: dateAdd('2023-12-31', Number(row.split(':')[0]), 'day'), v: Number(row.split(':')[1]) })));
  const daily = { params, every: 'day', start: '2024-01-01', onChange: 'keep' };
  const within = (rows, { start, end }) => rows.filter(({ day }) => day >= start && day < end);
  const byDay = { mode: 'replaceInterval', time: 'day', allow: ['nonAtomic'] };`;

const KINDS = targetsFor('append').filter(({ label }) => !/CSV|JSON|versioned file/.test(label));

describe.each(sliceOnServer(KINDS, 2))('intervals in $label', (how) => {
  test('are computed once, again on request, cleared, and made anew', async () => {
    const target = openTarget(how);
    const jobs = jobsIn(target);
    const partitions =
      how.label === 'a Parquet folder' || (!isLocal && !how.versioned && !how.path) ? "partitionBy: ['day']," : '';
    const define = (step, more = '') =>
      jobs.define(`${SOURCE}
        export default job('days', { ...daily, ${more} plan: ({ rows }, { interval }) => within(given(rows), interval)${step}
          .into(${how.to.name}('${target.name}', { ...byDay, ${partitions} versioned: ${how.versioned} })) });`);
    const run = async (day, rows, more) => daysOf(await jobs.run({ ...on(day), params: { rows }, ...more })).days;
    const stored = () => pairs(target, target.source(R));

    define('');
    expect(await run(4, '1:1,2:2,2:3,3:4,4:5')).toEqual([1, 2, 3]);
    // Another machine knows what is done.
    rmSync(join(target.folder, '.etlc'), { recursive: true });
    expect(await run(5, '1:9,3:6,4:5', { dryRun: true })).toEqual([4]);
    expect(await run(5, '1:9,3:6,4:5')).toEqual([4]);
    expect(await run(5, '1:9,3:6,4:5', { from: '2024-01-02 23:00', to: '2024-01-03' })).toEqual([2, 3]);
    expect(await stored()).toBe('1:1 3:6 4:5');

    // Its rows now depend on the interval, so they are gathered one interval at a time.
    define('.add(({ v }) => ({ v: v + Number(interval.start.slice(8)) }))', 'onChange: undefined,');
    expect((await failureOf(run(5, '1:9'))).message).toContain(
      'formulas of job "days" have changed since its rows of 2024-01-01 to 2024-01-04 were made',
    );
    expect(await run(3, '1:10,2:20', { fullRefresh: true })).toEqual([1, 2]);
    expect(await stored()).toBe('1:11 2:22');
    expect((await target.leftovers()).filter((name) => !name.includes('intervals_'))).toEqual([]);
  });
});

const fromStored = store === 's3' ? fromParquet : fromTable;

function chain(code) {
  const space = workspace();
  const schema = CATALOG + space.id;
  dropsSchemas(space, schema);
  const jobs = jobsIn(space);
  // S3 has no tables.
  const own = store === 's3' ? code.replaceAll('toTable', 'toParquet') : code;
  jobs.define(SOURCE + own.replaceAll('$.', `${schema}.`));
  return {
    ...jobs,
    space,
    schema,
    days: async (day, rows, more) => daysOf(await jobs.run({ ...on(day), params: { rows }, ...more })),
    stored: (table) => pairs(space, fromStored(`${schema}.${table}`, R)),
  };
}

const FIRST = `export const first = job('first', { ...daily, plan: ({ rows }, { interval }) =>
  within(given(rows), interval).expect('small', ({ v }) => v < 100).into(toTable('$.first', byDay)) });`;

test('a job waits for its upstream, and follows what that computes again', async () => {
  const { days, stored, said } = chain(`${FIRST}
    export const sums = job('sums', { ...daily, plan: (_, { interval }) =>
      within(fromJob(first), interval).groupBy(['day'], (g) => ({ v: g.sum(({ v }) => v) })).into(toTable('$.sums', byDay)) });`);
  expect(await days(3, '1:1,2:2,2:3', { job: 'first' })).toEqual({ first: [1, 2] });
  expect(await days(4, '', { job: 'sums' })).toEqual({ sums: [1, 2] });
  expect(said()).toContain('sums: 2024-01-03 must wait for "first"');
  expect(await days(4, '1:7', { job: 'first', from: '2024-01-01', to: '2024-01-01' })).toEqual({
    first: [1],
    sums: [1],
  });
  expect(await stored('sums')).toBe('1:7 2:5');
});

test('a bad interval fails alone, and the next run computes just that', async () => {
  const { days, stored } = chain(FIRST);
  const error = await failureOf(days(4, '1:1,2:200,3:3'));
  expect(error.message).toMatch(/^ETL411: In 2024-01-02: 1 row failed the audit "small"/);
  expect(await stored('first')).toBe('1:1 3:3');
  expect(await days(4, '1:0,2:2')).toEqual({ first: [2] });
});

test('a row outside the interval is refused, and an append takes each hour once', async () => {
  const { run, space, schema } = chain(`
    const hourly = { every: 'hour', start: '2024-01-01 22:00' };
    const at = (time) => fromRows(record({ at: t.timestamp() }), [{ at: time }]);
    export const stray = job('stray', { ...hourly, plan: (_, { interval }) =>
      at(interval.end).into(toTable('$.stray', { mode: 'replaceInterval', time: 'at' })) });
    export const added = job('added', { ...hourly, plan: (_, { interval }) => at(interval.start).into(toTable('$.added', { mode: 'append' })) });`);
  expect((await failureOf(run({ job: 'stray', now: '2024-01-01 23:00' }))).message).toContain(
    'lies outside the interval: its at is 2024-01-01 23:00:00',
  );
  await run({ job: 'added', now: '2024-01-02T00:59:59Z' });
  await run({ job: 'added', now: '2024-01-02T00:59:59Z', from: '2024-01-01' });
  expect(await space.read(fromStored(`${schema}.added`, record({ at: t.timestamp() })).sort({ at: 'asc' }))).toEqual([
    { at: '2024-01-01 22:00:00' },
    { at: '2024-01-01 23:00:00' },
  ]);
});

describe.runIf(isLocal)('on any engine alike', () => {
  test('a lookback takes late rows, and a job that reads earlier days follows from there on', async () => {
    const { days, stored } = chain(`${FIRST.replace('...daily', '...daily, lookback: 2')}
      export const running = job('running', { ...daily, plan: (_, { interval }) =>
        fromJob(first).filter(({ day }) => day < interval.end).aggregate((g) => ({ v: g.sum(({ v }) => v) }))
          .add(() => ({ day: toDate(interval.start) })).cast({ day: t.date() }).into(toTable('$.running', byDay)) });`);
    await days(4, '1:1,2:1,3:1');
    expect(await days(5, '1:9,2:5,3:1,4:1')).toEqual({ first: [2, 3, 4], running: [2, 3, 4] });
    expect(await days(5, '1:9', { from: '2024-01-01', to: '2024-01-01' })).toEqual({
      first: [1],
      running: [1, 2, 3, 4],
    });
    expect(await stored('running')).toBe('1:9 2:14 3:15 4:16');
  });

  test('a merge computes the later intervals again too, so that the latest row wins', async () => {
    const { days, stored } = chain(`export default job('latest', { ...daily, plan: ({ rows }, { interval }) =>
      within(given(rows), interval).into(toTable('$.latest', { mode: 'merge', key: ['v'] })) });`);
    await days(4, '1:1,3:1');
    expect(await days(4, '1:1,3:1', { from: '2024-01-01', to: '2024-01-01' })).toEqual({ latest: [1, 2, 3] });
    expect(await stored('latest')).toBe('3:1');
  });

  test('what was dropped or rolled back is missing again, and a renamed job goes on', async () => {
    const code = FIRST.replace('byDay', '{ ...byDay, versioned: true }');
    const { days, space, schema, options, define } = chain(code);
    await days(3, '1:1');
    await days(4, '3:3');
    await rollback('jobs.etl.ts', { ...options, params: { rows: '' } });
    expect(await days(4, '3:3')).toEqual({ first: [3] });
    define(SOURCE + FIRST.replace('$.first', `${schema}.plain`));
    await days(3, '1:1');
    define(SOURCE + FIRST.replace('$.first', `${schema}.plain`).replace("'first'", "'renamed'"));
    expect(await days(4, '1:1')).toEqual({ renamed: [3] });
    await space.sql(`drop table ${schema}.plain`);
    expect(await days(4, '1:1')).toEqual({ renamed: [1, 2, 3] });
  });

  test('a full refresh that fails leaves the rows and what is done', async () => {
    const { days, stored } = chain(FIRST);
    await days(3, '1:1,2:2');
    expect((await failureOf(days(3, '1:500', { fullRefresh: true }))).code).toBe('ETL411');
    expect([await days(3, '1:7'), await stored('first')]).toEqual([{ first: [] }, '1:1 2:2']);
  });

  test('runs at once take turns, and compute each interval once', async () => {
    const { days, stored } = chain(FIRST);
    const all = await Promise.all([1, 2, 3].map(() => days(4, '1:1,2:2,3:3')));
    expect([all.flatMap(({ first }) => first).sort(), await stored('first')]).toEqual([[1, 2, 3], '1:1 2:2 3:3']);
  });

  test('a record of a later format is refused', async () => {
    const { days, space, schema } = chain(FIRST);
    await days(3, '1:1');
    await space.sql(`create table ${schema}.first__etlc_intervals_zzzzzzzzzz as select '{"formatVersion":2}' as state`);
    expect((await failureOf(days(4, '1:1'))).message).toContain('is kept in format 2');
  });
});
