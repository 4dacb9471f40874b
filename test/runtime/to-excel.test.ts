import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromExcel, fromRows, fromSql, record, sql, t, toCsv, toExcel } from 'etlc';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { failureOf, workspace } from '../support/engine.ts';

const Row = record({
  n: t.int(),
  text: t.string().nullable(),
  id: t.long(),
  amount: t.decimal(18, 2),
  share: t.double(),
  day: t.date(),
  at: t.timestamp(),
  clock: t.time(),
  isPaid: t.boolean(),
});
const TEXTS = ['=1+1', '007', 'constructor', '__proto__', 'a\u0001\r\nb\uFFFD', '_x0041_', '<é & 😀>', null];
const DAYS = ['1900-01-01', '1900-02-28', '1900-03-01', '2024-02-29', '9999-12-31'];
const ROWS = TEXTS.map((text, n) => ({
  n,
  text,
  id: 999_999_999_999_999,
  amount: -1234.5,
  share: 0.125,
  day: DAYS[n % DAYS.length],
  at: '2024-03-31 02:30:59.999',
  clock: '23:59:01',
  isPaid: n % 2 === 0,
}));

test('a workbook has real numbers and dates, no formula, and reads back in order', async () => {
  const { run, read, folder } = workspace();
  await run(fromRows(Row, ROWS.toReversed()).into(toExcel('out/a.xlsx', { sheet: 'R&D', sortBy: ['n'] })));
  expect(await read(fromExcel('out/a.xlsx', Row, { sheet: 'R&D' }))).toEqual(ROWS);
  const sheet = strFromU8(unzipSync(readFileSync(join(folder, 'out/a.xlsx')))['xl/worksheets/sheet1.xml']);
  expect(sheet).not.toContain('<f>');
  expect(sheet).toMatch(/<c r="B2" t="s">/);
  expect(sheet).toMatch(/<c r="D2" s="\d+"><v>-1234.5</);
  const serials = [2, 3, 4, 5].map((row) => Number(new RegExp(`<c r="F${row}" s="\\d+"><v>(\\d+)`).exec(sheet)[1]));
  expect(serials).toEqual([1, 59, 61, 45351]);
});

test('what Excel would change is refused, and the old workbook stays', async () => {
  const { run, folder } = workspace();
  const write = (field, query) => run(fromSql(record({ v: field }), query).into(toExcel('a.xlsx')));
  await write(t.int(), sql`select 1 as v where false`);
  const before = [readdirSync(folder), readFileSync(join(folder, 'a.xlsx'))];
  for (const [field, query, message] of [
    [t.long(), sql`select 1234567890123456 as v`, /row 2 of the column "v": Excel keeps 15 digits/],
    [t.decimal(18, 4), sql`select 123456789012.3456 as v`, /15 digits/],
    [t.double(), sql`select 'inf'::double as v`, /no infinity/],
    [t.date(), sql`select date '1899-12-31' as v`, /before 1900/],
    [t.timestamp(), sql`select timestamp '2024-01-01 10:00:00.1234' as v`, /millisecond/],
    [t.string(), sql`select repeat('a', 32768) as v`, /32767 characters/],
    [t.long(), sql`select range as v from range(1048576)`, /1,048,576 rows.*at most 1,048,575/],
  ])
    expect((await failureOf(write(field, query))).message).toMatch(message);
  expect([readdirSync(folder), readFileSync(join(folder, 'a.xlsx'))]).toEqual(before);
});

test('options that cannot work are refused at once', () => {
  for (const sheet of ['', 'a/b', 'x'.repeat(32), "'a", 'History'])
    expect(() => toExcel('a.xlsx', { sheet })).toThrow(/cannot name a sheet/);
  expect(() => toExcel('a.xlsx', { mode: 'append' })).toThrow(/mode/);
  expect(() => toCsv('a.csv', { delimiter: '.' })).toThrow(/cannot be a delimiter/);
  expect(() => toCsv('a.csv', { decimalMark: ';' })).toThrow(/cannot be a decimal mark/);
  const build = (load, engine) => () => compile('job', [fromRows(Row, ROWS).into(load)], { engine, root: '/' });
  expect(build(toExcel('a.xlsx'), 'trino')).toThrow(/only be written on DuckDB/);
  expect(build(toExcel('a'), 'duckdb')).toThrow(/A workbook is one file/);
  expect(build(toCsv('a', { decimalMark: ',', partitionBy: ['amount'] }), 'duckdb')).toThrow(/has a fraction/);
});

test('CSV with a delimiter and a decimal comma is for spreadsheets, and can be merged into', async () => {
  const { run, folder } = workspace();
  const Price = record({ id: t.string(), price: t.decimal(8, 2), share: t.double().nullable() });
  const write = (path, rows, options) =>
    run(fromRows(Price, rows).into(toCsv(path, { delimiter: ';', decimalMark: ',', sortBy: ['id'], ...options })));
  const first = { id: 'a;1.5', price: -1234.5, share: 0.25 };
  await write('a.csv', [first], { spreadsheet: true });
  expect(readFileSync(join(folder, 'a.csv'), 'utf8')).toBe('\uFEFFid;price;share\n"a;1.5";-1234,50;0,25\n');
  for (const row of [first, { id: 'b', price: 1, share: null }])
    await write('b.csv', [row], { mode: 'merge', key: ['id'] });
  const lines = readFileSync(join(folder, 'b.csv'), 'utf8').trim().split('\n');
  expect(lines.sort()).toEqual(['"a;1.5";-1234,50;0,25', 'b;1,00;', 'id;price;share']);
});
