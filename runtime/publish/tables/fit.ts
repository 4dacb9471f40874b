import { Problem } from '../../../compiler/entry/errors.ts';
import type { ActualColumn, LoadStep } from '../../../compiler/entry/plans.ts';
import { partitionsLast } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { describeType } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { Feature, TableDefinition } from '../../stores/table-definition.ts';
import { UNSEEN } from '../../stores/table-definition.ts';
import { canHold, isSameType } from '../schema-change.ts';

// How `replace` keeps the definition of a table that is there, or what it would lose.

export type Replacement =
  /** The table stays, and gains the columns in `added`. */
  | { readonly how: 'overwrite'; readonly table: TableDefinition; readonly added: readonly NamedField[] }
  /** A new table takes its place. It has the stored types of the columns in `casts`, and the features in `carried`. */
  | {
      readonly how: 'rebuild';
      readonly table: TableDefinition | undefined;
      readonly fields: readonly NamedField[];
      readonly casts: readonly ActualColumn[];
      readonly partitionBy: readonly string[];
      readonly carried: readonly Feature[];
    };

/** A cast to these may cut or change a text, where writing it would be refused. */
const UNSAFE_CAST = /char\(|\b(enum|uuid|json)\b/;

/** Inside an array or a struct, a type that etlc reads and would not write. */
const FOREIGN_INSIDE =
  /(small|tiny)int\b|with time zone|char\(\d|\buuid[,)>[]|enum\(|map[(<](big)?int|[<:]timestamp[>,]/;

/** Whether only the table itself can keep this column's type. */
function isBoundToTable(column: ActualColumn, { type }: NamedField): boolean {
  return type.kind === 'array' || type.kind === 'struct' || type.kind === 'map'
    ? FOREIGN_INSIDE.test(column.typeName)
    : !isSameType(column, type) && UNSAFE_CAST.test(column.typeName);
}

interface Circumstances {
  readonly hasPartitions: boolean;
  readonly mayLose: boolean;
  readonly prefersOverwrite?: boolean | undefined;
}

export function planReplacement(
  { schema, target }: LoadStep,
  table: TableDefinition | undefined,
  { hasPartitions, mayLose, prefersOverwrite = table?.prefersOverwrite }: Circumstances,
): Replacement {
  const stated = hasPartitions ? target.partitionBy : [];
  if (!table) return { how: 'rebuild', table, fields: schema, casts: [], partitionBy: stated, carried: [] };

  const fieldFor = (name: string): NamedField | undefined => schema.find((field) => sameName(field.name, name));
  const kept = table.columns.filter((column) => {
    const field = fieldFor(column.name);
    return field && canHold(column, field.type);
  });
  const isKept = (name: string): boolean => kept.some((column) => sameName(column.name, name));
  const added = schema.filter((field) => !table.columns.some(({ name }) => sameName(name, field.name)));
  const bound = kept.filter((column) => isBoundToTable(column, fieldFor(column.name) as NamedField));
  const features: Feature[] = [
    ...table.features,
    ...bound.map(({ name, typeName }) => ({ what: `the type ${typeName} of "${name}"`, columns: [name] })),
  ];
  const isRepartitioned =
    stated.length > 0 && !features.includes(UNSEEN) && !sameName(stated.join('/'), table.partitionBy?.join('/') ?? '');

  const fits = kept.length === table.columns.length && !isRepartitioned;
  // A table that is made beside the old one is complete before it shows.
  const isWholeAtOnce = features.every(
    ({ clause, afterwards }) => (clause ?? (table.isReplaceable ? undefined : afterwards)) !== undefined,
  );
  if (fits && (!isWholeAtOnce || prefersOverwrite)) return { how: 'overwrite', table, added };

  // Plain partitions are the job's to change, as it may have made them.
  const isDropped = (feature: Feature): boolean =>
    feature.isPartitioning
      ? isRepartitioned && table.partitionBy !== undefined
      : feature.isOfColumn === true && !fieldFor(feature.columns?.[0] ?? '');
  const isCarried = ({ clause, afterwards, isPartitioning, isOfColumn, columns = [] }: Feature): boolean =>
    (clause ?? afterwards) !== undefined &&
    !(isPartitioning && isRepartitioned) &&
    (isOfColumn || columns.every(isKept));
  const wanted = features.filter((feature) => !isDropped(feature));
  const lost = wanted.filter((feature) => !isCarried(feature));
  if (lost.length > 0 && !mayLose) {
    const changes = [
      ...table.columns
        .filter(({ name }) => !isKept(name))
        .map(({ name, typeName }) => {
          const field = fieldFor(name);
          return field
            ? `"${name}" is stored as ${typeName}, but the rows have ${describeType(field.type)}`
            : `the rows lack "${name}"`;
        }),
      ...(isRepartitioned ? [`the load is partitioned by ${stated.join(', ')}`] : []),
    ];
    throw new Problem(
      'schemaChange',
      `${target.name} must be made anew, since ${changes.join('; ')}. It would lose ${lost.map(({ what }) => what).join('; ')}. Nothing was changed.`,
      'Give the rows the table’s columns, or alter the table. To accept the loss, run with --full-refresh.',
    );
  }
  const carried = wanted.filter(isCarried);
  const inherited = carried.some(({ isPartitioning }) => isPartitioning);
  const own = inherited && !table.isAtomic ? (table.partitionBy ?? []) : [];
  return {
    how: 'rebuild',
    table,
    // Without commits, a table has its partition columns last.
    fields:
      fits && added.length === 0
        ? kept.map(({ name }) => fieldFor(name) as NamedField)
        : partitionsLast(
            schema,
            own.flatMap((name) => fieldFor(name)?.name ?? []),
          ),
    casts: kept.filter(
      (column) => !bound.includes(column) && !isSameType(column, (fieldFor(column.name) as NamedField).type),
    ),
    partitionBy: inherited ? [] : stated,
    carried,
  };
}
