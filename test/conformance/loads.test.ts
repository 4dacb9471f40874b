import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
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
import { describe, expect, test } from 'vitest';
import { failureOf, kind, tableFormats, workspace } from '../support/engine.ts';

const Flat = record({
  id: t.int(),
  fullName: t.string().nullable(),
  big: t.bigint().nullable(),
  price: t.decimal(10, 2).nullable(),
  ratio: t.double().nullable(),
  ok: t.boolean().nullable(),
  day: t.date().nullable(),
  seenAt: t.timestamp().nullable(),
  part: t.string().nullable(),
});
const nulls = { fullName: null, big: null, price: null, ratio: null, ok: null, day: null, seenAt: null, part: null };
const flatRows = [
  {
    id: 1,
    fullName: ' a,"b" é\\ ',
    big: 9007199254740993n,
    price: -0.5,
    ratio: 1e-7,
    ok: true,
    day: '2024-02-29',
    seenAt: '2024-03-10 02:30:00.123456',
    part: 'a/b',
  },
  { ...nulls, id: 2, fullName: '', ratio: 3, seenAt: '2024-01-01 00:00:00', part: '007' },
  { ...nulls, id: 3 },
];
const Nested = Flat.extend({ place: t.struct({ cityName: t.string(), tags: t.array(t.long()) }).nullable() });
const nestedRows = flatRows.map((row, at) => ({ ...row, place: at === 0 ? { cityName: 'Lyon', tags: [1, 2] } : null }));

const X = record({ x: t.long(), p: t.string() });
const xs = (...values) =>
  fromRows(
    X,
    values.map((x) => ({ x, p: `p${x % 2}` })),
  );

/** It passes every check, and fails only while its rows are being written. */
const failing = () => xs(1, 2 ** 52).add((r) => ({ x: r.x * r.x }));

describe.each([
  ['Parquet', toParquet, fromParquet, Nested, nestedRows],
  ['CSV', toCsv, fromCsv, Flat, flatRows],
  ['JSON', toJson, fromJson, Nested, nestedRows],
])('%s', (_, to, from, Record, rows) => {
  test.each([[[]], [['part']]])('reads back equal, here and on DuckDB, partitioned by %j', async (partitionBy) => {
    const { run, read, readLocally } = workspace();
    const summary = await run(fromRows(Record, rows).into(to('out/rows', { partitionBy })));
    expect(summary.loads).toMatchObject([{ target: 'out/rows', rows: 3 }]);
    expect(await read(from('out/rows', Record).sort({ id: 'asc' }))).toEqual(rows);
    expect(await readLocally(from('out/rows', Record).sort({ id: 'asc' }))).toEqual(rows);
  });
});

describe('folders', () => {
  const allow = ['nonAtomic'];
  const stored = async ({ read }, path = 'out') =>
    (await read(fromParquet(path, X).sort({ x: 'asc' }))).map(({ x }) => x);

  test.each([[[]], [['p']]])(
    'a failed run leaves the old rows, and the next replaces them, partitioned by %j',
    async (partitionBy) => {
      const space = workspace();
      await space.run(xs(1, 2).into(toParquet('out', { partitionBy })));
      expect((await failureOf(space.run(failing().into(toParquet('out', { partitionBy, allow }))))).code).toBe(
        'ETL404',
      );
      expect(await stored(space)).toEqual([1, 2]);
      await space.run(
        fromParquet('out', X)
          .add((r) => ({ x: r.x + 10 }))
          .into(toParquet('out', { partitionBy, allow })),
      );
      expect(await stored(space)).toEqual([11, 12]);
    },
  );

  test.runIf(kind !== 'duckdb')('a server fills an empty one, and overwrites it only with consent', async () => {
    const space = workspace({ 'out/_SUCCESS': '' });
    await space.run(xs(1).into(toParquet('out')));
    for (const use of ['validate', 'run'])
      expect((await failureOf(space.run(xs(2).into(toParquet('out')), { use }))).message).toContain("['nonAtomic']");
    expect(await stored(space)).toEqual([1]);
  });

  test('a partition with no new rows goes, or on Trino the load is refused, as docs/differences.md lists', async () => {
    const space = workspace();
    await space.run(xs(1, 2).into(toParquet('out', { partitionBy: ['p'] })));
    const second = space.run(xs(3).into(toParquet('out', { partitionBy: ['p'], allow })));
    if (kind === 'trino') expect((await failureOf(second)).message).toContain('p=p0');
    else await second;
    expect(await stored(space)).toEqual(kind === 'trino' ? [1, 2] : [3]);
  });

  test('no load is published if another fails', async () => {
    const space = workspace();
    await failureOf(space.run([xs(1).into(toParquet('first')), failing().into(toParquet('second'))]));
    expect(existsSync(join(space.folder, 'first'))).toBe(false);
  });

  test('a folder of other files is not replaced', async () => {
    const { run, folder } = workspace({ 'out/notes.txt': 'mine\n' });
    expect((await failureOf(run(xs(1).into(toParquet('out'))))).message).toContain('notes.txt');
    expect(readFileSync(join(folder, 'out/notes.txt'), 'utf8')).toBe('mine\n');
  });

  test.each(['NULL', '', '__HIVE_DEFAULT_PARTITION__'])(
    'the partition value %j is refused, since it would come back as null',
    async (p) => {
      const error = await failureOf(
        workspace().run(fromRows(X, [{ x: 1, p }]).into(toParquet('out', { partitionBy: ['p'] }))),
      );
      expect(error.code).toBe('ETL405');
      expect(error.message).toContain(`"${p}"`);
    },
  );

  test('a path with an extension reads back', async () => {
    const space = workspace();
    await space.run(xs(1, 2).into(toParquet('out.parquet')));
    expect(await stored(space, 'out.parquet')).toEqual([1, 2]);
  });

  test('a dry run validates and writes nothing', async () => {
    const { run, folder } = workspace({ 'in/x.csv': 'x,p\n1,a\n' });
    const { loads } = await run(fromCsv('in/x.csv', X).into(toParquet('out')), { use: 'validate' });
    expect(loads).toEqual([{ target: 'out', seconds: expect.any(Number) }]);
    expect(existsSync(join(folder, 'out'))).toBe(false);
  });
});

describe.each(Object.entries(tableFormats))('%s tables', (_, prefix) => {
  const tablesLike = async ({ sql, id }) => {
    const schema = prefix.replace(/\.$/, '');
    return (await sql(schema ? `show tables from ${schema}` : 'show tables'))
      .flat()
      .filter((name) => String(name).includes(id));
  };

  test('every type reads back equal', async () => {
    const { id, run, read, sql } = workspace();
    await run(fromRows(Nested, nestedRows).into(toTable(prefix + id, { partitionBy: ['day'] })));
    expect(await read(fromTable(prefix + id, Nested).sort({ id: 'asc' }))).toEqual(nestedRows);
    await sql(`drop table ${prefix}${id}`);
  });

  test('a failed run leaves the old rows and no helper; the next can read what it replaces', async () => {
    const space = workspace();
    const name = prefix + space.id;
    const stored = () => space.read(fromTable(name, X).select('x'));
    await space.run(xs(1).into(toTable(name)));
    await failureOf(space.run(failing().into(toTable(name))));
    await failureOf(space.run([xs(5).into(toTable(name)), failing().into(toTable(`${name}_b`))]));
    expect(await stored()).toEqual([{ x: 1 }]);
    expect(await tablesLike(space)).toEqual([space.id]);

    const next = fromTable(name, X).add((r) => ({ x: r.x + 1 }));
    const { loads } = await space.run([next.into(toTable(name)), next.into(toTable(`${name}_b`))]);
    expect(loads.map(({ rows }) => rows)).toEqual([1, 1]);
    expect(await stored()).toEqual([{ x: 2 }]);
    expect(await space.read(fromTable(`${name}_b`, X).select('x'))).toEqual([{ x: 2 }]);
    await space.sql(`drop table ${name}`, `drop table ${name}_b`);
    expect(await tablesLike(space)).toEqual([]);
  });
});

test('CSV takes a delimiter and a decimal comma', async () => {
  const { run, read, folder } = workspace();
  const rows = [...flatRows, { ...nulls, id: 4, fullName: 'a;1.5', price: 1234.5, ratio: -0.25 }];
  const layout = { delimiter: ';', decimalMark: ',' };
  await run(fromRows(Flat, rows).into(toCsv('german', layout)));
  const lines = readdirSync(join(folder, 'german'))
    .filter((name) => !/^[._]/.test(name))
    .flatMap((name) => readFileSync(join(folder, 'german', name), 'utf8').split('\n'));
  expect(lines).toContain('4;"a;1.5";;1234,50;-0,25;;;;');
  const back = await read(fromCsv('german', Flat, layout).select('id', 'price', 'ratio').sort({ id: 'asc' }));
  expect(back).toEqual(rows.map(({ id, price, ratio }) => ({ id, price, ratio })));
});
