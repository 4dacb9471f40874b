import { spawnSync } from 'node:child_process';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fromCsv, fromJson, fromParquet, fromRows, fromText, record, t, toCsv, toJson, toParquet, toTable } from 'etlc';
import { expect, test } from 'vitest';
import { THIS_PROCESS } from '../../dist/runtime/ground/owner.js';
import { failureOf, runSql, workspace } from '../support/engine.ts';

const X = record({ x: t.int(), p: t.string() });
const xs = (...values) =>
  fromRows(
    X,
    values.map((x) => ({ x, p: `p${x}` })),
  );

test('a bad value is reported with its line, however late', async () => {
  const { read } = workspace({
    'late.csv': `x,p\n1,"two\nlines"\n\n${'1,a\n'.repeat(30_000)}2.6,a\n`,
    'in.jsonl': '{"x":1,"p":"a"}\n\n{"x":null,"p":"a"}\n',
  });
  expect((await failureOf(read(fromCsv('late.csv', X)))).message).toContain(
    'late.csv, line 30005, column x: expected an int, found "2.6"',
  );
  expect((await failureOf(read(fromJson('in.jsonl', X)))).message).toContain('in.jsonl, line 3, column x');
});

test('lone carriage returns are read past a byte-order mark, and when gzipped', async () => {
  const { folder, read } = workspace({ 'in.txt': '\uFEFFa\r\rb' });
  const linesOf = async (path) => (await read(fromText(path))).map(({ line }) => line);
  writeFileSync(join(folder, 'lone.txt.gz'), gzipSync('a\r\rb'));
  writeFileSync(join(folder, 'cut.txt.gz'), gzipSync('a\nb\n').subarray(0, 14));
  writeFileSync(join(folder, 'windows.txt.gz'), gzipSync('a\r\n'.repeat(20_000)));
  expect(await linesOf('in.txt')).toEqual(['a', '', 'b']);
  expect(await linesOf('windows.txt.gz')).toEqual(Array(20_000).fill('a'));
  expect(await linesOf('lone.txt.gz')).toEqual(['a', '', 'b']);
  expect((await failureOf(linesOf('cut.txt.gz'))).message).toContain('cut.txt.gz cannot be read');
});

test('a null in Parquet is reported with its row', async () => {
  const { folder, read } = workspace();
  await runSql('duckdb', [`copy (select nullif(range, 6) as x, 'a' as p from range(9)) to '${folder}/in.parquet'`]);
  expect((await failureOf(read(fromParquet('in.parquet', X)))).message).toContain(
    'in.parquet, row 7, column x: expected an int, found null',
  );
});

test('a failure late in a stream is an error, not the end of the rows', async () => {
  const { folder, read } = workspace();
  await runSql('duckdb', [
    `copy (select case when range = 2500000 then 2e15 else 1 end::bigint as x from range(3000000)) to '${folder}/in.parquet'`,
  ]);
  const squares = fromParquet('in.parquet', record({ x: t.long() })).map((r) => ({ x: r.x * r.x }));
  expect((await failureOf(read(squares))).message).toContain('Overflow');
});

test('a path with an extension is one file, sorted, and any other a folder', async () => {
  const { folder, run } = workspace();
  const rows = xs(1, 2)
    .sort({ x: 'desc' })
    .add((r) => ({ half: r.x / 2 }));
  await run([
    rows.into(toCsv('a/b/out.csv')),
    rows.into(toJson('out.jsonl')),
    rows.into(toCsv('out.tsv')),
    rows.into(toParquet('folder')),
  ]);
  const text = (path) => readFileSync(join(folder, path), 'utf8');
  expect(text('a/b/out.csv')).toBe('x,p,half\n2,p2,1\n1,p1,0.5\n');
  expect(text('out.tsv')).toBe('x\tp\thalf\n2\tp2\t1\n1\tp1\t0.5\n');
  expect(text('out.jsonl')).toBe('{"x":2,"p":"p2","half":1.0}\n{"x":1,"p":"p1","half":0.5}\n');
  expect(readdirSync(join(folder, 'folder'))).toEqual(['data_0.parquet']);
});

test('a load stores the types of its record, or those of the plan', async () => {
  const { folder, run } = workspace();
  const rows = xs(1).aggregate((g) => ({
    sum: g.sum((r) => r.x),
    size: g.max((r) => r.p.length),
    half: Math.floor(g.count() / g.count()),
  }));
  await run([
    rows.into(toParquet('plain.parquet')),
    rows.into(
      toParquet('typed.parquet', {
        record: record({ half: t.int(), sum: t.decimal(9, 2), size: t.long().nullable() }),
      }),
    ),
  ]);
  const typesOf = async (name) =>
    (await runSql('duckdb', [`describe '${folder}/${name}'`])).map(([column, type]) => `${column} ${type}`);
  expect(await typesOf('plain.parquet')).toEqual(['sum BIGINT', 'size INTEGER', 'half DOUBLE']);
  expect(await typesOf('typed.parquet')).toEqual(['half INTEGER', 'sum DECIMAL(9,2)', 'size BIGINT']);
});

test.each([
  [toParquet, fromParquet],
  [toCsv, fromCsv],
  [toJson, fromJson],
])('an empty partitioned result reads back as no rows', async (to, from) => {
  const { run, read } = workspace();
  await run(xs(1).into(to('out', { partitionBy: ['p'] })));
  await run(xs().into(to('out', { partitionBy: ['p'] })));
  expect(await read(from('out', X))).toEqual([]);
});

test('paths may hold spaces, quotes, brackets and equals signs', async () => {
  const { run, read } = workspace({ 'x=9/a1.csv': 'x,p\n5,other\n' });
  await run(xs(1).into(toCsv("x=9/it's a[1].csv")));
  expect(await read(fromCsv("x=9/it's a[1].csv", X))).toEqual([{ x: 1, p: 'p1' }]);
});

test('replacing through a link replaces what it points to', async () => {
  const { folder, run, read } = workspace();
  mkdirSync(join(folder, 'real'));
  symlinkSync('real', join(folder, 'out'));
  await run(xs(1).into(toParquet('out')));
  expect(lstatSync(join(folder, 'out')).isSymbolicLink()).toBe(true);
  expect(await read(fromParquet('real', X))).toHaveLength(1);
});

test('an output that a dead run had moved aside is put back', async () => {
  const { folder, run, read } = workspace();
  await run(xs(1).into(toParquet('out')));
  const parked = join(folder, `.out.etlc-${hostname().replace(/\W/g, '')}-4194999-dead.old`);
  renameSync(join(folder, 'out'), parked);
  await failureOf(
    run(
      xs(2)
        .add(() => ({ p: String(null) }))
        .into(toParquet('out', { partitionBy: ['p'] })),
    ),
  );
  expect([await read(fromParquet('out', X)), existsSync(parked)]).toEqual([[{ x: 1, p: 'p1' }], false]);
});

test('a table in memory is refused, since it would be lost', async () => {
  expect((await failureOf(workspace().make(xs(1).into(toTable('t'))))).message).toContain('--engine duckdb:file.db');
});

test('a file that is rewritten between two reads, to the same size and time, is read anew', async () => {
  const { folder, read } = workspace();
  const file = join(folder, 'in.parquet');
  for (const x of [1, 2]) {
    await runSql('duckdb', [`copy (select ${x} as x) to '${file}'`]);
    utimesSync(file, 1000, 1000);
    expect(await read(fromParquet('in.parquet', record({ x: t.int() })))).toEqual([{ x }]);
  }
});

test('memory, threads and the temporary folder can be set, and a killed run’s spill is cleared', async () => {
  const { folder } = workspace();
  const ended = spawnSync(process.execPath, ['--version']).pid;
  mkdirSync(join(folder, `spill/etlc-spill-${THIS_PROCESS.machine}-${ended}-abcdef`), { recursive: true });
  const url = `duckdb:?memoryLimit=64MiB&threads=1&tempDirectory=${folder}/spill`;
  const settings = ['memory_limit', 'threads', 'temp_directory'].map((name) => `current_setting('${name}')`);
  expect(await runSql(url, [`select ${settings}`])).toEqual([
    ['64.0 MiB', 1n, expect.stringContaining(`${folder}/spill/`)],
  ]);
  expect(readdirSync(join(folder, 'spill'))).toEqual([]);
  expect((await failureOf(runSql('trino://host?threads=1', []))).message).toContain('DuckDB’s alone');
});

test('running out of memory names the settings that help', async () => {
  const { folder, run } = workspace();
  await runSql('duckdb', [`copy (select range as x from range(1000000)) to '${folder}/in.parquet'`]);
  const all = fromParquet('in.parquet', record({ x: t.long() })).aggregate((g) => ({ xs: g.collect((r) => r.x) }));
  const { message } = await failureOf(run(all.into(toParquet('out')), {}, 'duckdb:?memoryLimit=4MB'));
  expect(message).toMatch(/Out of Memory[\s\S]*raise memoryLimit/);
  expect(message).not.toContain('SET ');
});
