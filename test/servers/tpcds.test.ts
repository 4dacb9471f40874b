// Needs Python for the data, so it runs with the servers. The answers are what the reference SQL gives on DuckDB.
import { cpSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { unwind } from '../../dist/dsl/step.js';
import { fetchRows } from '../../dist/runtime/execute/read-rows.js';
import { withSession } from '../../dist/runtime/execute/with-session.js';
import { SHARED_FILES } from '../../scripts/engines/settings.mjs';
import { tpcdsData, tpcdsJobs, tpcdsReference, viewsOf } from '../../scripts/tpcds.mjs';
import { addressOf, engine, kind, runSql } from '../support/engine.ts';

const SCALE = Number(process.env.ETLC_TEST_SCALE ?? 1);
const JOBS = await tpcdsJobs();
const folder = tpcdsData(SCALE);
const onServer = `${SHARED_FILES}/tpcds-${SCALE}`;
const data = { duckdb: folder, trino: `local:///tpcds-${SCALE}`, spark: onServer }[kind];

beforeAll(() => {
  if (kind !== 'duckdb') cpSync(folder, onServer, { recursive: true, force: false });
});

async function referenceRows(sql) {
  return runSql('duckdb', [...viewsOf(folder), `select cast(columns(*) as varchar) from (${sql})`]);
}

/** A quotient that etlc leaves a double may be a decimal there, and sums of doubles differ in their last digits. */
function agrees(value, text) {
  if (value === null || text === null || String(value) === text) return (value === null) === (text === null);
  if (text === 'nan' || text.endsWith('inf')) return String(value).toLowerCase().startsWith(text);
  return text.includes('.') && Math.abs(Number(value) - Number(text)) <= 1e-9 * Math.abs(Number(text));
}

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

const isSame = (row, other) => row.length === other.length && row.every((value, at) => agrees(value, other[at]));

test.each(tpcdsReference())('$name gives the reference rows', async ({ name, sql }) => {
  const output = JOBS[name].plan({ data });
  const rows = [];
  const request = { job: name, sinks: [output], address: addressOf(engine), root: folder, use: 'fetch' };
  const { schema } = await withSession(request, async (session) => {
    await session.runChecks();
    for await (const batch of fetchRows(session, session.loads[0])) rows.push(...batch);
    return session.loads[0];
  });
  const expected = await referenceRows(sql);
  expect(rows.length).toBe(expected.length);
  const differing = rows.findIndex((row, at) => !isSame(row, expected[at]));
  if (differing === -1) return;

  // Rows that tie may come in any order, and a limit may keep any of them.
  const shown = `row ${differing}: ${rows[differing]} against ${expected[differing]}`;
  const keys = Object.keys(unwind(output.step).operations.findLast((each) => each.kind === 'sort')?.order ?? {});
  const keyOf = (row) => row.filter((_, at) => keys.includes(schema[at].name));
  expect(keys.length > 0 && rows.every((row, at) => isSame(keyOf(row), keyOf(expected[at]))), shown).toBe(true);
  const all = await referenceRows(sql.replace(/limit 100\s*$/i, ''));
  for (const row of rows) {
    const at = all.findIndex((other) => isSame(row, other));
    expect(at, shown).not.toBe(-1);
    all.splice(at, 1);
  }
});
