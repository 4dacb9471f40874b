// The sieve passes over the usual rows of a long file. It must give what reading every cell gives.
import { join } from 'node:path';
import { fromCsv, fromJson, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { inferRecord } from '../../dist/runtime/files/infer-record.js';
import { prepareFile } from '../../dist/runtime/files/prepare-file.js';
import { unordered, workspace } from '../support/engine.ts';
import { csvLines, jsonText, oddTable } from '../support/odd-tables.mjs';

const first = Number(process.env.ETLC_TEST_SEED ?? 0);
const seeds = Array.from({ length: 12 * Number(process.env.ETLC_TEST_BATCHES ?? 1) }, (_, at) => first + at);
const recordOf = ({ fields }) => record(Object.fromEntries(fields.map(([name, type]) => [name, type(t)])));
const outcome = (promise) => promise.catch(({ message }) => message.replace(/^.*?in\.\w+/s, '').split('\n')[0]);

test.each(seeds)('table %i gives the same as with lone carriage returns, which no sieve takes', async (seed) => {
  const table = oddTable(seed);
  const lines = csvLines(table);
  const [sieved, parsed] = await Promise.all(
    ['\n', '\r'].map(async (end) => {
      const { read, folder } = workspace({ 'in.csv': lines.join(end) + end });
      const pulled = inferRecord([{ path: join(folder, 'in.csv'), name: 'in.csv' }], 'csv', {});
      return Promise.all([outcome(read(fromCsv('in.csv', recordOf(table), table.options))), outcome(pulled)]);
    }),
  );
  expect(sieved).toEqual(parsed);
});

test.each(seeds.slice(0, 6))('table %i gives the same as JSON, whether or not a sieve takes it', async (seed) => {
  const table = oddTable(seed);
  const { skipFooter: _, padRows: __, nullValues = ['N/A'], ...options } = table.options;
  const { read } = workspace({ 'in.json': jsonText(table) });
  const rowsWith = (words) => outcome(read(fromJson('in.json', recordOf(table), { ...options, nullValues: words })));
  // A word for null that has a digit turns the sieve off.
  expect(await rowsWith(nullValues)).toEqual(await rowsWith([...nullValues, 'no 1']));
});

test('the engine reads the cells of a long German report, and a bad row keeps its line', async () => {
  const { fields } = record({ day: t.date(), name: t.string(), amount: t.decimal(12, 2) });
  const rows = Array.from({ length: 9000 }, (_, at) => `${at < 4000 ? '01' : '13'}.02.2024;"a\nb";1.234,50 €`);
  rows[7000] = '30.02.2024;c;1,00 €';
  const { folder } = workspace({ 'in.csv': `Bericht\n\nday;name;amount\n${rows.join('\n')}\nSumme;;\n` });
  const bad = [];
  const { part } = await prepareFile({
    ...{ file: { path: join(folder, 'in.csv'), name: 'in.csv' }, format: 'csv', reading: { skipFooter: 1 } },
    ...{ fields, record: fields, usualDelimiter: ',', isThorough: false, sampleSize: 65_536 },
    rejects: { restart: () => bad.splice(0), add: ({ line, value }) => bad.push([line, value]) },
  });
  expect(part.forms.day.formats).toEqual(['%d.%m.%Y']);
  expect(bad).toEqual([[14_004, '30.02.2024']]);
});

test.each([
  ['csv', fromCsv, 'day,n\n', (day, n) => `${day},${n}\n`],
  ['json', fromJson, '', (day, n) => `{"day":"${day}","n":${n}}\n`],
])('a folder of %s may have sieved files beside plain ones', async (format, from, header, line) => {
  const { read } = workspace({
    [`in/a.${format}`]: header + line('31.01.2024', 1).repeat(15_000),
    [`in/b.${format}`]: header + line('2024-03-04', 2),
  });
  const rows = from('in', record({ day: t.date(), n: t.int() })).groupBy(['day'], (g) => ({ n: g.sum((r) => r.n) }));
  expect(unordered(await read(rows))).toEqual(
    unordered([
      { day: '2024-01-31', n: 15_000 },
      { day: '2024-03-04', n: 2 },
    ]),
  );
});
