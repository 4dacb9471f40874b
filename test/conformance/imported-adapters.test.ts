// The same SQL means other things in other databases. Each one's answers are pinned here, and asked of it where it runs.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toParquet } from 'etlc';
import { afterAll, expect, test } from 'vitest';
import { importQueries } from '../../scripts/imported.mjs';
import { engine, isLocal, kind, runSql, store } from '../support/engine.ts';
import { fetched } from '../support/reference-rows.ts';
import { psql } from '../support/stores.ts';

const ADAPTERS = ['duckdb', 'postgres', 'trino', 'spark'];
const REFUSED = Symbol('refused');

const ROWS = `(select 1 as id, -7 as a, cast(null as int) as n, cast(2.5 as DOUBLE) as x, 'a_b' as s, date '2024-01-31' as d
  union all select 2, null, 1, cast(1.005 as DOUBLE), 'ß', null) v`;

/** The value in the first row, for each adapter. */
const CASES = {
  'a / 2': [-3.5, -3, -3, -3.5],
  'cast(a as bigint) / 2': [-3.5, -3, -3, -3.5],
  'a / 2.0': [-3.5, REFUSED, REFUSED, REFUSED],
  'a % 2': [-1, -1, -1, -1],
  'avg(id) over ()': [1.5, REFUSED, 1.5, 1.5],
  'rank() over (order by a)': [1, 1, 1, 2],
  'rank() over (order by a desc)': [1, 2, 1, 1],
  'rank() over (order by s)': [1, REFUSED, 1, 1],
  "concat(s, nullif(s, 'a_b'))": ['a_b', 'a_b', null, null],
  'greatest(a, n)': [-7, -7, null, -7],
  'cast(x as int)': [2, 2, 3, 2],
  'cast(a * 0.5 as int)': [-4, -4, -4, -3],
  'round(min(x) over (), 2)': [1, REFUSED, 1, 1.01],
  'cast(min(x) over () as decimal(5, 2))': [1, REFUSED, 1.01, 1.01],
  "s like 'a\\_b'": [false, true, false, REFUSED],
  "split_part(s, '_', 3)": ['', '', null, ''],
  "upper(s || 'ß')": ['A_Bẞ', REFUSED, 'A_Bß', 'A_BSS'],
  "d + interval '1' month": ['2024-02-29 00:00:00', '2024-02-29 00:00:00', '2024-02-29', '2024-02-29'],
  'extract(month from d) * 3': [3, 3, 3, 3],
  'cast(s as varchar(1))': ['a_b', REFUSED, REFUSED, 'a_b'],
};

const casesOf = (adapter) =>
  Object.entries(CASES).map(([sql, values]) => ({ sql, value: values[ADAPTERS.indexOf(adapter)] }));
const known = (adapter) => casesOf(adapter).filter(({ value }) => value !== REFUSED);
function queryOf(adapter, cases = known(adapter), wrap = (sql) => sql) {
  const rows = ROWS.replaceAll('DOUBLE', adapter === 'postgres' ? 'double precision' : 'double');
  return `select ${cases.map(({ sql }, at) => `${wrap(sql)} as c${at}`).join(', ')} from ${rows} order by id`;
}

const folder = mkdtempSync(join(tmpdir(), 'etlc-test-'));
const { queries } = await importQueries(
  ADAPTERS.flatMap((adapter) => [
    { adapter, sql: queryOf(adapter), isKnown: true },
    ...casesOf(adapter).flatMap((each) => (each.value === REFUSED ? { adapter, sql: queryOf(adapter, [each]) } : [])),
  ]),
  {},
  folder,
);

afterAll(() => rmSync(folder, { recursive: true }));

const plain = (value) => (/^-?[\d.]+(E-?\d+)?$/.test(value) ? Number(value) : value === null ? null : String(value));
const firstRow = (adapter, [row]) => Object.fromEntries(known(adapter).map(({ sql }, at) => [sql, plain(row[at])]));
const pinned = (adapter) => firstRow(adapter, [known(adapter).map(({ value }) => value)]);

test.runIf(isLocal).each(queries.filter(({ isKnown }) => isKnown))('steps mean what $adapter does', async (query) => {
  expect(query.reason).toBeUndefined();
  const { rows } = await fetched(query.dataset().into(toParquet('out')), folder);
  expect(firstRow(query.adapter, rows)).toEqual(pinned(query.adapter));
});

test.runIf(isLocal)('what is not known for an adapter is refused', () => {
  expect(queries.filter(({ isKnown, reason }) => !isKnown && !reason)).toEqual([]);
});

test('the database itself gives those answers', async () => {
  const adapter = store ?? kind;
  const sql = queryOf(
    adapter,
    known(adapter),
    (each) => `cast(${each} as ${adapter === 'spark' ? 'string' : 'varchar'})`,
  );
  const rows = store
    ? [Object.values(JSON.parse(psql(`select row_to_json(q) from (${sql} limit 1) q`)[0]))]
    : await runSql(engine, [sql]);
  expect(firstRow(adapter, rows)).toEqual(pinned(adapter));
});
