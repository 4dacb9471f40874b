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
  updateTable,
  valuesOf,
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

/** A change with its uploaded rows, in the types of the table's columns. */
export function uploaded(table: PostgresTable, change: Change): Change {
  const values = change.schema.map((field, at) => {
    const [value, column] = [keyword(uploadedName(at)), columnNamed(table, field.name)];
    return sql`${column ? asColumn(value, field, column) : value} as ${identifier(field.name)}`;
  });
  // A plain `=` can use the table's index.
  const schema = change.schema.map((field) =>
    columnNamed(table, field.name)?.isRequired ? { ...field, type: withNullable(field.type, false) } : field,
  );
  return { ...change, schema, incoming: sql`(select ${list(values)} from pg_temp.${keyword(UPLOADED)})` };
}

/** The table has all the load's columns by now. */
export function changing(table: PostgresTable, into: Sql, change: Change): Sql[] {
  const { target, schema, incoming } = change;
  if (target.mode === 'merge' || target.mode === 'update') return mergeInPlace(table, change, into);
  return target.mode ? changeTable(change, into) : [sql`delete from ${into}`, insertRows(into, schema, incoming)];
}

/** Most types need no cast. One from a double to a `numeric` would keep only 15 digits. */
function asColumn(value: Sql, { type }: NamedField, column: PostgresColumn): Sql {
  const kind = kindOf(column);
  const own = type.kind === 'array' ? type.element.kind : type.kind;
  const brackets = column.isArray ? '[]' : '';
  const isParsed =
    own === 'null' || (kind === 'string' && !isPlainText(column)) || (kind === 'decimal' && own === 'double');
  return isParsed ? sql`cast(cast(${value} as text${keyword(brackets)}) as ${typeOf(column)})` : value;
}

/** Deleting and inserting would lose the values that the server has filled in, and set off the foreign keys. */
function mergeInPlace(table: PostgresTable, change: Change, into: Sql): Sql[] {
  const { target, schema, incoming } = change;
  const isSame = matches(change, keysOf(change), sql`kept`, sql`given`);
  const equal = valuesOf(change).map(({ name }) => isEqual(columnNamed(table, name) as PostgresColumn));
  const updates = equal.length > 0 ? [updateTable(change, into, list(equal, ' and '))] : [];
  if (target.mode === 'update') return updates;
  return [
    ...(target.missing
      ? [sql`delete from ${into} as kept where not exists (select from ${incoming} as given where ${isSame})`]
      : []),
    ...updates,
    insertRows(
      into,
      schema,
      sql`(select * from ${incoming} as given where not exists (select from ${into} as kept where ${isSame}))`,
    ),
  ];
}

/** Some types have no `=`, and some have one that overlooks case or more. Their texts tell. */
function isEqual(column: PostgresColumn): Sql {
  const value = (row: Sql): Sql => {
    const own = sql`${row}.${identifier(column.name)}`;
    if (kindOf(column) !== 'string') return column.isArray ? sql`cast(${own} as ${typeOf(column)})` : own;
    return sql`cast(cast(${own} as ${typeOf(column)}) as text) collate "C"`;
  };
  return sql`${value(sql`kept`)} is not distinct from ${value(sql`given`)}`;
}

const typeOf = ({ castTo, isArray }: PostgresColumn): Sql => verbatim(isArray ? `${castTo}[]` : castTo);
