// Needs Python for the data, so it runs with the servers. The answers are what the reference SQL gives on DuckDB.
import { cpSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { SHARED_FILES } from '../../scripts/engines/settings.mjs';
import { tpcdsData, tpcdsJobs, tpcdsReference, viewsOf } from '../../scripts/tpcds.mjs';
import { kind, runSql } from '../support/engine.ts';
import { agrees, asTexts, expectSortedRows } from '../support/reference-rows.ts';

const SCALE = Number(process.env.ETLC_TEST_SCALE ?? 1);
const JOBS = await tpcdsJobs();
const folder = tpcdsData(SCALE);
const onServer = `${SHARED_FILES}/tpcds-${SCALE}`;
const data = { duckdb: folder, trino: `local:///tpcds-${SCALE}`, spark: onServer }[kind];

beforeAll(() => {
  if (kind !== 'duckdb') cpSync(folder, onServer, { recursive: true, force: false });
});

const referenceRows = (sql) => runSql('duckdb', [...viewsOf(folder), asTexts(sql)]);

test('the comparison tells values apart', () => {
  const unlike = [
    ['a', 'b'],
    ['a.', 'b.'],
    ['01', '1'],
    [null, '0.0'],
    [0, null],
    [1.001, '1.0'],
    [1, 'inf'],
    ['', 'nan'],
  ];
  expect(unlike.filter(([value, text]) => agrees(value, text))).toEqual([]);
});

test.each(tpcdsReference())('$name gives the reference rows', ({ name, sql }) =>
  expectSortedRows(JOBS[name].plan({ data }), folder, sql, referenceRows),
);
