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
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseStrictly } from '../../dist/compiler/expression/parse.js';
import { duckdb } from '../../dist/compiler/sql/duckdb/dialect.js';
import { print } from '../../dist/compiler/sql/printer.js';
import { Renderer } from '../../dist/compiler/sql/render.js';
import { list, text as quoted, sql } from '../../dist/compiler/sql/tree.js';
import { variable } from '../../dist/compiler/terms/expr.js';
import { STRING } from '../../dist/compiler/terms/types.js';
import { CsvParser } from '../../dist/runtime/files/csv-parser.js';
import { JsonParser } from '../../dist/runtime/files/json-parser.js';
import { runSql, unordered, workspace } from '../support/engine.ts';

const seed = Number(process.env.ETLC_TEST_SEED ?? 20240131);
const pieces = (...choices) => fc.array(fc.constantFrom(...choices), { maxLength: 6 }).map((parts) => parts.join(''));
const text = pieces(
  'a',
  ' ',
  ',',
  ';',
  '\t',
  '"',
  "'",
  '\n',
  '\r',
  '\r\n',
  '\\',
  'NULL',
  'NA',
  '007',
  'é',
  '😀',
  '\uFEFF',
  '#',
  '\x01',
  '=',
  '%20',
  '/',
);
const day = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-30'), noInvalidDate: true })
  .map((date) => date.toISOString());
const FIELDS = {
  text: [t.string(), text],
  flag: [t.boolean(), fc.boolean()],
  small: [t.int(), fc.integer()],
  big: [t.bigint(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  price: [t.decimal(15, 3), fc.integer({ min: -(10 ** 14), max: 10 ** 14 }).map((units) => units / 1000)],
  ratio: [t.double(), fc.double().map((value) => value + 0)],
  day: [t.date(), day.map((iso) => iso.slice(0, 10))],
  time: [
    t.timestamp(),
    fc
      .tuple(day, fc.integer({ min: 1, max: 9 }))
      .map(([iso, last]) => `${iso.slice(0, 23).replace('T', ' ')}00${last}`),
  ],
};
const NESTED = {
  tags: [
    t.array(t.struct({ text: t.string().nullable(), big: t.bigint() })),
    fc.array(fc.record({ text: fc.option(text), big: FIELDS.big[1] }, { noNullPrototype: true }), { maxLength: 2 }),
  ],
};
const partition = fc.option(text.filter((value) => !/^(|null)$/i.test(value)));

test.each([
  ['out.csv', toCsv, fromCsv, FIELDS],
  ['out.tsv', toCsv, fromCsv, FIELDS],
  ['one-column.csv', toCsv, fromCsv, { text: FIELDS.text }],
  ['csv', toCsv, fromCsv, FIELDS],
  ['out.json', toJson, fromJson, { ...FIELDS, ...NESTED }],
  ['json', toJson, fromJson, { ...FIELDS, ...NESTED }],
  ['out.parquet', toParquet, fromParquet, { ...FIELDS, ...NESTED }],
  ['parquet', toParquet, fromParquet, { ...FIELDS, ...NESTED }],
  ['a_table', toTable, fromTable, { ...FIELDS, ...NESTED }],
])('random rows read back equal from %s', async (name, to, from, fields) => {
  const partitionBy = name.includes('.') ? [] : ['part'];
  const all = Object.entries({ ...fields, ...(partitionBy.length > 0 ? { part: [t.string(), partition] } : {}) });
  const Record = record(Object.fromEntries(all.map(([field, [type]]) => [field, type.nullable()])));
  const anyRow = fc.record(Object.fromEntries(all.map(([field, [, values]]) => [field, fc.option(values)])), {
    noNullPrototype: true,
  });
  const { run, read } = workspace();
  for (const count of [120, 1, 0]) {
    const rows = fc.sample(anyRow, { seed: seed + count, numRuns: count || 1 }).slice(0, count);
    await run(fromRows(Record, rows).into(to(name, { partitionBy })));
    expect(unordered(await read(from(name, Record, name.endsWith('.tsv') ? { decimalMark: '.' } : {})))).toEqual(
      unordered(rows),
    );
  }
});

test('a row gives the same result in a short file, which Node reads whole, and far down a long one', async () => {
  const Pair = record({ a: t.string().nullable(), b: t.string().nullable() });
  const filler = 'filler,filler\n'.repeat(12_000);
  const { write, read } = workspace();
  const outcome = (name) => read(fromCsv(name, Pair).filter((r) => r.a !== 'filler')).catch((error) => error.code);
  const cell = pieces('a', 'a', ' ', '"', '""', '"a"', '\r', '\n', '\r\n', '\t', ',');
  for (const [left, right] of fc.sample(fc.tuple(cell, cell), {
    seed,
    numRuns: Number(process.env.ETLC_TEST_ROWS ?? 25),
  })) {
    const tail = `${left.slice(0, 4)},${right.slice(0, 4)}\nz,z\n`;
    write('short.csv', `a,b\n${tail}`);
    write('long.csv', `a,b\n${filler}${tail}`);
    expect(await outcome('long.csv'), JSON.stringify(tail)).toEqual(await outcome('short.csv'));
  }
});

test.each([t.int(), t.double(), t.decimal(4, 1), t.date(), t.timestamp()])(
  '%#: the quick test of a cell’s shape lets nothing through that the full one refuses',
  async (field) => {
    const { type } = field.spec;
    const isTime = type.kind === 'date' || type.kind === 'timestamp';
    const plain = '2024-01-31 23:30:00'.slice(0, type.kind === 'date' ? 10 : 19);
    const changed = fc
      .tuple(fc.nat(plain.length - 1), fc.constantFrom(...'0249 -+.:TZe/\t'))
      .map(([at, mark]) => [...plain].with(at, mark).join(''));
    const texts = fc.sample(isTime ? changed : pieces(...'0551-.e_ +x'), { seed, numRuns: 2000 });
    const [quick, full] = [true, false].map((isQuick) =>
      new Renderer(duckdb).node(parseStrictly(variable('v', STRING), type, isQuick)),
    );
    const cells = sql`unnest([${list(texts.map(quoted))}]) as cells (v)`;
    expect(
      await runSql('duckdb', [
        print(sql`select distinct v from ${cells} where (${quick}) is distinct from (${full})`, duckdb),
      ]),
    ).toEqual([]);
  },
);

test.each([
  ['CSV', () => new CsvParser('f', ','), pieces('a', ',', '"', '\r', '\n', ' ')],
  ['JSON', () => new JsonParser('f'), pieces('{"a":"\\"}"}', '{"a":[1,{}]}', ',', '\r', '\n', ' ', '// c\n')],
])('the %s parser gives the same rows wherever a chunk ends', (_, open, content) => {
  fc.assert(
    fc.property(content, content, fc.nat(), (first, second, at) => {
      const [whole, parser] = [first + second, open()];
      const cut = at % (whole.length + 1);
      expect([...parser.push(whole.slice(0, cut)), ...parser.push(whole.slice(cut)), ...parser.push('', true)]).toEqual(
        open().push(whole, true),
      );
    }),
    { seed, numRuns: 2000 },
  );
});
