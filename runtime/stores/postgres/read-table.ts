import { duckdb } from '../../../compiler/entry/duckdb.ts';
import type { ActualColumn, PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { asInTable, identifier, list, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { columnName, MAX_PRECISION } from '../../../dsl/data-type.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed, kindOf } from './describe.ts';
import { postgres } from './dialect.ts';
import { pushedDown } from './push-down.ts';
import { decimalOf, sentColumn } from './read-column.ts';
import type { PostgresServer } from './server.ts';

/** The query is etlc's own, since DuckDB's scan loses digits, and compares texts in the server's order. */
export function readTable(
  server: PostgresServer,
  table: PostgresTable,
  { source, fields, conditions }: PlanSource,
): SourceFacts {
  const names = table.columns.map(({ name }) => ({ name, typeName: '' }));
  const columnOf = (field: NamedField): PostgresColumn | undefined =>
    columnNamed(table, columnName(asInTable(field, names)));
  const sent = new Map(
    fields.flatMap((field) => {
      const column = columnOf(field);
      return column ? [[column, sentColumn(source.name, column, asInTable(field, names))] as const] : [];
    }),
  );
  const selected = [...sent].map(([{ name }, { value }]) => sql`${value} as ${identifier(name)}`);
  const where = conditions?.length ? pushedDown({ kind: 'or', terms: conditions }, table, columnOf) : undefined;
  const query = sql`select ${list(selected.length > 0 ? selected : [sql`1 as one`])} from ${qualified(table.name)}${where ? sql` where ${where}` : sql``}`;
  const primary = table.columns.flatMap(({ name, isPrimary }) => (isPrimary ? name : []));
  // A key does not hold across the tables that inherit.
  const keys = primary.length > 0 && table.heirs.length === 0 ? [primary] : [];
  return {
    access: { query: print(sql`select * from ${server.scan(print(query, postgres))}`, duckdb), isReadOnce: true },
    schema: { columns: table.columns.map((column) => actualOf(column, sent.get(column)?.type)), keys },
  };
}

function actualOf(column: PostgresColumn, type: DataType | undefined): ActualColumn {
  const { name, typeName, isRequired, isFilled } = column;
  return { name, typeName, type, ...(isRequired ? { isRequired } : {}), ...(isFilled ? { isFilled } : {}) };
}

/** A `numeric` that takes any number gets at least so many places, as later rows may have more than these. */
const USUAL_PLACES = 9;

/** The columns, for a record that is yet to be written. */
export async function ownColumns(server: PostgresServer, table: PostgresTable): Promise<ActualColumn[]> {
  const columns: ActualColumn[] = [];
  for (const column of table.columns) {
    const kind = kindOf(column);
    const own =
      kind === 'decimal'
        ? (decimalOf(column) ?? (await measured(server, table, column)))
        : ({ kind, nullable: true } as DataType);
    columns.push(actualOf(column, column.isArray ? { kind: 'array', element: own, nullable: true } : own));
  }
  return columns;
}

/** Text, if no decimal holds all its values. */
async function measured(
  server: PostgresServer,
  table: PostgresTable,
  { name, isArray }: PostgresColumn,
): Promise<DataType> {
  const values = sql`(select ${isArray ? sql`unnest(${identifier(name)})` : identifier(name)} as n from ${qualified(table.name)}) as numbers`;
  const [[places, whole, isOdd] = []] = await server.select(
    sql`select max(min_scale(n)), length(trunc(max(abs(n)))::text), bool_or(scale(n) is null and n is not null) from ${values}`,
  );
  const room = MAX_PRECISION - Number(whole ?? 1);
  const scale = Math.max(Number(places ?? 0), Math.min(USUAL_PLACES, room));
  return isOdd || scale > room
    ? { kind: 'string', nullable: true }
    : { kind: 'decimal', precision: MAX_PRECISION, scale, nullable: true };
}
