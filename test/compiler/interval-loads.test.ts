// What becomes of each mode in a job with intervals, and which span of a source its plan is known to read.
import { dateAdd, dateTrunc, fromSql, fromTable, job, record, sql, t, toDate, toTable } from 'etlc';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/entry/compiling.js';

const R = record({ at: t.timestamp(), day: t.date(), shipped: t.date(), k: t.int() });
const a = fromTable('a', R);
const interval = { start: '2024-03-01', end: '2024-03-02', every: 'day' };
const { start, end } = interval;
const daily = a.filter(({ day }) => day >= start && day < end);
const byTime = a.filter(({ at }) => at >= start && at < end);
const planOf = (...sinks) => compile('j', sinks, { engine: 'duckdb', root: '.', interval });
const timesOf = (plan) => plan.steps.flatMap(({ target }) => (target ? `${target.mode} ${target.interval?.time}` : []));
const partitions = (...partitionBy) => ({ mode: 'replacePartitions', partitionBy });

test.each([
  ['no mode', daily, {}, 'day'],
  [
    'no mode, and a grouping',
    byTime.add(({ at }) => ({ on: toDate(at) })).groupBy(['on'], (g) => ({ n: g.count() })),
    {},
    'on',
  ],
  ['no mode, and a constant', a.add(() => ({ on: start })), {}, 'on'],
  ['no mode, and an equality', a.filter(({ day }) => day === start), {}, 'day'],
  ['partitions by day and more', daily, partitions('k', 'day'), 'day'],
  ['partitions by a transform', byTime, partitions('day(at)'), 'at'],
])('%s replaces its interval', (_, rows, options, time) => {
  expect(timesOf(planOf(rows.into(toTable('out', options))))).toEqual([`replaceInterval ${time}`]);
});

test.each([
  ['replace', daily, { mode: 'replace' }, "mode: 'replaceInterval', time: 'day'"],
  ['no time', daily.select('k'), {}, '.add(() => ({ day: interval.start }))'],
  ['a time of the optional side', a.select('k').join(daily, { type: 'left', on: ['k'] }), {}, 'interval.start'],
  ['a wider filter', a.filter(({ day }) => day < end), {}, 'interval.start'],
  ['half of a union', daily.union(a), {}, 'interval.start'],
  ['partitions by region', daily, partitions('k'), "time: 'day'"],
  ['partitions by another time', daily, partitions('shipped'), "time: 'day'"],
  [
    'partitions by month',
    daily.add(({ day }) => ({ month: dateTrunc(day, 'month') })),
    partitions('month'),
    "time: 'day'",
  ],
  ['partitions by a wide transform', daily, partitions('month(day)'), "time: 'day'"],
  ['a merge that deletes', daily, { mode: 'merge', key: ['k'], missing: 'delete' }, 'Leave out missing'],
  ['a history that closes', daily, { mode: 'history', key: ['k'], missing: 'close' }, 'Leave out missing'],
  [
    'a side load that replaces',
    daily.expect('k', ({ k }) => k > 0, { onFailure: toTable('bad', { mode: 'replace' }) }),
    { mode: 'append' },
    "time: 'day'",
  ],
])('%s is refused, with the right form', (_, rows, options, hint) => {
  expect(() => planOf(rows.into(toTable('out', options)))).toThrow(
    expect.objectContaining({
      code: 'ETL103',
      diagnostics: [expect.objectContaining({ hint: expect.stringContaining(hint) })],
    }),
  );
});

test('failures that have no time get one', () => {
  const rows = daily.select('k').expect('k', ({ k }) => k > 0, { onFailure: toTable('bad') });
  expect(timesOf(planOf(rows.into(toTable('out', { mode: 'append' }))))).toEqual([
    'append undefined',
    'replaceInterval intervalStart',
  ]);
});

const next = dateAdd(end, 1, 'day');
test.each([
  ['its day', daily, { day: '03-01 03-02' }],
  ['the next day too', a.filter(({ day }) => day >= start && day <= end), { day: '03-01 03-03' }],
  ['all before', a.filter(({ day }) => end > day), { day: ' 03-02' }],
  ['the day of a time', a.filter(({ at }) => toDate(at) === start), { at: '03-01 03-02' }],
  ['the month of a day', a.filter(({ day }) => dateTrunc(day, 'month') === start), { day: '03-01 04-01' }],
  ['two spans', daily.union(a.filter(({ day }) => day >= end && day < next)), { day: '03-01 03-03' }],
  ['two columns', daily.union(a.filter(({ shipped }) => shipped >= start && shipped < end)), {}],
  ['either of two', a.filter(({ day, k }) => (day >= start && day < end) || k > 0), {}],
  ['after a window', a.top(1, { partitionBy: ['k'], orderBy: { at: 'asc' } }).filter(({ day }) => day === start), {}],
  ['also in SQL', daily.union(fromSql(R, sql`select * from a`, { reads: ['a'] })), {}],
])('a plan that reads %s says so', (_, rows, expected) => {
  const [windows] = planOf(rows.into(toTable('out', { mode: 'append' }))).interval.reads;
  const shown = Object.entries(windows).map(([name, { from = '', to = '' }]) => [
    name,
    `${from.slice(5, 10)} ${to.slice(5, 10)}`,
  ]);
  expect(Object.fromEntries(shown)).toEqual(expected);
});

test.each([
  [{ every: 'hour', start: '0224-01-01' }, 'year 0224'],
  [{ partial: true }, 'Only a job with intervals has partial'],
  [{ every: 'day', start, onChange: 'redo' }, 'onChange cannot be "redo"'],
])('%o is refused', (schedule, message) => {
  expect(() => job('j', { ...schedule, plan: () => daily.into(toTable('out')) })).toThrow(message);
});
