// Maps, bytes and times of day, and the engine's types that other fields read.
import {
  fromCsv,
  fromJson,
  fromParquet,
  fromRows,
  fromTable,
  record,
  t,
  toCsv,
  toJson,
  toParquet,
  toTable,
} from 'etlc';
import { pull } from 'etlc/api';
import { expect, onTestFinished, test } from 'vitest';
import { expectAgreement } from '../support/agree.ts';
import { failureOf, kind, tableFormats, workspace } from '../support/engine.ts';

const R = record({
  id: t.int(),
  tags: t.map(t.long().nullable()).nullable(),
  bytes: t.binary().nullable(),
  at: t.time().nullable(),
  deep: t.map(t.struct({ parts: t.array(t.binary()) })),
});
const ROWS = [
  {
    id: 1,
    tags: { b: 2 ** 40, a: null, "it's é": 0 },
    bytes: Uint8Array.from({ length: 90 }, (_, at) => 255 - at),
    at: '10:30:00',
    deep: { k: { parts: [Uint8Array.of(0)] } },
  },
  { id: 2, tags: {}, bytes: Uint8Array.of(), at: '23:59:59.00025', deep: {} },
  { id: 3, tags: null, bytes: null, at: null, deep: {} },
];

function openTable() {
  const space = workspace();
  const name = Object.values(tableFormats)[0] + space.id;
  if (kind !== 'duckdb') onTestFinished(() => space.sql(`drop table if exists ${name}`));
  return { ...space, name };
}

test('a table keeps them, through a merge too', async () => {
  const { run, read, name } = openTable();
  for (const rows of [ROWS, ROWS.slice(0, 1)])
    await run(fromRows(R, rows).into(toTable(name, { mode: 'merge', key: ['id'] })));
  expect(await read(fromTable(name, R).sort({ id: 'asc' }))).toEqual(ROWS);
});

test.each([
  ['JSON', toJson, fromJson, R],
  ['CSV', toCsv, fromCsv, R.pick('id', 'bytes', 'at')],
  // Trino's Hive tables have no time of day.
  ['Parquet', toParquet, fromParquet, kind === 'trino' ? R.omit('at') : R],
])('%s keeps them', async (format, to, from, Own) => {
  const { run, read } = workspace();
  // In CSV the servers read empty text as null.
  const given = format === 'CSV' && kind !== 'duckdb' ? [ROWS[0], ROWS[2]] : ROWS;
  const rows = given.map((row) => Object.fromEntries(Own.fields.map(({ name }) => [name, row[name]])));
  await run(fromRows(Own, rows).into(to('out')));
  expect(await read(from('out', Own).sort({ id: 'asc' }))).toEqual(rows);
});

test('functions read a map as an object, and a time as a text', () =>
  expectAgreement(
    record({ m: t.map(t.int().nullable()), key: t.string(), at: t.time(), bytes: t.binary() }),
    [
      { m: { b: 1, 10: 2, a: null, 9: 4, '09': 5 }, key: 'a', at: '09:05:00.5', bytes: Uint8Array.of(1, 200) },
      { m: {}, key: 'b', at: '12:00:00', bytes: Uint8Array.of() },
    ],
    ({ m, key, at, bytes }) => ({
      named: m.b ?? -1,
      byRow: m[key] === undefined ? 'missing' : m[key] === null ? 'null' : 'there',
      byNumber: m[10] ?? 0,
      has: key in m && Object.hasOwn(m, 'b'),
      keys: Object.keys(m).join(),
      values: Object.values(m).map((value) => value ?? 0),
      isMorning: at < '12:00:00',
      isNoon: at === '12:00:00',
      shown: `${at}|${at.slice(0, 2)}`,
      size: bytes.length,
    }),
  ));

test.runIf(kind === 'duckdb').each([
  [({ m }) => ({ all: { ...m } }), 'keys'],
  [({ m }) => ({ pairs: Object.entries(m).length }), 'Object.keys'],
  [({ bytes }) => ({ first: bytes[0] }), 'only the length'],
  [({ bytes }) => ({ text: String(bytes) }), 'binary'],
  [({ bytes }) => ({ same: bytes === bytes.valueOf() }), 'only the length'],
])('what they cannot do is a build error: %#', async (fn, message) => {
  const rows = fromRows(record({ m: t.map(t.int()), bytes: t.binary() }), []);
  expect((await failureOf(workspace().read(rows.map(fn)))).message).toContain(message);
});

test('an object goes into a field that is a map', async () => {
  const rows = fromRows(record({ n: t.int() }), [{ n: 1 }, { n: 2 }]).map(({ n }) => ({
    n,
    m: n > 1 ? { x: n, y: 0.5 } : null,
  }));
  const Out = record({ n: t.int(), m: t.map(t.double()).nullable() });
  expect(await workspace().read(rows.as(Out).sort({ n: 'asc' }))).toEqual([
    { n: 1, m: null },
    { n: 2, m: { x: 2, y: 0.5 } },
  ]);
});

test('of two columns of a CSV file that differ only in case, one is never read as the other', async () => {
  const rows = workspace({ 'in/a.csv': 'id,name,Name\n1,a,b\n' }).read(
    fromCsv('in', record({ v: t.string().column('Name') })),
  );
  if (kind === 'duckdb') expect(await rows).toEqual([{ v: 'b' }]);
  else expect((await failureOf(rows)).message).toMatch(/more than one column that could be "Name"|no column "Name"/);
});

test('bytes are read as text only if they are text', async () => {
  const { run, read, name } = openTable();
  const Bytes = record({ good: t.binary(), bad: t.binary() });
  await run(
    fromRows(Bytes, [{ good: new TextEncoder().encode('é😀'), bad: Uint8Array.of(65, 255) }]).into(toTable(name)),
  );
  expect(await read(fromTable(name, record({ good: t.string() })))).toEqual([{ good: 'é😀' }]);
  expect((await failureOf(read(fromTable(name, record({ bad: t.string() }))))).message).toContain('found "Qf8="');
});

test.runIf(kind === 'duckdb')('pull gives a field for what it can, and names the rest', async () => {
  const { sql, read, folder } = workspace();
  await sql(
    `copy (select map([1], ['a']) as m, 'x'::blob as b, time '01:02:03' as t, interval 1 day as gap, [{ a: 1, span: interval 1 day }] as parts, 18446744073709551615::ubigint as u,
      '00000000-0000-0000-0000-000000000001'::uuid as id, '[1]'::json as j) to '${folder}/a.parquet'`,
  );
  const { fields, notes } = await pull('a.parquet', { cwd: folder });
  expect(notes).toEqual([
    expect.stringMatching(/"gap" .* left out: it is interval/),
    expect.stringMatching(/"parts".* span interval is left out/),
  ]);
  expect(await read(fromParquet('a.parquet', { fields }).add(({ u }) => ({ u: String(u) })))).toEqual([
    {
      m: { 1: 'a' },
      b: Uint8Array.of(120),
      t: '01:02:03',
      parts: [{ a: 1 }],
      u: '18446744073709551615',
      id: '00000000-0000-0000-0000-000000000001',
      j: '[1]',
    },
  ]);
});
