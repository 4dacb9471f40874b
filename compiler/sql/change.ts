import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { Target } from '../compiled-plan.ts';
import { call } from '../expression/call.ts';
import { anyValueOf } from '../expression/literals.ts';
import { BINDING } from '../functions/forms.ts';
import { boundFor } from '../plan/in-interval.ts';
import { newColumn, ref, variable } from '../terms/expr.ts';
import type { Dialect } from './dialect.ts';
import { Renderer } from './render.ts';
import type { Sql } from './tree.ts';
import { identifier, list, sql } from './tree.ts';

// What the SQL of all load modes is made of.

/** New rows on their way into a target. */
export interface Change {
  readonly dialect: Dialect;
  readonly target: Pick<Target, 'mode' | 'key' | 'partitionBy' | 'missing' | 'changedAt' | 'compare' | 'interval'>;
  /** The columns of the new rows. */
  readonly schema: readonly NamedField[];
  /** Of an update: the stored columns that they lack, where the target is written anew. */
  readonly others?: readonly NamedField[] | undefined;
  /** What to select them from. */
  readonly incoming: Sql;
  /** The time of the run. Without it the engine is asked. */
  readonly time?: string | undefined;
  /** Where a store has types of its own: a column's value in a form that tells it from every other. */
  readonly comparable?: ((name: string, value: Sql) => Sql) | undefined;
}

export function columnsOf(fields: readonly { readonly name: string }[], table?: Sql): Sql {
  return list(fields.map(({ name }) => (table ? sql`${table}.${identifier(name)}` : identifier(name))));
}

/** Holds the changes of a load that takes several statements. */
export const CHANGES = sql`etlc_changes`;

export function storingChanges(dialect: Dialect, changes: Sql): Sql {
  return sql`${dialect.temporaryTable?.(CHANGES) ?? sql`create or replace temporary table ${CHANGES}`} as ${changes}`;
}

export function nullOf(type: DataType, dialect: Dialect): Sql {
  return sql`cast(null as ${dialect.type(type)})`;
}

/** The columns by which new rows take the place of stored ones. */
export function keysOf({ target, schema }: Pick<Change, 'target' | 'schema'>): NamedField[] {
  const names = target.mode === 'replacePartitions' ? target.partitionBy : (target.key ?? []);
  return schema.filter(({ name }) => names.includes(name));
}

/** The columns that are not of the key. */
export function valuesOf({ target, schema }: Change): NamedField[] {
  return schema.filter(({ name }) => !target.key?.includes(name));
}

/** Whether a row of `table` lies in the interval. One with no time does not. */
export function isInInterval(
  { dialect, schema }: Pick<Change, 'dialect' | 'schema'>,
  interval: NonNullable<Target['interval']>,
  table: Sql,
): Sql {
  const { type } = schema.find(({ name }) => name === interval.time) as NamedField;
  const column = sql`${table}.${identifier(interval.time)}`;
  const [start, end] = [interval.start, interval.end].map((bound) =>
    new Renderer(dialect).node(boundFor(variable(interval.time, type), bound)),
  ) as [Sql, Sql];
  return sql`${column} >= ${start} and ${column} < ${end}`;
}

/** A row that has its keys, and null in all other columns. */
export function keysAlone(change: Change, table: Sql): Sql {
  const keys = keysOf(change);
  return list(
    change.schema.map((field) =>
      keys.includes(field) ? columnsOf([field], table) : nullOf(field.type, change.dialect),
    ),
  );
}

/** Two columns, compared in the dialect's own form, which steers round its engine's bugs. */
export function compared(dialect: Dialect, how: 'eq' | 'same', type: DataType, left: Sql, right: Sql): Sql {
  const columns = [newColumn('left', type), newColumn('right', type)];
  const renderer = new Renderer(dialect, ({ name }) => ({
    node: name === 'left' ? left : right,
    binding: BINDING.atom,
  }));
  return renderer.node(call(how, ...columns.map(ref)));
}

/** Null matches null. Trino hashes only on `=`, so that test gets a looser one beside it. */
export function matches({ dialect }: Pick<Change, 'dialect'>, keys: readonly NamedField[], left: Sql, right: Sql): Sql {
  const terms = keys.map(({ name, type }) => {
    const [a, b] = [sql`${left}.${identifier(name)}`, sql`${right}.${identifier(name)}`];
    if (!type.nullable && type.kind !== 'double') return compared(dialect, 'eq', type, a, b);
    const isSame = compared(dialect, 'same', type, a, b);
    if (type.kind === 'double') return isSame;
    const filler = new Renderer(dialect).node(anyValueOf(type));
    const loose = (value: Sql): Sql =>
      sql`coalesce(${(type.kind === 'string' && dialect.keyText?.(value)) || value}, ${filler})`;
    return sql`${loose(a)} = ${loose(b)} and ${isSame}`;
  });
  return list(terms, ' and ');
}
