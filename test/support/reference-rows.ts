// Compares the rows of a plan with those that DuckDB gives for some SQL.
import { expect } from 'vitest';
import { unwind } from '../../dist/dsl/step.js';
import { fetchRows } from '../../dist/runtime/execute/read-rows.js';
import { withSession } from '../../dist/runtime/execute/with-session.js';
import { addressOf, engine } from './engine.ts';

export const asTexts = (sql) => `select cast(columns(*) as varchar) from (${sql}\n)`;

/** The rows as arrays, and the types of their columns. */
export async function fetched(output, root) {
  const rows = [];
  const request = { job: 'test', sinks: [output], address: addressOf(engine), root, use: 'fetch' };
  const { schema } = await withSession(request, async (session) => {
    await session.runChecks();
    for await (const batch of fetchRows(session, session.loads[0])) rows.push(...batch);
    return session.loads[0];
  });
  return { rows, schema };
}

/** A quotient that etlc leaves a double may be a decimal there, and sums of doubles differ in their last digits. */
export function agrees(value, text) {
  if (value === null || text === null || String(value) === text) return (value === null) === (text === null);
  if (/^-?(nan|inf)$/.test(text)) return String(value).toLowerCase().startsWith(text.replace('-nan', 'nan'));
  return text.includes('.') && Math.abs(Number(value) - Number(text)) <= 1e-9 * Math.abs(Number(text));
}

const isSame = (row, other) => row.length === other.length && row.every((value, at) => agrees(value, other[at]));

/** For a query that ends in `order by`, and perhaps `limit 100`. `referenceRows` runs SQL. */
export async function expectSortedRows(output, root, sql, referenceRows) {
  const { rows, schema } = await fetched(output, root);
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
}
