// The SQL of the load modes, which is the same on every engine.

import type { DataType, NamedField } from '../../dsl/data-type.ts';
import { callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import type { Output } from '../plan/nodes.ts';
import { variable } from '../terms/expr.ts';
import { BOOLEAN, isNested } from '../terms/types.ts';
import type { Change } from './change.ts';
import { CHANGES, columnsOf, isInInterval, keysAlone, keysOf, matches, nullOf, storingChanges } from './change.ts';
import type { Dialect } from './dialect.ts';
import { changeHistory, historyAfter } from './history.ts';
import { changedKeys, rowsAfterUpdate, updateTable } from './keyed.ts';
import { Renderer } from './render.ts';
import { identifier, keyword, lines, list, type Sql, sql, text } from './tree.ts';

export function selectNoRows(dialect: Dialect, fields: readonly NamedField[]): Sql {
  return sql`select ${list(fields.map(({ name, type }) => sql`${nullOf(type, dialect)} as ${identifier(name)}`))} limit 0`;
}

/** Selects columns in the form that `shape` gives them. */
export function selectShaped(
  dialect: Dialect,
  fields: readonly NamedField[],
  from: Sql,
  shape: (outputs: Output[]) => readonly Output[],
): Sql {
  const renderer = new Renderer(dialect);
  const outputs = shape(fields.map(({ name, type }) => ({ name, expr: variable(name, type) })));
  return sql`select ${list(outputs.map(({ name, expr }) => sql`${renderer.node(expr)} as ${identifier(name)}`))}\nfrom ${from}`;
}

/** The stored rows, with null in the columns that they lack. The cast restores the case of a struct's names. */
export function withAdded(
  dialect: Dialect,
  fields: readonly NamedField[],
  added: readonly NamedField[],
  from: Sql,
): Sql {
  const column = ({ name, type }: NamedField): Sql =>
    added.some((field) => field.name === name)
      ? sql`${nullOf(type, dialect)} as ${identifier(name)}`
      : isNested(type)
        ? sql`cast(${identifier(name)} as ${dialect.type(type)}) as ${identifier(name)}`
        : identifier(name);
  return sql`(select ${list(fields.map(column))} from ${from})`;
}

/** All the rows of a target after the change. Without `stored` it was empty. */
export function rowsAfter(change: Change, stored: Sql | undefined): Sql {
  const { target, schema, incoming } = change;
  if (target.mode === 'history') return historyAfter(change, stored);
  if (target.mode === 'update' && stored) return rowsAfterUpdate(change, stored);
  const added = sql`select ${columnsOf(schema, sql`fresh`)}\nfrom ${incoming} as fresh`;
  if (!stored || target.mode === undefined || target.mode === 'replace' || target.missing) return added;
  const own = sql`select ${columnsOf(schema, sql`kept`)}\nfrom ${stored} as kept`;
  if (target.mode === 'append') return sql`${own}\nunion all\n${added}`;
  if (target.interval)
    return sql`${own}\nwhere not coalesce(${isInInterval(change, target.interval, sql`kept`)}, false)\nunion all\n${added}`;
  return sql`${rowsBeside(change, stored, incoming)}\nunion all\n${added}`;
}

/** The stored rows whose key is not among those of `hits`. */
function rowsBeside(change: Change, stored: Sql, hits: Sql): Sql {
  const keys = keysOf(change);
  const hit = sql`(select distinct ${columnsOf(keys)}, true as etlc_found from ${hits} as fresh) as hit`;
  return sql`select ${columnsOf(change.schema, sql`kept`)}\nfrom ${stored} as kept\nleft join ${hit}\non ${matches(change, keys, sql`kept`, sql`hit`)}\nwhere hit.etlc_found is null`;
}

const givenIn = (changes: Sql): Sql => sql`(select * from ${changes} as changes where etlc_is_given)`;

/** As `rowsAfter`, from the `changedKeys` of a merge or an update, and for any part of the stored rows. */
export function rowsAfterChanges(change: Change, stored: Sql | undefined, changes: Sql): Sql {
  const given = { ...change, incoming: givenIn(changes) };
  if (!stored || !change.target.missing) return rowsAfter(given, stored);
  return sql`${rowsBeside(change, stored, changes)}\nunion all\n${rowsAfter(given, undefined)}`;
}

/** The statements of a change. Only an engine with transactions gets more than one. */
export function changeTable(change: Change, table: Sql): Sql[] {
  const { target, schema, dialect, incoming } = change;
  if (target.mode === 'history') return changeHistory(change, table);
  if (target.mode === 'update') return [updateTable(change, table)];
  if (target.mode === 'merge') return mergeTable(change, table);
  const insert = insertRows(table, schema, incoming, dialect);
  if (target.mode === 'append') return [insert];
  if (target.interval) {
    const isInside = isInInterval(change, target.interval, sql`kept`);
    // The equality lets the engine hash, where it would else pair each new row with each stored one.
    const isHit = sql`given.etlc_is_key = case when ${isInside} then true end and ${isInside}`;
    return dialect.deletesFirst
      ? [sql`delete from ${table} as kept where ${isInside}`, insert]
      : [deleteWhere(change, table, isHit)];
  }

  const keys = keysOf(change);
  const hit = sql`(select distinct ${columnsOf(keys)} from ${incoming} as fresh)`;
  const isHit = matches(change, keys, sql`kept`, sql`given`);
  return dialect.deletesFirst
    ? [sql`delete from ${table} as kept\nusing ${hit} as given\nwhere ${isHit}`, insert]
    : [
        deleteAndInsert(
          schema,
          table,
          withMarkers(change, sql`${keysAlone(change, sql`hit`)} from ${hit} as hit`),
          sql`given.etlc_is_key and ${isHit}`,
        ),
      ];
}

function mergeTable(change: Change, table: Sql): Sql[] {
  const { schema, dialect } = change;
  const changes = changedKeys(change, table);
  const isHit = matches(change, keysOf(change), sql`kept`, sql`given`);
  if (dialect.deletesFirst)
    return [
      storingChanges(dialect, changes),
      sql`delete from ${table} as kept\nusing ${CHANGES} as given\nwhere ${isHit}`,
      insertRows(table, schema, givenIn(CHANGES)),
    ];
  // Each row is its own marker too, so that the changes are computed once.
  const twice = sql`select etlc_is_key, ${columnsOf(schema)} from ${changes} as changes\ncross join (values true, false) as roles (etlc_is_key)\nwhere etlc_is_key or etlc_is_given`;
  return [deleteAndInsert(schema, table, twice, sql`given.etlc_is_key and ${isHit}`)];
}

export function insertRows(table: Sql, fields: readonly NamedField[], from: Sql, dialect?: Dialect): Sql {
  return sql`insert into ${table} (${columnsOf(fields)})${dialect?.insertOption ?? sql``}\nselect ${columnsOf(fields)} from ${from} as fresh`;
}

/** Replaces all rows in one commit, for an engine that has no `insert overwrite`. */
export function overwriteByMerge(dialect: Dialect, table: Sql, incoming: Sql, schema: readonly NamedField[]): Sql {
  return deleteWhere({ dialect, schema, incoming }, table, sql`given.etlc_is_key`);
}

type Rows = Pick<Change, 'dialect' | 'schema' | 'incoming'>;

/** With one marker, which stands for no key. */
function deleteWhere(rows: Rows, table: Sql, isHit: Sql): Sql {
  const marker = list(rows.schema.map(({ type }) => nullOf(type, rows.dialect)));
  return deleteAndInsert(rows.schema, table, withMarkers(rows, marker), isHit);
}

function withMarkers({ schema, incoming }: Rows, markers: Sql): Sql {
  return sql`select false as etlc_is_key, ${columnsOf(schema)} from ${incoming} as fresh\nunion all\nselect true, ${markers}`;
}

/**
 * One statement, and so one commit. The source of its `merge` holds the rows to insert, which match nothing,
 * and then the markers, which delete the stored rows that they hit.
 */
function deleteAndInsert(schema: readonly NamedField[], table: Sql, source: Sql, isHit: Sql): Sql {
  const columns = columnsOf(schema);
  return lines(
    sql`merge into ${table} as kept`,
    sql`using (\v${source}\f) as given`,
    sql`on ${isHit}`,
    sql`when matched then delete`,
    sql`when not matched and not given.etlc_is_key then insert (${columns}) values (${columnsOf(schema, sql`given`)})`,
  );
}

/** The same rows, but reading them raises `message` if `rows` has any. */
export function failingIfAny(
  dialect: Dialect,
  schema: readonly NamedField[],
  from: Sql,
  rows: Sql,
  message: string,
): Sql {
  const failure = new Renderer(dialect).node(callAs('fail', [constant(message)], BOOLEAN));
  const nulls = list(schema.map(({ type }) => nullOf(type, dialect)));
  return sql`(\vselect ${columnsOf(schema)} from ${from}\nunion all\nselect ${nulls} from (select count(*) as found from ${rows}) as changes where case when found > 0 then ${failure} else false end\f)`;
}

/** The rows of each partition, with its values as text. With no columns it is one row. */
export function countPartitions(dialect: Dialect, partitionBy: readonly string[], from: Sql): Sql {
  const asText = (value: Sql): Sql => sql`cast(${value} as ${dialect.type({ kind: 'string', nullable: true })})`;
  const keys = partitionBy.map(identifier);
  return sql`select ${list([sql`count(*)`, ...keys].map(asText))} from ${from}${keys.length > 0 ? sql` group by ${list(keys)}` : sql``}`;
}

/** A partition's value, from the text that `countPartitions` gave. */
export function partitionValue(dialect: Dialect, type: DataType, value: string | null): Sql {
  return value === null
    ? keyword('null')
    : type.kind === 'string'
      ? text(value)
      : sql`cast(${text(value)} as ${dialect.type(type)})`;
}
