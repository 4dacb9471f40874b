// Values that the optimizer's rules, or an engine's own arithmetic, could change.
import { fromCsv, fromRows, nodeFunction, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { failureOf, rowsOf, workspace } from '../support/engine.ts';

const together = (...datasets) => rowsOf(datasets.reduce((all, each) => all.union(each)));

test('the mean of equal decimals is that decimal, in a grouping, a rollup and a window', async () => {
  const Sale = record({ shop: t.int(), price: t.decimal(12, 2) });
  const sales = fromRows(
    Sale,
    Array.from({ length: 7 }, () => ({ shop: 1, price: 19.99 })),
  );
  const means = (g) => ({ mean: g.avg(({ price }) => price) });
  const ways = [
    sales.groupBy(['shop'], means),
    sales.rollup(['shop'], means),
    sales.window({ partitionBy: ['shop'] }, (_, w) => means(w)).filter(({ price, mean }) => price === mean),
    sales.window({ orderBy: { shop: 'asc' } }, (_, w) => means(w.rows(-Infinity, 0))),
  ];
  expect(await together(...ways.map((rows) => rows.select('mean')))).toEqual(Array(17).fill({ mean: 19.99 }));
});

test('a mean is the exact one, rounded once, however large or fine its numbers', async () => {
  // Each gives the digits of a whole number, of cents, and of a decimal with 18 places.
  const GROUPS = [
    [1n, 2n, 2n],
    [-1n, -1n, 0n, 0n, 0n, 0n, 0n],
    [5n, -5n],
    [333333333333333n, 333333333333333n, 333333333333332n],
    [9007199254740993n, 9007199254740993n, 9007199254740994n],
    [-9223372036854775807n, -9223372036854775807n, 1234567890123456789n],
    [null],
  ];
  const written = (whole, places) =>
    whole === null
      ? ''
      : String(whole).replace(/\d+/, (digits) => {
          const padded = digits.padStart(places + 1, '0');
          return places === 0 ? padded : `${padded.slice(0, -places)}.${padded.slice(-places)}`;
        });
  const lines = GROUPS.flatMap((values, id) =>
    values.map((n) => [id, ...[0, 2, 18].map((places) => written(n, places))]),
  );
  const space = workspace({ 'in/a.csv': ['id,whole,cents,fine', ...lines, ''].join('\n') });
  const [whole, cents, fine] = [t.bigint(), t.decimal(22, 2), t.decimal(38, 18)].map((type) => type.nullable());
  const means = fromCsv('in', record({ id: t.int(), whole, cents, fine })).groupBy(['id'], (g) => ({
    whole: g.avg((row) => row.whole),
    cents: g.avg((row) => row.cents),
    fine: g.avg((row) => row.fine),
  }));
  const exact = (values, places) =>
    values[0] === null
      ? null
      : Number(`${(values.reduce((a, b) => a + b) * 10n ** 60n) / BigInt(values.length)}e-${60 + places}`);
  expect(await space.read(means.sort({ id: 'asc' }))).toEqual(
    GROUPS.map((values, id) => ({ id, whole: exact(values, 0), cents: exact(values, 2), fine: exact(values, 18) })),
  );
});

test('products are summed after distinct, after a grouping, and with a window’s value', async () => {
  const Line = record({ price: t.decimal(12, 2), qty: t.decimal(12, 2) });
  const lines = fromRows(Line, [
    { price: 1.5, qty: 2 },
    { price: 1.5, qty: 2 },
    { price: 4e9, qty: 3e5 },
  ]);
  const ways = [
    lines.distinct(),
    lines.groupBy(['price'], (g) => ({ qty: g.max(({ qty }) => qty) })),
    lines.window({ partitionBy: ['price'] }, (_, w) => ({ qty: w.max(({ qty }) => qty) })),
    lines.filter(({ price }) => price < 2).window({}, (_, w) => ({ qty: w.min(({ qty }) => qty) })),
  ];
  const totals = ways.map((rows, way) => rows.groupBy([], (g) => ({ way, total: g.sum((r) => r.price * r.qty) })));
  expect((await together(...totals)).sort((a, b) => a.way - b.way).map(({ total }) => total)).toEqual([
    1.2e15 + 3,
    1.2e15 + 3,
    1.2e15 + 6,
    6,
  ]);
});

test('a sum overflows only if that of the joined rows does', async () => {
  const most = 2n ** 63n - 1n;
  const Entry = record({ id: t.int(), n: t.bigint(), wide: t.decimal(38, 0) });
  const entries = fromRows(Entry, [
    { id: 1, n: 5n, wide: 5 },
    { id: 2, n: most, wide: 9e37 },
    { id: 2, n: most, wide: 9e37 },
  ]);
  const totals = (id, name) =>
    fromRows(record({ id: t.int() }), [{ id }, { id: 3 }])
      .join(entries, { type: 'inner', on: ['id'], select: (l, r) => ({ id: l.id, value: r[name] }) })
      .groupBy(['id'], (g) => ({ total: g.sum(({ value }) => value) }));
  expect(await rowsOf(totals(1, 'n'))).toEqual([{ id: 1, total: 5n }]);
  expect(await rowsOf(totals(1, 'wide'))).toEqual([{ id: 1, total: 5 }]);
  expect((await failureOf(rowsOf(totals(2, 'n')))).message).toMatch(/overflow|cast/i);
});

test('a nodeFunction tells the two zeros apart, in its arguments and in its results', async () => {
  const echo = nodeFunction({
    params: [t.double(), t.array(t.double())],
    returns: t.array(t.double()),
    body: (x, list) => [1 / x, 1 / list[0], x],
  });
  const rows = [0, -0, 0, -0].map((x, id) => ({ id, x }));
  const given = fromRows(record({ id: t.int(), x: t.double() }), rows);
  const echoed = ({ id, x }) => ({ id, signs: echo(x, [-x]).map((y) => y + 1 / y) });
  expect(await rowsOf(given.map(echoed).sort({ id: 'asc' }))).toEqual(rows.map(echoed));
});
