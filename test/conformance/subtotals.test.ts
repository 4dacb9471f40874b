// Groupings, orders and questions to other datasets, with the answers worked out by hand.
import { columnsFor, fromRows, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { failureOf, rowsOf, unordered } from '../support/engine.ts';

const Sale = record({
  id: t.int(),
  shop: t.string().nullable(),
  day: t.int().nullable(),
  amount: t.decimal(8, 2).nullable(),
});
const rowsFor = (Record, ...rows) =>
  fromRows(
    Record,
    rows.map((row) => Object.fromEntries(Record.fields.map(({ name }, at) => [name, row[at]]))),
  );
const sales = rowsFor(Sale, [1, 'a', 1, null], [2, 'a', 2, 1.5], [3, 'a', null, 4], [4, null, 1, 2], [5, 'b', 1, null]);
const shops = rowsFor(
  record({ shop: t.string().nullable(), town: t.string() }),
  ['a', 'Lyon'],
  ['c', 'Bern'],
  [null, 'none'],
);
const valuesOf = async (dataset) => (await rowsOf(dataset)).map(Object.values);

test('a rollup tells a total from a key that is null', async () => {
  const totals = sales.rollup(['shop', 'day'], (g) => ({
    level: Number(g.isTotal('shop')) + Number(g.isTotal('day')),
    rows: g.count(),
    days: g.sum((r) => r.day),
    total: g.sumOrNull((r) => r.amount),
  }));
  expect(await valuesOf(totals.sort({ level: 'desc', shop: 'asc nulls first', day: 'desc nulls first' }))).toEqual([
    [null, null, 2, 5, 5, 7.5],
    [null, null, 1, 1, 1, 2],
    ['a', null, 1, 3, 3, 5.5],
    ['b', null, 1, 1, 1, null],
    [null, 1, 0, 1, 1, 2],
    ['a', null, 0, 1, 0, 4],
    ['a', 2, 0, 1, 2, 1.5],
    ['a', 1, 0, 1, 1, null],
    ['b', 1, 0, 1, 1, null],
  ]);
});

test('the grand total is there over no rows, and two keys may be one column', async () => {
  const measures = (g) => ({
    n: g.count(),
    ids: g.collect((r) => r.id),
    mean: g.avg((r) => r.id),
    one: g.sum(() => 1),
  });
  expect(await valuesOf(sales.filter((r) => r.id > 9).rollup(['shop'], measures))).toEqual([[null, 0, [], null, 0]]);
  const twins = sales.filter((r) => r.id < 3).add((r) => ({ again: r.shop, fixed: 1 }));
  const sets = twins.groupingSets([['shop'], ['again', 'fixed']], (g) => ({ n: g.countDistinct((r) => r.shop) }));
  expect(await valuesOf(sets.sort({ shop: 'asc' }))).toEqual([
    ['a', null, null, 1],
    [null, 'a', 1, 1],
  ]);
});

test('first and last skip nulls, and follow any order', async () => {
  const picked = sales.groupBy(['shop'], (g) => ({
    priced: g.count((r) => r.amount),
    first: g.first((r) => r.amount, { day: 'asc' }),
    last: g.last((r) => r.amount, { day: 'asc' }),
    latest: g.first((r) => r.id, { day: 'desc' }),
    undated: g.first((r) => r.id, { day: 'desc nulls first' }),
    mixed: g.last((r) => r.id, { shop: 'desc', day: 'asc nulls first' }),
    ids: g.collect((r) => r.id, { day: 'asc nulls first' }),
  }));
  expect(await valuesOf(picked.sort({ shop: 'asc' }))).toEqual([
    ['a', 2, 1.5, 4, 2, 3, 2, [3, 1, 2]],
    ['b', 0, null, null, 5, 5, 5, [5]],
    [null, 1, 2, 2, 4, 4, 4, [4]],
  ]);
});

test('a window fills gaps, and cuts its rows into parts', async () => {
  const windowed = sales.window({ orderBy: { id: 'asc' } }, (_, w) => ({
    filled: w.rows(-Infinity, 0).last((r) => r.amount),
    next: w.rows(1, Infinity).first((r) => r.amount),
    first: w.first((r) => r.amount),
    lastOfA: w.where((r) => r.shop === 'a').last((r) => r.id),
    part: w.ntile(3),
    share: w.percentRank(),
  }));
  expect(await valuesOf(windowed.sort({ id: 'asc' }).drop('id', 'shop', 'day', 'amount'))).toEqual([
    [null, 1.5, 1.5, 3, 1, 0],
    [1.5, 4, 1.5, 3, 1, 0.25],
    [4, 2, 1.5, 3, 2, 0.5],
    [2, null, 1.5, 3, 2, 0.75],
    [2, null, 1.5, 3, 3, 1],
  ]);
});

test('columns are made from a list', async () => {
  const byShop = sales.aggregate((g) =>
    columnsFor(['a', 'b'], (shop) => [`${shop}Sales`, g.where((r) => r.shop === shop).count()]),
  );
  expect(await rowsOf(byShop)).toEqual([{ aSales: 3, bSales: 1 }]);
});

test('a flat join merges the rows, and a clash is an error', async () => {
  const some = sales.filter((r) => r.id > 2).select('id', 'shop');
  expect(unordered(await rowsOf(some.join(shops, { type: 'full', on: ['shop'], prefix: 's_' })))).toEqual(
    unordered([
      { id: 3, shop: 'a', s_shop: 'a', s_town: 'Lyon' },
      { id: 4, shop: null, s_shop: null, s_town: null },
      { id: 5, shop: 'b', s_shop: null, s_town: null },
      { id: null, shop: null, s_shop: 'c', s_town: 'Bern' },
      { id: null, shop: null, s_shop: null, s_town: 'none' },
    ]),
  );
  const flat = some.join(shops.rename({ shop: 'code' }), { type: 'inner', on: { shop: 'code' }, flat: true });
  expect(await rowsOf(flat)).toEqual([{ id: 3, shop: 'a', code: 'a', town: 'Lyon' }]);
  const clash = await failureOf(rowsOf(some.join(shops, { type: 'cross', flat: true })));
  expect(clash.message).toMatch(/^ETL208: .*"shop"[\s\S]*prefix/);
});

test('a function asks another dataset for a key, and null matches nothing', async () => {
  const towns = rowsFor(record({ town: t.string(), size: t.int() }), ['Lyon', 5]);
  const asked = sales.map((r) => ({
    id: r.id,
    isKnown: shops.has({ shop: r.shop }) || r.id === 5,
    isBusy: sales.has({ shop: r.shop, day: 2 }),
    town: shops.lookup({ shop: r.shop })?.town ?? '?',
    size: towns.lookup({ town: shops.lookup({ shop: r.shop })?.town })?.size,
  }));
  expect(await valuesOf(asked.filter((r) => r.id > 2).sort({ id: 'asc' }))).toEqual([
    [3, true, true, 'Lyon', 5],
    [4, false, false, '?', null],
    [5, true, false, '?', null],
  ]);
  const counted = sales.aggregate((g) => ({ known: g.where((r) => shops.has({ shop: r.shop })).count() }));
  expect(await rowsOf(counted)).toEqual([{ known: 3 }]);
  const matched = shops.join(sales, { type: 'semi', on: (s, r) => s.town === shops.lookup({ shop: r.shop })?.town });
  expect(await rowsOf(matched)).toEqual([{ shop: 'a', town: 'Lyon' }]);
});

test('a lookup fails the run where a key is there twice', async () => {
  const doubled = shops.add((s) => ({ id: sales.lookup({ shop: s.shop })?.id }));
  expect((await failureOf(rowsOf(doubled))).message).toContain('one row for each key, but several have shop = a');
});

test('an aggregate keeps its type where its test is known to leave no value', async () => {
  const none = sales.aggregate((g) => ({
    least: g.where((r) => r.id === null).min((r) => r.shop),
    usual: g.where((r) => r.shop === null).mode((r) => r.shop),
    // Only its test makes this function sound.
    longest: g.where((r) => r.shop !== null && r.id === null).max((r) => r.shop.length),
  }));
  const some = sales.aggregate(() => ({ least: 'a', usual: 'b', longest: 1 }));
  expect(await valuesOf(none.union(some).sort({ least: 'asc' }))).toEqual([
    ['a', 'b', 1],
    [null, null, null],
  ]);
});

test('a tie in maxBy is settled by the same columns below a rollup', async () => {
  const tied = rowsFor(Sale, [1, 'a', 1, 1], [3, 'a', 1, 2], [2, 'a', 1, 3], [4, 'a', 1, 0]);
  const picked = tied
    .select('shop', 'amount', 'id', 'day')
    .groupBy(['shop'], (g) => ({ id: g.maxBy((r) => r.day)?.id }));
  expect(await valuesOf(picked.rollup(['shop'], (g) => ({ id: g.max((r) => r.id) })).select('id'))).toEqual([[2], [2]]);
});

test('a join condition can ask for a key that must be converted, after a test of both sides', async () => {
  const totals = sales.groupBy(['shop'], (g) => ({ total: g.sum((r) => (r.amount ?? 0) * r.id) }));
  const wanted = rowsFor(record({ total: t.decimal(18, 4) }), [15]);
  const matched = shops.join(totals, {
    type: 'semi',
    on: (s, r) => s.shop !== null && s.shop === r.shop && wanted.has({ total: r.total }),
  });
  expect(await rowsOf(matched)).toEqual([{ shop: 'a', town: 'Lyon' }]);
});
