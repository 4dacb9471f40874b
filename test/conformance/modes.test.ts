import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fromParquet, fromRows, fromTable, record, t, toCsv, toJson, toParquet, toTable } from 'etlc';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { engine, failureOf, isLocal, kind, runSql, store, unordered, workspace } from '../support/engine.ts';
import { AFTER_TWO, asRows, expectRows, first, given, ONE, R, second, TWO } from '../support/mode-rows.ts';
import { statementsOf } from '../support/project.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

test.runIf(isLocal)('history closes the older row every time, however the threads fall', async () => {
  const { url, run, sql } = workspace();
  for (let v = 0; v < 25; v++)
    await run(given(['a', null, v]).into(toTable('t', { mode: 'history', key: ['k'] })), {}, `${url}?threads=8`);
  const [[open, closings]] = await sql('select count_if(validTo is null)::int, count(distinct validTo)::int from t');
  expect([open, closings]).toEqual([1, 24]);
});

describe.skipIf(store)('a merge writes only what differs', () => {
  const Odd = record({
    k: t.string().nullable(),
    v: t.double().nullable(),
    word: t.string(),
    deep: t.array(t.struct({ ratio: t.double().nullable(), counts: t.map(t.int()) }).nullable()),
  });
  const deep = [null, { ratio: NaN, counts: { a: 1 } }, { ratio: null, counts: {} }];
  const rows = [null, 'a', 'b'].map((k, at) => ({ k, v: [NaN, null, 1][at], word: 'x', deep }));
  const changed = [...rows.slice(0, 2), { ...rows[2], deep: [null, { ratio: NaN, counts: { a: 2 } }, deep[2]] }];

  test('in a table, and leaves one row of a key that was stored twice', async () => {
    const target = openTarget(targetsFor('merge').find(({ prefix }) => prefix !== undefined));
    const load = (given, options) => target.run(fromRows(Odd, given).into(target.load(options)));
    const merge = { mode: 'merge', key: ['k'], missing: 'delete' };
    const place = { duckdb: 'rowid', trino: '"$path"', spark: '_file' }[kind];
    const places = async () =>
      (
        await runSql(target.url, [
          `select k, cast(${place} as varchar(999)) from ${target.name} order by coalesce(k, '')`,
        ])
      ).map(([, at]) => at);
    await load([...rows, { ...rows[0], k: 'twice' }, { ...rows[0], k: 'twice' }, { ...rows[0], k: 'z' }], {
      mode: 'append',
    });
    const before = await places();
    const after = [...changed, { ...rows[0], k: 'twice' }].reverse();
    await load(after, merge);
    const once = await places();
    // Spark writes the whole file anew.
    if (kind !== 'spark') expect(once.slice(0, 2)).toEqual(before.slice(0, 2));
    await load(after, merge);
    await load(after, { mode: 'update', key: ['k'] });
    expect(await places()).toEqual(once);
    expect(unordered(await target.read(target.source(Odd)))).toEqual(unordered(after));
  });

  test.runIf(isLocal)('whatever the collation of a column', async () => {
    const { url, run, sql } = workspace();
    await runSql(url, ['create table t (k text, p text collate nocase, v int)', "insert into t values ('a', 'x', 1)"]);
    await run(given(['a', 'X', 1]).into(toTable('t', { mode: 'merge', key: ['k'] })));
    expect(await sql('select p from t')).toEqual([['X']]);
    await runSql(url, [
      'create table h (k text, p text collate nocase, v int, validFrom timestamp, validTo timestamp)',
      "insert into h values ('a', 'x', 1, '2020-01-01', null)",
    ]);
    await run(given(['a', 'X', 1]).into(toTable('h', { mode: 'history', key: ['k'] })));
    expect(await sql('select p from h order by validFrom')).toEqual([['x'], ['X']]);
  });

  test.runIf(isLocal).each([
    ['out', ['k']],
    ['out/one.parquet', []],
  ])('in %s', async (path, partitionBy) => {
    const { run, read, folder } = workspace();
    const merge = (given) =>
      run(fromRows(Odd, given).into(toParquet(path, { mode: 'merge', key: ['k'], missing: 'delete', partitionBy })));
    const files = () =>
      readdirSync(join(folder, 'out'), { recursive: true })
        .filter((name) => /^[^.].*parquet$/.test(name))
        .map((name) => statSync(join(folder, 'out', name)).mtimeMs);
    await merge(rows);
    const before = files();
    await merge(rows);
    expect(files()).toEqual(before);
    await merge(changed.slice(1));
    expect(files().filter((each) => before.includes(each))).toHaveLength(partitionBy.length);
    expect(unordered(await read(fromParquet(path, Odd)))).toEqual(unordered(changed.slice(1)));
  });
});

test.runIf(isLocal)('an update keeps the types of a Parquet file’s other columns, or is refused', async () => {
  const { run, folder, sql } = workspace();
  const file = `'${join(folder, 'a.parquet')}'`;
  const update = async (others) => {
    await sql(`copy (select 'a' as k, 1 as v, ${others}) to ${file}`);
    const before = await sql(`select typeof(f), cast(f as text) from (select * exclude (v) from ${file}) as f`);
    const rows = given(['a', null, 2]).select('k', 'v');
    await run(rows.into(toParquet('a.parquet', { mode: 'update', key: ['k'] })));
    expect(
      await sql(`select typeof(f), cast(f as text) from (select * exclude (v) from ${file} where v = 2) as f`),
    ).toEqual(before);
  };
  await update(`timestamp '2024-01-01 10:00:00.123456' as ts, ['x'] as tags, 1.5 as n, 1::bigint as l, 1::double as f,
    true as b, current_date as d, time '10:00' as t, 'x'::blob as bytes, map {'a': 1} as m, [{'A b': 1, 'at': 'x'}] as s`);
  for (const other of ["{'a': 1, 'i': interval 1 day}", 'map {1: 1}', '[1::real]'])
    expect((await failureOf(update(`${other} as other`))).message).toContain('cannot keep the type');
});

test.runIf(isLocal)('an update keeps the other values of a text file as they were written', async () => {
  const { run, folder } = workspace({
    'a.jsonl': '{"k":"a","v":1,"n":0.30000000000000004,"s":"7","o":{"x":[1,null]},"big":9007199254740993}\n',
    'b.jsonl': '{"k":"a","v":1,"n":12345678901234567.89}\n',
    'a.csv': 'k,v,n,empty,none\na,1,1.50,"",\n',
  });
  const update = (to, path) =>
    run(
      given(['a', null, 2])
        .select('k', 'v')
        .into(to(path, { mode: 'update', key: ['k'] })),
    );
  for (const [to, path] of [
    [toJson, 'a.jsonl'],
    [toCsv, 'a.csv'],
  ]) {
    const before = readFileSync(join(folder, path), 'utf8');
    await update(to, path);
    expect(readFileSync(join(folder, path), 'utf8')).toBe(before.replace('1', '2'));
  }
  expect((await failureOf(update(toJson, 'b.jsonl'))).message).toContain('would round');
  const partial = given(['a', null, 2])
    .select('k', 'v')
    .into(toCsv('a.csv', { mode: 'merge', key: ['k'] }));
  expect((await failureOf(run(partial))).message).toContain("mode: 'update'");
});

describe('a dry run shows the target after the run', () => {
  const targetAfter = async (rows, options, earlier, now = TWO) =>
    unordered(
      (await dryRun(rows.into(toTable('t', options)), { engine, now, inputs: earlier && { t: earlier } })).outputs.t,
    );
  const earlier = asRows(['a', null, 1], ['b', 'x', 2]);

  test.each([
    [{}, [['a', null, 5]]],
    [
      { mode: 'append' },
      [
        ['a', null, 1],
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
    [
      { mode: 'merge', key: ['k', 'p'] },
      [
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
    [
      { mode: 'replacePartitions', partitionBy: ['p'] },
      [
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
  ])('%j', async (options, rows) => {
    expect(await targetAfter(given(['a', null, 5]), options, earlier)).toEqual(unordered(asRows(...rows)));
  });

  test('history, from nothing and from its own result', async () => {
    const options = { mode: 'history', key: ['k'] };
    expect(await targetAfter(second(), options, await targetAfter(first(), options, undefined, ONE))).toEqual(
      unordered(AFTER_TWO),
    );
  });

  test('a job reads its own target, which is empty unless it is given', async () => {
    const latest = fromTable('t', R.pick('v')).aggregate((g) => ({ v: g.max((r) => r.v) }));
    const newer = given(['a', null, 1], ['c', null, 3]).filter((r) => r.v > (latest.row.v ?? 0));
    expect(await targetAfter(newer, { mode: 'append' })).toHaveLength(2);
    expect(await targetAfter(newer, { mode: 'append' }, earlier)).toEqual(
      unordered([...earlier, ...asRows(['c', null, 3])]),
    );
  });

  test('an update, which fails for a key that is not among the earlier rows', async () => {
    const update = (k) => targetAfter(given([k, null, 5]).select('k', 'v'), { mode: 'update', key: ['k'] }, earlier);
    expect(await update('a')).toEqual(
      unordered([
        { k: 'a', v: 5 },
        { k: 'b', v: 2 },
      ]),
    );
    expect((await failureOf(update('c'))).message).toContain('not stored');
  });

  test('repeated keys fail it', async () => {
    expect(
      (await failureOf(targetAfter(given(['a', null, 1], ['a', 'x', 2]), { mode: 'merge', key: ['k'] }))).code,
    ).toBe('ETL411');
  });
});

test.skipIf(store)('an emitted file merges and updates by itself, and stops at a failed audit', async () => {
  const target = openTarget(targetsFor('merge').find(({ prefix }) => prefix !== undefined));
  const emitted = async (rows, mode = 'merge') => {
    const output = rows.expect('small', (r) => r.v < 10).into(target.load({ mode, key: ['k'] }));
    const { compile } = await import('../../dist/compiler/compile/compile.js');
    const { scriptOf } = await import('../../dist/compiler/compile/script.js');
    return runSql(target.url, statementsOf(scriptOf(compile('test', [output], { engine: kind, root: target.folder }))));
  };
  await emitted(given(['a', null, 1], ['b', null, 1]));
  await emitted(given(['a', 'x', 2]));
  expect((await failureOf(emitted(given(['a', 'x', 10])))).message).toContain('Rows fail the audit "small"');
  await emitted(given(['a', null, 3]).select('k', 'v'), 'update');
  expect((await failureOf(emitted(given(['b', 'x', 4], ['c', 'x', 4]), 'update'))).message).toContain('not stored');
  await expectRows(target, ['a', 'x', 3], ['b', null, 1]);
});
