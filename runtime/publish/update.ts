// What the mode `update` asks of a target, on every store.

import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../compiler/entry/plans.ts';
import { STRING, withNullable } from '../../compiler/entry/plans.ts';
import type { Change, Dialect, Sql } from '../../compiler/entry/statements.ts';
import { identifier, keysOf, list, print, sql, UNKNOWN_KEYS, unknownKeys } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';
import type { SqlSession } from '../stores/sql-session.ts';
import type { StoredColumn } from './schema-change.ts';

export function requireUpdatable({ name, mode }: Target, exists: boolean): void {
  if (mode === 'update' && !exists)
    throw new Problem('publish', `There is nothing to update in ${name}.`, "Check its name, or use mode: 'merge'.");
}

export async function requireStoredKeys(session: SqlSession, name: string, change: Change, stored: Sql): Promise<void> {
  if (change.target.mode !== 'update') return;
  const keys = keysOf(change);
  const texts = keys.map(
    ({ name }) => sql`cast(${identifier(name)} as ${change.dialect.type(STRING)}) as ${identifier(name)}`,
  );
  const found = await session.select(sql`select ${list(texts)} from ${unknownKeys(change, stored)} as lacking limit 5`);
  if (found.length === 0) return;
  const shown = found.map((row) => JSON.stringify(Object.fromEntries(keys.map(({ name }, at) => [name, row[at]]))));
  throw new Problem(
    'audit',
    `${UNKNOWN_KEYS} Nothing was changed in ${name}. Among them:\n  ${shown.sort().join('\n  ')}`,
    "Keep only the stored keys, by a semi join with the target. To add rows, use mode: 'merge'.",
  );
}

/** An update that names no partitions has those of its target. */
export function withPartitions(load: LoadStep, partitionBy: readonly string[] | undefined): LoadStep {
  const { target } = load;
  return target.mode === 'update' && target.partitionBy.length === 0 && partitionBy
    ? { ...load, target: { ...target, partitionBy } }
    : load;
}

/** Whether the engine writes a column of a file with the type that it has, at any depth. */
export function keepsType(dialect: Dialect, { type, typeName = '' }: StoredColumn): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/[\s"]/g, '');
  return type !== undefined && bare(print(dialect.type(type), dialect)) === bare(typeName);
}

/** The stored columns that an update must copy, where it writes its rows anew. One with no type is copied as text. */
export function otherColumns(
  { target, schema }: LoadStep,
  stored: readonly StoredColumn[],
  isKept: (column: StoredColumn) => boolean = () => true,
): NamedField[] {
  if (target.mode !== 'update') return [];
  return stored
    .filter((column) => !schema.some(({ name }) => sameName(name, column.name)))
    .map((column) => {
      const { name, typeName, type } = column;
      if (typeName === undefined || isKept(column)) return { name, type: withNullable(type ?? STRING, true) };
      throw new Problem(
        'schemaChange',
        `An update writes the files of ${target.name} anew, and cannot keep the type ${typeName} of "${name}".`,
        'Update a table, or files that etlc has written.',
      );
    });
}
