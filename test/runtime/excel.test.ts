import { join } from 'node:path';
import { fromCsv, fromExcel, fromTable, record, t, toCsv, toParquet } from 'etlc';
import { load, pull } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { failureOf, workspace } from '../support/engine.ts';
import { errorCell, formatted, workbook } from '../support/workbook.ts';

const Sale = record({ agentId: t.string(), amount: t.decimal(10, 2) });
const SALES = [
  { agentId: 'café', amount: 1234.5 },
  { agentId: '007', amount: -2 },
];
const [HEADER, ...BODY] = [
  ['Agent ID', 'Amount'],
  ['café', 1234.5],
  ['007', -2],
];
const CLEAN = [HEADER, ...BODY];

const readBytes = (bytes, Record = Sale, options = {}) =>
  workspace({ 'in.xlsx': bytes }).read(fromExcel('in.xlsx', Record, options));
const read = (sheet, ...others) => readBytes(workbook({ Sales: sheet }), ...others);
const column = async (field, cells, options, book) =>
  (
    await readBytes(
      workbook({ Sales: [['id', 'v'], ...cells.map((cell) => [1, cell])] }, book),
      record({ id: t.int(), v: field }),
      options,
    )
  ).map(({ v }) => v);
const messageOf = async (promise) => (await failureOf(promise)).message;

const pulled = (sheet) => pull('in.xlsx', { cwd: workspace({ 'in.xlsx': workbook({ Sales: sheet }) }).folder });

const LAYOUTS = {
  'a merged title, a date and empty rows': {
    rows: [['Sales of May'], ['Printed', formatted(45000, 14)], [], ...CLEAN.toSpliced(2, 0, [], [' '])],
    merges: ['A1:B1'],
  },
  'a table that starts at C3': [[], [], ...CLEAN.map((row) => [null, null, ...row])],
  'a header of two rows': {
    rows: [['Agent ID', 'This year', null], [null, 'Amount', 'Units'], ...BODY.map((row) => [...row, 1])],
    merges: ['A1:A2', 'B1:C1'],
  },
};

describe('the table in a sheet', () => {
  test.each(Object.entries(LAYOUTS))('is found with %s, by a record and by pull', async (_, sheet) => {
    expect(await read(sheet)).toEqual(SALES);
    const { folder } = workspace({ 'in.xlsx': workbook({ Sales: sheet }) });
    const { fields } = await pull('in.xlsx', { cwd: folder });
    expect(fields.slice(0, 2).map(({ name }) => name)).toEqual(['agentId', 'amount']);
  });

  test('has no row of a header that is merged downwards', async () => {
    expect(await read(LAYOUTS['a header of two rows'], Sale.pick('agentId'))).toEqual([
      { agentId: 'café' },
      { agentId: '007' },
    ]);
  });

  test('takes options for what cannot be inferred', async () => {
    expect(
      await read([['Title'], ...BODY, ['Total', 1232.5]], Sale, { header: false, skipRows: 1, skipFooter: 1 }),
    ).toEqual(SALES);
    expect(await messageOf(read([...CLEAN, [null, 1232.5], ['Source: shop']]))).toMatch(
      /row 4: .* totals[\s\S]*skipFooter: 2/,
    );
  });

  test('has a merged value in each of its rows, and none that the merge hides', async () => {
    const rows = [HEADER, ['a', 1], ['hidden', 2], [null, 3], ['b', 4], ['c', null]];
    const sheet = { rows, merges: ['A2:A4', 'B5:B6'] };
    const shown = async (mergedNumbers) =>
      (await read(sheet, Sale.extend({ amount: t.int().nullable() }), { mergedNumbers })).map(Object.values).join(' ');
    expect([await shown('each'), await shown('first')]).toEqual(['a,1 a,2 a,3 b,4 c,4', 'a,1 a,2 a,3 b,4 c,']);
    expect(await messageOf(shown())).toMatch(/cell B6[\s\S]*mergedNumbers: 'each'.*mergedNumbers: 'first'/);
    expect((await pulled(sheet)).options).toEqual({ mergedNumbers: 'each' });
  });

  test.each([
    ['apart', [null, 'Checked by Ann'], 'D1:F3'],
    ['beside it', ['Checked by Ann'], 'C1:C3'],
  ])('keeps all its rows with a note merged %s', async (_, note, range) => {
    const sheet = { rows: [[...HEADER, ...note], ...BODY, ['c', 7], ['d', 9]], merges: [range] };
    const { fields, options } = await pulled(sheet);
    expect((await read(sheet, { fields }, options)).map(Object.values)).toEqual([...BODY, ['c', 7], ['d', 9]]);
  });

  test('is told from one beside it by its record, and not by load', async () => {
    const rows = [
      [...HEADER, null, 'Shop', 'Staff'],
      ...BODY.map((row) => [...row, null, 'x', 5]),
      [null, null, null, 'y', 8],
    ];
    expect(await read(rows)).toEqual(SALES);
    expect((await pulled(rows)).notes.join()).toContain('two tables side by side');
    const { folder: cwd, url } = workspace({ 'in.xlsx': workbook({ Sales: rows }) });
    expect(await messageOf(load('in.xlsx', 'sales', { cwd, engine: url }))).toContain('--record');
  });

  test('has numbers for pull where they are typed as text', async () => {
    const rows = [
      ['n', 'price'],
      ['1.200', '1.234,5'],
      [7, '−2,25 €'],
    ];
    const { fields, options } = await pulled(rows);
    expect(await read(rows, { fields }, options)).toEqual([
      { n: 1200, price: 1234.5 },
      { n: 7, price: -2.25 },
    ]);
  });

  test('has a header that pull is sure of, or asks for', async () => {
    expect(await messageOf(pulled([['Sales', 'of May'], ...CLEAN]))).toContain('--skip-rows 1');
    const days = [45351, 45352, 45353].map((day, at) => [formatted(day, 14), 'tea', at || null, at ? 'x' : null]);
    expect((await pulled(days)).options).toEqual({ header: false });
    expect((await pulled(days.map((row) => row.slice(0, 2)))).options).toEqual({ header: false });
  });

  test('is in the named sheet, or else the first that is not hidden', async () => {
    const bytes = workbook({ Old: { rows: [HEADER], state: 'hidden' }, 'R&D': CLEAN, Empty: [] });
    expect([await readBytes(bytes), await readBytes(bytes, Sale, { sheet: 'r&d ' })]).toEqual([SALES, SALES]);
    expect(await readBytes(bytes, Sale, { sheet: 'Old' })).toEqual([]);
    expect(await messageOf(readBytes(bytes, Sale, { sheet: 'Empty' }))).toContain('it has no header');
    expect(await messageOf(readBytes(bytes, Sale, { sheet: 'Emty' }))).toMatch(/no sheet "Emty"[\s\S]*"Empty"/);
    expect(await messageOf(readBytes(bytes, Sale.extend({ day: t.date() })))).toMatch(
      /sheet "R&D" has no column "day".*To read "Empty", give the option sheet/s,
    );
  });

  test('is read from each workbook of a folder, and not from Excel’s lock file', async () => {
    const bytes = workbook({ Sales: CLEAN });
    const { read } = workspace({ 'in/a.xlsx': bytes, 'in/b.xlsx': bytes, 'in/~$a.xlsx': 'x' });
    expect(await read(fromExcel('in', Sale))).toEqual([...SALES, ...SALES]);
  });

  test('is read past prefixes, missing addresses and UTF-16', async () => {
    const edit = (parts) => ({
      ...parts,
      'xl/sheet0.xml': parts['xl/sheet0.xml'].replace(/<(\/?)/g, '<$1x:').replace(/ r="\w+"/g, ''),
      'xl/strings.xml': Buffer.from(`\ufeff${parts['xl/strings.xml']}`, 'utf16le'),
    });
    expect(await readBytes(workbook({ Sales: CLEAN }, { edit }))).toEqual(SALES);
  });
});

describe('a cell', () => {
  test('is a date in either system', async () => {
    const days = (serials, book) =>
      column(
        t.date(),
        serials.map((serial) => formatted(serial, 14)),
        {},
        book,
      );
    expect(await days([1, 59, 61, 45351, 2958465])).toEqual([
      '1900-01-01',
      '1900-02-28',
      '1900-03-01',
      '2024-02-29',
      '9999-12-31',
    ]);
    expect(await days([0, 43889], { head: '<workbookPr date1904="true"/>' })).toEqual(['1904-01-01', '2024-02-29']);
    expect(
      await column(t.timestamp(), [
        formatted(45351.604166666664, 22),
        formatted(45351.99999999999, 'd.m.yy'),
        { type: 'd', xml: '<v>2024-02-29T01:02:03.5Z</v>' },
      ]),
    ).toEqual(['2024-02-29 14:30:00', '2024-03-01 00:00:00', '2024-02-29 01:02:03.5']);
    expect(await column(t.time(), [formatted(0.604166666666667, 'h:mm AM/PM'), formatted(0, 21)])).toEqual([
      '14:30:00',
      '00:00:00',
    ]);
  });

  test('is text as the sheet means it', async () => {
    const rich = '<is><r><t>a_x000D_</t></r><r><t xml:space="preserve"> _x005F_x0041_</t></r><rPh><t>no</t></rPh></is>';
    const cases = [
      [formatted(501, '00000'), '00501'],
      [formatted(21340001, '00000\\-0000'), '02134-0001'],
      [formatted(123456, '000'), '123456'],
      [formatted(3, '0 "days"'), '3'],
      [formatted(2.5, '[Red]#,##0.00 [$USD]'), '2.5'],
      [formatted(45351, '[$-409]mmm\\-yy;@'), '2024-02-29'],
      [formatted(1.5, '[h]:mm'), '36:00:00'],
      [0.1 + 0.2, '0.3'],
      [1e-7, '0.0000001'],
      [true, 'true'],
      [{ type: 'inlineStr', xml: rich }, 'a\r _x0041_'],
      [{ type: 'str', xml: '<f>""</f><v></v>' }, ''],
      ['#N/A', '#N/A'],
      ['two\nlines, "quoted"', 'two\nlines, "quoted"'],
    ];
    expect(
      await column(
        t.string(),
        cases.map(([cell]) => cell),
      ),
    ).toEqual(cases.map(([, text]) => text));
  });

  test('is a number with the digits that Excel shows, or for a double with all', async () => {
    expect(
      await column(t.decimal(10, 3), [
        0.1 + 0.2,
        1.234,
        { xml: '<f>1/8</f><v>1.25E-1</v>' },
        '1.234,5',
        formatted(7, '000'),
      ]),
    ).toEqual([0.3, 1.234, 0.125, 1234.5, 7]);
    expect(await column(t.double().nullable(), [0.1 + 0.2, null, { type: 'str', xml: '<f>""</f><v/>' }])).toEqual([
      0.1 + 0.2,
      null,
      null,
    ]);
    expect(await column(t.bigint(), [formatted('9007199254740993', 1), 28.999999999999996])).toEqual([
      9007199254740993n,
      29n,
    ]);
  });

  test.each([
    [t.double().nullable(), errorCell('#DIV/0!'), 'found "#DIV/0!", an error'],
    [t.string().nullable(), errorCell('#N/A'), 'found "#N/A", an error'],
    [t.int().nullable(), { xml: '<f>A1</f><v/>' }, 'a formula with no stored value'],
    [t.date(), formatted(60, 14), 'is no real day'],
    [t.date(), formatted(-1, 14), 'is no real day'],
    [t.date(), formatted(45351.5, 14), 'Declare the field t.timestamp()'],
    [t.date(), 45351, 'serial number'],
    [t.int(), formatted(45351, 14), 'found "2024-02-29", which is a date'],
    [t.decimal(5, 2), formatted(1 / 3, '0.00'), 'more places than it shows'],
    [t.bigint(), formatted('4.11111111111111E+16', 1), 'expected a bigint'],
    [t.int(), null, 'found nothing'],
  ])('that is bad is named by its sheet and address: %#', async (field, cell, said) => {
    const message = await messageOf(column(field, [cell]));
    expect(message).toContain('ETL402: in.xlsx, sheet "Sales", cell B2, column v: ');
    expect(message).toContain(said);
  });

  test('with an error goes to the rejects, and does no harm in a column that is not read', async () => {
    const space = workspace({ 'in.xlsx': workbook({ Sales: [...CLEAN, ['x', errorCell('#REF!')]] }) });
    expect(await space.read(fromExcel('in.xlsx', Sale).select('agentId'))).toHaveLength(3);
    const { loads } = await space.run(
      fromExcel('in.xlsx', Sale, { rejects: { into: toCsv('bad.csv'), max: 1 } }).into(toParquet('out')),
    );
    expect(loads.map(({ rows }) => rows).sort()).toEqual([1, 2]);
    expect(await space.read(fromCsv('bad.csv', record({ line: t.int(), reason: t.string() })))).toEqual([
      { line: 4, reason: expect.stringContaining('sheet "Sales", cell B4: ') },
    ]);
  });

  test('with an error is null only if nullValues names it', async () => {
    const cells = [errorCell('#N/A'), 1];
    expect(await column(t.int().nullable(), cells, { nullValues: ['#N/A'] })).toEqual([null, 1]);
    expect(await messageOf(column(t.int().nullable(), cells, { nullValues: ['#REF!'] }))).toContain('cell B2');
  });

  test('with a formula that its writer did not compute is bad', async () => {
    const bytes = workbook(
      { Sales: [HEADER, ['a', { xml: '<f>1+1</f><v>0</v>' }]] },
      { tail: '<calcPr fullCalcOnLoad="1"/>' },
    );
    expect(await messageOf(readBytes(bytes))).toMatch(/cell B2.*left it to be computed[\s\S]*save it/);
  });

  test('has its own style after one that is given in two ways', async () => {
    const twice = (xf) =>
      `<mc:AlternateContent><mc:Choice>${xf}</mc:Choice><mc:Fallback>${xf}</mc:Fallback></mc:AlternateContent>`;
    const edit = (parts) => ({ ...parts, 'xl/styles.xml': parts['xl/styles.xml'].replace(/<xf [^>]*>/, twice) });
    expect(await column(t.string(), [formatted(45292, 14)], {}, { edit })).toEqual(['2024-01-01']);
  });
});

describe('a file that is no sound workbook', () => {
  const edited = (change) =>
    workbook({ Sales: CLEAN }, { edit: (parts) => ({ ...parts, ...change(parts['xl/sheet0.xml']) }) });
  /** Sets a number in the archive's entry for its first part. */
  const claiming = (offset, value) => {
    const bytes = workbook({ Sales: CLEAN });
    bytes.writeUInt32LE(value, bytes.indexOf('PK\x01\x02') + offset);
    return bytes;
  };
  test.each([
    ['empty', () => '', 'is empty'],
    ['text', () => 'a,b\n', 'read it with fromCsv()'],
    ['old or locked', () => Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'has a password, or is in Excel’s old format'],
    ['cut short', () => workbook({ Sales: CLEAN }).subarray(0, 400), 'is damaged'],
    ['of another kind', () => edited(() => ({ '_rels/.rels': '<a/>' })), 'no sheet'],
    [
      'with half a sheet',
      () => edited((xml) => ({ 'xl/sheet0.xml': xml.slice(0, xml.indexOf('<row r="3"')) })),
      'is damaged',
    ],
    [
      'with an entity',
      () => edited((xml) => ({ 'xl/sheet0.xml': `<!DOCTYPE a [<!ENTITY b "1">]>${xml.replace('-2', '&b;')}` })),
      'is damaged',
    ],
    ['with other bytes', () => claiming(16, 1), 'fails its checksum'],
    ['too large', () => claiming(24, 2 ** 31), 'unpacks to more than 1 GB'],
    ['larger than it says', () => claiming(24, 10), 'is damaged'],
    [
      'swelling',
      () => edited(() => ({ 'xl/blank.xml': new Uint8Array(33 * 2 ** 20) })),
      'more than 200 times its size',
    ],
  ])('is refused: %s', async (_, bytes, said) => {
    expect(await messageOf(readBytes(bytes()))).toMatch(
      new RegExp(`^ETL401: in.xlsx .*${said.replace(/[()]/g, '\\$&')}`, 's'),
    );
  });
});

test('pull gives a record that reads the sheet, and load takes it as it is', async () => {
  const rows = [
    ['Stock'],
    [],
    ['Zip', 'Code', 'Price', 'Since', 'Active', 'Count'],
    [formatted(501, '00000'), '12', 1.234, formatted(45351, 14), true, 3],
    [formatted(10001, '00000'), '13', 0.1 + 0.2, null, false, 4],
    ['Total', null, null, null, null, 7],
  ];
  const space = workspace({ 'in.xlsx': workbook({ Notes: [['see'], [errorCell('#REF!')]], Stock: rows }) });
  expect(await messageOf(pull('in.xlsx', { cwd: space.folder }))).toContain('--sheet: "Notes" or "Stock"');
  const first = await pull('in.xlsx', { cwd: space.folder, read: { sheet: 'Notes' } });
  expect(first.notes.join('\n')).toContain('cell A2 holds #REF!');

  const { call, fields } = await pull('in.xlsx', { cwd: space.folder, name: 'Item', read: { sheet: 'Stock' } });
  expect(call).toBe("fromExcel('in.xlsx', Item, { skipRows: 2, skipFooter: 1, sheet: 'Stock' })");
  expect(fields.map(({ type }) => type.kind + (type.nullable ? '?' : '')).join(' ')).toBe(
    'string string double date? boolean int',
  );
  await load(join(space.folder, 'in.xlsx'), 'stock', {
    cwd: space.folder,
    engine: space.url,
    read: { sheet: 'Stock' },
  });
  expect(await space.read(fromTable('stock', record({ zip: t.string(), price: t.double() })))).toEqual([
    { zip: '00501', price: 1.234 },
    { zip: '10001', price: 0.1 + 0.2 },
  ]);
});

test.each(['trino', 'spark'])('%s is pointed to etlc load', (engine) => {
  const output = fromExcel('in.xlsx', Sale).into(toParquet('out'));
  expect(() => compile('test', [output], { engine, root: '/' })).toThrow(/cannot read a workbook[\s\S]*etlc load/);
});
