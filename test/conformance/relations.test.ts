import { filter, fromCsv, fromParquet, fromRows, mapPattern, mapping, record, t, toParquet, transform } from 'etlc';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { engine, failureOf, kind, rowsOf, unordered, workspace } from '../support/engine.ts';

const X = record({ x: t.int().nullable() });
const numbers = (...values) =>
  fromRows(
    X,
    values.map((x) => ({ x })),
  );
const xsOf = async (dataset) => (await rowsOf(dataset.sort({ x: 'asc' }))).map(({ x }) => x);
const valuesOf = async (dataset) => (await rowsOf(dataset)).map(Object.values);

describe('sets', () => {
  test('union keeps duplicates; the others give distinct rows, and null equals null', async () => {
    const [a, b] = [numbers(1, 1, 2, null), numbers(2, 3, 3, null)];
    expect(await xsOf(a.union(b))).toEqual([1, 1, 2, 2, 3, 3, null, null]);
    expect(await xsOf(a.subtract(b))).toEqual([1]);
    expect(await xsOf(a.intersect(b))).toEqual([2, null]);
    expect(await xsOf(a.delta(b))).toEqual([1, 3]);
  });

  test('columns match by name, and numbers widen', async () => {
    const other = fromRows(record({ y: t.string(), x: t.decimal(3, 1) }), [{ y: 'b', x: 0.5 }]);
    expect(
      await rowsOf(
        numbers(1)
          .add(() => ({ y: null }))
          .union(other)
          .sort({ x: 'asc' }),
      ),
    ).toEqual([
      { x: 0.5, y: 'b' },
      { x: 1, y: null },
    ]);
  });

  test('a branch keeps its own limit, and an empty one does not drop the distinct', async () => {
    expect(await xsOf(numbers(1, 2).union(numbers(4, 3).sort({ x: 'asc' }).limit(1)))).toEqual([1, 2, 3]);
    expect(await xsOf(numbers(4, 4).subtract(numbers(4).filter(() => false)))).toEqual([4]);
  });
});

describe('flatMap, pivot and unpivot', () => {
  const lists = fromRows(record({ id: t.int(), items: t.array(t.int()) }), [
    { id: 1, items: [7, 8] },
    { id: 2, items: [] },
  ]);

  test('a row for each element, even when no element is used', async () => {
    const flat = lists.flatMap(({ id, items }) =>
      items.map((x) => ({ id, x, others: items.filter((other) => other !== x) })),
    );
    expect(await rowsOf(flat.sort({ x: 'asc' }))).toEqual([
      { id: 1, x: 7, others: [8] },
      { id: 1, x: 8, others: [7] },
    ]);
    expect(await rowsOf(flat.select('id'))).toEqual([{ id: 1 }, { id: 1 }]);
  });

  test('of known arrays, under conditions', async () => {
    expect(await xsOf(lists.flatMap(({ id }) => (id === 1 ? [{ x: 1 }, { x: null }] : [])))).toEqual([1, null]);
  });

  test('pivot and unpivot undo each other', async () => {
    const sales = fromRows(record({ shop: t.string(), year: t.int(), x: t.int() }), [
      { shop: 'a', year: 2023, x: 1 },
      { shop: 'a', year: 2024, x: 2 },
      { shop: 'a', year: 2024, x: 3 },
      { shop: 'b', year: 2020, x: 9 },
    ]);
    const wide = sales.pivot(['shop'], 'year', [2023, 2024], (g) => g.max((s) => s.x));
    expect(await rowsOf(wide.sort({ shop: 'asc' }))).toEqual([
      { shop: 'a', 2023: 1, 2024: 3 },
      { shop: 'b', 2023: null, 2024: null },
    ]);
    expect(await valuesOf(wide.unpivot(['2023', '2024'], 'year', 'x').sort({ shop: 'asc', year: 'asc' }))).toEqual([
      ['a', '2023', 1],
      ['a', '2024', 3],
      ['b', '2023', null],
      ['b', '2024', null],
    ]);
  });
});

describe('windows', () => {
  const Score = record({ team: t.string(), day: t.date(), x: t.int().nullable() });
  const scores = fromRows(Score, [
    { team: 'a', day: '2024-01-01', x: 5 },
    { team: 'a', day: '2024-01-02', x: null },
    { team: 'a', day: '2024-01-05', x: 5 },
    { team: 'a', day: '2024-01-06', x: 1 },
    { team: 'b', day: '2024-01-03', x: 2 },
  ]);
  const added = (spec, fn) =>
    valuesOf(scores.window(spec, fn).sort({ team: 'asc', day: 'asc' }).drop('team', 'day', 'x'));

  test('a filter stays above a window', async () => {
    expect(
      await valuesOf(
        numbers(1, 2, 3)
          .dropNulls()
          .window({}, (_, w) => ({ total: w.sum((r) => r.x) }))
          .filter((r) => r.x > 1)
          .sort({ x: 'asc' }),
      ),
    ).toEqual([
      [2, 6],
      [3, 6],
    ]);
  });

  test('ranks, with null last in both directions', async () => {
    expect(
      await added({ partitionBy: ['team'], orderBy: { x: 'desc' } }, (_, w) => ({
        rank: w.rank(),
        dense: w.denseRank(),
      })),
    ).toEqual([
      [1, 1],
      [4, 3],
      [1, 1],
      [3, 2],
      [1, 1],
    ]);
    expect(await added({ orderBy: { x: 'asc', day: 'desc' } }, (_, w) => ({ n: w.rowNumber() }))).toEqual([
      [4],
      [5],
      [3],
      [1],
      [2],
    ]);
  });

  test('aggregates cover the partition, unless a frame is asked for', async () => {
    const fn = (row, w) => ({
      all: w.sum((r) => r.x),
      soFar: w.rows(-Infinity, 0).sum((r) => r.x),
      before: w.rows(-1, -1).max((r) => r.x),
      threeDays: w.range(-2, 0).count(),
      change: (row.x ?? 0) - (w.lag((r) => r.x) ?? 0),
      next: w.lead((r) => r.day, 2),
      kinds: w.countDistinct((r) => r.x),
      large: w.where((r) => r.x !== null && r.x > 1).count(),
    });
    expect(await added({ partitionBy: ['team'], orderBy: { day: 'asc' } }, fn)).toEqual([
      [11, 5, null, 1, 5, '2024-01-05', 2, 2],
      [11, 5, 5, 2, -5, '2024-01-06', 2, 2],
      [11, 10, null, 1, 5, null, 2, 2],
      [11, 11, 5, 2, -4, null, 2, 2],
      [2, 2, null, 1, 2, null, 1, 1],
    ]);
  });

  test('every aggregate of a group works over a window', async () => {
    const fn = (_, w) => ({
      mode: w.mode((r) => r.x),
      median: w.median((r) => r.x),
      list: w.collect((r) => r.x, { day: 'desc' }),
      worst: w.minBy((r) => r.x)?.day,
      any: w.any((r) => r.x === null),
    });
    expect((await added({ partitionBy: ['team'] }, fn)).slice(3)).toEqual([
      [5, 5, [1, 5, 5], '2024-01-06', true],
      [2, 2, [2], '2024-01-03', false],
    ]);
  });

  test('top keeps the first rows of each key, and settles ties by the other columns', async () => {
    const days = async (count, orderBy) =>
      (await rowsOf(scores.top(count, { partitionBy: ['team'], orderBy }).sort({ day: 'asc' })))
        .map(({ day }) => day.slice(-1))
        .join('');
    expect([await days(1, { day: 'desc' }), await days(1, { x: 'desc' }), await days(2, { x: 'asc' })]).toEqual([
      '36',
      '13',
      '136',
    ]);
  });
});

describe('aggregates', () => {
  const Item = record({ g: t.string(), x: t.int().nullable(), name: t.string().nullable() });
  const items = fromRows(
    Item,
    [
      ['a', 3, 'p'],
      ['a', 1, null],
      ['a', 3, 'o'],
      ['a', 1, 'z'],
      ['a', null, 'n'],
      ['b', null, 'q'],
    ].map(([g, x, name]) => ({ g, x, name })),
  );

  test('ties are settled alike, and no values give null or nothing', async () => {
    const fn = (g) => ({
      mode: g.mode((r) => r.x),
      least: g.minBy((r) => r.x),
      most: g.maxBy((r) => r.x)?.name,
      median: g.median((r) => r.x),
      high: g.percentile((r) => r.x, 0.5625),
      spread: g.stddev((r) => r.x),
      any: g.any((r) => r.x === 3),
      all: g.where((r) => r.x !== null).all((r) => r.x > 2),
      values: g.collect((r) => r.x),
      names: g.collect((r) => r.name, { x: 'desc' }).join(''),
    });
    expect(await rowsOf(items.groupBy(['g'], fn).sort({ g: 'asc' }))).toEqual([
      {
        g: 'a',
        mode: 1,
        least: { g: 'a', x: 1, name: 'z' },
        most: 'p',
        median: 2,
        high: 2.375,
        spread: expect.closeTo(Math.sqrt(4 / 3), 12),
        any: true,
        all: false,
        values: [1, 1, 3, 3],
        names: 'opzn',
      },
      {
        g: 'b',
        mode: null,
        least: null,
        most: null,
        median: null,
        high: null,
        spread: null,
        any: false,
        all: true,
        values: [],
        names: 'q',
      },
    ]);
    expect(await valuesOf(items.limit(0).aggregate(fn))).toEqual([
      [null, null, null, null, null, null, false, true, [], ''],
    ]);
  });

  test('a one-row aggregate is a value in any step', async () => {
    const rows = numbers(1, 2, 6).dropNulls();
    const all = rows.aggregate((g) => ({ sum: g.sum((r) => r.x), mean: g.avg((r) => r.x) }));
    expect(
      await valuesOf(
        rows.filter((r) => r.x > (all.row.mean ?? 0)).add((r) => ({ share: r.x / all.row.sum, sum: all.row.sum })),
      ),
    ).toEqual([[6, 2 / 3, 9]]);
    expect(
      await valuesOf(rows.aggregate((g) => ({ small: g.where((r) => r.x * 3 < all.row.sum).count() + all.row.sum }))),
    ).toEqual([[11]]);
  });
});

describe('joins', () => {
  const named = (name, ...keys) =>
    fromRows(
      record({ x: t.int().nullable(), [name]: t.string() }),
      keys.map((x) => ({ x, [name]: `${name}${x}` })),
    );

  test('cross, semi and anti', async () => {
    const [a, b] = [numbers(1, 2, null), numbers(1, 1, null)];
    expect(await rowsOf(a.join(b, { type: 'cross', select: (l, r) => ({ l: l.x, r: r.x }) }))).toHaveLength(9);
    expect(await xsOf(a.join(b, { type: 'semi', on: { x: 'x' } }))).toEqual([1]);
    expect(await xsOf(a.join(b, { type: 'anti', on: ['x'] }))).toEqual([2, null]);
    expect(await xsOf(a.join(b, { type: 'anti', on: (l, r) => l.x === r.x }))).toEqual([2]);
  });

  test('semi and anti on columns that differ', async () => {
    const Line = record({ order: t.int(), x: t.int() });
    const lines = fromRows(Line, [
      { order: 1, x: 1 },
      { order: 1, x: 2 },
      { order: 1, x: 2 },
      { order: 2, x: 3 },
    ]);
    const on = (l, r) => l.order === r.order && l.x !== r.x;
    expect(await xsOf(lines.join(lines, { type: 'semi', on }))).toEqual([1, 2, 2]);
    expect(await xsOf(lines.join(lines, { type: 'anti', on }))).toEqual([3]);
    const twice = lines
      .join(lines, { type: 'semi', on })
      .join(lines, { type: 'anti', on: (l, r) => l.order === r.order && l.x < r.x });
    expect(await xsOf(twice)).toEqual([2, 2]);
  });

  test('shared names merge, and no select gives pairs', async () => {
    const [a, b] = [named('a', 1, 2), named('b', 2, 3)];
    expect(await valuesOf(a.join(b, { type: 'full', on: ['x'] }).sort({ x: 'asc' }))).toEqual([
      [1, 'a1', null],
      [2, 'a2', 'b2'],
      [3, null, 'b3'],
    ]);
    const pairs = a.join(b, { type: 'left', on: { x: 'x' } });
    expect(unordered(await rowsOf(pairs))).toEqual(
      unordered([
        { left: { x: 1, a: 'a1' }, right: null },
        { left: { x: 2, a: 'a2' }, right: { x: 2, b: 'b2' } },
      ]),
    );
    expect(
      await valuesOf(pairs.map(({ left, right }) => ({ x: left.x, b: right?.b ?? '-' })).sort({ x: 'asc' })),
    ).toEqual([
      [1, '-'],
      [2, 'b2'],
    ]);
  });

  test('hints change no row', async () => {
    const { rows, sql } = await dryRun(
      named('a', 1, 2)
        .repartition(3, 'x')
        .join(named('b', 2).broadcast(), { type: 'inner', on: ['x'] }),
      { engine },
    );
    expect(rows).toEqual([{ x: 2, a: 'a2', b: 'b2' }]);
    expect(sql.match(/\/\*\+ \w+/g)).toEqual(kind === 'spark' ? ['/*+ repartition', '/*+ broadcast'] : null);
  });
});

describe('converting', () => {
  const raw = (s, d) => fromRows(record({ s: t.string().nullable(), d: t.double() }), [{ s, d }]);

  test('cast converts, and fails where a value would change', async () => {
    expect(await rowsOf(raw('2024-01-31', 3).cast({ s: t.date(), d: t.int() }).cast({ d: t.string() }))).toEqual([
      { s: '2024-01-31', d: '3' },
    ]);
    expect((await failureOf(rowsOf(raw('x', 2.6).cast({ d: t.int() })))).message).toContain(
      '"d" must be an int, but is 2.6',
    );
    expect((await failureOf(rowsOf(raw('2.6', 1).cast({ s: t.long().nullable() })))).message).toContain(
      '"s" must be a long, but is 2.6',
    );
    expect((await failureOf(rowsOf(raw(null, 1).cast({ s: t.int() })))).message).toContain('but is null');
  });

  test('as keeps the columns of a record', async () => {
    expect(await rowsOf(raw(null, 1).as(record({ s: t.string().default('none'), n: t.int().default(4) })))).toEqual([
      { s: 'none', n: 4 },
    ]);
  });
});

describe('composing', () => {
  const Line = record({ line: t.string() });
  const Words = record({ words: t.array(t.string()) });

  test('operations compose before they meet a dataset, and a pattern fits any record', async () => {
    const split = mapPattern((separator) => (text) => text.toLowerCase().split(separator));
    const toWords = split(' ').fit(
      Line,
      Words,
      (row) => row.line,
      (words) => ({ words }),
    );
    const count = transform(Words)
      .flatMap(({ words }) => words.map((word) => ({ word })))
      .groupBy(['word'], (g) => ({ n: g.count() }));
    const mostFirst = (rows) => rows.sort({ n: 'desc', word: 'asc' });
    expect(toWords.apply({ line: 'A b' })).toEqual({ words: ['a', 'b'] });
    expect(
      await valuesOf(
        fromRows(Line, [{ line: 'b A' }, { line: 'a' }])
          .pipe(toWords.andThen(count))
          .pipe(mostFirst),
      ),
    ).toEqual([
      ['a', 2],
      ['b', 1],
    ]);
  });

  test('one dataset split into loads is computed once, and a transform and a load are a load', async () => {
    const { run, read } = workspace({ 'in/x.csv': 'x\n1\n2\n3\n' });
    const rows = fromCsv('in/x.csv', X)
      .dropNulls()
      .add((r) => ({ x: r.x * 10 }));
    const Present = record({ x: t.long() });
    const large = filter(Present, (r) => r.x > 10)
      .andThen(mapping(Present, Present, (r) => ({ x: -r.x })))
      .andThen(toParquet('large'));
    const outputs = [rows.into(large), rows.filter((r) => r.x <= 10).into(toParquet('small'))];
    const { sql } = await dryRun(
      { kind: 'job', name: 'split', params: [], plan: () => outputs },
      { engine, inputs: { 'in/x.csv': [] } },
    );
    expect(sql.match(/\* 10\b/g)).toHaveLength(1);
    await run(outputs, { use: 'validate' });
    await run(outputs);
    expect([await storedXs(read, 'large'), await storedXs(read, 'small')]).toEqual([[-30, -20], [10]]);
  });

  const storedXs = async (read, path) => (await read(fromParquet(path, X).sort({ x: 'asc' }))).map(({ x }) => x);

  test('cached rows are the same at each use, and keep their order and their microseconds', async () => {
    const times = fromRows(
      record({ x: t.int(), at: t.timestamp() }),
      [3, 1, 2].map((x) => ({ x, at: `2024-03-10 02:30:0${x}.123456` })),
    );
    const two = times.limit(2).cache();
    expect(await rowsOf(two.delta(two))).toEqual([]);
    expect(await valuesOf(times.sort({ x: 'desc' }).drop('x').cache().limit(1))).toEqual([
      ['2024-03-10 02:30:03.123456'],
    ]);
  });
});

test('groups that are filtered by an aggregate can be sorted and cut by one that is not kept', async () => {
  const top = fromRows(
    record({ k: t.string() }),
    [...'abbccc'].map((k) => ({ k })),
  )
    .groupBy(['k'], (g) => ({ rows: g.count() }))
    .filter((r) => r.rows > 1)
    .sort({ rows: 'desc' });
  expect(await rowsOf(top.select('k'))).toEqual([{ k: 'c' }, { k: 'b' }]);
  expect(await rowsOf(top.limit(1))).toEqual([{ k: 'c', rows: 3 }]);
});
