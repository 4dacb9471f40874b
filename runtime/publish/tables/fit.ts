import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema } from '../../../compiler/entry/plans.ts';
import { partitionsLast } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { describeType } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { Capabilities } from '../../stores/capabilities.ts';
import type { Feature, TableColumn, TableDefinition } from '../../stores/table-definition.ts';
import { UNSEEN } from '../../stores/table-definition.ts';
import type { Alterations } from '../../stores/table-store.ts';
import { addedColumns, canHold, isSameType, isWider } from '../schema-change.ts';
import { requireUpdatable } from '../update.ts';

// How a table that is there takes a load and keeps its definition, or what it would lose.

/** The table stays. In a store that alters it may be missing yet, and is then made empty. */
export interface InPlace extends Alterations {
  readonly how: 'inPlace';
  readonly table: TableDefinition | undefined;
}

/** A new table, in the place of any old one. It has the stored types of the columns in `casts`, and the features in `carried`. */
export interface Rebuild {
  readonly how: 'rebuild';
  readonly table: TableDefinition | undefined;
  readonly fields: readonly NamedField[];
  readonly casts: readonly TableColumn[];
  readonly partitionBy: readonly string[];
  readonly carried: readonly Feature[];
}

export type Fit = InPlace | Rebuild;

/** A cast to these may cut or change a text, where writing it would be refused. */
const UNSAFE_CAST = /char\(|\b(enum|uuid|json)\b/;

/** Inside an array or a struct, a type that etlc reads and would not write. */
const FOREIGN_INSIDE =
  /(small|tiny)int\b|with time zone|char\(\d|\buuid[,)>[]|enum\(|map[(<](big)?int|[<:]timestamp[>,]/;

/** Whether only the table itself can keep this column's type. */
function isBoundToTable(column: TableColumn, { type }: NamedField): boolean {
  return type.kind === 'array' || type.kind === 'struct' || type.kind === 'map'
    ? FOREIGN_INSIDE.test(column.typeName)
    : !isSameType(column, type) && UNSAFE_CAST.test(column.typeName);
}

export interface FitOptions {
  readonly mayLose: boolean;
  /** A commit by another run must fail this one, which that of a new table would not. */
  readonly findsConflicts: boolean;
}

/** A column, with the field that writes it. */
interface Paired {
  readonly column: TableColumn;
  readonly field: NamedField | undefined;
}

const takes = (column: TableColumn, type: DataType): boolean => column.takes?.(type) ?? canHold(column, type);

export function fitTable(
  load: LoadStep,
  can: Capabilities,
  table: TableDefinition | undefined,
  options: FitOptions,
): Fit {
  const { schema, target } = load;
  requireUpdatable(target, table !== undefined);
  const partitionBy = can.partitions === 'none' ? [] : target.partitionBy;
  const same: InPlace = { how: 'inPlace', table, added: [], widened: [], dropped: [], retyped: [] };
  if (!table)
    return can.replaces === 'alter'
      ? same
      : { how: 'rebuild', table, fields: schema, casts: [], partitionBy, carried: [] };

  const fields = storedSchema(schema, target.mode);
  // Of two columns whose names differ only in case, the exact one is meant.
  const columnFor = ({ name }: NamedField): TableColumn | undefined =>
    table.columns.find((column) => column.name === name) ?? table.columns.find((column) => sameName(column.name, name));
  const written = new Map(fields.map((field) => [columnFor(field), field]));
  const paired = table.columns
    .map((column): Paired => ({ column, field: written.get(column) }))
    .filter(({ column, field }) => field || !column.isFilled);
  const widens = (column: TableColumn, type: DataType): boolean => can.widens === true && isWider(column, type);
  const widened = paired.flatMap(({ column, field }) =>
    field && widens(column, field.type) ? { name: column.name, type: field.type } : [],
  );
  const mayStay = (column: TableColumn, type: DataType): boolean => takes(column, type) || widens(column, type);
  if (target.mode) {
    const stored = paired.map(({ column }) => column);
    return {
      ...same,
      widened,
      added: addedColumns(load, stored, undefined, (column, type) => mayStay(column as TableColumn, type)),
    };
  }

  const misfits = paired.filter(({ column, field }) => !field || !takes(column, field.type));
  const gone = misfits.filter(({ column, field }) => !field || !mayStay(column, field.type));
  const inPlace: InPlace = {
    ...same,
    widened,
    added: fields.filter((field) => !columnFor(field)),
    dropped: gone.flatMap(({ column, field }) => (field ? [] : column)),
    retyped: gone.flatMap(({ column, field }) => (field ? { column, type: field.type } : [])),
  };
  if (can.replaces !== 'alter') return replacement(load, table, { inPlace, misfits, partitionBy }, options);
  for (const misfit of gone) requireFree(target.name, table, misfit, options.mayLose);
  return inPlace;
}

/** A column goes, or changes its type, only in a table that has nothing to lose by it, and no constraint. */
function requireFree(target: string, { features }: TableDefinition, { column, field }: Paired, mayLose: boolean): void {
  const firm = features.filter(({ isFixed }) => isFixed || !mayLose);
  const needing = firm.filter(({ columns }) => columns?.includes(column.name));
  const reasons = needing.length > 0 ? needing : firm.filter(({ columns }) => !columns);
  if (reasons.length === 0) return;
  const listed = reasons.map(({ what }) => what).join(' and ');
  throw new Problem(
    'schemaChange',
    `The column "${column.name}" of ${target} would have to ${field ? `change its type from ${column.typeName}` : 'go'}, but ${needing.length > 0 ? `${listed} needs it` : `the table has ${listed}`}. Nothing was changed.`,
    KEEPING,
  );
}

/** It names no way to lose what the table's owner has set. */
const KEEPING = 'Give the rows the table’s columns, or alter the table.';

/** For a store that can make the table anew. */
function replacement(
  { schema, target }: LoadStep,
  table: TableDefinition,
  {
    inPlace,
    misfits,
    partitionBy: stated,
  }: { inPlace: InPlace; misfits: readonly Paired[]; partitionBy: readonly string[] },
  { mayLose, findsConflicts }: FitOptions,
): Fit {
  const { can } = table.store;
  const fieldFor = (name: string): NamedField | undefined => schema.find((field) => sameName(field.name, name));
  const kept = table.columns.filter((column) => !misfits.some((misfit) => misfit.column === column));
  const isKept = (name: string): boolean => kept.some((column) => sameName(column.name, name));
  const bound = kept.filter((column) => isBoundToTable(column, fieldFor(column.name) as NamedField));
  const features: Feature[] = [
    ...table.features,
    ...bound.map(({ name, typeName }) => ({ what: `the type ${typeName} of "${name}"`, columns: [name] })),
  ];
  const isRepartitioned =
    stated.length > 0 && !features.includes(UNSEEN) && !sameName(stated.join('/'), table.partitionBy?.join('/') ?? '');

  const fits = misfits.length === 0 && !isRepartitioned;
  // A table that is made beside the old one is complete before it shows.
  const isWholeAtOnce = features.every(
    ({ clause, afterwards }) => (clause ?? (table.isReplaceable ? undefined : afterwards)) !== undefined,
  );
  if (fits && (!isWholeAtOnce || findsConflicts || can.replaces === 'overwrite')) return inPlace;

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
  if (lost.length > 0 && !isRepartitioned && inPlace.widened.length === misfits.length) return inPlace;
  if (lost.length > 0 && !mayLose) {
    const changes = [
      ...misfits.map(({ column: { name, typeName }, field }) =>
        field
          ? `"${name}" is stored as ${typeName}, but the rows have ${describeType(field.type)}`
          : `the rows lack "${name}"`,
      ),
      ...(isRepartitioned ? [`the load is partitioned by ${stated.join(', ')}`] : []),
    ];
    throw new Problem(
      'schemaChange',
      `${target.name} must be made anew, since ${changes.join('; ')}. It would lose ${lost.map(({ what }) => what).join('; ')}. Nothing was changed.`,
      KEEPING,
    );
  }
  const carried = wanted.filter(isCarried);
  const inherited = carried.some(({ isPartitioning }) => isPartitioning);
  const own = inherited && can.commits === 'steps' ? (table.partitionBy ?? []) : [];
  return {
    how: 'rebuild',
    table,
    // Without commits, a table has its partition columns last.
    fields:
      fits && inPlace.added.length === 0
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
