import { fromIterable, fromTable, record, t, toTable } from 'etlc';
import { collect } from 'etlc/api';
import { expect, test } from 'vitest';
import { engine, failureOf, rowsOf, tableFormats, unordered, workspace } from '../support/engine.ts';

const [PREFIX] = Object.values(tableFormats);

const Flat = record({
  id: t.int(),
  text: t.string().nullable(),
  ok: t.boolean().nullable(),
  big: t.bigint().nullable(),
  ratio: t.double().nullable(),
  price: t.decimal(20, 8).nullable(),
  day: t.date().nullable(),
  at: t.timestamp().nullable(),
  clock: t.time().nullable(),
  bytes: t.binary().nullable(),
});
const NOTHING = Object.fromEntries(Flat.fields.map(({ name }) => [name, null]));

/** What is given, and what is read where that differs. */
const CASES = [
  [{ text: '\ufeffO\'Neil "\\\n\u2028😀', ok: true, big: -(2n ** 63n), ratio: 0.1 + 0.2, clock: '10:30:00.25' }],
  [{ text: '', ratio: Number.NaN, bytes: new Uint8Array([0, 255, 92, 120]), price: 1e-8 }],
  [{ text: 'null', ratio: -Infinity, day: '0001-01-01', at: '2024-01-31 10:30:00.000001' }],
  [{ text: '2024-01-31', ratio: 5e-324 }],
  [{ ratio: -0 }],
  [
    {
      ok: 0,
      big: '9223372036854775807',
      ratio: '1.5e3',
      price: '-12.500000000',
      at: new Date('1969-12-31T23:59:59.010Z'),
    },
    { ok: false, big: 2n ** 63n - 1n, ratio: 1500, price: -12.5, at: '1969-12-31 23:59:59.01' },
  ],
  [
    { price: { toFixed: () => '0.25' }, day: new Date('2024-02-29'), at: '2024-01-01T00:30:00.123456+01:00' },
    { price: 0.25, day: '2024-02-29', at: '2023-12-31 23:30:00.123456' },
  ],
  [
    { price: 7n, day: new Date(2024, 2, 10), at: '2024-01-31 10:30:00-05', big: 3 },
    { price: 7, day: '2024-03-10', at: '2024-01-31 15:30:00', big: 3n },
  ],
];

test('values keep every digit, in the forms that drivers give', async () => {
  const rows = fromIterable(Flat, async function* () {
    for (const [id, [given]] of CASES.entries()) yield { id, unknown: 1, ...given };
  });
  expect(await collect(rows.sort({ id: 'asc' }), { engine })).toEqual(
    CASES.map(([given, read = given], id) => ({ ...NOTHING, id, ...read })),
  );
});

test('arrays, maps and structs too', async () => {
  const Nested = record({
    tags: t.array(t.string().nullable()),
    prices: t.map(t.decimal(5, 2)),
    inner: t.struct({ at: t.timestamp(), key: t.binary(), size: t.int().default(4) }).nullable(),
  });
  const key = new Uint8Array([1, 200]);
  const given = [
    { tags: ['a', null], prices: new Map([['x y', '1.50']]), inner: { at: new Date(0), key } },
    { tags: [], prices: {} },
  ];
  expect(
    unordered(
      await rowsOf(
        fromIterable(Nested, () => given),
        { readSources: true },
      ),
    ),
  ).toEqual(
    unordered([
      { tags: ['a', null], prices: { 'x y': 1.5 }, inner: { at: '1970-01-01 00:00:00', key, size: 4 } },
      { tags: [], prices: {}, inner: null },
    ]),
  );
});

test('it is read once for all its uses, and one that throws publishes nothing', async () => {
  const { id, run, read } = workspace();
  const [table, Sum] = [`${PREFIX}${id}`, record({ count: t.long(), last: t.int().nullable() })];
  let calls = 0;
  const sums = (count, fails) => {
    const rows = fromIterable(record({ id: t.int(), text: t.string() }), async function* () {
      calls++;
      for (let id = 0; id < count; id++) yield { id, text: 'é'.repeat(100) };
      if (fails) throw new Error('429 Too Many Requests');
    });
    return rows
      .union(rows)
      .aggregate((all) => ({ count: all.count(), last: all.max((row) => row.id) }))
      .into(toTable(table));
  };
  await run(sums(9000, false));
  expect(calls).toBe(1);
  expect((await failureOf(run(sums(2, true)))).message).toContain('ETL403: fromIterable() threw after 2 rows: 429 Too');
  expect(await read(fromTable(table, Sum))).toEqual([{ count: 18_000, last: 8999 }]);
});
