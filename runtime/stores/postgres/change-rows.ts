// The statements by which the server itself puts uploaded rows into a table.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema, withNullable } from '../../../compiler/entry/plans.ts';
import type { Change, Dialect, Sql } from '../../../compiler/entry/statements.ts';
import {
  changeTable,
  identifier,
  insertRows,
  keysOf,
  keyword,
  list,
  matches,
  qualified,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Alterations } from '../table-store.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed, isPlainText, kindOf } from './describe.ts';
import { postgres } from './dialect.ts';

export const UPLOADED = 'etlc_uploaded';

/** The rows come under plain names, since the server would cut or fold their own. */
export const uploadedName = (at: number): string => `c${at}`;

export function creating(name: TableName, { schema, target }: LoadStep): Sql[] {
  const fields = storedSchema(schema, target.mode);
  const columns = fields.map((field) => sql`${identifier(field.name)} ${postgres.type(field.type)}`);
  return [
    sql`create table ${qualified(name)} (${list(columns)})`,
    ...fields.flatMap(({ name: column, description }) =>
      description ? sql`comment on column ${qualified([...name, column])} is ${text(description)}` : [],
    ),
  ];
}

export function altering(name: TableName, { added, dropped, retyped }: Alterations): Sql[] {
  const actions = [
    ...added.map(({ name, type }) => sql`add column ${identifier(name)} ${postgres.type(type)}`),
    ...dropped.map(({ name }) => sql`drop column ${identifier(name)}`),
    ...retyped.map(
      ({ column, type }) => sql`alter column ${identifier(column.name)} type ${postgres.type(type)} using null`,
    ),
  ];
  if (actions.length === 0) return [];
  const emptying = dropped.length + retyped.length > 0 ? [sql`delete from ${qualified(name)}`] : [];
  return [...emptying, sql`alter table ${qualified(name)} ${list(actions)}`];
}

/** Prints the name of each column as the table has it. */
export function speltAs(table: PostgresTable): Dialect {
  return { ...postgres, quoteIdentifier: (name) => postgres.quoteIdentifier(columnNamed(table, name)?.name ?? name) };
}

/** The table has all the load's columns by now. */
export function changing(table: PostgresTable, into: Sql, { dialect, target, schema: given, time }: Change): Sql[] {
  const columnOf = ({ name }: NamedField): PostgresColumn => columnNamed(table, name) as PostgresColumn;
  const values = given.map(
    (field, at) => sql`${asColumn(keyword(uploadedName(at)), field, columnOf(field))} as ${identifier(field.name)}`,
  );
  // A plain `=` can use the table's index.
  const schema = given.map((field) =>
    columnOf(field).isRequired ? { ...field, type: withNullable(field.type, false) } : field,
  );
  const incoming = sql`(select ${list(values)} from pg_temp.${keyword(UPLOADED)})`;
  const change: Change = { dialect, target, schema, incoming, time };
  if (target.mode === 'merge') return mergeInPlace(change, into);
  return target.mode ? changeTable(change, into) : [sql`delete from ${into}`, insertRows(into, schema, incoming)];
}

/** Most types need no cast. One from a double to a `numeric` would keep only 15 digits. */
function asColumn(value: Sql, { type }: NamedField, column: PostgresColumn): Sql {
  const kind = kindOf(column);
  const own = type.kind === 'array' ? type.element.kind : type.kind;
  const brackets = column.isArray ? '[]' : '';
  const isParsed =
    own === 'null' || (kind === 'string' && !isPlainText(column)) || (kind === 'decimal' && own === 'double');
  return isParsed
    ? sql`cast(cast(${value} as text${keyword(brackets)}) as ${verbatim(column.castTo + brackets)})`
    : value;
}

/** Deleting and inserting would lose the values that the server has filled in, and set off the foreign keys. */
function mergeInPlace(change: Change, table: Sql): Sql[] {
  const { target, schema, incoming } = change;
  const keys = keysOf(change);
  const isSame = matches(change, keys, sql`kept`, sql`given`);
  const others = schema
    .filter((field) => !keys.includes(field))
    .map(({ name }) => sql`${identifier(name)} = given.${identifier(name)}`);
  return [
    ...(target.missing
      ? [sql`delete from ${table} as kept where not exists (select from ${incoming} as given where ${isSame})`]
      : []),
    ...(others.length > 0
      ? [sql`update ${table} as kept set ${list(others)} from ${incoming} as given where ${isSame}`]
      : []),
    insertRows(
      table,
      schema,
      sql`(select * from ${incoming} as given where not exists (select from ${table} as kept where ${isSame}))`,
    ),
  ];
}
