// In SQL that etlc has not written, DuckDB reads a table of PostgreSQL by its own scan, which changes some numbers.

import { Problem } from '../../../compiler/entry/errors.ts';
import { writtenName } from '../../../compiler/entry/plans.ts';
import { identifier, list, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';
import { describeTable, requireVisible } from './describe.ts';
import { decimalOf } from './read-column.ts';
import type { PostgresServer } from './server.ts';

/** Refuses these columns of a table, unless the scan gives their values as they are. */
export async function checkScan(server: PostgresServer, name: TableName, read: readonly string[]): Promise<void> {
  const table = await describeTable(server, name);
  if (table) requireVisible(table);
  // A domain comes as its text.
  const numbers = table?.columns.filter((column) => read.includes(column.name) && /^numeric\b/.test(column.typeName));
  if (!table || !numbers?.length) return;
  const source = writtenName(name);
  const hint = `Read the table with fromTable(${JSON.stringify(source)}, …), and put that dataset into the SQL in place of the name.`;

  const inexact = numbers.find((column) => !decimalOf(column));
  if (inexact)
    throw new Problem(
      'engineLimit',
      `${source}, column ${inexact.name}: where SQL names the table, DuckDB reads a ${inexact.typeName} as a double, and loses digits.`,
      hint,
    );

  const tests = numbers.map(({ name, isArray }) =>
    isArray ? sql`'NaN' = any(${identifier(name)})` : sql`'NaN' = ${identifier(name)}`,
  );
  const [found] = await server.select(
    sql`select ${list(tests.map((test, at) => sql`${test} as ${identifier(`nan_${at}`)}`))} from ${qualified(table.name)} where ${list(tests, ' or ')} limit 1`,
  );
  const withNaN = numbers.find((_, at) => found?.[at] === true);
  if (withNaN)
    throw new Problem(
      'engineLimit',
      `${source}, column ${withNaN.name}: it holds NaN, and where SQL names the table, DuckDB reads that as 0.`,
      `${hint} A double or a text field can hold NaN.`,
    );
}
