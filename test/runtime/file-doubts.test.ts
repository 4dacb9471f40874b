// Where a file could be read two ways, the run stops and names the option that settles it.
import { gzipSync } from 'node:zlib';
import { fromCsv, fromExcel, fromJson, fromTable, record, t, toTable } from 'etlc';
import { load, pull } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { failureOf, recording, workspace } from '../support/engine.ts';
import { workbook } from '../support/workbook.ts';

const Item = record({ item: t.string().nullable(), n: t.double().nullable() });
const Words = record({ item: t.string(), n: t.string().nullable() });
const lines = (text) => `${text.replaceAll(' / ', '\n')}\n`;
const messageOf = async (promise) => (await failureOf(promise)).message;
const counted = (source) => source.aggregate((g) => ({ rows: g.count() }));
const summed = (source) => source.aggregate((g) => ({ rows: g.count(), n: g.sum((r) => r.n) }));
/** More than the part of a file that is sampled. Their numbers add up to 20,000. */
const filler = (row) => row.repeat(20_000);

describe('totals and notes', () => {
  test.each([
    ['tea,4 / jam,6 / Total,10', 1],
    ['tea,4 / jam,6 / ,10', 1],
    ['tea,4 / jam,6 / Gesamtergebnis,10', 1],
    ['tea,4 / jam,6 / 合計,10', 1],
    ['tea,4 / jam,6 / Total of May:,10', 1],
    ['tea,4 / jam,6 / Total,', 1],
    ['tea,4 / jam,6 / Total,10 /  / Source: shop,', 2],
    ['tea,4 / jam,6 / ,10 / Average,5', 2],
    ['tea,4 / jam,6 / Source: shop,', 1],
    ['tea,3.125 / jam,4.5 / ham,2.5 / oil,-0.125 / Total,10', 1],
  ])('%s', async (body, skipFooter) => {
    const { read, folder: cwd } = workspace({ 'in.csv': lines(`item,n / ${body}`) });
    const sum = (options) => read(summed(fromCsv('in.csv', Item, options)));
    expect(await messageOf(sum())).toMatch(new RegExp(`skipFooter: ${skipFooter}\\..*skipFooter: 0`));
    expect(await sum({ skipFooter })).toMatchObject([{ n: 10 }]);
    expect(await sum({ skipFooter: 0 })).toMatchObject([{ rows: body.replace(' /  / ', ' / ').split(' / ').length }]);
    expect((await pull('in.csv', { cwd })).options).toEqual({ skipFooter });
  });

  test.each([
    ['whose terms were rounded', 'item,n / a,10.33 / b,20.33 / c,5.33 / Total for May,36.00'],
    ['in rupees', 'item,n / a,₹4 / b,₹6 / Total,₹10'],
    ['in francs', 'item,n / a,CHF 4 / b,CHF 6 / Total,CHF 10'],
    ['of rows, below one column', 'item / a / b /  / (2 rows affected)'],
  ])('a sum %s', async (_, content) => {
    const { read } = workspace({ 'in.csv': lines(content) });
    expect(await messageOf(read(fromCsv('in.csv', Words.pick('item'))))).toContain('skipFooter: 1');
  });

  test('a sum that chance would not give needs no label that etlc knows', async () => {
    const { read } = workspace({ 'in.csv': lines('item,n / tea,14.5 / jam,6.25 / ham,3 / Everything,23.75') });
    expect(await messageOf(read(fromCsv('in.csv', Item)))).toContain('skipFooter: 1');
  });

  test.each([
    'tea,4 / jam,6 / Subtotal,10 / ham,1 / oil,2',
    'tea,4 / jam,6 / Food Total,10 / ham,3 / Meat Total,3 / oil,0 / Grand Total,13',
    'tea,4 / jam,6 / ,10 / ham,1 / oil,2',
    'Total,13 / tea,4 / jam,6 / ham,1 / oil,2',
  ])('%s', async (body) => {
    const { read } = workspace({ 'in.csv': lines(`item,n / ${body}`) });
    const sum = (options) => read(summed(fromCsv('in.csv', Item, options)));
    expect(await messageOf(sum())).toMatch(/strayRows: 'skip'.*skipFooter: 0/);
    expect(await messageOf(sum({ skipFooter: 1 }))).toContain("strayRows: 'keep'");
    expect(await sum({ strayRows: 'skip' })).toEqual([{ rows: 4, n: 13 }]);
    expect(await sum({ skipFooter: 0 })).toMatchObject([{ rows: body.split(' / ').length }]);
  });

  test('ordinary rows are read with no question', async () => {
    const bodies = [
      'a,1 / b,2 / c,3',
      'a,100 / b,200 / c,300 / d,600',
      'a,10.5 / b,21 / c,31.5',
      '1,x / 2,y / 3,',
      'Ghost,1990 / Total Recall,1990 / Sum of Us,1994',
      'Shell,1 / Total,3 / Eni,2',
      'a,1 / b,2 / c,',
      'a,9999999999.99 / b,0.3 / c,9999999999.99',
      'a,1 / ,2 / b,3 / ,6',
    ];
    const { read } = workspace(
      Object.fromEntries(bodies.map((body, at) => [`in/${at}.csv`, lines(`item,n / ${body}`)])),
    );
    expect(await read(counted(fromCsv('in', Words.extend({ item: t.string().nullable() }))))).toEqual([{ rows: 29 }]);
  });
});

test('a header that comes again is left out where it cannot be data, and else needs a word', async () => {
  const { read } = workspace({ 'in.csv': lines('item,n / tea,4 / \uFEFFitem,n / jam,6') });
  expect(await read(summed(fromCsv('in.csv', Item)))).toEqual([{ rows: 2, n: 10 }]);
  expect(await messageOf(read(fromCsv('in.csv', Words)))).toMatch(
    /line 3: the row is the header again[\s\S]*strayRows/,
  );
  expect(await read(fromCsv('in.csv', Words, { strayRows: 'skip' }))).toHaveLength(2);
  expect(await read(fromCsv('in.csv', Words, { strayRows: 'keep' }))).toHaveLength(3);
});

test('a line under the header needs a word, and a header in another order cannot be set aside', async () => {
  const { read } = workspace({
    'rule.csv': lines('item,n / ----,- / tea,4'),
    'order.csv': `item,n\n${filler('tea,1\n')}n,item\n${filler('1,tea\n')}`,
  });
  expect(await messageOf(read(fromCsv('rule.csv', Words)))).toMatch(/drawn under the header[\s\S]*strayRows/);
  expect(await read(fromCsv('rule.csv', Words, { strayRows: 'skip' }))).toEqual([{ item: 'tea', n: '4' }]);
  for (const options of [{}, { strayRows: 'skip', rejects: { into: toTable('bad'), max: 9 } }])
    expect(await messageOf(read(fromCsv('order.csv', Words, options)))).toMatch(/line 20002: .* in another order/);
});

test('accents, currencies in letters, and the markers that a glob meets raise no doubt', async () => {
  const { read } = workspace({
    'in/a.csv': lines('Libellé;n / a;R$ 1.234,50 / b;-R$ 12,00'),
    'in/b.csv': lines('Libellé;n / c;7,25 zł'),
    'in/_SUCCESS': '',
    'in/~$a.csv': 'x',
  });
  const source = fromCsv('in/*', record({ libelle: t.string(), n: t.decimal(8, 2) }));
  expect(await read(summed(source))).toEqual([{ rows: 3, n: 1229.75 }]);
});

test('in a sheet, a formula that adds up its column marks totals under any label', async () => {
  const rows = [
    ['item', 'n'],
    ['tea', 4],
    ['jam', 6],
    ['Q1', { xml: '<f>SUM(B2:B3)</f><v>10</v>' }],
    ['ham', 1],
  ];
  const { read } = workspace({ 'in.xlsx': workbook({ Sheet: rows }) });
  expect(await messageOf(read(fromExcel('in.xlsx', Item)))).toContain("strayRows: 'skip'");
  expect(await read(summed(fromExcel('in.xlsx', Item, { strayRows: 'skip' })))).toEqual([{ rows: 3, n: 11 }]);
});

test.each([
  [';', t.double(), ['1.250', '12.500', '800'], { '.': 813.75, ',': 14550 }],
  ['\t', t.double(), ['1.250', '2.500'], { '.': 3.75, ',': 3750 }],
  ['\t', t.decimal(8, 2), ['1,250', '2,500'], { '.': 3750, ',': 3.75 }],
  ['|', t.int(), ['1.000', '2.000'], { '.': 3, ',': 3000 }],
])('between %j, %#: three digits after a mark need decimalMark', async (delimiter, n, cells, sums) => {
  const content = ['n', ...cells].map((cell, at) => `${at ? 'x' : 'item'}${delimiter}${cell}\n`).join('');
  const { read, folder: cwd } = workspace({ 'in.csv': content });
  const sum = (options) => read(summed(fromCsv('in.csv', record({ n }), options)));
  expect(await messageOf(sum())).toContain('decimalMark');
  expect(await messageOf(pull('in.csv', { cwd }))).toContain('decimalMark');
  for (const decimalMark of ['.', ',']) expect(await sum({ decimalMark })).toMatchObject([{ n: sums[decimalMark] }]);
});

test('a default does not stand in for a misspelt column', async () => {
  const { read } = workspace({ 'in.csv': 'item,amuont\ntea,4\n' });
  const Sale = record({ item: t.string(), amount: t.int().default(0), other: t.int().default(1) });
  expect(await messageOf(read(fromCsv('in.csv', Sale)))).toMatch(/no field reads "amuont"[\s\S]*ignoreUnknown/);
  expect(await read(fromCsv('in.csv', Sale, { ignoreUnknown: true }))).toEqual([{ item: 'tea', amount: 0, other: 1 }]);
});

describe('beyond the rows that are sampled', () => {
  const long = (odd, after = '') => `item,n\n${filler('tea,1\n')}${odd}\n${after && filler(after)}`;
  test.each([
    ['totals', long('Total,20000'), 'skipFooter: 1'],
    ['totals with no label', long(',20000\nSource: shop,'), 'skipFooter: 2'],
    ['totals with an unknown label', long('jam,123\nEverything,20123'), 'skipFooter: 1'],
    ['a subtotal', long('Tea total,20000', 'jam,1\n'), 'strayRows'],
    ['a subtotal with no label', long(',20000', 'jam,1\n'), 'strayRows'],
    [
      'a subtotal among dates',
      long('Subtotal,20000', 'jam,1\n')
        .replace(/(?<=,1)$/gm, ',2024-01-05')
        .replace('n\n', 'n,day\n')
        .replace('20000', '20000,'),
      'strayRows',
    ],
    ['thousands', long('jam,1.234', 'jam,1\n').replaceAll(',', '\t'), 'decimalMark'],
  ])('%s', async (_, content, option) => {
    const { read } = workspace({ 'in.csv': content, 'in.csv.gz': gzipSync(content) });
    for (const name of ['in.csv', 'in.csv.gz'])
      expect(await messageOf(read(summed(fromCsv(name, Item))))).toContain(option);
  });

  test('the header again, and "" where all is quoted', async () => {
    const { read } = workspace({
      'again.csv': long('item,n', 'jam,1\n'),
      'quoted.csv': long('jam,', 'jam,1\n').replace(/^(.*),(.*)$/gm, '"$1","$2"'),
    });
    expect(await read(counted(fromCsv('again.csv', Item)))).toEqual([{ rows: 40_000 }]);
    expect(await messageOf(read(fromCsv('again.csv', Words).distinct()))).toContain('header again');
    expect(await messageOf(read(fromCsv('quoted.csv', Words).distinct()))).toContain('nullValues');
  });

  test('a clean file is read by DuckDB alone, and one that only looks odd is read all the same', async () => {
    const { run, read } = workspace({
      'clean.tsv': `item\tn\n${filler('"te\na"\t1\n')}`,
      'odd.csv': long('Total Recall,5', 'jam,1\n'),
    });
    const { sent, log } = recording();
    await run(summed(fromCsv('clean.tsv', Item)).into(toTable('out')), { log });
    const reads = sent.filter((statement) => statement.includes('read_csv'));
    expect(reads.map((statement) => statement.includes('a row is in doubt'))).toEqual([true]);
    expect(await read(summed(fromCsv('odd.csv', Item)))).toEqual([{ rows: 40_001, n: 40_005 }]);
  });

  test('in one of many files', async () => {
    const tabs = (text) => lines(text).replaceAll(',', '\t');
    const { read, write } = workspace(
      Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`in/${at}.csv`, tabs('item,n / tea,1')])),
    );
    for (const [content, said] of [
      [tabs('item,n / tea,4 / jam,6 / ,10'), 'skipFooter'],
      [tabs(`item,n / ${'tea,1 / '.repeat(900)}Subtotal,900${' / tea,1'.repeat(900)}`), 'strayRows'],
      [tabs('item,n / tea,1.234'), 'decimalMark'],
      ['', 'is empty'],
    ]) {
      write('in/7.csv', content);
      expect(await messageOf(read(summed(fromCsv('in', Item))))).toMatch(new RegExp(`in/7.csv[\\s\\S]*${said}`));
    }
  });

  test('a JSON number keeps its digits', async () => {
    const far = (row) => `${filler('{"é":"a","n":1,"tags":["x"]}\n')}${row}\n`;
    const { read } = workspace({
      'text.jsonl': far('{"\\u00e9": 1.50,"n":2,"tags":[]}'),
      'list.jsonl': far('{"é":"a","n":2,"tags":["x", 1e3]}'),
      'int.jsonl': far('{"é":"a","n":1.0000000000000000001,"tags":[]}'),
    });
    const last = (path, n = t.int()) =>
      read(fromJson(path, record({ é: t.string(), n, tags: t.array(t.string()) })).filter((row) => row.n > 1));
    expect(await last('text.jsonl')).toMatchObject([{ é: '1.50' }]);
    expect(await last('list.jsonl')).toMatchObject([{ tags: ['x', '1e3'] }]);
    for (const n of [t.int(), t.decimal(8, 2)])
      expect(await messageOf(last('int.jsonl', n))).toContain('found "1.0000000000000000001"');
  });

  test('a JSON key in another spelling is read, and a misspelt one is named', async () => {
    const Sale = record({ at: t.struct({ amount: t.int().nullable() }) });
    const { read, write } = workspace();
    const sum = (last) => {
      write('in.json', `${filler('{"at":{"amount":1}}\n')}{"at":{${last}}}\n`);
      return read(fromJson('in.json', Sale).aggregate((g) => ({ n: g.sum((r) => r.at.amount) })));
    };
    expect(await sum('"Amount":5')).toEqual([{ n: 20_005 }]);
    expect(await sum('"note":5')).toEqual([{ n: 20_000 }]);
    expect(await messageOf(sum('"amuont":5'))).toContain('no field reads "amuont"');
  });
});

test('load acts on no assumption that could give wrong rows, and pull prints its option', async () => {
  const { folder: cwd, url, write, read } = workspace();
  for (const [text, options] of [
    ['item,n / tea,4 / jam,6 / ,10', { skipFooter: 1 }],
    ['item,n / Shell,1 / Total,3', { skipFooter: 0 }],
    ['item,n / tea,4 / Subtotal,4 / jam,6', { strayRows: 'skip' }],
    ['item,n / tea,a / item,n / jam,b', { strayRows: 'skip' }],
    ['item,n,m / tea,4,5 / jam,6', { padRows: true }],
    ['"item","n" / "tea","" / "jam","b"', { nullValues: [''] }],
  ]) {
    write('in.csv', lines(text));
    const loading = (read) => load('in.csv', 'items', { cwd, engine: url, logLevel: 'error', read });
    expect((await pull('in.csv', { cwd })).options).toEqual(options);
    expect(await messageOf(loading())).toContain(Object.keys(options)[0]);
    expect(await messageOf(read(fromTable('items', Item)))).toContain('cannot be read');
  }
});

test('load adds to a history, whose own columns the file does not have', async () => {
  const { folder: cwd, url, write, read } = workspace();
  for (const n of [4, 6]) {
    write('in.csv', lines(`item,n / tea,${n}`));
    await load('in.csv', 'items', { cwd, engine: url, logLevel: 'error', mode: 'history', key: ['item'] });
  }
  const History = record({ n: t.int(), validTo: t.timestamp().nullable() });
  expect(await read(fromTable('items', History).sort({ n: 'asc' }))).toEqual([
    { n: 4, validTo: expect.any(String) },
    { n: 6, validTo: null },
  ]);
});
