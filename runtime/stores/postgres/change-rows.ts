// The statements by which the server itself puts uploaded rows into a table.

import { VALIDITY, withNullable } from '../../../compiler/entry/plans.ts';
import type { Change, Dialect, Sql } from '../../../compiler/entry/statements.ts';
import {
  CHANGES,
  changeTable,
  identifier,
  insertRows,
  isInInterval,
  keysOf,
  keyword,
  list,
  matches,
  sql,
  updateTable,
  valuesOf,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed, isPlainText, kindOf, typeOf } from './describe.ts';
import { postgres } from './dialect.ts';

export const UPLOADED = 'etlc_uploaded';

/** The rows come under plain names, since the server would cut or fold their own. */
export const uploadedName = (at: number): string => `c${at}`;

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
  return {
    ...change,
    schema,
    incoming: sql`(select ${list(values)} from pg_temp.${keyword(UPLOADED)})`,
    comparable: (name, value) => comparableForm(value, columnNamed(table, name) as PostgresColumn),
  };
}

/** Most types need no cast. One from a double to a `numeric` would keep only 15 digits. */
function asColumn(value: Sql, { type }: NamedField, column: PostgresColumn): Sql {
  const kind = kindOf(column);
  const own = type.kind === 'array' ? type.element.kind : type.kind;
  const isParsed =
    own === 'null' || (kind === 'string' && !isPlainText(column)) || (kind === 'decimal' && own === 'double');
  if (isParsed) return sql`cast(cast(${value} as text${keyword(column.isArray ? '[]' : '')}) as ${typeOf(column)})`;
  return /^(real|money)$/.test(column.base) ? sql`cast(${value} as ${typeOf(column)})` : value;
}

/** A mode's statements, and what to count the rows from that they must insert, update and delete. */
export interface Statements {
  /** It comes before the counts. */
  readonly first?: Sql | undefined;
  readonly writes: readonly Sql[];
  readonly inserted?: Sql | undefined;
  readonly updated?: Sql | undefined;
  readonly deleted?: Sql | undefined;
  /** Afterwards: the new rows that the table lacks. */
  readonly unstored: Sql;
}

/** The table has all the load's columns by now. */
export function changing(table: PostgresTable, into: Sql, change: Change): Statements {
  const { target, schema, incoming } = change;
  const { mode, interval, missing } = target;
  const comparable = (row: Sql, fields: readonly NamedField[]): Sql[] =>
    fields.map(({ name }) => {
      const value = sql`${row}.${identifier(name)}`;
      // A stored key keeps its spelling.
      return target.key?.includes(name) ? value : comparableForm(value, columnNamed(table, name) as PostgresColumn);
    });
  const lacking = (rows: Sql): Sql =>
    sql`(select ${list(comparable(sql`given`, schema))} from ${rows} as given except select ${list(comparable(sql`kept`, schema))} from ${into} as kept) as lacking`;
  const isSame = matches(change, keysOf(change), sql`kept`, sql`given`);
  const kept = (test: Sql): Sql => sql`${into} as kept where ${test}`;
  const isHit = (rows: Sql, test = sql`true`): Sql =>
    sql`exists (select from ${rows} as given where ${isSame} and ${test})`;
  const all = { inserted: sql`${incoming} as given`, unstored: lacking(incoming) };

  // A cascade at the end of one statement would reach the rows that it has inserted.
  const inOrder = (writes: Sql[], deleted: Sql | undefined): Sql[] =>
    writes.length < 2 || table.references.length === 0 || (deleted && table.references.some(({ onDelete }) => onDelete))
      ? writes
      : [asOneStatement(writes)];

  if (!mode) {
    const writes = [sql`delete from ${into}`, insertRows(into, schema, incoming, change.dialect)];
    return { ...all, deleted: into, writes: inOrder(writes, into) };
  }
  if (mode === 'history') {
    const [first, ...writes] = changeTable(change, into);
    const fresh = sql`(select * from ${CHANGES} where etlc_action = 'insert')`;
    return {
      first,
      writes,
      inserted: sql`${fresh} as given`,
      updated: kept(
        sql`kept.${identifier(VALIDITY[1].name)} is null and ${isHit(CHANGES, sql`etlc_action = 'close'`)}`,
      ),
      deleted: kept(isHit(CHANGES, sql`etlc_action = 'delete'`)),
      unstored: lacking(fresh),
    };
  }
  if (!target.key) {
    const deleted =
      mode === 'append' ? undefined : kept(interval ? isInInterval(change, interval, sql`kept`) : isHit(incoming));
    return { ...all, deleted, writes: inOrder(changeTable(change, into), deleted) };
  }

  // Deleting and inserting would lose the values that the server has filled in, and set off the foreign keys.
  const values = valuesOf(change);
  const isEqual = sql`row(${list(comparable(sql`kept`, values))}) is not distinct from row(${list(comparable(sql`given`, values))})`;
  const updated = values.length > 0 ? kept(isHit(incoming, sql`not (${isEqual})`)) : undefined;
  const deleted = missing && kept(sql`not ${isHit(incoming)}`);
  const inserted =
    mode === 'merge' ? sql`${incoming} as given where not exists (select from ${kept(isSame)})` : undefined;
  const writes = [
    deleted && sql`delete from ${deleted}`,
    updated && updateTable(change, into, isEqual),
    inserted && insertRows(into, schema, sql`(select * from ${inserted})`, change.dialect),
  ].filter((each) => each !== undefined);
  return { ...all, inserted, updated, deleted, writes: inOrder(writes, deleted) };
}

/**
 * Foreign keys are checked when a statement ends, so within one a row may go and come again, or point at a new one.
 * Each part counts the rows of the one before, which keeps the order that a unique index needs. The last one inserts.
 */
function asOneStatement(writes: readonly Sql[]): Sql {
  const nameAt = (at: number): Sql => keyword(`etlc_part_${at}`);
  const parts = writes.map((write, at) =>
    at === 0
      ? write
      : sql`${write} ${keyword(at < writes.length - 1 ? 'and' : 'where')} (select count(*) from ${nameAt(at - 1)}) >= 0`,
  );
  const earlier = parts.slice(0, -1).map((part, at) => sql`${nameAt(at)} as (${part} returning 1)`);
  return sql`with ${list(earlier)}\n${parts.at(-1) as Sql}`;
}

/** Some types have no `=`, and some have one that overlooks case or more. Their texts tell. */
function comparableForm(given: Sql, column: PostgresColumn): Sql {
  const value = sql`cast(${given} as ${typeOf(column)})`;
  return kindOf(column) === 'string' ? sql`(cast(${value} as text) collate "C")` : value;
}
