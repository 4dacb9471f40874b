import { DOUBLE, INT, LONG, STRING, TIMESTAMP, tableName } from '../../compiler/entry/plans.ts';
import {
  columnsOf,
  DIALECTS,
  identifier,
  keyword,
  list,
  print,
  qualified,
  sql,
  text,
} from '../../compiler/entry/statements.ts';
import type { DataType } from '../../dsl/data-type.ts';
import type { RunRecord } from '../../dsl/observe.ts';
import { withEngine } from '../connect/connect.ts';
import { type EngineAddress, isInMemory } from '../ground/engine-address.ts';

/** A row as a job starts and another as it ends, since not every table format can update one. */
export async function reportToTable(run: RunRecord, name: string, address: EngineAddress): Promise<void> {
  if (isInMemory(address)) throw new Error('this DuckDB is in memory. Name a database file: --engine duckdb:file.db.');
  const dialect = DIALECTS[address.kind];
  const cells: (readonly [name: string, type: DataType, value: string | number | undefined])[] = [
    ['format_version', INT, run.formatVersion],
    ['id', STRING, run.id],
    ['job', STRING, run.job],
    ['name', STRING, run.name],
    ['status', STRING, run.status],
    ['started_at', TIMESTAMP, run.start.replace('T', ' ').replace('Z', '')],
    ['seconds', DOUBLE, run.seconds],
    ['rows_written', LONG, run.loads.reduce((sum, { rows = 0 }) => sum + rows, 0)],
    ['error', STRING, run.error?.message],
    ['record', STRING, JSON.stringify(run)],
  ];
  const row = sql`select ${list(cells.map(([column, type, value]) => sql`cast(${value === undefined ? keyword('null') : text(String(value))} as ${dialect.type(type)}) as ${identifier(column)}`))}`;
  await withEngine(address, { readOnly: false, tables: [name] }, async (engine) => {
    const table = tableName(name);
    // Two jobs may make it at once. The insert shows whether one of them did.
    const failed = await engine
      .execute(dialect.createIfMissing(print(sql`${row} limit 0`, dialect), table, engine.server))
      .then(
        () => undefined,
        (error: unknown) => error,
      );
    await engine
      .execute(
        print(
          sql`insert into ${qualified(table)} (${columnsOf(cells.map(([column]) => ({ name: column })))})\n${row}`,
          dialect,
        ),
      )
      .catch((error: unknown) => Promise.reject(failed ?? error));
  });
}
