import { filter, fromRows, joiner, mapping, parseTimestamp, record, round, t, transform } from 'etlc';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { engine, failureOf, rowsOf, unordered } from '../support/engine.ts';

const X = record({ x: t.int() });
const numbers = (...values) =>
  fromRows(
    X,
    values.map((x) => ({ x })),
  );
const xsOf = async (dataset) => (await rowsOf(dataset)).map(({ x }) => x);

describe('order', () => {
  test('a filter stays above a limit', async () => {
    expect(
      await xsOf(
        numbers(4, 3, 2, 1)
          .sort({ x: 'asc' })
          .limit(2)
          .filter((r) => r.x > 1),
      ),
    ).toEqual([2]);
  });

  test('a sort holds when its column is gone', async () => {
    const rows = fromRows(record({ id: t.int(), name: t.string() }), [
      { id: 2, name: 'a' },
      { id: 3, name: 'c' },
      { id: 1, name: 'b' },
    ]);
    expect(await rowsOf(rows.sort({ id: 'asc' }).select('name'))).toEqual([
      { name: 'b' },
      { name: 'a' },
      { name: 'c' },
    ]);
    expect(
      await rowsOf(
        rows
          .sort({ id: 'desc' })
          .map((r) => ({ id: r.name }))
          .limit(2)
          .filter((r) => r.id !== ''),
      ),
    ).toEqual([{ id: 'c' }, { id: 'a' }]);
  });

  test('a reused name means the new column, and an earlier sort the old', async () => {
    expect(
      await xsOf(
        numbers(1, 2, 3)
          .map((r) => ({ x: -r.x }))
          .sort({ x: 'asc' }),
      ),
    ).toEqual([-3, -2, -1]);
    expect(
      await xsOf(
        numbers(2, 1, 3)
          .sort({ x: 'asc' })
          .map((r) => ({ x: -r.x })),
      ),
    ).toEqual([-1, -2, -3]);
  });

  test('numbers sort as numbers, and null last both ways', async () => {
    const rows = fromRows(record({ x: t.long().nullable() }), [{ x: 10 }, { x: null }, { x: 9 }]);
    expect(await xsOf(rows.sort({ x: 'asc' }))).toEqual([9, 10, null]);
    expect(await xsOf(rows.sort({ x: 'desc' }).distinct())).toEqual([10, 9, null]);
  });

  test('a second sort orders what a limit kept', async () => {
    expect(await xsOf(numbers(1, 2, 3, 4).sort({ x: 'desc' }).limit(3).sort({ x: 'asc' }).limit(2))).toEqual([2, 3]);
    expect(await xsOf(numbers(1).limit(0))).toEqual([]);
  });
});

describe('joins', () => {
  const Key = record({ k: t.int().nullable(), v: t.string().nullable() });
  const left = fromRows(Key, [
    { k: 1, v: 'l1' },
    { k: 2, v: null },
    { k: null, v: null },
  ]);
  const right = fromRows(Key, [
    { k: 1, v: null },
    { k: 3, v: 'r3' },
    { k: null, v: null },
  ]);
  const sides = (l, r) => ({ l: l === null ? 'missing' : `${l.k}`, r: r === null ? 'missing' : `${r.k}` });
  const pairs = async (spec) =>
    (await rowsOf(left.join(right, { select: sides, ...spec }))).map(({ l, r }) => `${l}-${r}`).sort();

  test('keys never match null, and a missing side is null as a whole', async () => {
    expect(await pairs({ type: 'inner', on: { k: 'k' } })).toEqual(['1-1']);
    expect(await pairs({ type: 'left', on: { k: 'k' } })).toEqual(['1-1', '2-missing', 'null-missing']);
    expect(await pairs({ type: 'right', on: { k: 'k' } })).toEqual(['1-1', 'missing-3', 'missing-null']);
    expect(await pairs({ type: 'full', on: { k: 'k' } })).toEqual([
      '1-1',
      '2-missing',
      'missing-3',
      'missing-null',
      'null-missing',
    ]);
  });

  test('a function matches as JavaScript does', async () => {
    expect(await pairs({ type: 'left', on: (l, r) => l.k === r.k })).toEqual(['1-1', '2-missing', 'null-null']);
    expect(
      await pairs({ type: 'left', on: (l, r) => l.k !== null && r.k !== null && l.k < r.k && l.v !== null }),
    ).toEqual(['1-3', '2-missing', 'null-missing']);
    expect(await pairs({ type: 'inner', on: () => true })).toHaveLength(9);
  });

  test('a filter stays out of an outer join', async () => {
    const both = numbers(1, 2).join(numbers(1, 2), {
      type: 'full',
      on: { x: 'x' },
      select: (l, r) => ({ l: l?.x, r: r?.x }),
    });
    expect(await rowsOf(both.filter((row) => row.l === 1))).toEqual([{ l: 1, r: 1 }]);
    const unmatched = numbers(1, 2).join(numbers(1), {
      type: 'left',
      on: { x: 'x' },
      select: (l, r) => ({ x: l.x, r: r?.x }),
    });
    expect(await xsOf(unmatched.filter((row) => row.r === null))).toEqual([2]);
  });

  test('a constant or a default does not cross an outer join', async () => {
    const flagged = right.map((r) => ({ k: r.k, flag: 1, v: r.v ?? 'none' }));
    const joined = numbers(1, 2).join(flagged, {
      type: 'left',
      on: { x: 'k' },
      select: (l, r) => ({ x: l.x, flag: r?.flag, v: r?.v }),
    });
    expect(unordered(await rowsOf(joined))).toEqual(
      unordered([
        { x: 1, flag: 1, v: 'none' },
        { x: 2, flag: null, v: null },
      ]),
    );
  });

  test('a joiner sees only its records, and one side of a full join is always there', async () => {
    const either = joiner(X, X, {
      type: 'full',
      on: { x: 'x' },
      select: (l, r) => ({ ...l, ...r, twice: (l ? l.x : r.x) * 2 }),
    });
    const rows = await rowsOf(
      numbers(1)
        .add(() => ({ extra: 1 }))
        .join(numbers(2), either)
        .sort({ twice: 'asc' }),
    );
    expect(rows).toEqual([
      { x: 1, twice: 2 },
      { x: 2, twice: 4 },
    ]);
  });

  test('a dataset joins itself', async () => {
    const rows = numbers(1, 2, 3).add((r) => ({ next: r.x + 1 }));
    expect(
      await rowsOf(
        rows
          .join(rows, { type: 'inner', on: { next: 'x' }, select: (a, b) => ({ from: a.x, to: b.next }) })
          .sort({ from: 'asc' }),
      ),
    ).toEqual([
      { from: 1, to: 3 },
      { from: 2, to: 4 },
    ]);
  });
});

describe('grouping', () => {
  const Sale = record({
    shop: t.string().nullable(),
    amount: t.decimal(8, 2).nullable(),
    units: t.int(),
    weight: t.double(),
  });
  const sales = fromRows(Sale, [
    { shop: 'a', amount: 0.1, units: 2147483647, weight: 1 },
    { shop: 'a', amount: 0.2, units: 1, weight: Number.NaN },
    { shop: 'a', amount: null, units: 1, weight: 2 },
    { shop: null, amount: null, units: 5, weight: 3 },
  ]);
  const measures = (g) => ({
    rows: g.count(),
    amount: g.sum((s) => s.amount),
    units: g.sum((s) => s.units),
    mean: g.avg((s) => s.amount),
    least: g.min((s) => s.amount),
    heaviest: g.max((s) => s.weight),
    kinds: g.countDistinct((s) => s.units),
    small: g
      .where((s) => s.units < 10)
      .where((s) => s.amount === null)
      .sum((s) => s.units),
    share: round(g.where((s) => s.amount !== null).count() / g.count(), 2),
  });

  test('aggregates skip null, and null is a key like any other', async () => {
    expect(await rowsOf(sales.groupBy(['shop'], measures).sort({ shop: 'asc' }))).toEqual([
      {
        shop: 'a',
        rows: 3,
        amount: 0.3,
        units: 2147483649,
        mean: 0.15,
        least: 0.1,
        heaviest: Number.NaN,
        kinds: 2,
        small: 1,
        share: 0.67,
      },
      { shop: null, rows: 1, amount: 0, units: 5, mean: null, least: null, heaviest: 3, kinds: 1, small: 5, share: 0 },
    ]);
  });

  test('no rows give one row without keys, and none with', async () => {
    const none = sales.filter((s) => s.units < 0);
    expect(await rowsOf(none.aggregate(measures))).toEqual([
      { rows: 0, amount: 0, units: 0, mean: null, least: null, heaviest: null, kinds: 0, small: 0, share: Number.NaN },
    ]);
    expect(await rowsOf(none.add(() => ({ all: 1 })).groupBy(['all'], measures))).toEqual([]);
    expect(await rowsOf(fromRows(Sale, []).aggregate((g) => ({ rows: g.count() })))).toEqual([{ rows: 0 }]);
  });

  test('pruning keeps the number of rows', async () => {
    const pairs = fromRows(record({ id: t.int(), tag: t.string() }), [
      { id: 1, tag: 'a' },
      { id: 1, tag: 'a' },
      { id: 1, tag: 'b' },
    ]);
    expect(await rowsOf(pairs.distinct().aggregate((g) => ({ rows: g.count() })))).toEqual([{ rows: 2 }]);
    expect(await rowsOf(pairs.distinct().select('id'))).toEqual([{ id: 1 }, { id: 1 }]);
    expect(await rowsOf(pairs.aggregate((g) => ({ rows: g.count() })).map(() => ({ one: 1 })))).toEqual([{ one: 1 }]);
  });

  test('a computed key, and a filter on the groups', async () => {
    const grouped = numbers(1, 2, 3, 4, 5)
      .add((r) => ({ odd: r.x % 2 }))
      .groupBy(['odd'], (g) => ({ x: g.sum((r) => r.x) }));
    expect(await rowsOf(grouped.filter((r) => r.x > 6))).toEqual([{ odd: 1, x: 9 }]);
    expect(await xsOf(grouped.map((r) => ({ x: r.x + r.odd })).sort({ x: 'desc' }))).toEqual([10, 6]);
  });
});

describe('steps', () => {
  test('thirty doublings give linear SQL', async () => {
    const doubled = (steps) =>
      Array.from({ length: steps }).reduce((rows) => rows.map((r) => ({ x: r.x + r.x })), numbers(1));
    const [long, short] = [await dryRun(doubled(30), { engine }), await dryRun(doubled(10), { engine })];
    expect(long.rows).toEqual([{ x: 1073741824 }]);
    expect(long.sql.length).toBeLessThan(short.sql.length * 4);
  });

  test('names that differ only in case stay apart', async () => {
    expect(
      await rowsOf(
        numbers(1)
          .map((r) => ({ a: r.x, A: r.x + 1 }))
          .distinct()
          .select('A'),
      ),
    ).toEqual([{ A: 2 }]);
  });

  test('a guard and its parse can run in any order', async () => {
    const texts = fromRows(record({ s: t.string() }), [{ s: '7' }, { s: '?' }, { s: '0' }]);
    expect(
      await xsOf(
        texts
          .filter((r) => r.s !== '?')
          .map((r) => ({ x: Number(r.s) }))
          .filter((r) => r.x > 0),
      ),
    ).toEqual([7]);
  });

  test('components compose, and a filter keeps the columns it does not know', async () => {
    const Raw = record({ x: t.int(), at: t.string() });
    const Clean = record({ x: t.long(), at: t.timestamp().nullable(), note: t.string().default('none') });
    const clean = mapping(Raw, Clean, ({ x, at }) => ({ x: x * 2, at: parseTimestamp(at, 'yyyy') }));
    const top = transform(Clean, (rows) => rows.dropNulls('at').rename({ at: 'since' }).sort({ x: 'desc' }).limit(1));
    const raw = fromRows(Raw, [
      { x: 1, at: '2020' },
      { x: 2, at: '?' },
      { x: 9, at: '2021' },
    ]);
    expect(
      await rowsOf(
        raw.pipe(
          filter(X, (r) => r.x < 5),
          clean.andThen(top),
        ),
      ),
    ).toEqual([{ x: 2, since: '2020-01-01 00:00:00', note: 'none' }]);
  });
});

describe('throw', () => {
  const checked = (r) => {
    if (r.x < 0) throw new RangeError(`it's negative: ${r.x}`);
    return { x: r.x };
  };

  test('fails the run with its message and its line, even if no column is used', async () => {
    const error = await failureOf(
      rowsOf(
        numbers(1, -2)
          .map(checked)
          .aggregate((g) => ({ rows: g.count() })),
      ),
    );
    expect(error.code).toBe('ETL403');
    expect(error.diagnostics[0].message).toBe('Job "dry run" threw: it\'s negative: -2');
    expect(error.framed).toMatch(/> +\d+ \| +if \(r\.x < 0\) throw/);
  });

  test('never fires for a row that a filter or a join removed', async () => {
    expect(
      await xsOf(
        numbers(1, -2)
          .filter((r) => r.x > 0)
          .map(checked),
      ),
    ).toEqual([1]);
    expect(
      await xsOf(
        numbers(1, -2)
          .join(numbers(1), { type: 'inner', on: { x: 'x' }, select: (l) => l })
          .map(checked),
      ),
    ).toEqual([1]);
  });

  test('works in a filter and in an aggregate', async () => {
    expect((await failureOf(rowsOf(numbers(-1).filter((r) => checked(r).x > 5)))).code).toBe('ETL403');
    expect((await failureOf(rowsOf(numbers(-1).aggregate((g) => ({ sum: g.sum((r) => checked(r).x) }))))).code).toBe(
      'ETL403',
    );
    expect(
      await rowsOf(numbers(-1, 2).aggregate((g) => ({ sum: g.where((r) => r.x > 0).sum((r) => checked(r).x) }))),
    ).toEqual([{ sum: 2 }]);
  });

  test('a non-null assertion and an enum are checked', async () => {
    const Maybe = record({ s: t.string().nullable() });
    const toSize = mapping(Maybe, record({ s: t.enum(['S', 'M']) }), (r) => ({ s: r.s!.toUpperCase() }));
    expect(await rowsOf(fromRows(Maybe, [{ s: 'm' }]).pipe(toSize))).toEqual([{ s: 'M' }]);
    expect((await failureOf(rowsOf(fromRows(Maybe, [{ s: null }]).pipe(toSize)))).message).toContain(
      'r.s! has no value',
    );
    expect((await failureOf(rowsOf(fromRows(Maybe, [{ s: 'xl' }]).pipe(toSize)))).message).toContain(
      'must be one of "S", "M", but is XL',
    );
  });
});
