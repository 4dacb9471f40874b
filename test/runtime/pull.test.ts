// What `pull` prints reads its file, and keeps every value.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fromCsv, fromJson, fromParquet, fromText, record, t } from 'etlc';
import { load, pull } from 'etlc/api';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failureOf, workspace } from '../support/engine.ts';

async function pulled(name, content, space = workspace()) {
  space.write(name, content);
  const { fields, options, notes, code } = await pull(name, { cwd: space.folder });
  const source = (name.endsWith('.csv') ? fromCsv : fromJson)(name, { fields }, options);
  const quiet = { trace() {}, debug() {}, info() {}, warn() {} };
  return {
    notes: notes.join('\n'),
    code,
    source,
    rows: async () => (await space.read(source, { log: quiet })).map(Object.values),
  };
}
const lines = (text) => `${text.replaceAll(' / ', '\n')}\n`;

test.each([
  ['id,name,Name / 1,a,b', [[1, 'a', 'b']]],
  [',a,b / x,1,2', [['x', 1, 2]]],
  ['a,b, / 1,2,x', [[1, 2, 'x']]],
  ['a,b, / 1,2,', [[1, 2]]],
  [',,c,d / w,x,1,2', [['w', 'x', 1, 2]]],
  ['id,amount,amount,amount_1 / 1,2,3,4', [[1, 2, 3, 4]]],
  ['id,price,sizes / 1,9.99,"8,10"', [[1, 9.99, '8,10']]],
  [
    'price,mixed / $1.50,$1 / $2,€2',
    [
      [1.5, '$1'],
      [2, '€2'],
    ],
  ],
  [
    'a,n / x,1 / a,n / y,2 / z,4',
    [
      ['x', 1],
      ['y', 2],
      ['z', 4],
    ],
  ],
  ['ip / 192.168.100.200', [['192.168.100.200']]],
  [
    'v,w / 1.2.13,10.11.12 / 3.14.15,10.12.13',
    [
      ['1.2.13', '10.11.12'],
      ['3.14.15', '10.12.13'],
    ],
  ],
  ['version,years,note,ids / 3.10,2020-,(1),"100,200"', [['3.10', '2020-', '(1)', '100,200']]],
  [
    '2024-01-05,Shop,7.80 / 2024-01-06,Bar,1.00',
    [
      ['2024-01-05', 'Shop', 7.8],
      ['2024-01-06', 'Bar', 1],
    ],
    '--no-header',
  ],
  ['```csv / a,b,c / 1,2,3 / ```', [[1, 2, 3]], 'title'],
  ['land,2019,2020 / a,1,2', [['a', 1, 2]]],
  [
    'Item,Amount / a,1 / b,2 / Total,3',
    [
      ['a', 1],
      ['b', 2],
    ],
    'row of totals, and left out',
  ],
  [
    'firm,staff / Shell,1 / Total,3',
    [
      ['Shell', 1],
      ['Total', 3],
    ],
    'skipFooter is taken to be 0',
  ],
  ['at / 2024-01-05T10:00:00+05:00', [['2024-01-05 05:00:00']], 'UTC'],
  [
    'a,n / x,"1,881" / y,7',
    [
      ['x', 1881],
      ['y', 7],
    ],
    'decimal mark',
  ],
  [
    'a;n / x;1.234,5 / y;2,25',
    [
      ['x', 1234.5],
      ['y', 2.25],
    ],
    'decimal mark',
  ],
  ['day / 02.03.2018', [['2018-03-02']], 'day comes first'],
  ['day / 02/03/2018', [['02/03/2018']], 'stays text'],
  ['day / 13/03/2018 / 03/13/2018', [['13/03/2018'], ['03/13/2018']]],
  ['n,x / 18446744073709551615,0.5', [['18446744073709551615', 0.5]]],
  [
    'a,b,c / 1,2,3 / 4',
    [
      [1, 2, 3],
      [4, null, null],
    ],
    'ends early',
  ],
])('%s', async (text, expected, note) => {
  const { rows, notes } = await pulled('in.csv', lines(text));
  expect(await rows()).toEqual(expected);
  if (note) expect(notes).toContain(note);
  else expect(notes).toBe('');
});

test.each([
  ['{"id":1,"name":"a","Name":"b","":"c"}', [[1, 'a', 'b', 'c']]],
  ['{"id":"7","price":"1.50","zip":"007"}', [[7, 1.5, '007']]],
  ['{"id":"7","price":1.5}', [['7', 1.5]]],
  ['{"o":[{"k":1,"K":2}]}', [[[{ k: 1, K_2: 2 }]]]],
  ['{"type":"List","items":[ / {"id":1}, / {"id":2} / ]}', [['List', [{ id: 1 }, { id: 2 }]]]],
  ['{"o":{"a":1}} / {"o":"n/a"}', [['{"a":1}'], ['n/a']]],
])('%s', async (text, expected) => {
  const values = (value) => (typeof value === 'object' && value !== null ? Object.values(value).map(values) : value);
  expect(values(await (await pulled('in.json', lines(text))).rows())).toEqual(values(expected));
});

test('the array inside an object is suggested, and read across chunks', async () => {
  const space = workspace();
  const items = Array.from({ length: 9000 }, (_, id) => ({ id, note: `"]}\\,${id}`, inner: { items: [] } }));
  const { notes } = await pulled(
    'in.json',
    JSON.stringify({ items: 'no', result: { items }, last: [1] }, null, 1),
    space,
  );
  expect(notes).toContain('--rows-at result.items');
  const { code } = await pull('in.json', { cwd: space.folder, read: { rowsAt: 'result.items' } });
  expect(code).toContain("fromJson('in.json', In, { rowsAt: 'result.items' })");
  const Item = record({ id: t.int(), note: t.string() });
  expect(await space.read(fromJson('in.json', Item, { rowsAt: 'result.items' }))).toEqual(
    items.map(({ id, note }) => ({ id, note })),
  );
  expect((await failureOf(space.read(fromJson('in.json', Item, { rowsAt: 'items' })))).message).toMatch(
    /no array at "items"[\s\S]*result\.items/,
  );
});

test.each([
  ['in.jsonl', '[1,2]\n[3,4]\n', 'arrays'],
  ['in.csv', 'a,b\n,kg\nx,1\ny,2\nz,3\n', '--skip-rows 1'],
  ['in.csv', 'tea,4\njam,6\n', '--header or --no-header'],
  ['in.csv', '', 'it has no header'],
  ['in.csv', 'item,soldAt\ntea,45296\n', 'serial numbers'],
  ['in.csv', 'Sales,of May\nShop,Leeds\nitem,n\nx,1\ny,2\n', '--skip-rows 2'],
  ['in.xls', 'PK', 'Save it as .xlsx'],
  ['in.json', '{"a":1,"a":2}', 'the key "a" twice'],
  ['in.csv', 'a,b\n1,2\n1,2\n1,2\n1,2\n1,2,3\n', 'the row has 3 values'],
])('%s is refused for its cause', async (name, content, message) => {
  expect((await failureOf(pulled(name, content))).message).toContain(message);
});

test('load keeps twins and unnamed columns, and the first row of a file with no header', async () => {
  const { folder: cwd, url, sql } = workspace({ 'a.csv': ',name,Name\nx,a,b\n', 'b.csv': '2024-01-05,7.80\n' });
  for (const name of ['a', 'b']) await load(`${name}.csv`, name, { cwd, engine: url, logLevel: 'error' });
  expect([await sql('from a'), await sql('select count(*)::int from b')]).toEqual([[['x', 'a', 'b']], [[1]]]);
});

test('load does not drop a column of the table that it has no field for', async () => {
  const { folder: cwd, url, sql } = workspace({ 'a.csv': 'n\n1\n' });
  await sql('create table a (n int, gap interval)');
  expect((await failureOf(load('a.csv', 'a', { cwd, engine: url }))).message).toContain('"gap" of a cannot be loaded');
});

test('a Parquet file’s twins are each themselves, at any depth', async () => {
  const { sql, folder, write, read } = workspace();
  await sql(`copy (select 'a' as name, 'b' as Xame, {name: 1, Xame: 2} as o) to '${folder}/a.parquet'`);
  // DuckDB writes no twins.
  write(
    'a.parquet',
    Buffer.from(readFileSync(join(folder, 'a.parquet'), 'latin1').replaceAll('Xame', 'Name'), 'latin1'),
  );
  const twins = (field) => ({ upper: field.column('Name'), name: field });
  expect(await read(fromParquet('a.parquet', record({ ...twins(t.string()), o: t.struct(twins(t.int())) })))).toEqual([
    { name: 'a', upper: 'b', o: { name: 1, upper: 2 } },
  ]);
  const { fields } = await pull('a.parquet', { cwd: folder });
  expect(JSON.stringify(await read(fromParquet('a.parquet', { fields })))).toMatch(/"a".*"b".*:1.*:2/);
});

test('a decimal of more than 38 digits is refused', async () => {
  const { sql, folder, write, read } = workspace();
  await sql(`copy (select 1 as id, 1.5::decimal(38, 2) as wide) to '${folder}/a.parquet'`);
  // Thrift writes the scale 2 and the precision 38 as these bytes, and 39 as the next.
  write(
    'a.parquet',
    Buffer.from(
      readFileSync(join(folder, 'a.parquet'), 'latin1').replaceAll('\x15\x04\x15\x4c', '\x15\x04\x15\x4e'),
      'latin1',
    ),
  );
  expect((await failureOf(read(fromParquet('a.parquet', record({ wide: t.double() }))))).message).toContain(
    'is decimal(39, 2)',
  );
  expect(await pull('a.parquet', { cwd: folder })).toMatchObject({
    fields: [{ name: 'id' }],
    notes: [expect.stringContaining('"wide"')],
  });
});

test('amounts are read with one currency sign, and not with two', async () => {
  const { read } = workspace({ 'one.csv': 'n\n$1234.50\n-$2.00\n', 'two.csv': 'n\n$1.00\n€2.00\n' });
  const N = record({ n: t.decimal(8, 2) });
  expect(await read(fromCsv('one.csv', N))).toEqual([{ n: 1234.5 }, { n: -2 }]);
  expect((await failureOf(read(fromCsv('two.csv', N)))).message).toContain('amounts in $');
});

test('among many files that look alike, an odd one is still read for what it is', async () => {
  const files = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`in/${at}.csv`, 's,n\na,1\n']));
  const { read, write } = workspace(files);
  const total = () =>
    read(
      fromCsv('in', record({ s: t.string(), n: t.int() })).aggregate((g) => ({
        n: g.sum((row) => row.n),
        s: g.max((row) => row.s),
      })),
    );
  expect(await total()).toEqual([{ n: 60, s: 'a' }]);
  for (const odd of ['s,n\né,"1,001"\n', 's,n\né,1000\r\na,1\r\n', 's,n\n,\né, 1001\n']) {
    write('in/7.csv', odd);
    expect(await total()).toEqual([{ n: 1060, s: expect.stringMatching(/^é/) }]);
  }
});

test('a row beyond the limit is refused in each format', async () => {
  const long = 'x'.repeat(33_600_000);
  const { read } = workspace({
    'a.csv': `s\n${long}\n`,
    'a.jsonl': `{"s":"${long}"}\n`,
    'a.txt': `${long}\n`,
    'a.csv.gz': gzipSync(`s\n${long}\n`),
  });
  const S = record({ s: t.string() });
  for (const source of [fromCsv('a.csv', S), fromCsv('a.csv.gz', S), fromJson('a.jsonl', S), fromText('a.txt')])
    expect((await failureOf(read(source.aggregate((g) => ({ n: g.count() }))))).message).toContain(
      'longer than the limit',
    );
});

test('every cell of a generated file comes back as its text, or as the value that this spells', async () => {
  const space = workspace();
  // Each with all the values that it may be read as.
  const CELLS = [
    ['7', 7],
    ['007'],
    ['-3', -3],
    ['1.50', 1.5],
    ['0.125', 0.125],
    ['1,881', 1881],
    ['8,10'],
    ['1.2.13'],
    ['10.0.0.1'],
    ['12e3'],
    ['+4912345678'],
    ['2024-01-05', '2024-01-05 00:00:00'],
    ['2024-02-30'],
    ['31.01.2024', '2024-01-31', '2024-01-31 00:00:00'],
    ['2024-01-05 10:30', '2024-01-05 10:30:00'],
    ['TRUE', true],
    ['NA', null],
    [' x '],
    ['a"b'],
    ['9007199254740993', 9007199254740993n],
    [null],
  ];
  const column = fc.tuple(
    fc.constantFrom('a', 'A', 'b c', 'a', ''),
    fc.shuffledSubarray(CELLS, { minLength: 1, maxLength: 2 }),
  );
  const quoted = (text) => (text === null ? '' : `"${text.replaceAll('"', '""')}"`);
  await fc.assert(
    fc.asyncProperty(fc.array(column, { minLength: 1, maxLength: 8 }), async (given) => {
      const columns = [['key', [['k']]], ...given, ['last', [['z']]]];
      const table = [0, 1].map((row) => columns.map(([, cells]) => cells[row % cells.length]));
      const text = [columns.map(([name]) => name), ...table.map((row) => row.map(([cell]) => quoted(cell)))].join('\n');
      const { source } = await pulled('in.csv', text, space);
      const wide = source.step.fields
        .filter(({ type }) => type.precision === 38 || type.precision === 18)
        .map(({ name }) => [name, t.string().nullable()]);
      const rows = (await space.read(source.cast(Object.fromEntries(wide)))).map(Object.values);
      expect(rows.map((row) => row.length)).toEqual([columns.length, columns.length]);
      for (const [at, row] of table.entries())
        for (const [place, allowed] of row.entries())
          expect(allowed.map(String), text).toContain(String(rows[at][place]));
    }),
    { seed: Number(process.env.ETLC_TEST_SEED ?? 16), numRuns: 40 * Number(process.env.ETLC_TEST_BATCHES ?? 1) },
  );
});
