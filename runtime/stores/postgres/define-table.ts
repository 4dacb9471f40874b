// The statements that make a table, and alter one. A table's comment tells which columns are as etlc made them.

import { hash } from 'node:crypto';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema, VALIDITY } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { columnsOf, identifier, list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Alterations } from '../table-store.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed } from './describe.ts';
import { postgres } from './dialect.ts';

const MARK = 'Made by etlc, with the columns ';

const digestOf = ({ name, typeName, isRequired, comment }: PostgresColumn): string =>
  hash('sha256', JSON.stringify([name, typeName, isRequired, comment])).slice(0, 6);

export const isOwnTable = ({ comment }: PostgresTable): boolean => comment?.includes(MARK) === true;

export const isOwnColumn = (table: PostgresTable, column: PostgresColumn): boolean =>
  isOwnTable(table) && table.comment?.includes(digestOf(column)) === true;

/** Notes the columns that etlc has just made or changed, beside those that were its own. */
export function marking(table: PostgresTable, before: PostgresTable | undefined): Sql[] {
  if (before && !isOwnTable(before)) return [];
  const own = table.columns.filter(({ name }) => {
    const earlier = before?.columns.find((column) => column.name === name);
    return !before || !earlier || isOwnColumn(before, earlier);
  });
  const mark = `${MARK}${own.map(digestOf).join(' ')}.`;
  const comment = before?.comment?.replace(new RegExp(`${MARK}[0-9a-f ]*\\.?`), mark) ?? mark;
  return [sql`comment on table ${qualified(table.name)} is ${text(comment)}`];
}

export function creating(name: TableName, { schema, target }: LoadStep): Sql[] {
  const table = qualified(name);
  const fields = storedSchema(schema, target.mode);
  const columns = fields.map(
    ({ name, type }) => sql`${identifier(name)} ${postgres.type(type)}${type.nullable ? sql`` : sql` not null`}`,
  );
  const keys = (target.key ?? target.table?.key ?? []).flatMap((key) => schema.filter(({ name }) => name === key));
  const isHistory = target.mode === 'history';
  const isPrimary = keys.length > 0 && !isHistory && keys.every(({ type }) => !type.nullable);
  const current = isHistory ? sql` where ${identifier(VALIDITY[1].name)} is null` : sql``;
  return [
    sql`create table ${table} (${list(isPrimary ? [...columns, sql`primary key (${columnsOf(keys)})`] : columns)})`,
    // Without either, no row can be changed in a table that a publication has.
    ...(isPrimary ? [] : [sql`alter table ${table} replica identity full`]),
    ...(keys.length > 0 && !isPrimary ? [sql`create unique index on ${table} (${columnsOf(keys)})${current}`] : []),
    ...fields.flatMap(({ name: column, description }) =>
      description ? sql`comment on column ${qualified([...name, column])} is ${text(description)}` : [],
    ),
  ];
}

/** The columns that lose their `not null`, which etlc gave them, since the rows may now have nulls. */
export function loosened(table: PostgresTable, schema: readonly NamedField[]): PostgresColumn[] {
  return schema.flatMap(({ name, type }) => {
    const column = columnNamed(table, name);
    return type.nullable && column?.isRequired && !column.isPrimary && isOwnColumn(table, column) ? column : [];
  });
}

export function altering(table: PostgresTable, { added, dropped, retyped }: Alterations, { schema }: LoadStep): Sql[] {
  const actions = [
    ...added.map(({ name, type }) => sql`add column ${identifier(name)} ${postgres.type(type)}`),
    ...dropped.map(({ name }) => sql`drop column ${identifier(name)}`),
    ...retyped.map(
      ({ column, type }) => sql`alter column ${identifier(column.name)} type ${postgres.type(type)} using null`,
    ),
    ...loosened(table, schema).map(({ name }) => sql`alter column ${identifier(name)} drop not null`),
  ];
  if (actions.length === 0) return [];
  // No table can be altered while a trigger waits for the commit.
  const emptying = [sql`delete from ${qualified(table.name)}`, sql`set constraints all immediate`];
  return [
    ...(dropped.length + retyped.length > 0 ? emptying : []),
    sql`alter table ${qualified(table.name)} ${list(actions)}`,
  ];
}
