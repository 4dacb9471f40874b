// TPC-DS's reference SQL, translated into steps, against the rows that the SQL itself gives on DuckDB.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toParquet } from 'etlc';
import { afterAll, expect, test } from 'vitest';
import { importQueries, parquetTables } from '../../scripts/imported.mjs';
import { tpcdsData, tpcdsReference, viewsOf } from '../../scripts/tpcds.mjs';
import { runSql } from '../support/engine.ts';
import { asTexts, expectSortedRows } from '../support/reference-rows.ts';
import { IS_SOAK, slice } from '../support/slice.ts';

const data = tpcdsData(Number(process.env.ETLC_TEST_SCALE ?? (IS_SOAK ? 1 : 0.1)));
const folder = mkdtempSync(join(tmpdir(), 'etlc-test-'));
const { queries, typeErrors } = await importQueries(tpcdsReference(), await parquetTables(data), folder);

afterAll(() => rmSync(folder, { recursive: true }));

test('all 99 become steps', () => {
  expect(queries.length).toBe(99);
  expect(queries.filter(({ reason }) => reason).map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

test.runIf(IS_SOAK)('which pass the type check', async () => {
  expect(await typeErrors()).toEqual([]);
});

test.each(slice(queries, 11))('$name gives the reference rows', ({ sql, dataset }) =>
  expectSortedRows(dataset().into(toParquet('out')), data, sql, (query) =>
    runSql('duckdb', [...viewsOf(data), asTexts(query)]),
  ),
);
