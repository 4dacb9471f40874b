// What a catalog tells of its tables' rows without reading them.

import type { ColumnStatistics, SourceFacts, SourceStatistics } from '../../../compiler/entry/plans.ts';
import { keyword, list, type Sql, sql } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';

export interface MeasuredTable {
  readonly name: TableName;
  /** Those that the job reads. */
  readonly columns: readonly string[];
}

export interface Measures {
  readonly statistics: SourceStatistics;
  /** The columns that are proved to hold no null. */
  readonly complete?: readonly string[];
  /** The lists of columns that a constraint keeps unique. */
  readonly keys?: readonly (readonly string[])[];
}

/** For each table that was asked about, or nothing where its catalog cannot tell. */
export type Measured = readonly (Measures | undefined)[];

export const ofRows = (rows: number): Measures | undefined =>
  Number.isFinite(rows) && rows >= 0 ? { statistics: { rows, columns: new Map() } } : undefined;

export function withMeasures(facts: SourceFacts, { statistics, complete = [], keys }: Measures): SourceFacts {
  if (!facts.schema) return facts;
  const isComplete = new Set(complete.map((name) => name.toLowerCase()));
  const columns = facts.schema.columns.map((column) =>
    isComplete.has(column.name.toLowerCase()) ? { ...column, isRequired: true as const } : column,
  );
  return { ...facts, statistics, schema: { ...facts.schema, columns, ...(keys && { keys }) } };
}

const MS_A_DAY = 86_400_000;

/** The range of a column, from the texts of its bounds, if they are numbers or days. */
export function rangeOf(bounds: readonly unknown[]): NonNullable<ColumnStatistics['spread']>['range'] {
  const values = bounds.map((bound) =>
    /^\d{4}-\d\d-\d\d$/.test(String(bound)) ? Date.parse(String(bound)) / MS_A_DAY : Number(bound),
  );
  return values.length > 0 && values.every(Number.isFinite) ? [Math.min(...values), Math.max(...values)] : undefined;
}

/** One query of several, each of whose rows begins with the position of its own. */
export const numbered = (selections: readonly Sql[]): Sql =>
  list(
    selections.map((each, at) => sql`select ${keyword(String(at))} as etlc_at, ${each}`),
    '\nunion all\n',
  );
