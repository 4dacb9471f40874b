// Translated SQL must give, on any engine, the rows that DuckDB gives for the SQL itself.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toParquet } from 'etlc';
import { afterAll, expect, test } from 'vitest';
import { importQueries, openDuckdb } from '../../scripts/imported.mjs';
import { kind } from '../support/engine.ts';
import { asTexts, fetched } from '../support/reference-rows.ts';
import { IS_SOAK, slice } from '../support/slice.ts';
import { EXPRESSIONS, QUERIES, sampleTables, TABLES } from '../support/sql-cases.ts';

const AT_ONCE = IS_SOAK && kind === 'duckdb' ? 1 : 12;
const packed = Array.from({ length: Math.ceil(EXPRESSIONS.length / AT_ONCE) }, (_, at) =>
  EXPRESSIONS.slice(at * AT_ONCE, (at + 1) * AT_ONCE),
).map((some) => `select id, ${some.map((each, at) => `${each} as c${at}`).join(', ')} from items`);

const tables = sampleTables();
const duckdb = await openDuckdb();
for (const [name, { columns, rows }] of Object.entries(TABLES)) {
  const types = columns.map(
    ({ name, type }) => `${name} ${type.kind}${type.scale ? `(${type.precision}, ${type.scale})` : ''}`,
  );
  const written = (value) => (value === null ? 'null' : `'${String(value).replaceAll("'", "''")}'`);
  await duckdb.execute(
    `create temporary table ${name} (${types}); insert into ${name} values ${rows.map((row) => `(${row.map(written)})`)}`,
  );
}

const folder = mkdtempSync(join(tmpdir(), 'etlc-test-'));
const cases = kind === 'duckdb' ? [...packed, ...slice(QUERIES, 2)] : [...slice(packed, 8), ...slice(QUERIES, 30)];
const { queries, typeErrors } = await importQueries(
  cases.map((sql) => ({ sql })),
  tables,
  folder,
);

afterAll(async () => {
  rmSync(folder, { recursive: true });
  await duckdb.close();
});

test.runIf(kind === 'duckdb')('the steps pass the type check', async () => {
  expect(await typeErrors()).toEqual([]);
});

const FAMILIES = { int: /INT/, long: /INT/, decimal: /DECIMAL/, double: /DOUBLE/, string: /VARCHAR/ };

test.each(queries)('$sql', async ({ sql, reason, text, dataset }) => {
  expect(reason).toBeUndefined();
  const { rows, schema } = await fetched(dataset().into(toParquet('out')), folder);
  const types = (await duckdb.execute(`describe ${sql}`)).map(([, type]) => type);
  // Decimals must be exact. Doubles may differ in their last digit.
  const read = (value, at) => {
    if (value === null || !/DECIMAL|DOUBLE/.test(types[at])) return value === null ? null : String(value);
    const number = Number(String(value).replace(/inf$/, 'Infinity')) + 0;
    return String(types[at] === 'DOUBLE' ? number.toPrecision(14) : number);
  };
  const sorted = (all) => all.map((row) => JSON.stringify(row.map(read))).sort();
  expect(sorted(rows), `${sql}\n${text}`).toEqual(sorted(await duckdb.execute(asTexts(sql))));
  const misfits = schema.filter(({ type }, at) => !types[at].match(FAMILIES[type.kind] ?? type.kind.toUpperCase()));
  expect(
    misfits.map(({ name, type }) => `${name}: ${type.kind}`),
    `${sql}\n${types}\n${text}`,
  ).toEqual([]);
});
