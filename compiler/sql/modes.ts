// The SQL of the load modes, which is the same on every engine.

import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { Target } from '../compiled-plan.ts';
import { callAs } from '../expression/call.ts';
import { anyValueOf, constant } from '../expression/literals.ts';
import type { Output } from '../plan/nodes.ts';
import { VALIDITY } from '../plan/stored-schema.ts';
import { variable } from '../terms/expr.ts';
import { isNested, STRING, TIMESTAMP } from '../terms/types.ts';
import type { Dialect } from './dialect.ts';
import { Renderer } from './render.ts';
import { identifier, keyword, list, type Sql, sql, text } from './tree.ts';

/** New rows on their way into a target. */
export interface Change {
  readonly dialect: Dialect;
  readonly target: Pick<Target, 'mode' | 'key' | 'partitionBy'>;
  /** The columns of the new rows. */
  readonly schema: readonly NamedField[];
  /** What to select them from. */
  readonly incoming: Sql;
  /** The time of the run. Without it the engine is asked. */
  readonly time?: string | undefined;
}

const [FROM, TO] = VALIDITY.map(({ name }) => identifier(name)) as [Sql, Sql];

export function columnsOf(fields: readonly { readonly name: string }[], table?: Sql): Sql {
  return list(fields.map(({ name }) => (table ? sql`${table}.${identifier(name)}` : identifier(name))));
}

function nullOf(type: DataType, dialect: Dialect): Sql {
  return sql`cast(null as ${dialect.type(type)})`;
}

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
  const added = sql`select ${list(newValues(change, sql`fresh`, true))}\nfrom ${stored ? newRows(change, stored) : incoming} as fresh`;
  if (!stored || target.mode === undefined || target.mode === 'replace') return added;
  const own = columnsOf(schema, sql`kept`);
  if (target.mode === 'append') return sql`select ${own} from ${stored} as kept\nunion all\n${added}`;
  const keys = keysOf(change);
  const marked = sql`${stored} as kept\nleft join (select distinct ${columnsOf(keys)}, true as etlc_found from ${newRows(change, stored)} as fresh) as hit\non ${matches(change, keys, sql`kept`, sql`hit`)}`;
  const kept =
    target.mode === 'history'
      ? sql`select ${own}, kept.${FROM}, case when kept.${TO} is null and hit.etlc_found then ${timeOf(change)} else kept.${TO} end as ${TO}\nfrom ${marked}`
      : sql`select ${own}\nfrom ${marked}\nwhere hit.etlc_found is null`;
  return sql`${kept}\nunion all\n${added}`;
}

/** The statements of a change. Only an engine with transactions gets more than one. */
export function changeTable(change: Change, table: Sql): Sql[] {
  const { target, schema, dialect, incoming } = change;
  if (!dialect.deletesFirst || target.mode === 'append') return [inOneStatement(change, table)];
  const isHit = matches(change, keysOf(change), sql`kept`, sql`given`);
  const hit = sql`(select distinct ${columnsOf(keysOf(change))} from ${newRows(change, table)} as fresh) as given`;
  if (target.mode !== 'history')
    return [sql`delete from ${table} as kept\nusing ${hit}\nwhere ${isHit}`, insertRows(table, schema, incoming)];
  // DuckDB's `merge` may read rows that it has just inserted, and would then leave their forerunners open.
  return [
    sql`update ${table} as kept set ${TO} = ${timeOf(change)}\nfrom ${hit}\nwhere ${isHit} and kept.${TO} is null`,
    sql`insert into ${table} (${columnsOf([...schema, ...VALIDITY])})\nselect ${list(newValues(change, sql`fresh`, false))} from ${newRows(change, table)} as fresh`,
  ];
}

export function insertRows(table: Sql, fields: readonly NamedField[], from: Sql): Sql {
  return sql`insert into ${table} (${columnsOf(fields)})\nselect ${columnsOf(fields)} from ${from} as fresh`;
}

/** Replaces all rows in one commit, for an engine that has no `insert overwrite`. */
export function overwriteByMerge(dialect: Dialect, table: Sql, incoming: Sql, schema: readonly NamedField[]): Sql {
  const nulls = list(schema.map(({ type }) => nullOf(type, dialect)));
  return list(
    [
      sql`merge into ${table} as kept`,
      sql`using (select false as etlc_is_key, ${columnsOf(schema)} from ${incoming} as fresh union all select true, ${nulls}) as given`,
      sql`on given.etlc_is_key`,
      sql`when matched then delete`,
      sql`when not matched and not given.etlc_is_key then insert (${columnsOf(schema)}) values (${columnsOf(schema, sql`given`)})`,
    ],
    '\n',
  );
}

/**
 * The change as one statement, and so one commit. The source of its `merge` holds each key or partition
 * once, to delete or close what is stored under it, and then the rows to insert, which match nothing.
 */
function inOneStatement(change: Change, table: Sql): Sql {
  const { target, schema, dialect, incoming } = change;
  const stored = columnsOf(target.mode === 'history' ? [...schema, ...VALIDITY] : schema);
  if (target.mode === 'append') return insertRows(table, schema, incoming);
  const keys = keysOf(change);
  const rows = newRows(change, table);
  const keysAlone = schema.map((field) =>
    keys.includes(field) ? identifier(field.name) : nullOf(field.type, dialect),
  );
  const source = sql`select false as etlc_is_key, ${columnsOf(schema)} from ${rows} as fresh\nunion all\nselect true, ${list(keysAlone)} from (select distinct ${columnsOf(keys)} from ${rows} as fresh) as hit`;
  const [isOpen, action] =
    target.mode === 'history'
      ? [sql` and kept.${TO} is null`, sql`update set ${TO} = ${timeOf(change)}`]
      : [sql``, sql`delete`];
  return list(
    [
      sql`merge into ${table} as kept\nusing (\v${source}\f) as given`,
      sql`on given.etlc_is_key and ${matches(change, keys, sql`kept`, sql`given`)}${isOpen}`,
      sql`when matched then ${action}`,
      sql`when not matched and not given.etlc_is_key then insert (${stored}) values (${list(newValues(change, sql`given`, false))})`,
    ],
    '\n',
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
  const failure = new Renderer(dialect).node(callAs('fail', [constant(message)], STRING));
  const nulls = list(schema.map(({ type }) => nullOf(type, dialect)));
  return sql`(\vselect ${columnsOf(schema)} from ${from}\nunion all\nselect ${nulls} from (select count(*) as found from ${rows}) as changes where case when found > 0 then ${failure} end = ''\f)`;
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

function keysOf({ target, schema }: Change): NamedField[] {
  const names = target.mode === 'replacePartitions' ? target.partitionBy : (target.key ?? []);
  return schema.filter(({ name }) => names.includes(name));
}

/** In `history` only a row that differs from the current one of its key is new. */
function newRows(change: Change, stored: Sql): Sql {
  const { target, schema, incoming } = change;
  if (target.mode !== 'history') return incoming;
  const keys = keysOf(change);
  const same = schema
    .filter((field) => !keys.includes(field))
    .map(({ name }) => sql` and was.${identifier(name)} is not distinct from given.${identifier(name)}`);
  const current = sql`(select ${columnsOf(schema)}, true as etlc_found from ${stored} as every where ${TO} is null) as was`;
  return sql`(\vselect ${columnsOf(schema, sql`given`)}\nfrom ${incoming} as given\nleft join ${current}\non ${matches(change, keys, sql`was`, sql`given`)}${list(same, '')}\nwhere was.etlc_found is null\f)`;
}

function newValues(change: Change, table: Sql, isNamed: boolean): Sql[] {
  const own = columnsOf(change.schema, table);
  if (change.target.mode !== 'history') return [own];
  const [from, to] = [timeOf(change), nullOf(TIMESTAMP, change.dialect)];
  return isNamed ? [own, sql`${from} as ${FROM}`, sql`${to} as ${TO}`] : [own, from, to];
}

function timeOf({ dialect, time }: Change): Sql {
  return time === undefined
    ? sql`cast(current_timestamp as ${dialect.type(TIMESTAMP)})`
    : dialect.timestamp(text(time));
}

/** Null matches null. Trino hashes only on `=`, so that test gets a looser one beside it. */
export function matches({ dialect }: Pick<Change, 'dialect'>, keys: readonly NamedField[], left: Sql, right: Sql): Sql {
  const terms = keys.map(({ name, type }) => {
    const [a, b] = [sql`${left}.${identifier(name)}`, sql`${right}.${identifier(name)}`];
    if (!type.nullable && type.kind !== 'double') return sql`${a} = ${b}`;
    if (type.kind === 'double') return sql`${a} is not distinct from ${b}`;
    const filler = new Renderer(dialect).node(anyValueOf(type));
    return sql`coalesce(${a}, ${filler}) = coalesce(${b}, ${filler}) and ${a} is not distinct from ${b}`;
  });
  return list(terms, ' and ');
}
