// What DuckDB writes into the REST catalog is right for Iceberg's own reader, which Trino uses.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { expect, onTestFinished, test, vi } from 'vitest';
import { storeVariables } from '../../scripts/engines/settings.mjs';
import { CATALOGS } from '../support/address.mjs';
import { addressOf, rowsOf, workspace } from '../support/engine.ts';
import { restCatalog } from '../support/stores.ts';

const MERGE = { mode: 'merge', key: ['k'] };
const R = record({ k: t.int(), v: t.string() });
const given = (v, ...keys) =>
  fromRows(
    R,
    keys.map((k) => ({ k, v })),
  );

function lake() {
  for (const [name, value] of Object.entries(storeVariables())) vi.stubEnv(name, value);
  const space = workspace();
  const name = `lake.default.${space.id}`;
  const address = { ...addressOf('duckdb'), catalogs: [{ name: 'lake', ...CATALOGS.lake }] };
  const laptop = { url: 'duckdb', catalogs: CATALOGS };
  space.write('etlc.config.ts', `export default ${JSON.stringify({ engines: { laptop } })};`);
  onTestFinished(() => space.sql(`drop table if exists ${name}`));
  const metadata = async () => (await restCatalog(`namespaces/default/tables/${space.id}`)).metadata;
  return {
    name,
    metadata,
    trino: space.sql,
    write: (rows, options) => space.run(rows.into(toTable(name, options)), { address }),
    read: (dataset) => rowsOf(dataset, { engine: 'laptop', cwd: space.folder, readSources: true }),
    texts: async () => (await space.sql(`select cast(k as varchar) || v from ${name} order by 1`)).flat(),
  };
}

test('a merge after each change of partitions or columns leaves one row of each key', async () => {
  const { name, trino, write, texts, metadata } = lake();
  await write(given('a', 1, 2, 3));
  await trino(`alter table ${name} set properties partitioning = array['bucket(k, 2)']`);
  await write(given('b', 2), MERGE);
  await write(given('c', 3), MERGE);
  expect(await texts()).toEqual(['1a', '2b', '3c']);
  await trino(`alter table ${name} set properties partitioning = array['v']`);
  const { snapshots } = await metadata();
  await write(given('c', 3), MERGE);
  expect((await metadata()).snapshots).toHaveLength(snapshots.length);
  const wider = fromRows(record({ k: t.long(), v: t.string(), n: t.int().nullable() }), [{ k: 2 ** 40, v: 'd', n: 1 }]);
  await write(wider, MERGE);
  await write(given('e', 1), { mode: 'update', key: ['k'] });
  expect(await texts()).toEqual([`${2 ** 40}d`, '1e', '2b', '3c']);
});

test.each([
  ['of format 1', { 'format-version': '1' }],
  ['set to copy-on-write', { 'write.delete.mode': 'copy-on-write' }],
])('a table %s takes each mode, and gets no file of deletes', async (_, properties) => {
  const { name, write, texts, trino } = lake();
  await write(given('a', 1, 2), { properties });
  await trino(`insert into ${name} values (0, 'a')`);
  await write(given('a', 3), { mode: 'append' });
  expect(await texts()).toHaveLength(4);
  await write(given('b', 2, 4), MERGE);
  await write(given('c', 5), { mode: 'append' });
  expect(await texts()).toEqual(['0a', '1a', '2b', '3a', '4b', '5c']);
  expect(await trino(`select max(content) from ${name.replace(/\w+$/, '"$&$files"')}`)).toEqual([[0]]);
});

test('a replacement leaves no old file in the table, even if it has no rows', async () => {
  const { name, write, texts, trino, read } = lake();
  const files = () => trino(`select content, record_count from ${name.replace(/\w+$/, '"$&$files"')}`);
  await write(given('a', 1, 2, 3));
  await write(given('b', 1), MERGE);
  await write(given('c', 4, 5));
  expect([await texts(), (await files()).map(String)]).toEqual([['4c', '5c'], ['0,2']]);
  await write(given('d'));
  expect([await files(), await read(fromTable(name, R))]).toEqual([[], []]);
});

test('manifests that are folded keep their deletes apart, and outlive an expiry', async () => {
  const { name, write, texts, trino } = lake();
  await write(given('a', 1, 2), { partitionBy: ['v'] });
  for (const [at, v] of ['z', 'b', 'a'].entries()) await write(given(v, 1, at + 3), MERGE);
  await trino(`insert into ${name} values (6, 'c')`);
  await write(given('0', 7), { mode: 'append' });
  await trino(
    `set session lake.expire_snapshots_min_retention = '0s'`,
    `alter table ${name} execute expire_snapshots(retention_threshold => '0s')`,
  );
  expect(await texts()).toEqual(['1a', '2a', '3z', '4b', '5a', '6c', '70']);
  const found = `select (select count(*) from ${name} where v = 'z'), count(*) from ${name.replace(/\w+$/, '"$&$manifests"')}`;
  expect((await trino(found)).map(String)).toEqual(['1,3']);
});

const CUT = `${'a'.repeat(15)}ébbb`;
const EARLY = '1965-03-04 12:30:00';

test.each([
  [[]],
  [['s', 'day(at)', 'truncate(10, k)']],
  [['truncate(16, s)', 'month(at)', 'bucket(7, price)']],
  [['hour(at)', 'bucket(7, s)', 'price']],
])('with the partitions %j, a filter finds a time in 1965, a cut text and a NaN', async (partitionBy) => {
  const { name, write, trino, read } = lake();
  const Row = record({
    k: t.int(),
    s: t.string(),
    at: t.timestamp(),
    price: t.decimal(9, 2),
    x: t.double(),
    inner: t.struct({ s: t.string() }),
  });
  const row = { k: -1, s: CUT, at: EARLY, price: -1.28, x: NaN, inner: { s: CUT } };
  const late = { k: 11, s: 'é/ü=%', at: '2024-01-01 00:00:00', price: 2.56, x: 1, inner: { s: 'z' } };
  await write(fromRows(Row, [{ ...row, x: 0 }, late]), { partitionBy });
  await write(fromRows(Row, [row]), { mode: 'merge', key: ['at'] });
  const tests = [
    `s = '${CUT}'`,
    `at = timestamp '${EARLY}'`,
    'k = -1',
    'price = -1.28',
    'is_nan(x)',
    `"inner".s = '${CUT}'`,
    `s = '${late.s}'`,
  ];
  const counts = tests.map((each) => `(select count(*) from ${name} where ${each})`);
  expect((await trino(`select ${counts}`)).flat().map(Number)).toEqual(tests.map(() => 1));
  const found = fromTable(name, Row).filter((r) => r.at === EARLY && r.s === CUT && r.k === -1);
  expect(await read(found.select('k'))).toEqual([{ k: -1 }]);
});

test('partitions by a decimal of any size, or by a text that looks like null, keep their values', async () => {
  const { name, write, trino, read } = lake();
  const digits = Array.from({ length: 38 }, (_, at) => at + 1).filter((each) => each !== 12);
  const Row = record({
    k: t.int(),
    s: t.string().nullable(),
    price: t.decimal(12, 2).nullable(),
    ...Object.fromEntries(digits.map((each) => [`d${each}`, t.decimal(each, 0).default(-1)])),
  });
  const rows = (...all) =>
    fromRows(
      Row,
      all.map(([k, s, price]) => ({ k, s, price })),
    );
  const partitionBy = ['s', 'price', ...digits.map((each) => `d${each}`)];
  await write(rows([1, '', 9999999999.99], [2, 'NULL', -1.29], [3, null, null], [4, 'a', 9e9]), { partitionBy });
  await write(rows([4, 'b', -9e9]), MERGE);
  const apart = write(rows([5, 'a', 9e9], [6, 'a', -9e9]), { mode: 'append' });
  await expect(apart).rejects.toThrow('so far apart');
  const expected = [
    [1, '', 9999999999.99],
    [2, 'NULL', -1.29],
    [3, null, null],
    [4, 'b', -9e9],
  ];
  const found = await trino(`select k, s, cast(price as double) from ${name} where d38 = -1 order by k`);
  expect(found).toEqual(expected);
  const own = await read(fromTable(name, Row).select('k', 's', 'price').sort({ k: 'asc' }));
  expect(own.map(Object.values)).toEqual(expected);
});

test.each([
  ['DuckDB', 'größe'],
  ['Trino', 'the size'],
])('a table that %s partitions by "%s" takes the rows of both engines', async (maker, column) => {
  const { name, write, trino } = lake();
  const Row = record({ k: t.int(), [column]: t.string(), '1st day': t.date() });
  const rows = (value, ...keys) =>
    fromRows(
      Row,
      keys.map((k) => ({ k, [column]: value, '1st day': '2024-01-31' })),
    );
  if (maker === 'Trino')
    await trino(
      `create table ${name} (k int, "${column}" varchar, "1st day" date) with (partitioning = array['"${column}"', 'month("1st day")'])`,
    );
  await write(rows('a', 1, 2), maker === 'Trino' ? MERGE : { partitionBy: [column, 'month(1st day)'] });
  await trino(`insert into ${name} values (3, 'a', date '2024-01-31')`);
  await write(rows('b', 2, 3), MERGE);
  const found = `select k, "${column}" from ${name} where "${column}" in ('a', 'b') and "1st day" < date '2024-02-01' order by k`;
  expect((await trino(found)).map(String)).toEqual(['1,a', '2,b', '3,b']);
});

test('a table whose manifests would end the process is refused', async () => {
  const { name, write, trino, read } = lake();
  const Row = record({ k: t.int(), größe: t.string() });
  await trino(`create table ${name} with (partitioning = array['"größe"']) as select 1 as k, 'a' as "größe"`);
  await expect(read(fromTable(name, Row))).rejects.toThrow('outside ASCII');
  await expect(write(fromRows(Row, [{ k: 1, größe: 'b' }]), MERGE)).rejects.toThrow('outside ASCII');
});

test('a machine whose clock is slow reads the current table, and loses no update', async () => {
  const { name, write, texts, read } = lake();
  await write(given('a', 1));
  // The next commit bears the time of a machine whose clock is half a minute ahead of DuckDB's.
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 30_000);
  await write(given('b', 1, 2), MERGE);
  clock.mockRestore();
  expect(await read(fromTable(name, R).select('v'))).toEqual([{ v: 'b' }, { v: 'b' }]);
  await write(
    fromTable(name, R).add(({ v }) => ({ v: `${v}c` })),
    MERGE,
  );
  expect(await texts()).toEqual(['1bc', '2bc']);
});
