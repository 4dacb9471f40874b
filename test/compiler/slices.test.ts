// Several intervals go into one statement only where that gives the rows that they give one by one.
import { dateAdd, dateTrunc, fromJson, fromTable, job, nodeFunction, record, t, toDate, toTable } from 'etlc';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/entry/compiling.js';
import { batchingOf, firstBatch } from '../../dist/runtime/execute/intervals/batches.js';
import { unordered } from '../support/engine.ts';

const R = record({ at: t.timestamp(), day: t.date(), k: t.int() });
const [a, b] = [fromTable('a', R), fromTable('b', R)];
const within = (rows, { start, end }) => rows.filter(({ day }) => day >= start && day < end);
const byTime = (rows, { start, end }) => rows.filter(({ at }) => at >= start).filter(({ at }) => end > at);
const count = (g) => ({ n: g.count() });

let factor = 1;
const scale = ({ k }) => ({ n: k * factor });
const isIn = (day, { start, end }) => day >= start && day < end;

const JOINED = {
  'a filter that calls a function': (i) => a.filter(({ day }) => isIn(day, i)),
  'a filter': (i) => within(a, i),
  'two filters on a timestamp, and its day': (i) => byTime(a, i).map(({ at, k }) => ({ day: toDate(at), k })),
  'a grouping by day': (i) => within(a, i).groupBy(['day', 'k'], count),
  'a window by day': (i) => within(a, i).top(1, { partitionBy: ['day'], orderBy: { k: 'asc' } }),
  'a join with a whole table': (i) => within(a, i).join(b.select('k'), { type: 'left', on: ['k'] }),
  'a join by day': (i) => within(a, i).join(within(b, i).select('day'), { type: 'anti', on: ['day'] }),
  'a union': (i) => within(a, i).union(within(b, i)).distinct(),
  'audits of rows': (i) =>
    within(a, i)
      .expect('k', ({ k }) => k > 0)
      .expectUnique('at', 'k'),
};

const APART = {
  'a bound as a value': (i) => within(a, i).add(() => ({ from: i.start })),
  'a part of a bound': (i) => within(a, i).add(() => ({ n: Number(i.start.slice(8)) })),
  'a branch on a bound': (i) => within(i.start < '2024-01-02' ? a : b, i),
  'a wider window': (i) =>
    within(
      within(a, { ...i, start: dateAdd(i.start, -1, 'day') }).window({ orderBy: { at: 'asc', k: 'asc' } }, (_, w) => ({
        n: w.rowNumber(),
      })),
      i,
    ),
  'a grouping without the day': (i) => within(a, i).groupBy(['k'], (g) => ({ day: g.max(({ day }) => day) })),
  'a window by month': (i) =>
    within(a, i)
      .add(({ day }) => ({ month: dateTrunc(day, 'month') }))
      .top(1, { partitionBy: ['month'], orderBy: { at: 'asc', k: 'asc' } }),
  'a limit': (i) => within(a, i).sort({ at: 'asc', k: 'asc' }).limit(1),
  'a join by key': (i) => within(a, i).join(within(b, i), { type: 'semi', on: ['k'] }),
  'a total of the span': (i) => {
    const total = within(a, i).aggregate(count);
    return within(a, i).add(() => ({ n: total.row.n }));
  },
  'a time that is not the filter’s': (i) => byTime(a, i),
  'an audit of aggregates': (i) => within(a, i).expectAggregate('some', (g) => g.count() > 0),
  'a version of the day': (i) => within(fromTable('a', R, { version: i.start }), i),
  'an option of the day': (i) => within(fromJson('a.json', R, { rowsAt: i.start }), i),
  'a bound inside a nodeFunction': (i) => {
    const scaled = nodeFunction({ params: [t.int()], returns: t.int(), body: (k) => k * Number(i.start.slice(8)) });
    return within(a, i).add(({ k }) => ({ n: scaled(k) }));
  },
  'a bound that a filter also takes apart': (i) =>
    a.filter(({ day, k }) => day >= i.start && day < i.end && k !== Number(i.start === '2024-01-02')),
  'a bound that a filter compares with a constant': (i) => {
    const holiday = '2024-01-02';
    return a.filter(({ day }) => day >= i.start && day < i.end && (holiday > i.start || holiday < i.start));
  },
  'a variable that the plan sets': (i) => {
    factor = i.start === '2024-01-02' ? 2 : 1;
    return within(a, i).add(scale);
  },
  'its own target': (i) => within(a, i).join(fromTable('out', R), { type: 'anti', on: ['k'] }),
};

const rowsOf = (...pairs) =>
  pairs.map(([day, k]) => ({ at: `2024-01-0${day} 1${k}:00:00`, day: `2024-01-0${day}`, k }));
const inputs = { a: rowsOf([1, 1], [1, 2], [2, 1], [3, 2], [3, 3]), b: rowsOf([1, 3], [3, 1]) };
const DAYS = [1, 2, 3].map((day) => ({ start: `2024-01-0${day} 00:00:00`, end: `2024-01-0${day + 1} 00:00:00` }));

test.each([...Object.entries(JOINED), ...Object.entries(APART)])('%s', async (name, rows) => {
  const plan = (_, { interval }) => rows(interval).into(toTable('out', { mode: 'replaceInterval', time: 'day' }));
  const during = ({ start, end }) => {
    const interval = { start: toDate(start), end: toDate(end), every: 'day' };
    return { sinks: [plan({}, { interval })], interval };
  };
  const [bound, options] = [during(DAYS[0]), { engine: 'duckdb', root: '.' }];
  const first = compile('j', bound.sinks, { ...options, ...bound });
  expect(firstBatch(batchingOf(first, { bound, during }, options), DAYS, 9).intervals).toHaveLength(
    name in JOINED ? 3 : 1,
  );

  const used = Object.fromEntries(
    Object.entries(inputs).filter(([table]) => first.sources.some(({ source }) => source.name === table)),
  );
  if (!(name in JOINED)) return;
  const days = job('days', { every: 'day', start: '2024-01-01', plan });
  const singly = await Promise.all(DAYS.map(({ start }) => dryRun(days, { inputs: used, from: start, to: start })));
  const together = await dryRun(days, { inputs: used, now: '2024-01-04 00:00:00' });
  expect(unordered(together.rows)).toEqual(unordered(singly.flatMap((result) => result.rows)));
  expect(together.rows.length).toBeGreaterThan(0);
});

test('a year of days that are alike is compiled for the first and for the whole', () => {
  const days = Array.from({ length: 366 }, (_, at) => dateAdd('2024-01-01 00:00:00', at, 'day'));
  const during = ({ start, end }) => {
    const interval = { start: toDate(start), end: toDate(end), every: 'day' };
    const rows = a.filter((row) => toDate(row.at) >= interval.start && interval.end > toDate(row.at) && row.k > 0);
    const daily = rows.add(({ at }) => ({ day: toDate(at) })).groupBy(['day'], count);
    return { sinks: [daily.into(toTable('out', { mode: 'replaceInterval', time: 'day' }))], interval };
  };
  let compiled = 0;
  const options = { engine: 'duckdb', root: '.', isEmpty: () => void compiled++ };
  const spans = days.map((start) => ({ start, end: dateAdd(start, 1, 'day') }));
  const first = compile('j', during(spans[0]).sinks, { ...options, ...during(spans[0]) });
  expect(firstBatch(batchingOf(first, { during }, options), spans, 400).intervals).toHaveLength(366);
  expect(compiled).toBe(3);
});
