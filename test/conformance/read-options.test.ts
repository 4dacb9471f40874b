import { fromCsv, fromTable, record, t } from 'etlc';
import { load } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { failureOf, kind, tableFormats, workspace } from '../support/engine.ts';
import { openTarget } from '../support/targets.ts';

test('the options for cells mean the same on every engine', async () => {
  const { read } = workspace({
    'good/in.csv':
      'n;ok;day;time;note\n1.234,5;J;01/02/2024;01/02/2024 9:30;?\n1.000;N;2024-03-04;03/04/2024;NA\n?;true;?;?;x\n',
    'bad/in.csv': 'n\n1.5\n',
  });
  const Cells = record({
    n: t.decimal(8, 2).nullable(),
    ok: t.boolean(),
    day: t.date().nullable(),
    time: t.timestamp().nullable(),
    note: t.string().nullable(),
  });
  const options = {
    delimiter: ';',
    decimalMark: ',',
    dateFormat: 'dd/MM/yyyy',
    nullValues: ['?'],
    trueValues: ['J'],
    falseValues: ['N'],
  };
  expect(await read(fromCsv('good/in.csv', Cells, options).sort({ n: 'desc' }))).toEqual([
    { n: 1234.5, ok: true, day: '2024-02-01', time: '2024-02-01 09:30:00', note: null },
    { n: 1000, ok: false, day: '2024-03-04', time: '2024-04-03 00:00:00', note: 'NA' },
    { n: null, ok: true, day: null, time: null, note: 'x' },
  ]);
  expect((await failureOf(read(fromCsv('bad/in.csv', Cells.pick('n'), options)))).message).toContain('found "1.5"');
});

test.runIf(kind !== 'duckdb').each([{ header: false }, { encoding: 'utf-16le' }, { skipRows: 1 }])(
  '%j is refused by the build',
  async (options) => {
    const error = await failureOf(workspace().read(fromCsv('in.csv', record({ a: t.int() }), options)));
    expect(error).toMatchObject({ code: 'ETL306', message: expect.stringContaining('etlc load') });
  },
);

describe.each(Object.entries(tableFormats))('etlc load into %s', (_, prefix) => {
  test('infers a record, then keeps to the table’s, and a bad file changes nothing', async () => {
    const { name, folder, url, write, read, leftovers } = openTarget({ prefix });
    const options = { cwd: folder, engine: url, logLevel: 'error' };
    const Stored = record({
      zipCode: t.string(),
      amount: t.decimal(18, 2).nullable(),
      seen: t.timestamp(),
      note: t.string(),
    });
    const note = "it's \\ ${x};\n😀";
    write(
      'in.csv',
      Buffer.from(`\uFEFFZip Code;amount;seen;note\n00501;1.234,50;31.01.2024 10:30:00.123456;"${note}"\n`, 'utf16le'),
    );
    await load('in.csv', name, { ...options, read: { encoding: 'utf-16le' } });
    expect(await read(fromTable(name, Stored))).toEqual([
      { zipCode: '00501', amount: 1234.5, seen: '2024-01-31 10:30:00.123456', note },
    ]);

    const many = Array.from({ length: 3000 }, (_, at) => `${at},,2024-01-01,${'x'.repeat(300)}\n`).join('');
    write('many.csv', `zip code,amount,seen,note\n${many}`);
    const steps = new Set();
    expect(await load('many.csv', name, { ...options, onProgress: ({ step }) => steps.add(step) })).toMatchObject({
      rows: 3000,
    });
    if (kind !== 'duckdb') expect([...steps].filter((step) => step.endsWith('rows sent'))).toHaveLength(2);

    write('bad.csv', `zip code,amount,seen,note\n${many}1,lots,2024-01-01,x\n`);
    expect((await failureOf(load('bad.csv', name, options))).message).toContain('bad.csv, line 3002, column amount');
    expect(
      await read(fromTable(name, Stored).aggregate((g) => ({ rows: g.count(), last: g.max((r) => r.zipCode) }))),
    ).toEqual([{ rows: 3000, last: '999' }]);
    expect(await leftovers()).toEqual([]);
  });

  test('takes nested JSON', async () => {
    const { name, folder, url, write, read } = openTarget({ prefix });
    write(
      'in.json',
      '[{"id":9007199254740993,"place":{"cityName":"Lyon","tags":[1.5]}},{"id":1,"place":{"cityName":"Pau","tags":[]}},{"id":0}]',
    );
    await load('in.json', name, { cwd: folder, engine: url, logLevel: 'error' });
    const Stored = record({
      id: t.bigint(),
      place: t.struct({ cityName: t.string(), tags: t.array(t.decimal(18, 2)) }).nullable(),
    });
    expect(await read(fromTable(name, Stored).sort({ id: 'desc' }))).toEqual([
      { id: 9007199254740993n, place: { cityName: 'Lyon', tags: [1.5] } },
      { id: 1n, place: { cityName: 'Pau', tags: [] } },
      { id: 0n, place: null },
    ]);
  });
});
