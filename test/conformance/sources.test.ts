import { gunzipSync } from 'node:zlib';
import { fromCsv, fromJson, fromParquet, fromRows, fromTable, fromText, record, t, toParquet, toTable } from 'etlc';
import { describe, expect, test } from 'vitest';
import { failureOf, kind, recording, store, tableFormats, unordered, workspace } from '../support/engine.ts';

const Pair = record({ a: t.int(), b: t.int() });

describe('CSV', () => {
  test('binds by name, past a byte-order mark, Windows line ends and surplus columns', async () => {
    const { read } = workspace({ 'in.csv': '\ufeffb,other,A\r\n2,x,1\r\n\r\n4,y,3\r\n', 'other.csv': 'a,b\n9,9\n' });
    expect(await read(fromCsv('in.csv', Pair).sort({ a: 'asc' }))).toEqual([
      { a: 1, b: 2 },
      { a: 3, b: 4 },
    ]);
    expect(await read(fromCsv('in.csv', Pair).aggregate((g) => ({ rows: g.count() })))).toEqual([{ rows: 2 }]);
  });

  test('reads every type, with renamed columns and defaults', async () => {
    const { read } = workspace({
      'in.csv':
        'Agent ID;big;price;ratio;ok;day;time;size;note\n007;9007199254740993;1.50;1e-3;TRUE;2024-02-29;2024-03-10T02:30:00.123456;S;\n"";-1;.5;;false;;2024-01-01 10:30;;hi\n',
    });
    const All = record({
      code: t.string().column('Agent ID'),
      big: t.bigint(),
      price: t.decimal(5, 2),
      ratio: t.double().nullable(),
      ok: t.boolean(),
      day: t.date().nullable(),
      time: t.timestamp(),
      size: t.enum(['S', 'M']).default('M'),
      note: t.string().nullable(),
    });
    expect(await read(fromCsv('in.csv', All, { delimiter: ';' }).sort({ big: 'desc' }))).toEqual([
      {
        code: '007',
        big: 9007199254740993n,
        price: 1.5,
        ratio: 0.001,
        ok: true,
        day: '2024-02-29',
        time: '2024-03-10 02:30:00.123456',
        size: 'S',
        note: null,
      },
      {
        code: '',
        big: -1n,
        price: 0.5,
        ratio: null,
        ok: false,
        day: null,
        time: '2024-01-01 10:30:00',
        size: 'M',
        note: 'hi',
      },
    ]);
  });

  test('totals, a note and the header again stop the run, and rows that only resemble them do not', async () => {
    const doubts = {
      bare: 'tea,4\njam,6\nTotal,10',
      unnamed: 'tea,4\njam,6\n,10',
      groups: 'tea,4\njam,6\nFood total,10\nham,3\nMeat total,3',
      note: 'tea,4\nSource: shop,',
      again: 'tea,4\nitem,n\njam,6',
    };
    const { read } = workspace({
      ...Object.fromEntries(Object.entries(doubts).map(([name, body]) => [`in/${name}.csv`, `item,n\n${body}\n`])),
      'clean/a.csv': 'item,n\nitem,1\nTotal Recall,1990\n,7\nham,\nNote,\n',
      'clean/b.csv': 'item,n\ntea,4\n',
    });
    const Item = record({ item: t.string().nullable(), n: t.string().nullable() });
    for (const name of Object.keys(doubts))
      expect((await failureOf(read(fromCsv(`in/${name}.csv`, Item)))).message).toMatch(
        name === 'again' ? /header again[\s\S]*strayRows: 'keep'/ : /looks like[\s\S]*skipFooter: 0/,
      );
    expect(await read(fromCsv('in', Item, { skipFooter: 0, strayRows: 'keep' }))).toHaveLength(16);
    expect(await read(fromCsv('clean', Item))).toHaveLength(6);
  });

  test('a default does not stand in for a misspelt column', async () => {
    const { read } = workspace({ 'in.csv': 'item,amuont\ntea,4\n' });
    const failure = await failureOf(read(fromCsv('in.csv', record({ item: t.string(), amount: t.int().default(0) }))));
    expect(failure.message).toMatch(kind === 'trino' ? /no column "amount"/ : /no field reads "amuont"/);
  });

  const Note = record({ id: t.int(), text: t.string().nullable() });

  test('keeps quotes, empty text and null apart', async () => {
    const { read } = workspace({ 'in.csv': 'id,text\n1,"a""b"\n2,""\n3,\n4," x,y "\n5,NULL\n6,\\N\n7,#c\n' });
    expect((await read(fromCsv('in.csv', Note).sort({ id: 'asc' }))).map(({ text }) => text)).toEqual([
      'a"b',
      '',
      null,
      ' x,y ',
      'NULL',
      '\\N',
      '#c',
    ]);
  });

  test('a quoted line break is read, or on Trino refused, as docs/differences.md lists', async () => {
    const rows = workspace({ 'in.csv': 'id,text\n1,"two\nlines"\n' }).read(fromCsv('in.csv', Note));
    if (kind === 'trino') expect((await failureOf(rows)).message).toContain('quoted line break');
    else expect(await rows).toEqual([{ id: 1, text: 'two\nlines' }]);
  });

  test.each([
    ['2.6', t.int(), 'an int'],
    ['1e3', t.int(), 'an int'],
    ['1_000', t.long(), 'a long'],
    ['0x1F', t.int(), 'an int'],
    ['3000000000', t.int(), 'an int'],
    ['1.5d', t.double(), 'a double'],
    ['1.005', t.decimal(5, 2), 'a decimal(5, 2)'],
    ['2023-02-29', t.date(), 'a date'],
    ['2024-01-01 10:00:00+02', t.timestamp(), 'a timestamp'],
    ['XL', t.enum(['S']), 'one of "S"'],
  ])('refuses %s in place of rounding or guessing', async (text, field, expected) => {
    const error = await failureOf(
      workspace({ 'in.csv': `id,v\n1,${text}\n` }).read(fromCsv('in.csv', record({ v: field }))),
    );
    expect(error.code).toBe('ETL402');
    expect(error.diagnostics[0].message).toContain(`column v: expected ${expected}`);
    expect(error.diagnostics[0].message).toContain(`found "${text}"`);
  });

  test('refuses a missing value, a missing column and a ragged line', async () => {
    const { read } = workspace({
      'empty/in.csv': 'a,b\n,2\n',
      'lacks/in.csv': 'a,c\n1,2\n',
      'ragged/in.csv': 'a,b\n1,2\n1,2,3\n',
    });
    expect(
      (
        await failureOf(
          read(
            fromCsv('empty/in.csv', Pair)
              .filter((r) => r.a > 0)
              .select('b'),
          ),
        )
      ).message,
    ).toContain('column a: expected an int, found nothing');
    expect((await failureOf(read(fromCsv('lacks/in.csv', Pair.extend({ b: t.int().nullable() }))))).message).toContain(
      'has no column "b"',
    );
    expect((await failureOf(read(fromCsv('ragged/in.csv', Pair)))).code).toMatch(/ETL40[124]/);
  });

  test('a file of no bytes is refused, and empties no target', async () => {
    const { id, run, read } = workspace({ 'full/in.csv': 'a,b\n1,2\n', 'empty/in.csv': '' });
    await run(fromCsv('full/in.csv', Pair).into(toParquet(id)));
    for (const source of [fromCsv('empty/in.csv', Pair), fromCsv('empty', Pair).aggregate((g) => ({ a: g.count() }))])
      expect((await failureOf(run(source.into(toParquet(id, { allow: ['nonAtomic'] }))))).message).toMatch(
        /ETL401.* is empty/s,
      );
    expect(await read(fromParquet(id, Pair))).toEqual([{ a: 1, b: 2 }]);
  });

  test('reads a folder and a glob', async () => {
    const { read } = workspace({ 'in/1.csv': 'a,b\n1,2\n', 'in/2.csv': 'a,b\n3,4\n', 'in/x.csv': 'a,b\n5,6\n' });
    expect(await read(fromCsv('in', Pair))).toHaveLength(3);
    expect(await read(fromCsv('in/x*.csv', Pair))).toEqual([{ a: 5, b: 6 }]);
  });

  test('files with their columns in different orders are each bound by name, or on Spark refused, as docs/differences.md lists', async () => {
    const rows = workspace({ 'in/1.csv': 'a,b\n1,2\n', 'in/2.csv': 'b,a\n4,3\n' }).read(
      fromCsv('in', Pair).sort({ a: 'asc' }),
    );
    if (kind === 'spark') expect((await failureOf(rows)).message).toContain('header');
    else
      expect(await rows).toEqual([
        { a: 1, b: 2 },
        { a: 3, b: 4 },
      ]);
  });
});

describe('JSON and text', () => {
  test('JSON lines keep every digit, and nest', async () => {
    const { read } = workspace({
      'in.jsonl':
        '{"userId":9007199254740993,"price":12345678901234567.89,"Where":{"tags":["a\\"1",null],"n":[{"x":2}]}}\n\n{"userId":1,"price":"1.5","Where":null,"other":[]}\n',
    });
    const Event = record({
      userId: t.bigint(),
      price: t.decimal(20, 2),
      place: t
        .struct({ tags: t.array(t.string().nullable()), points: t.array(t.struct({ x: t.int() })).column('n') })
        .nullable()
        .column('Where'),
    });
    expect(
      await read(
        fromJson('in.jsonl', Event)
          .add((r) => ({ price: `${r.price}` }))
          .sort({ userId: 'desc' }),
      ),
    ).toEqual([
      { userId: 9007199254740993n, price: '12345678901234567.89', place: { tags: ['a"1', null], points: [{ x: 2 }] } },
      { userId: 1n, price: '1.5', place: null },
    ]);
  });

  test('JSON refuses a fraction, a missing key and a broken line', async () => {
    const { read } = workspace({
      'a/in.json': '{"a":2.6,"b":1}\n',
      'b/in.json': '{"b":1}\n',
      'c/in.json': '{"a":1,"b":1}\n{"a":1,\n',
    });
    expect((await failureOf(read(fromJson('a/in.json', Pair)))).message).toContain('expected an int, found "2.6"');
    expect((await failureOf(read(fromJson('b/in.json', Pair)))).message).toContain('expected an int, found nothing');
    expect((await failureOf(read(fromJson('c/in.json', record({ a: t.int().nullable() }))))).code).toMatch(/ETL40[24]/);
  });

  test('a key that no field reads is named, where an optional field could be meant', async () => {
    const { read } = workspace({
      'never/in.json': '{"item":"tea","in":[{"amuont":4}]}\n',
      'once/in.json': '{"item":"tea","in":[{"amount":1}]}\n{"item":"jam","in":[{"amuont":4}]}\n',
      'beside/in.json':
        '{"item":"tea","in":[{"amount":1,"amounts":2}]}\n{"item":"jam","in":[{}],"note":"{\\"amont\\":1}"}\n',
    });
    const amounts = async (path, amount, options) =>
      (await read(fromJson(path, record({ item: t.string(), in: t.array(t.struct({ amount })) }), options)))
        .map((row) => row.in[0].amount)
        .sort();
    for (const [path, amount] of [
      ['never', t.int().default(0)],
      ['once', t.int().nullable()],
    ])
      expect((await failureOf(amounts(path, amount))).message).toMatch(/no field reads "amuont"[\s\S]*ignoreUnknown/);
    expect(await amounts('never', t.int().default(0), { ignoreUnknown: true })).toEqual([0]);
    expect(await amounts('beside', t.int().nullable())).toEqual([1, null]);
  });

  test('a JSON array is read, or on Trino refused, as docs/differences.md lists', async () => {
    const rows = workspace({ 'in.json': '[\n{"a":1,"b":2},\n{"a":3,"b":4}]' }).read(
      fromJson('in.json', Pair).sort({ a: 'asc' }),
    );
    if (kind === 'trino') expect((await failureOf(rows)).message).toContain('one JSON object');
    else
      expect(await rows).toEqual([
        { a: 1, b: 2 },
        { a: 3, b: 4 },
      ]);
  });

  test('a lone carriage return ends a line of text', async () => {
    const { read } = workspace({ 'in.txt': '\ra\r\r\rb\r\nc\n\nd\r' });
    expect(unordered(await read(fromText('in.txt')))).toEqual(
      unordered(['', 'a', '', '', 'b', 'c', '', 'd'].map((line) => ({ line }))),
    );
  });

  test('text keeps each line as it is', async () => {
    const { read } = workspace({ 'in.txt': 'a,"b\n\n \t\x01x \r\n\\N\nlast' });
    expect(unordered(await read(fromText('in.txt')))).toEqual(
      unordered(['a,"b', '', ' \t\x01x ', '\\N', 'last'].map((line) => ({ line }))),
    );
  });
});

describe('Parquet', () => {
  const Stored = record({
    id: t.long(),
    price: t.decimal(6, 3),
    ratio: t.double(),
    code: t.string().nullable(),
    ok: t.boolean(),
    seenAt: t.timestamp(),
    part: t.string(),
    tags: t.array(t.string()),
  });
  const rows = [
    {
      id: 1,
      price: 1.25,
      ratio: 2,
      code: '12',
      ok: true,
      seenAt: '2024-03-10 02:30:00.123456',
      part: '007',
      tags: ['a'],
    },
    { id: 2, price: 1.255, ratio: 2.6, code: null, ok: false, seenAt: '2024-01-01 00:00:00', part: 'a/b', tags: [] },
  ];
  const prepared = async () => {
    const space = workspace();
    await space.make([
      fromRows(Stored, rows).into(toParquet('one/in.parquet')),
      fromRows(Stored, rows).into(toParquet('parts', { partitionBy: ['part', 'id'] })),
    ]);
    return space;
  };

  test('neither a default nor null stands in for a misspelt column', async () => {
    const { make, read } = workspace();
    const file = (name, path) =>
      fromRows(record({ id: t.int(), [name]: t.int() }), [{ id: 1, [name]: 4 }]).into(toParquet(path));
    await make([file('amuont', 'in/a.parquet'), file('amount', 'in/b.parquet')]);
    const Sale = record({ amount: t.int().default(0), other: t.int().default(1) });
    const named = /no field reads "amuont"[\s\S]*ignoreUnknown/;
    expect((await failureOf(read(fromParquet('in/a.parquet', Sale)))).message).toMatch(named);
    expect(await read(fromParquet('in/a.parquet', Sale, { ignoreUnknown: true }))).toEqual([{ amount: 0, other: 1 }]);
    expect(await read(fromParquet('in/b.parquet', Sale))).toEqual([{ amount: 4, other: 1 }]);
    if (kind !== 'trino')
      expect((await failureOf(read(fromParquet('in', record({ amount: t.int().nullable() }))))).message).toMatch(named);
  });

  test('reads a file and a partitioned folder', async () => {
    const { read } = await prepared();
    expect(await read(fromParquet('one/in.parquet', Stored).sort({ id: 'asc' }))).toEqual(rows);
    expect(await read(fromParquet('parts', Stored).sort({ id: 'asc' }))).toEqual(rows);
  });

  test('converts only without loss', async () => {
    const { read } = await prepared();
    const as = (fields) => fromParquet('one/in.parquet', record({ id: t.int(), ...fields }));
    expect(
      await read(as({ price: t.decimal(4, 2), ratio: t.int(), code: t.int().nullable() }).filter((r) => r.id === 1)),
    ).toEqual([{ id: 1, price: 1.25, ratio: 2, code: 12 }]);
    expect((await failureOf(read(as({ price: t.decimal(4, 2) })))).message).toContain(
      'expected a decimal(4, 2), found "1.255"',
    );
    expect((await failureOf(read(as({ ratio: t.int() })))).message).toContain('column ratio: expected an int');
    expect((await failureOf(read(as({ ok: t.date() })))).code).toBe('ETL401');
  });

  test('refuses a column that the file lacks, even a nullable one', async () => {
    const { read } = await prepared();
    const error = await failureOf(
      read(fromParquet('one/in.parquet', record({ id: t.long(), gone: t.string().nullable() }))),
    );
    expect(error.code).toBe('ETL401');
    expect(error.message).toContain('has no column "gone"');
    expect(await read(fromParquet('one/in.parquet', record({ gone: t.int().default(7) })))).toEqual([
      { gone: 7 },
      { gone: 7 },
    ]);
  });

  test('refuses a null that a filter would have hidden, but not in a column that is never read', async () => {
    const source = fromParquet('one/in.parquet', Stored.extend({ code: t.string() }));
    const { read } = await prepared();
    expect((await failureOf(read(source.filter((r) => r.code > '1').select('id')))).message).toContain(
      'column code: expected a string, found null',
    );
    expect(await read(source.select('id'))).toHaveLength(2);
  });

  test('a time in the year 290000 is read as that, or refused', async () => {
    // Spark wrote this, in INT96: id 1 has that time in `at` and in the array `ats`, and id 2 has 1970.
    const far = gunzipSync(
      Buffer.from(
        'H4sIAAAAAAACA5WTwYvTQBTGp5PYDehBYWdIIEgJNGyhhqbttrXEg+BBZJFFvInoNJ2uwSTtJlNlLT0puAfBi4dFLz0KC4tXPS948V/wIh5Fr3pa3yTZKqwg25l23ry87zdfXprNq7dcgsh5GD8/7/ZMosJOIxpCJYQQhi9kGjAW358+8SBWIXX//cf4y9HR2/13v1DxeXGlikBZhvHq+bMPKxKkFiAFn4pxEcbB4f6bszkDkLkRJf9VgGdcwIauSoewZCaxQWFjUo14FGXRXom0i3CByQbNq8Lr59IJSx7eS/0HPGLAJriKdBwMwbwMmEDrSFeYSAkm5Q0PZOuqroZBKgjOa1Z4yCMeC0RVwzQ8G5kAriLNkBgCWepRz9a83Fruk6K1v3ZgishbxQj49LVCVuk3TBwkUWWjqkoUExlqtwTT3ivZ18wO6OpZT7AUq4X8QCF0qSwbPek983vsM+MsSjDtBbY/lf4JqtnyqdBDCaNfMVVtDZZVWanr42TLYRMGLXOy7jmPeJIG41g/03Zcp4302omKdDt0INiecuEk48dOxAUbMsH0l3hmiZ0Jt/pWKpKpL6y6NQp4OEyt/p2ZFbNIXgqGkC7KgljwLZ5AIp6GIRuEkByxMOV165hq9WfzeX2pZuKPWgQRTwWLJqfSp0vA0i1LErYD6aKrt0/i/XEsWBCnN+GY4oj5/w69O0f6jaJRl6KkUnS24jpux2lU1gbTIBxW2o2m3+q5Db/VbQ6blzuNFnd7brfrMp8PRtz3u+6AjzpuzfBMhPKJfsAfbhPe79+ZkKdn5AMAAA==',
        'base64',
      ),
    );
    const { read, make } = workspace({ 'in/a.parquet': far, 'mixed/a.parquet': far });
    const Far = record({ id: t.int(), at: t.timestamp().nullable(), ats: t.array(t.timestamp()).nullable() });
    const rows = (field, path = 'in') => read(fromParquet(path, Far).select(field));
    if (kind !== 'duckdb') return expect(JSON.stringify(await rows('at'))).toContain('290000-12-30');
    for (const field of ['at', 'ats']) expect((await failureOf(rows(field))).message).toContain('too far away');
    expect(await read(fromParquet('in', Far).filter((r) => r.id === 2))).toMatchObject([{ at: '1970-01-01 00:00:00' }]);
    await make(fromRows(Far.pick('id'), [{ id: 3 }]).into(toParquet('mixed/b.parquet')));
    expect((await failureOf(rows('at', 'mixed'))).message).toContain('column at: expected a timestamp');
  });

  test('a missing path is an error', async () => {
    expect((await failureOf(workspace().read(fromParquet('nowhere', Pair)))).code).toBe('ETL401');
  });
});

describe.each(Object.entries(tableFormats))('%s tables', (_, prefix) => {
  test('the real columns are checked against the record before a run', async () => {
    const { id, run, read, sql } = workspace();
    const name = `${prefix}${id}`;
    await run(
      fromRows(record({ userId: t.long(), day: t.date().nullable() }), [{ userId: 1, day: null }]).into(toTable(name)),
    );
    expect(await read(fromTable(name, record({ userId: t.int() })))).toEqual([{ userId: 1 }]);
    expect((await failureOf(read(fromTable(name, record({ userIds: t.long() }))))).message).toMatch(
      /has no column "userIds"[\s\S]*Did you mean "userId"/i,
    );
    expect((await failureOf(read(fromTable(name, record({ day: t.int().nullable() }))))).message).toContain(
      'is date, which cannot be read as int',
    );
    expect((await failureOf(read(fromTable(name, record({ day: t.date() }))))).code).toBe('ETL402');
    expect((await failureOf(read(fromTable(`${name}_missing`, Pair)))).code).toBe('ETL401');
    await sql(`drop table ${name}`);
  });
});

test('an empty line in a CSV of one column is a null on DuckDB alone, as docs/differences.md lists', async () => {
  const rows = await workspace({ 'in.csv': 'a\n1\n\n2\n' }).read(
    fromCsv('in.csv', record({ a: t.int().nullable() })).sort({ a: 'asc' }),
  );
  expect(rows.map(({ a }) => a)).toEqual(kind === 'duckdb' ? [1, 2, null] : [1, 2]);
});

test('the footers of Parquet files spare a check only where they show no null', async () => {
  const { make, read, run } = workspace();
  const [Loose, Strict] = [record({ k: t.int().nullable() }), record({ k: t.int() })];
  const file = (path, ...keys) =>
    fromRows(
      Loose,
      keys.map((k) => ({ k })),
    ).into(toParquet(path));
  await make([file('full/a.parquet', 1, 2), file('gaps/a.parquet', 1), file('gaps/b.parquet', 2, null)]);
  const joined = (path) => fromParquet(path, Strict).join(fromRows(Strict, [{ k: 1 }]), { type: 'inner', on: ['k'] });
  expect((await failureOf(read(joined('gaps')))).message).toContain('found null');
  const { sent, log } = recording();
  await run(joined('full').into(toParquet('out')), { log });
  expect(sent.some((statement) => statement.includes('found null'))).toBe(kind !== 'duckdb');
});

test.skipIf(store)(
  'a column that its table declares not null needs no check on Trino, and a view may still give null',
  async () => {
    const { id, run, read, sql } = workspace();
    const [table, view] = [
      `${Object.values(tableFormats)[0]}${id}`,
      `${kind === 'trino' ? 'hive.default.' : ''}${id}_view`,
    ];
    await sql(
      `create table ${table} (a integer not null, b integer)${kind === 'spark' ? ' using iceberg' : ''}`,
      `insert into ${table} values (1, null)`,
      `create view ${view} as select y.a from ${table} x left join ${table} y on x.a = y.b`,
    );
    try {
      const { sent, log } = recording();
      await run(fromTable(table, Pair.pick('a')).into(toParquet('out')), { log });
      // Spark does not tell, and DuckDB says the same of that view.
      expect(sent.some((statement) => statement.includes('found null'))).toBe(kind !== 'trino');
      expect((await failureOf(read(fromTable(view, Pair.pick('a'))))).message).toContain('found null');
      expect(
        (await failureOf(run(fromTable(table, Pair).into(toParquet('out', { allow: ['nonAtomic'] }))))).message,
      ).toContain('found null');
      expect(await read(fromParquet('out', Pair.extend({ b: t.int().default(7) })))).toEqual([{ a: 1, b: 7 }]);
    } finally {
      await sql(`drop view ${view}`, `drop table ${table}`);
    }
  },
);
