// Queries to which an engine, left to itself, gives a wrong answer. docs/engines.md lists them.
import { readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromCsv, fromParquet, fromRows, fromSql, fromTable, record, sql, t, toParquet, toTable, toView } from 'etlc';
import { describe, expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { scriptOf } from '../../dist/compiler/compile/script.js';
import { isLocal, rowsOf, tableFormats, unordered, workspace } from '../support/engine.ts';

const rowsFor = (Record, ...rows) =>
  fromRows(
    Record,
    rows.map((row) => Object.fromEntries(Record.fields.map(({ name }, at) => [name, row[at]]))),
  );

const fixture = (name) => readFileSync(new URL(`fixtures/${name}.parquet`, import.meta.url));

/** The ids that pass each test, on the engine in one query, and in JavaScript. */
async function expectFilters(read, source, rows, tests) {
  const branches = tests.map((passes, at) => source.filter(passes).map(({ id }) => ({ at, id })));
  const expected = tests.flatMap((passes, at) => rows.filter(passes).map(({ id }) => ({ at, id })));
  expect(unordered(await read(branches.reduce((all, branch) => all.union(branch))))).toEqual(unordered(expected));
}

describe.runIf(isLocal)('what DuckDB’s optimizer gets wrong', () => {
  const Order = record({ id: t.int(), name: t.string() });
  const Line = record({ id: t.int(), tag: t.string(), amount: t.int() });
  const Pair = record({ x: t.int(), y: t.int() });
  const CASES = {
    'a table joined twice, in two branches': [
      ({ orders, lines }) => {
        const pairs = () =>
          orders
            .join(lines, { type: 'inner', on: ['id'], select: (o, l) => ({ id: o.id, x: l.tag }) })
            .join(lines, { type: 'inner', on: ['id'], select: (o, l) => ({ ...o, y: l.tag }) })
            .filter(({ x, y }) => x < y);
        return pairs()
          .map(({ id }) => ({ value: String(id) }))
          .union(pairs().map(({ x, y }) => ({ value: x + y })));
      },
      ['1', 'ab'],
    ],
    'the top of no rows': [
      ({ lines }) =>
        lines
          .filter(({ amount }) => amount * amount > 100)
          .select('amount')
          .top(1, { orderBy: { amount: 'desc' } }),
      [],
    ],
    'the first rows of a join': [
      ({ orders, lines }) =>
        orders
          .join(lines, { type: 'inner', on: ['id'], select: (o, l) => ({ ...o, amount: l.amount }) })
          .window({ orderBy: { amount: 'desc' } }, (_, w) => ({ place: w.rowNumber() }))
          .filter(({ place }) => place <= 2)
          .select('id', 'name'),
      ['1,a', '1,a'],
    ],
    'a match with the first few': [
      ({ many, wanted }) =>
        many
          .sort({ id: 'asc' })
          .limit(100)
          .select('tag')
          .join(wanted, { type: 'semi', on: ['tag'] }),
      [],
    ],
    'a match with the same table on one inequality': [
      ({ lines }) => lines.join(lines, { type: 'semi', on: (l, r) => l.amount < r.amount }),
      ['1,a,5'],
    ],
    'a match on two inequalities': [
      ({ pairs, lines }) => pairs.join(lines, { type: 'semi', on: (p, l) => p.x < l.amount && p.y !== l.amount }),
      ['1,5', '6,5'],
    ],
  };

  /** Tables, and Parquet files, with the same rows. */
  async function stocked() {
    const space = workspace();
    const given = {
      many: [Line, ...Array.from({ length: 1000 }, (_, id) => [id, `n${id}`, 0])],
      wanted: [Line, [1, 'n900', 0]],
      orders: [Order, [1, 'a']],
      lines: [Line, [1, 'a', 5], [1, 'b', 9]],
      pairs: [Pair, [1, 5], [6, 5], [6, 9], [10, 1]],
    };
    const each = (make) => Object.entries(given).map(([name, [Record, ...rows]]) => make(name, Record, rows));
    const file = (name) => `${space.folder}/${name}.parquet`;
    await space.run(
      each((name, Record, rows) =>
        [toTable(name), toParquet(file(name))].map((load) => rowsFor(Record, ...rows).into(load)),
      ).flat(),
    );
    const sources = [
      Object.fromEntries(each((name, Record) => [name, fromTable(name, Record)])),
      Object.fromEntries(each((name, Record) => [name, fromParquet(file(name), Record)])),
    ];
    const outputs = (to) =>
      sources.flatMap((from, way) => Object.values(CASES).map(([make], at) => make(from).into(to(`c${way}_${at}`))));
    return { space, outputs };
  }

  /** Reads the results as another program would, with DuckDB's own settings. */
  async function expectResults({ folder }, script) {
    const instance = await DuckDBInstance.create(`${folder}/test.db`);
    const connection = await instance.connect();
    try {
      if (script) await connection.run(script);
      for (const way of [0, 1])
        for (const [at, [title, [, expected]]] of Object.entries(CASES).entries())
          expect
            .soft((await connection.runAndReadAll(`from c${way}_${at}`)).getRows().map(String).sort(), title)
            .toEqual(expected);
    } finally {
      connection.closeSync();
      instance.closeSync();
    }
  }

  test('is right in a run', async () => {
    const { space, outputs } = await stocked();
    await space.run(outputs(toTable));
    await expectResults(space);
  });

  test('is right in the emitted file', async () => {
    const { space, outputs } = await stocked();
    await expectResults(space, scriptOf(compile('test', outputs(toTable), { engine: 'duckdb', root: space.folder })));
  });

  test('is right for the readers of a view', async () => {
    const { space, outputs } = await stocked();
    for (const output of outputs(toView)) await space.run(output);
    await expectResults(space);
  });
});

test.runIf(isLocal)('a join that DuckDB fails to plan is planned again', async () => {
  const Row = record({ a: t.int(), b: t.int(), s: t.string().nullable() });
  const Least = record({ a: t.int(), b: t.int() });
  const { folder, run, read } = workspace();
  const file = (name, ...rows) => rowsFor(Row, ...rows).into(toParquet(`${name}.parquet`));
  await run([
    file('many', ...Array.from({ length: 40 }, (_, at) => [(at % 5) - 1, (at % 7) - 1, null])),
    file('few', [0, 1, 'z'], [1, 1, 'x'], [2, 0, null], [3, 2, 'y']),
  ]);
  const [many, few] = ['many', 'few'].map((name) => `${folder}/${name}.parquet`);
  const query = sql`
    with l as (select a, b from read_parquet(${many}) where a = 1 or a = 2),
      m as (select a, s from read_parquet(${few}) where s = 'x' or (s <> 'x' or s is null)),
      r as (select a, b from read_parquet(${few}) where (b = 1 or s = 'z') and (a = 1 or a = 2))
    select l.a, min(l.b) as b from l join m on l.b = m.a join r on l.a = r.a
    where ((l.a = 1 and m.s = 'x') or (l.a = 2 and (m.s <> 'x' or m.s is null)))
      and case when (l.a = 1 and m.s = 'x') or (l.a = 2 and (m.s <> 'x' or m.s is null)) then r.b * l.b end * l.b < 100
    group by l.a`;
  const statements = [];
  const log = { debug() {}, info() {}, trace: (text) => statements.push(text) };
  await run(fromSql(Least, query).into(toTable('least')), { log });
  expect(statements.join()).toContain('join_order');
  expect(await read(fromTable('least', Least))).toEqual([{ a: 1, b: 1 }]);
});

test.runIf(isLocal)('a column of nothing but nulls differs from every constant', async () => {
  const Noted = record({ id: t.int(), note: t.string().nullable(), size: t.int().nullable() });
  const rows = [1, 2].map((id) => ({ id, note: null, size: null }));
  const space = workspace();
  await space.run([toTable('noted'), toParquet('noted.parquet')].map((load) => fromRows(Noted, rows).into(load)));
  for (const source of [fromTable('noted', Noted), fromParquet('noted.parquet', Noted)])
    await expectFilters(space.read, source, rows, [
      ({ id, note }) => (id === 1 && note === 'x') || (id === 2 && note !== 'x'),
      ({ size }) => size === 1 || 2 !== size,
    ]);
});

test('a window’s aggregate of objects keeps the fields that all rows share', async () => {
  // So many that several partitions are sorted together.
  const ids = Array.from({ length: 40 }, (_, id) => id);
  const rows = rowsFor(record({ id: t.int() }), ...ids.map((id) => [id]));
  // Without the rank, DuckDB would compute the window by a grouping.
  const windowed = rows.window({ partitionBy: ['id'], orderBy: { id: 'asc' } }, (_, w) => ({
    rank: w.rank(),
    all: w.collect(({ id }) => ({ id, seven: 7 })),
    none: w.where(({ id }) => id > 50).collect(({ id }) => id),
    first: w.first(({ id }) => ({ id, seven: 7 }), { id: 'asc' }),
  }));
  expect(await rowsOf(windowed.sort({ id: 'asc' }).drop('id'))).toEqual(
    ids.map((id) => ({ rank: 1, all: [{ id, seven: 7 }], none: [], first: { id, seven: 7 } })),
  );
});

test('the rows of a flatMap may hold what a named function gives', async () => {
  const words = rowsFor(record({ id: t.int(), word: t.string() }), [1, 'ß'], [2, 'b']);
  const both = words.flatMap((row) => (row.id === 1 ? [row, { id: 3, word: row.word.toUpperCase() }] : [row]));
  expect((await rowsOf(both.sort({ id: 'asc' }))).map(({ word }) => word)).toEqual(['ß', 'b', 'SS']);
});

// The fixtures hold these rows, as pyarrow 27 and Polars 2.2 write them: the footers' ranges leave NaN out.
const Reading = record({ id: t.int(), f: t.double(), g: t.double(), s: t.struct({ x: t.double() }) });
const READINGS = [1, Number.NaN, 2, 3].map((f, at) => ({ id: at + 1, f, g: f * 0 + 5, s: { x: f } }));
const NAN_TESTS = [
  ({ f }) => f <= 3,
  ({ f }) => !(f <= 3),
  ({ f }) => f > 3,
  ({ f }) => Number.isNaN(f),
  ({ g }) => g === 5,
  ({ g }) => g !== 5,
  ({ g }) => ![5, 6].includes(g),
  ({ s }) => s.x <= 3,
  ({ s }) => !(s.x <= 3),
];

test.each(['pyarrow', 'polars'])('NaN in a Parquet file of %s is seen by filters and extremes', async (writer) => {
  const space = workspace({ 'in/a.parquet': fixture(`nan-${writer}`) });
  const source = fromParquet('in', Reading);
  await expectFilters(space.read, source, READINGS, NAN_TESTS);
  const greatest = source.groupBy([], (g) => ({ f: g.max(({ f }) => f) }));
  expect(await space.read(greatest.union(source.sort({ f: 'desc' }).limit(1).select('f')))).toEqual([
    { f: Number.NaN },
    { f: Number.NaN },
  ]);
});

test.each(Object.entries(tableFormats))('NaN in a table of %s is seen by filters', async (_, prefix) => {
  const space = workspace();
  const name = `${prefix}${space.id}_readings`;
  const Flat = record({ id: t.int(), f: t.double(), g: t.double() });
  const rows = READINGS.map(({ id, f, g }) => ({ id, f, g }));
  await space.run(fromRows(Flat, rows).into(toTable(name)));
  try {
    await expectFilters(space.read, fromTable(name, Flat), rows, NAN_TESTS.slice(0, -2));
  } finally {
    await space.sql(`drop table ${name}`).catch(() => undefined);
  }
});

test('a Parquet column of floats can be filtered as doubles', async () => {
  const space = workspace({ 'in/a.parquet': fixture('floats') });
  const source = fromParquet('in', record({ id: t.int(), f: t.double() }));
  expect(await space.read(source.filter(({ f }) => f > 0.3).select('id'))).toEqual([{ id: 2 }]);
});

test('bytes are found in a Parquet file that has a Bloom filter', async () => {
  const space = workspace();
  const [Keyed, key] = [record({ key: t.binary() }), [new Uint8Array([255])]];
  await space.make(rowsFor(Keyed, ...Array(40).fill(key)).into(toParquet('in/a.parquet')));
  expect(
    await space.read(
      fromParquet('in', Keyed).join(rowsFor(Keyed, key), { type: 'inner', on: ['key'], select: () => ({ one: 1 }) }),
    ),
  ).toHaveLength(40);
});

test('maxBy and minBy pick among rows of 70 columns', async () => {
  const Wide = record(Object.fromEntries(Array.from({ length: 70 }, (_, at) => [`c${at}`, t.int()])));
  const row = (first, last) => [first, ...Array(68).fill(0), last];
  const picks = rowsFor(Wide, row(5, 5), row(9, 1), row(9, 2), row(1, 9), row(1, 8)).groupBy([], (g) => ({
    most: g.maxBy(({ c0 }) => c0)?.c69,
    least: g.minBy(({ c0 }) => c0)?.c69,
  }));
  expect(await rowsOf(picks)).toEqual([{ most: 2, least: 8 }]);
});

test('a decimal of 18 digits becomes the nearest double', async () => {
  const space = workspace({ 'in/a.csv': 'exact,near\n72057594037927.9450,72057594037927.9450\n' });
  const both = fromCsv('in', record({ exact: t.decimal(18, 4), near: t.double() }));
  expect(await space.read(both.map(({ exact, near }) => ({ isSame: exact === near })))).toEqual([{ isSame: true }]);
});

test.runIf(isLocal)('a window keeps very many partitions apart', async () => {
  // DuckDB spreads partitions over 16 groups by these bits of their hash, and goes wrong beyond 65,536 in one.
  const keys = fromSql(
    record({ id: t.long(), x: t.double() }),
    sql`select range as id, cast(range as double) as x from range(1100000) where (hash(range) >> 44) & 15 = 0`,
  );
  const wrong = keys
    .window({ partitionBy: ['id'], orderBy: { x: 'asc' } }, (_, w) => ({
      total: w.rows(-Infinity, Infinity).sum(({ x }) => x),
      all: w.collect(({ x }) => x),
      place: w.rowNumber(),
    }))
    .filter(({ x, total, all, place }) => total !== x || all[0] !== x || place !== 1);
  expect(await rowsOf(wrong.limit(1))).toEqual([]);
});

const Signed = record({ id: t.int(), x: t.double() });

test('a stored -0 is found as 0', async () => {
  const space = workspace();
  // Values that repeat get a dictionary, and a Bloom filter.
  const rows = Array.from({ length: 40 }, (_, id) => ({ id, x: -0 }));
  await space.make(fromRows(Signed, rows).into(toParquet('in/a.parquet')));
  const source = fromParquet('in', Signed);
  await expectFilters(space.read, source, rows, [({ x }) => x === 0, ({ x }) => x >= 0, ({ x }) => [0, 7].includes(x)]);
  expect(await space.read(source.join(rowsFor(Signed, [0, 0]), { type: 'semi', on: ['x'] }))).toHaveLength(40);
});

test('the two zeros are one value to mode', async () => {
  const rows = rowsFor(Signed, ...[0, -0, 0, -0, -1, -1, -1].map((x, id) => [id, x]));
  expect(await rowsOf(rows.groupBy([], (g) => ({ isZero: g.mode(({ x }) => x) === 0 })))).toEqual([{ isZero: true }]);
});

test('the two zeros are one key to a window and to a sort, and each row keeps its own', async () => {
  const zeros = rowsFor(Signed, [1, 0], [2, -0], [3, 0]);
  const numbered = (window) =>
    zeros
      .add(({ x }) => ({ boxed: { x } }))
      .window(window, (_, w) => ({ place: w.rowNumber() }))
      .filter(({ x, boxed }) => 1 / x < 0 && 1 / boxed.x < 0)
      .select('id', 'place');
  const ways = [
    { partitionBy: ['x'], orderBy: { id: 'asc' } },
    { partitionBy: ['boxed'], orderBy: { id: 'asc' } },
    { orderBy: { x: 'asc', id: 'asc' } },
  ];
  expect(await rowsOf(ways.map(numbered).reduce((all, one) => all.union(one)))).toEqual(
    ways.map(() => ({ id: 2, place: 2 })),
  );
  const negated = rowsFor(Signed, [1, -0], [2, 0], [3, -0], [4, 1]).map(({ id, x }) => ({ id, x: -x }));
  expect((await rowsOf(negated.sort({ x: 'asc', id: 'asc' }))).map(({ x }) => x)).toEqual([-1, 0, -0, 0]);
});

test.runIf(isLocal)('a long chain of windows is planned in linear time', async () => {
  // Each would double DuckDB's planning, so that 60 would never end.
  const chained = Array.from({ length: 60 }).reduce(
    (rows) => rows.window({ partitionBy: ['id'] }, (_, w) => ({ x: w.max(({ x }) => x) + 1 })),
    rowsFor(Signed, [1, 0], [2, 5]),
  );
  expect(await rowsOf(chained.sort({ id: 'asc' }))).toEqual([
    { id: 1, x: 60 },
    { id: 2, x: 65 },
  ]);
});

test('a picked or collected -0 keeps its sign, and ties with 0', async () => {
  const rows = rowsFor(Signed, [1, 0], [2, -0]).add(({ x }) => ({ inner: { all: [x] } }));
  const signsOf = (g) => ({
    last: g.last(({ x }) => x, { id: 'asc' }),
    mixed: g.first(({ x }) => x, { x: 'asc', id: 'desc' }),
    whole: g.maxBy(({ id }) => id)?.x,
    nested: g.minBy(({ id }) => -id)?.inner.all[0],
    collected: g.collect(({ x }) => x, { x: 'asc', id: 'asc' })[1],
  });
  const both = rows.aggregate(signsOf).union(rows.window({}, (_, w) => signsOf(w)).drop('id', 'x', 'inner'));
  expect((await rowsOf(both)).map(Object.values)).toEqual(Array(3).fill(Array(5).fill(-0)));
});

test.runIf(isLocal)('a picked -0 keeps its sign where the groups are sorted by it', async () => {
  const picks = rowsFor(Signed, [1, -0], [2, 3]).groupBy(['id'], (g) => ({ x: g.last(({ x }) => x, { id: 'asc' }) }));
  expect((await rowsOf(picks.sort({ x: 'asc' }))).map(({ x }) => x)).toEqual([-0, 3]);
});

test('each row keeps its own zero through flatMap, and distinct doubles can be sorted', async () => {
  const rows = rowsFor(Signed, [1, -0], [1, 0], [2, NaN]);
  const copies = rows.flatMap((row) => [0, 1].filter((n) => n < row.id).map(() => row));
  expect((await rowsOf(copies)).map(({ x }) => String(1 / x)).sort()).toEqual(['-Infinity', 'Infinity', 'NaN', 'NaN']);
  expect((await rowsOf(rows.distinct().sort({ x: 'desc', id: 'asc' }))).map(({ id }) => id)).toEqual([2, 1]);
});

test('a percentile between equal values is that value', async () => {
  const values = [0.1, 3, 19.99, -7.7, 1e-300, 1.7e308, Infinity, ...Array.from({ length: 50 }, (_, at) => at / 7)];
  const rows = rowsFor(Signed, ...values.flatMap((x, id) => Array(2).fill([id, x])), [-1, 1], [-1, 3]);
  const percentilesOf = (g) => ({ all: [0.01, 0.25, 0.3, 0.5, 0.95].map((at) => g.percentile(({ x }) => x, at)) });
  const both = rows
    .groupBy(['id'], percentilesOf)
    .union(rows.window({ partitionBy: ['id'] }, (_, w) => percentilesOf(w)).drop('x'));
  const found = await rowsOf(both);
  expect(found).toHaveLength(3 * (values.length + 1));
  const between = [expect.closeTo(1.02, 12), 1.5, expect.closeTo(1.6, 12), 2, expect.closeTo(2.9, 12)];
  for (const { id, all } of found) expect(all).toEqual(id < 0 ? between : Array(5).fill(values[id]));
});
