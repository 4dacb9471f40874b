import { Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn, LoadStep } from '../../compiler/entry/plans.ts';
import { sameStorage, storedSchema, VALIDITY } from '../../compiler/entry/plans.ts';
import { type DataType, describeType, type NamedField } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';

/** A format that stores no types has only the name. */
export type StoredColumn = Pick<ActualColumn, 'name'> & Partial<Pick<ActualColumn, 'typeName' | 'type' | 'needsCast'>>;

export function asStoredColumns(fields: readonly NamedField[]): StoredColumn[] {
  return fields.map(({ name, type }) => ({ name, type, typeName: describeType(type) }));
}

/** Gives the nullable columns that the target lacks. Any other difference is refused. */
export function addedColumns(
  { target, schema }: Pick<LoadStep, 'target' | 'schema'>,
  stored: readonly StoredColumn[],
  storedPartitions?: readonly string[],
  fits = isAlike,
): NamedField[] {
  const fields = storedSchema(schema, target.mode);
  const added = fields.filter((field) => !stored.some(({ name }) => sameName(name, field.name)));
  const partitions = (names: readonly string[]): string => names.join(', ') || 'nothing';
  const isUpdate = target.mode === 'update';
  const isPartial = stored.some((column) => !fields.some(({ name }) => sameName(name, column.name)));
  const differences = [
    ...stored.flatMap((column) => {
      const field = fields.find(({ name }) => sameName(name, column.name));
      if (!field) return isUpdate ? [] : `"${column.name}" is stored, but the rows lack it`;
      return fits(column, field.type)
        ? []
        : `"${field.name}" is stored as ${column.typeName}, but the rows have ${describeType(field.type)}`;
    }),
    ...added.flatMap((field) =>
      VALIDITY.includes(field)
        ? `"${field.name}" is not stored, so the target keeps no history`
        : field.type.nullable
          ? []
          : `"${field.name}" is new, and not nullable`,
    ),
    ...(storedPartitions &&
    !(isUpdate && target.partitionBy.length === 0) &&
    !sameName(storedPartitions.join('/'), target.partitionBy.join('/'))
      ? [`it is partitioned by ${partitions(storedPartitions)}, but the load by ${partitions(target.partitionBy)}`]
      : []),
  ];
  if (differences.length === 0) return added;
  throw new Problem(
    'schemaChange',
    `The rows cannot join those of ${target.name}: ${differences.join('; ')}.`,
    isPartial && target.mode === 'merge'
      ? "To set some columns of the stored rows and leave the others, use mode: 'update'. A merge needs them all."
      : `Only a nullable column can be added. Give the load a record with the stored types, or ${target.layout === 'table' ? 'alter the table' : 'make the target anew with --full-refresh'}.`,
  );
}

/** Some readers bind columns by position, so new files have the order of the others. */
export function inStoredOrder(fields: readonly NamedField[], stored: readonly string[] = []): NamedField[] {
  const position = (field: NamedField): number =>
    stored.findIndex((name) => sameName(name, field.name)) + 1 || stored.length + 1;
  return fields.toSorted((a, b) => position(a) - position(b));
}

/** These read as a double or a timestamp, but would round what is written. */
const ROUNDING = /\b(float|real|timestamp_m?s|time(stamp)?\([0-5]\))(?=$|[,)>[]| with)/;

export function isSameType(column: StoredColumn, type: DataType): boolean {
  return !column.needsCast && isAlike(column, type);
}

function isAlike({ type: stored, typeName }: StoredColumn, type: DataType): boolean {
  if (typeName === undefined) return true;
  return stored !== undefined && !ROUNDING.test(typeName) && sameStorage(lowerNames(type), lowerNames(stored));
}

/** Whether a table's column takes every value of this type unchanged, or else refuses it. */
export function canHold(column: StoredColumn, type: DataType): boolean {
  const { type: stored } = column;
  if (isAlike(column, type) || type.kind === 'null') return true;
  // Spark has no time of day.
  if (column.typeName === 'string') return type.kind === 'time';
  if (stored?.kind === 'long') return type.kind === 'int';
  return (
    stored?.kind === 'decimal' &&
    type.kind === 'decimal' &&
    stored.scale >= type.scale &&
    stored.precision - stored.scale >= type.precision - type.scale
  );
}

/** Whether this type holds all of a column's values, and Iceberg and Delta can give it that without touching a file. */
export function isWider({ type: stored, typeName }: StoredColumn, type: DataType): boolean {
  if (type.kind === 'long') return stored?.kind === 'int';
  if (type.kind === 'double') return typeName === 'float' || typeName === 'real';
  return (
    stored?.kind === 'decimal' &&
    type.kind === 'decimal' &&
    stored.scale === type.scale &&
    stored.precision < type.precision
  );
}

function lowerNames(type: DataType): DataType {
  if (type.kind === 'array') return { ...type, element: lowerNames(type.element) };
  if (type.kind === 'map') return { ...type, value: lowerNames(type.value) };
  return type.kind === 'struct'
    ? {
        ...type,
        fields: type.fields.map((field) => ({ name: field.name.toLowerCase(), type: lowerNames(field.type) })),
      }
    : type;
}

/** Versions cannot be turned on or off in place: what is there is not what the other kind of load can replace in one step. */
export function requireSameKind({ name, versioned }: LoadStep['target'], exists: boolean, hasVersions: boolean): void {
  if (hasVersions && !versioned)
    throw new Problem(
      'publish',
      `${name} keeps versions, and this load would lose them.`,
      'Add versioned: true, or write somewhere else.',
    );
  if (versioned && exists && !hasVersions)
    throw new Problem(
      'publish',
      `${name} is already there, and keeps no versions.`,
      'Move it to another name first. To keep its rows, load them from there as the first version.',
    );
}
