// Whether a load's rows fit a table that is there, and what must be altered so that they do.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { isNumeric, isWhole, placesOf, storedSchema, tableName } from '../../../compiler/entry/plans.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { describeType } from '../../../dsl/data-type.ts';
import type { StoredColumn } from '../../publish/schema-change.ts';
import { addedColumns } from '../../publish/schema-change.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed, digitsIn, kindOf } from './describe.ts';
import { LONGEST_NAME } from './dialect.ts';

export interface Alterations {
  readonly added: readonly NamedField[];
  /** Only `replace` has these two. */
  readonly dropped: readonly PostgresColumn[];
  readonly retyped: readonly NamedField[];
}

/** Refuses what PostgreSQL could not do, or would do at the cost of what is the user's. */
export function fitTable(
  { target, schema }: LoadStep,
  table: PostgresTable | undefined,
  mayLose: boolean,
): Alterations {
  const { name, mode } = target;
  const fields = storedSchema(schema, mode);
  requireStorable(target, fields);
  if (!table) return { added: [], dropped: [], retyped: [] };
  if (!table.isTable)
    throw new Problem('publish', `${name} is a view or a foreign table.`, 'Drop it, or write to another name.');
  if (table.cascades.length > 0 && mode !== 'append' && mode !== 'merge' && mode !== 'history')
    throw new Problem(
      'publish',
      `Deleting the rows of ${name} would change those of ${table.cascades.join(' and ')} too, by a foreign key. Nothing was changed.`,
      "Use mode: 'merge', which updates rows in place. With missing: 'delete' it deletes only those that are gone.",
    );

  const fieldOf = (column: PostgresColumn): NamedField | undefined =>
    fields.find((field) => columnNamed(table, field.name) === column);
  const columns = table.columns.filter((column) => !column.isFilled || fieldOf(column));
  if (mode) {
    const fits = ({ name: own }: StoredColumn, type: DataType): boolean =>
      takes(columnNamed(table, own) as PostgresColumn, type);
    const stored = columns.map(({ name, typeName }) => ({ name, typeName }));
    return { added: addedColumns({ target, schema }, stored, undefined, fits), dropped: [], retyped: [] };
  }
  const changed = columns.filter((column) => !fieldOf(column) || !takes(column, fieldOf(column)?.type as DataType));
  const needed = changed.find(({ dependents }) => dependents.length > 0);
  if (needed && !mayLose)
    throw new Problem(
      'schemaChange',
      `The column "${needed.name}" of ${name} would have to ${fieldOf(needed) ? `change its type from ${needed.typeName}` : 'go'}, but ${needed.dependents.join(' and ')} needs it. Nothing was changed.`,
      'Give the rows the table’s columns, or alter the table. To accept the loss of an index or a constraint, run with --full-refresh.',
    );
  return {
    added: fields.filter((field) => !columnNamed(table, field.name)),
    dropped: changed.filter((column) => !fieldOf(column)),
    retyped: changed.flatMap((column) => fieldOf(column) ?? []),
  };
}

function requireStorable({ name }: Target, fields: readonly NamedField[]): void {
  const isFlat = (type: DataType): boolean => !/array|struct|map/.test(type.kind);
  const nested = fields.find(({ type }) => !isFlat(type.kind === 'array' ? type.element : type));
  if (nested)
    throw new Problem(
      'engineLimit',
      `PostgreSQL has no column for "${nested.name}", which is ${describeType(nested.type)}.`,
      'Write it as JSON.stringify() of the value. That text fits a column of json or jsonb too.',
    );
  const long = [...tableName(name), ...fields.map((field) => field.name)].find(
    (each) => Buffer.byteLength(each) > LONGEST_NAME,
  );
  if (long)
    throw new Problem(
      'engineLimit',
      `PostgreSQL would cut the name "${long}" to ${LONGEST_NAME} bytes.`,
      'Shorten it.',
    );
}

/** Whether the column stores each value of the type unchanged, or else refuses it. */
function takes(column: PostgresColumn, given: DataType): boolean {
  if (given.kind === 'null') return true;
  if (column.isArray !== (given.kind === 'array')) return false;
  const type = given.kind === 'array' ? given.element : given;
  const kind = kindOf(column);
  if (kind === 'decimal')
    return (
      isNumeric(type) &&
      (digitsIn(column)?.scale ?? Infinity) >= (type.kind === 'double' ? Infinity : (placesOf(type) ?? 0))
    );
  if (kind === 'int' || kind === 'long') return isWhole(type);
  if (kind === 'double') return column.base !== 'real' && (type.kind === 'double' || type.kind === 'int');
  if (kind === 'timestamp' && type.kind === 'date') return true;
  // These round or cut what they are given.
  return kind === type.kind && !/^time(stamp)?\([0-5]\)|^("char"|name)$/.test(column.base);
}
