// Files as people save them, on DuckDB.
import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fromCsv, fromJson, fromParquet, fromRows, fromText, record, t, toCsv, toParquet } from 'etlc';
import { describe, expect, test } from 'vitest';
import { failureOf, runSql, workspace } from '../support/engine.ts';
import { ROOT } from '../support/project.ts';

const Sale = record({ agentId: t.string(), amount: t.decimal(10, 2) });
const SALES = [
  { agentId: 'café', amount: 1234.5 },
  { agentId: '007', amount: -2 },
];
const CLEAN = 'agentId,amount\ncafé,1234.50\n007,-2\n';
const readCsv = (content, Record = Sale, options = {}) =>
  workspace({ 'in.csv': content }).read(fromCsv('in.csv', Record, options));
const column = async (field, cells, options = {}, delimiter = ';') =>
  (
    await readCsv(
      `id${delimiter}v\n${cells.map((cell) => `1${delimiter}${cell}\n`).join('')}`,
      record({ id: t.int(), v: field }),
      options,
    )
  ).map(({ v }) => v);
const messageOf = async (promise) => (await failureOf(promise)).message;
/** Enough rows to carry what follows past the part of a file that is sampled. */
const FILLER = 'a,1\n'.repeat(40_000);

describe('the layout of CSV', () => {
  test.each(
    Object.entries({
      'a byte-order mark': `\uFEFF${CLEAN}`,
      'gzip under another name': gzipSync(CLEAN),
      'lone and mixed line ends': 'agentId,amount\rcafé,1234.50\r\n007,-2\n',
      semicolons: 'agentId;amount\ncafé;1.234,50\n007;-2\n',
      pipes: CLEAN.replaceAll(',', '|'),
      'a sep line': `sep=^\r\n${CLEAN.replaceAll(',', '^')}`,
      'a space after each comma': 'agentId, amount\n"café", "1,234.50"\n007, -2\n',
      'titles and empty rows':
        `\n"Sales, all of them\nExported,today\n\n${CLEAN.replace('\n007', '\n,\n  \n\n007')},\n`.replace('"', ''),
      'other headers, and more columns': 'Note, Amount ,AGENT ID,\nx,1234.50,café,\ny,-2,007,\n',
      'a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    }),
  )('%s', async (_, content) => expect(await readCsv(content)).toEqual(SALES));

  test('options say what cannot be inferred', async () => {
    expect(await readCsv('café\t1234.5\tx\n007\t-2\ty\n', Sale, { header: false })).toEqual(SALES);
    expect(await readCsv(`"title\n${CLEAN}Total,1232.50\n\n`, Sale, { skipRows: 1, skipFooter: 1 })).toEqual(SALES);
  });

  test('a bare header has no rows, and a file without one is refused', async () => {
    expect(await readCsv('agentId,amount')).toEqual([]);
    expect(await readCsv('', Sale, { header: false })).toEqual([]);
    for (const content of ['', '\uFEFF\n']) expect(await messageOf(readCsv(content))).toContain('it has no header');
  });

  test.each([
    ['agentId,amont\na,1\n', /no column "amount"[\s\S]*Did you mean "amont"[\s\S]*agentId, amont/],
    ['agent id,agent_id,amount\na,b,1\n', /more than one column that could be "agentId"/],
    ['agentId,amount\na,1\n"b,2\nc,3\n', /line 3: a quote is opened and never closed/],
    ['agentId,amount\na,1,5\n', /line 2: the row has 3 values, where the header has 2/],
    ['agentId,amount\na,1\nTotal,\n', /line 3: the row looks like totals[\s\S]*skipFooter/],
    [`agentId,amount\n${','.repeat(30_000)}`, /limit of 20,000 columns/],
    [Buffer.from('504b030414000000', 'hex'), /Excel workbook/],
  ])('%#: what is wrong is named', async (content, pattern) =>
    expect(await messageOf(readCsv(content))).toMatch(pattern),
  );

  const inCodePage = (hex) =>
    Buffer.from(`agentId,amount\n${Buffer.from(hex, 'hex').toString('latin1')},1\n`, 'latin1');
  const utf16 = (text) => Buffer.from(`${text}agentId,amount\nab,1\n`, 'utf16le');
  test.each([
    ['windows-1252', inCodePage('80209361e994'), '€ “aé”'],
    ['windows-1250', inCodePage('e8616a'), 'čaj'],
    ['windows-1251', inCodePage('c4e0'), 'Да'],
    ['shift_jis', inCodePage('955c8354'), '表サ'],
    ['utf-16le', utf16('\uFEFF'), 'ab'],
    ['utf-16le', utf16(''), 'ab'],
    ['utf-16be', utf16('').swap16(), 'ab'],
  ])('%#: %s needs its name', async (encoding, content, agentId) => {
    const { read } = workspace({ 'in.csv': content });
    for (const source of [fromCsv('in.csv', Sale), fromText('in.csv')])
      expect(await messageOf(read(source))).toMatch(/not text in UTF-8[\s\S]*option encoding[\s\S]*windows-1252/);
    expect(await read(fromCsv('in.csv', Sale, { encoding }))).toEqual([{ agentId, amount: 1 }]);
  });

  test.each([
    ['windows-1252', inCodePage('81'), 'not text in windows-1252'],
    ['utf-16le', utf16('\uFEFF').swap16(), 'not text in utf-16le'],
    ['utf-16le', utf16('').subarray(0, -1), 'not text in utf-16le'],
    ['klingon', CLEAN, 'no encoding "klingon"'],
    [undefined, Buffer.from(`agentId,amount\n${FILLER}é,1\n${FILLER}`, 'latin1'), 'not text in UTF-8'],
  ])('%#: bytes that are not %s are refused', async (encoding, content, said) =>
    expect(await messageOf(readCsv(content, Sale, { encoding }))).toContain(said),
  );

  test('a row may be millions of characters long', async () => {
    const long = 'x\n'.repeat(2_000_000);
    expect((await readCsv(`agentId,amount\n"${long}",1\n`))[0].agentId === long).toBe(true);
  });

  test.each([
    ['a decimal comma', 'b,"2,5"\n', 2.5],
    ['another line end', 'b,4\r\n', 4],
    ['an empty row', ',\n  \n', 1],
  ])('%s is read rightly far down a plain file', async (_, tail, amount) => {
    const { read } = workspace({
      'in.csv': Buffer.concat([Buffer.from(`agentId,amount\n${FILLER}`), Buffer.from(tail)]),
    });
    const source = fromCsv('in.csv', Sale);
    const rows = amount === 1 ? 40_000 : 40_001;
    expect(
      await read(
        source.aggregate((g) => ({
          rows: g.count(),
          most: g.max((r) => r.amount),
          names: g.countDistinct((r) => r.agentId),
        })),
      ),
    ).toEqual([{ rows, most: amount, names: rows - 39_999 }]);
    expect(await read(source.aggregate((g) => ({ rows: g.count() })))).toEqual([{ rows }]);
  });

  test('where every value is quoted, nullValues says what "" is', async () => {
    const Note = record({ id: t.int(), note: t.string().nullable() });
    const content = '"id","note"\n"1",""\n';
    expect(await messageOf(readCsv(content, Note))).toMatch(/nullValues: \[''\].*nullValues: \[\]/);
    expect([
      await readCsv(content, Note, { nullValues: [] }),
      await readCsv(content, Note, { nullValues: [''] }),
    ]).toEqual([[{ id: 1, note: '' }], [{ id: 1, note: null }]]);
  });

  test('a plain file is not copied, and what is inferred is said once', async () => {
    const { run } = workspace({
      'plain.csv': `agentId,amount\n${FILLER}`,
      'odd.csv': `Agent ID;amount\n${FILLER.replaceAll(',', ';').replace('1', '1.5')}`.concat('b; 2\n'),
    });
    const logged = { trace: [], debug: [], info: [], warn: [] };
    const log = Object.fromEntries(Object.entries(logged).map(([level, lines]) => [level, (line) => lines.push(line)]));
    await run(fromCsv('plain.csv', Sale).into(toParquet('a')), { log });
    expect([logged.info, logged.trace.join().includes('etlc-copies')]).toEqual([[], false]);
    await run(fromCsv('odd.csv', Sale).into(toParquet('b')), { log });
    expect([logged.info, logged.trace.join().includes('etlc-copies')]).toEqual([
      [`odd.csv is read with agentId from "Agent ID"; delimiter: ';'.`],
      true,
    ]);
    expect(readdirSync(tmpdir()).filter((name) => name.includes(`-${process.pid}-`))).toEqual([]);
  });
});

describe('cells', () => {
  test.each([
    [t.decimal(10, 2), ['1,50', '2,25'], [1.5, 2.25]],
    [t.double(), ['1.234', '1.234,5', '1\u00a0234,5'], [1234, 1234.5, 1234.5]],
    [t.double(), ['1,234', "1'234.5", '12,34,567.5'], [1234, 1234.5, 1234567.5]],
    [t.decimal(10, 2), [' 7 ', '−1.5', '(2.50)', '3-', '１２', '1.2345E+03'], [7, -1.5, -2.5, -3, 12, 1234.5]],
    [t.int(), ['1.000', '2.000.000', '007'], [1000, 2000000, 7]],
    [t.int().nullable(), ['NA', 'n/a', 'NULL', '-', '\\N', ' ', '""'], Array(7).fill(null)],
    [t.string().nullable(), ['NA', ' NULL ', '""', ''], ['NA', ' NULL ', '', null]],
    [t.boolean(), ['Yes', 'n', '1', '0', 'tRUE', 'FALSCH'], [true, false, true, false, true, false]],
    [t.date(), ['01/02/2024', '13/02/2024'], ['2024-02-01', '2024-02-13']],
    [t.date(), ['30/01/24', '31/01/24'], ['2024-01-30', '2024-01-31']],
    [t.date(), ['1/2/24', '2/13/24'], ['2024-01-02', '2024-02-13']],
    [
      t.date(),
      ['2024/1/2', '20240102', '2 Jan 2024', 'January 2nd, 2024', '02-Jan-24', '2024-01-02 00:00', '2024年1月2日'],
      Array(7).fill('2024-01-02'),
    ],
    [
      t.timestamp(),
      ['31.01.2024 9:05', '2024-01-31T09:05:00Z', '31/1/2024 9:05:00 AM'],
      Array(3).fill('2024-01-31 09:05:00'),
    ],
    [
      t.timestamp(),
      ['Jan 31, 2024 12:05 am', '2024-01-31 1:05:00.250 PM'],
      ['2024-01-31 00:05:00', '2024-01-31 13:05:00.25'],
    ],
  ])('%#', async (field, cells, values) => expect(await column(field, cells)).toEqual(values));

  test.each([
    [t.double(), ['1,234'], { decimalMark: ',' }, [1.234]],
    [t.int(), ['1.000'], { decimalMark: ',' }, [1000]],
    [t.date(), ['01/02/2024'], { dateFormat: 'dd/MM/yyyy' }, ['2024-02-01']],
    [t.date(), ['24/01/30', '24/01/31'], { dateFormat: 'yy/MM/dd' }, ['2024-01-30', '2024-01-31']],
    [t.date(), ['01-02-03'], { dateFormat: { v: 'yy-MM-dd' } }, ['2001-02-03']],
    [t.timestamp(), ['2024-01-01 01:00:00.5+02:00'], { timeZone: 'UTC' }, ['2023-12-31 23:00:00.5']],
  ])('%#: a doubt is refused, with the option that settles it', async (field, cells, options, values) => {
    expect(await messageOf(column(field, cells))).toMatch(
      new RegExp(`line 2, column v[\\s\\S]*${Object.keys(options)[0]}`),
    );
    expect(await column(field, cells, options)).toEqual(values);
  });

  test.each([
    [t.double(), ['1,5', '2,5', '1.5']],
    [t.date(), ['13/01/2024', '14/01/2024', '01/13/2024']],
    [t.long(), ['1', '2', '1.23E+15']],
    [t.double(), ['1', '2', '5 kg']],
    [t.double(), ['1', '2', '1,23,4']],
    [t.date(), ['2024-01-01', '2024-01-01', '45322']],
    [t.date(), ['2024-01-01', '2024-01-01', '2024-01-01 10:00']],
  ])('%#: a value that breaks with its column is bad', async (field, cells) =>
    expect(await messageOf(column(field, cells))).toContain(`line 4, column v: expected`),
  );

  test('another column shows the decimal mark, even if it is not read', async () => {
    const { read } = workspace({ 'in.csv': 'a;b\n1.234;0,5\n' });
    expect(await read(fromCsv('in.csv', record({ a: t.double(), b: t.double() })).select('a'))).toEqual([{ a: 1234 }]);
  });

  test('one file read with two records keeps its text for the one', async () => {
    const { read } = workspace({ 'in.csv': 'v\n 1 \n' });
    const [text, number] = [t.string(), t.int()].map((v) => fromCsv('in.csv', record({ v })));
    expect(await read(text.join(number, { type: 'cross' }))).toEqual([{ left: { v: ' 1 ' }, right: { v: 1 } }]);
  });
});

describe('rejects', () => {
  const FILE = { 'in.csv': 'agentId,amount\na,1\nb,oops\nc,2,3\nd,4\n' };
  const job = (max) =>
    fromCsv('in.csv', Sale, { rejects: { into: toCsv('rejects.csv'), max } })
      .select('agentId')
      .into(toCsv('good.csv'));

  test('take the bad rows with their reasons', async () => {
    const { run, folder, write } = workspace(FILE);
    const stored = () => ['good.csv', 'rejects.csv'].map((name) => readFileSync(join(folder, name), 'utf8'));
    await run(job(2));
    expect(stored()).toEqual([
      'agentId\na\nd\n',
      'file,line,column,value,reason,text\nin.csv,3,amount,oops,"expected a decimal(10, 2), found ""oops""","b,oops"\nin.csv,4,,,"the row has 3 values, where the header has 2","c,2,3"\n',
    ]);
    write('in.csv', CLEAN);
    await run(job(0));
    expect(stored()).toEqual(['agentId\ncafé\n007\n', 'file,line,column,value,reason,text\n']);
  });

  test('fail the run past their limit, with nothing published', async () => {
    const { run, folder } = workspace(FILE);
    expect(await messageOf(run(job(1)))).toMatch(/in.csv, line 4: .* more than the 1 bad rows/);
    expect(readdirSync(folder).filter((name) => name.endsWith('.csv'))).toEqual(['in.csv']);
  });
});

describe('JSON and text', () => {
  const Nested = Sale.extend({ seen: t.array(t.struct({ day: t.date() })).nullable() });
  const rows = [
    { ...SALES[0], seen: [{ day: '2024-01-31' }] },
    { ...SALES[1], seen: null },
  ];
  const lines = rows.map((row) => JSON.stringify(row));

  test.each(
    Object.entries({
      'a byte-order mark': `\uFEFF[${lines}]`,
      'a comment and trailing commas': `// made by hand\n[${lines[0].replace(/}$/, ',}')},\n${lines[1]},\n]`,
      'indented objects, one after another': rows.map((row) => JSON.stringify(row, null, 2)).join('\n'),
      'other keys and spellings':
        '{"Agent ID":"café","amount":"1.234,50","seen":[{"Day":"31 Jan 2024"}]}\r{"agent_id":"007","amount":-2e0}',
    }),
  )('%s', async (_, content) =>
    expect(await workspace({ 'in.json': content }).read(fromJson('in.json', Nested))).toEqual(rows),
  );

  test.each([
    [
      `[\n${lines[0]},\n{"agentId":"a","amount":1,"seen":[{"day":"soon"}]}]`,
      /line 3, column seen\[\].day: expected a date/,
    ],
    [`${lines[0]}\n{"agentId":"a",\n${lines[1]}\n`, /line 2: this is not valid JSON/],
    [`[${lines[0]},`, /never closed/],
    ['', /is empty/],
    ['{"data":[]}', /The keys are: data/],
    [`{"a":${'['.repeat(600)}`, /deeper than the limit of 500/],
  ])('%#: what is wrong is named', async (content, pattern) =>
    expect(await messageOf(workspace({ 'in.json': content }).read(fromJson('in.json', Nested)))).toMatch(pattern),
  );

  test('text in UTF-16', async () => {
    const { read } = workspace({ 'in.txt': Buffer.from('\uFEFFé😀\r\n\r\n b ', 'utf16le') });
    expect((await read(fromText('in.txt', { encoding: 'utf-16le' }))).map(({ line }) => line)).toEqual([
      'é😀',
      '',
      ' b ',
    ]);
  });
});

describe('many files', () => {
  const Part = Sale.extend({ year: t.int() });

  test('each is read in its own way, and zstd too', async () => {
    const { read, folder } = workspace({
      'in/year=1/a.csv': CLEAN,
      'in/year=2/b.CSV': 'Amount;Agent Id\n1,5;x\n',
      'in/year=3/empty.csv': 'agentId,amount\n',
    });
    await runSql('duckdb', [
      `copy (select ' 3' as amount, 'z' as agentId) to '${folder}/in/year=3/c.csv.zst' (delimiter '|')`,
    ]);
    expect(
      await read(
        fromCsv('in', Part)
          .filter((r) => r.amount > 0)
          .sort({ year: 'asc' }),
      ),
    ).toEqual([
      { ...SALES[0], year: 1 },
      { agentId: 'x', amount: 1.5, year: 2 },
      { agentId: 'z', amount: 3, year: 3 },
    ]);
    expect(await read(fromCsv(['in/year=1/a.csv', 'in/year=2/*'], Sale))).toHaveLength(3);
  });

  test.each([
    ['csv', fromCsv],
    ['parquet', fromParquet],
  ])('a filter keeps the %s files of other partitions from being opened', async (format, from) => {
    const { read, folder } = workspace({ [`in/year=9/bad.${format}`]: 'not\n"what it says', 'in/year=10/_': '' });
    await runSql('duckdb', [`copy (select 'a' as agentId, 1 as amount) to '${folder}/in/year=10/good.${format}'`]);
    expect(await read(from('in', Part).filter((r) => r.year > 9))).toEqual([{ agentId: 'a', amount: 1, year: 10 }]);
    expect(await read(from('in', Part).filter((r) => r.year > 10))).toEqual([]);
    expect((await failureOf(read(from('in', Part)))).code).toBe('ETL401');
  });

  test('Parquet files of different types are converted only without loss', async () => {
    const { read, folder } = workspace({ 'in/_': '' });
    await runSql('duckdb', [
      `copy (select 9007199254740993 as id, 1 as n) to '${folder}/in/a.parquet'`,
      `copy (select '2' as n, 2.0::double as id, 'x' as later) to '${folder}/in/b.parquet'`,
    ]);
    const as = (fields) => read(fromParquet('in', record(fields)));
    expect(await as({ id: t.bigint(), n: t.int(), later: t.string().nullable() })).toEqual([
      { id: 9007199254740993n, n: 1, later: null },
      { id: 2n, n: 2, later: 'x' },
    ]);
    expect(await messageOf(as({ id: t.double() }))).toContain(
      'in/a.parquet, column id: expected a double, found "9007199254740993"',
    );
    expect(await messageOf(as({ later: t.string() }))).toContain('in/a.parquet has no column "later"');
  });
});

test('a file for spreadsheets has a mark, and no text in it runs', async () => {
  const { run, folder } = workspace();
  const rows = ['=1+1', ' @x', '-2', 'é'].map((text) => ({ '+text': text, n: -1 }));
  await run(fromRows(record({ '+text': t.string(), n: t.int() }), rows).into(toCsv('out.csv', { spreadsheet: true })));
  expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toBe("\uFEFF'+text,n\n'=1+1,-1\n' @x,-1\n'-2,-1\né,-1\n");
});

describe('vega-datasets', () => {
  const path = (name) => join(ROOT, 'node_modules/vega-datasets/data', name);
  // Neither CSV file has a quote, so splitting them is an independent reading.
  const cellsOf = (name) =>
    readFileSync(path(name), 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));

  test('birdstrikes', async () => {
    const Strike = record({
      effectAmountOfDamage: t.string(),
      flightDate: t.date(),
      costTotal: t.long(),
      speedIasInKnots: t.int().nullable(),
    });
    expect((await workspace().read(fromCsv(path('birdstrikes.csv'), Strike))).map(Object.values)).toEqual(
      cellsOf('birdstrikes.csv').map((cells) => [
        cells[2],
        cells[3],
        Number(cells[12]),
        cells[13] === '' ? null : Number(cells[13]),
      ]),
    );
  });

  test('zipcodes', async () => {
    expect(
      (
        await workspace().read(fromCsv(path('zipcodes.csv'), record({ zipCode: t.string(), latitude: t.double() })))
      ).map(Object.values),
    ).toEqual(cellsOf('zipcodes.csv').map(([code, latitude]) => [code, Number(latitude)]));
  });

  test('movies', async () => {
    const Movie = record({
      title: t.string().nullable(),
      worldwideGross: t.long().nullable(),
      releaseDate: t.date(),
      imdbRating: t.decimal(3, 1).nullable(),
    });
    expect((await workspace().read(fromJson(path('movies.json'), Movie))).map(Object.values)).toEqual(
      JSON.parse(readFileSync(path('movies.json'), 'utf8')).map((movie) => [
        movie.Title === null ? null : String(movie.Title),
        movie['Worldwide Gross'],
        new Date(`${movie['Release Date']} UTC`).toISOString().slice(0, 10),
        movie['IMDB Rating'],
      ]),
    );
  });
});
