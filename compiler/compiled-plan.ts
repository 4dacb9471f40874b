import type { NamedField } from '../dsl/data-type.ts';
import type { Interval, IntervalUnit } from '../dsl/interval.ts';
import type { CsvLayout, LoadFormat, LoadMode, LoadOptions } from '../dsl/loads.ts';
import type { AuditResult } from '../dsl/observe.ts';
import type { Source } from '../dsl/step.ts';
import type { Place } from './diagnostics/place.ts';
import type { EngineKind } from './engine-kind.ts';

export const PLAN_FORMAT_VERSION = 1;

/** A job as compiled for one engine. It is plain JSON, and what `<job>.plan.json` holds. A default that JSON has no form for is text. */
export interface CompiledPlan {
  readonly formatVersion: typeof PLAN_FORMAT_VERSION;
  readonly job: string;
  readonly engine: EngineKind;
  /** The plans of a run have none, and nor have the files of early releases. */
  readonly fingerprint?: Fingerprint;
  readonly sources: readonly PlanSource[];
  /** Of a job with intervals: the span that this plan computes. */
  readonly interval?: PlanInterval;
  /** Each `fromSql`, as a query with its columns that needs no other source. */
  readonly queries?: readonly { readonly name: string; readonly probe: string; readonly place?: Place }[];
  /** In the order in which they run. */
  readonly steps: readonly PlanStep[];
  readonly faults: readonly Fault[];
  /** What compiles, but is seldom what was meant. */
  readonly warnings?: readonly { readonly message: string; readonly place?: Place }[];
}

/** Digests of what a job means. Each is its form's version, a colon and a hash. */
export interface Fingerprint {
  /** Its loads, audits, metrics, `throw`s and hints, and the interval that it is planned for. */
  readonly job: string;
  /** In the order of the load steps. */
  readonly loads: readonly LoadFingerprint[];
  /** With any of these, equal digests and equal sources may still give other rows. */
  readonly unpinned: readonly Unpinned[];
}

export interface LoadFingerprint {
  /** `formula`, the order of the rows, the schema with its descriptions, the target and its options. */
  readonly whole: string;
  /** `rows` and `columns`. */
  readonly formula: string;
  /** How its rows are read, picked, joined and grouped. */
  readonly rows: string;
  /** How each is computed. */
  readonly columns: Readonly<Record<string, string>>;
}

/** A call whose result may depend on more than the plan holds. */
export interface Unpinned {
  readonly kind: 'now' | 'nodeFunction' | 'engineFunction' | 'fromSql' | 'fromIterable';
  readonly name?: string;
}

export interface PlanInterval extends Interval {
  readonly every: IntervalUnit;
  /** Whether each row that it loads is made of the rows of one interval, and lies in that interval. */
  readonly isDivisible: boolean;
  /** For each source: by column, in lower case, the times outside which no row is read. `to` lies outside. */
  readonly reads: readonly Readonly<
    Record<string, { readonly from?: string | undefined; readonly to?: string | undefined }>
  >[];
  /** For each load: the columns, in lower case, whose value lies in the span in every row that it adds or removes. */
  readonly times: readonly (readonly string[])[];
}

export interface PlanSource {
  readonly source: StoredSource;
  /** The fields that the job reads. */
  readonly fields: readonly NamedField[];
  /** The columns that its record names, read or not. */
  readonly declared: readonly string[];
  /** In a run: all the fields of its record. */
  readonly record?: readonly NamedField[];
  /** In a run: whether the optimizer has a use for its size. */
  readonly wantsSizes?: boolean;
  /** Of files, in a run: for each place that reads them, the conditions on their rows. */
  readonly filters?: readonly (readonly FileFilter[])[];
  /** Of a table, in a run: the same, for a database to apply. */
  readonly conditions?: readonly Condition[];
  readonly place?: Place;
}

type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** With no terms, `and` holds for every row. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly terms: readonly Condition[] }
  /** A value that `query` gives, after one character to drop: the other side of `test`, or else a condition in itself. */
  | {
      readonly kind: 'pending';
      readonly query: string;
      readonly test?: { readonly field: NamedField; readonly operator: Comparison };
    }
  | { readonly kind: 'null'; readonly field: NamedField; readonly isNegated: boolean }
  | {
      readonly kind: 'compare';
      readonly field: NamedField;
      readonly operator: Comparison;
      /** As `String` writes them. With several, `=` holds for any and `<>` for all. */
      readonly values: readonly string[];
    };

/** A condition on the texts of some columns. */
export interface FileFilter {
  readonly columns: readonly string[];
  readonly sql: string;
}

interface StepBase {
  /** What the step is for, in a few words. */
  readonly title: string;
  readonly sql: string;
  readonly place?: Place;
}

/** Readies the session: a setting, or a source or a function made known to the engine. `undo` runs at the end. */
export interface SetupStep extends StepBase {
  readonly kind: 'setup';
  /** The name of the function that it defines. Such a step is part of what the queries mean. */
  readonly routine?: string;
  readonly undo?: string;
}

/** A query that fails if a row is bad, and else returns nothing. */
export interface CheckStep extends StepBase {
  readonly kind: 'check';
  /** It reads the sources alone, and needs no other step but the set-up. */
  readonly isOfSources?: true;
  /** Of such a check, in a run: the queries that it is the union of, each of one source. */
  readonly parts?: readonly { readonly source: StoredSource; readonly sql: string }[];
  readonly risks: readonly Place[];
}

/** `sql` is the query; how its rows are stored is up to the engine's runner. */
export interface LoadStep extends StepBase {
  readonly kind: 'load';
  readonly target: Target;
  readonly schema: readonly NamedField[];
  /** Whether the rows have an order. */
  readonly sorted: boolean;
  /** For each column, the source columns that it is computed from. */
  readonly lineage: Readonly<Record<string, readonly { readonly source: string; readonly column: string }[]>>;
  /** The arithmetic in it that could overflow. */
  readonly risks: readonly Place[];
  /** The columns that are a source's, unchanged. */
  readonly copies?: readonly string[];
  /** What the records of release 0.2.0 were made of, to be compared with those alone. They miss some changes. */
  readonly digests?: { readonly rows: string; readonly columns: Readonly<Record<string, string>> };
  /** In a run: the view by which audits and metrics read the staged rows, and the load's column for each of its own. */
  readonly exposes?: { readonly view: string; readonly columns: readonly (readonly [own: string, stored: string])[] };
}

/** A query whose rows come to Node. */
export interface ReadQuery {
  readonly sql: string;
  readonly schema: readonly NamedField[];
}

/** Its query gives the number of rows that fail, and `sample` a few of them. */
export interface AuditStep extends StepBase, ReadQuery, Omit<AuditResult, 'failures'> {
  readonly kind: 'audit';
  readonly sample: ReadQuery;
  /** The target, if this is the audit of a load's key. */
  readonly keyOf?: string | undefined;
  readonly isOfAggregates?: true | undefined;
}

/** Its query gives one row, with a column a metric. */
export interface MetricsStep extends StepBase, ReadQuery {
  readonly kind: 'metrics';
}

/** Computes rows that several queries use into a temporary table. `undo` drops it. */
export interface StoreStep extends StepBase {
  readonly kind: 'store';
  /** Of a `nodeFunction`. Then `sql` is the query of its distinct arguments, and Node fills the table. */
  readonly node?: NodeCalls;
  /** Of a `fromIterable`. Then `sql` only shows the columns, and Node gives the rows. */
  readonly iterable?: IterableRows;
  readonly undo?: string;
  readonly risks: readonly Place[];
}

export interface IterableRows {
  readonly name: string;
  readonly table: string;
  readonly schema: readonly NamedField[];
  /** Its position in `iterablesOf` the job's plan. */
  readonly position: number;
}

export interface NodeCalls {
  /** Of the query: a key, and then the arguments. */
  readonly schema: readonly NamedField[];
  readonly table: string;
  /** Of the table: the key and the result. */
  readonly stored: readonly NamedField[];
  readonly maxDistinct: number;
  /** In a run: its position in `nodeFunctionsOf` the job's plan. */
  readonly function?: number;
}

/** Takes `rounds` in turn, until the query `changes` of one gives no row. After an odd number, `copyBack` follows. */
export interface LoopStep extends StepBase {
  readonly kind: 'loop';
  readonly rounds: readonly { readonly statements: readonly string[]; readonly changes: string }[];
  readonly copyBack: readonly string[];
  readonly maxRounds: number;
  readonly undo: string;
  readonly risks: readonly Place[];
}

export type PlanStep = SetupStep | StoreStep | LoopStep | CheckStep | AuditStep | MetricsStep | LoadStep;

export interface Target extends CsvLayout {
  readonly format: LoadFormat;
  /** As the job wrote it. */
  readonly name: string;
  /** As the engine needs it. */
  readonly location: string;
  readonly layout: 'file' | 'folder' | 'table';
  readonly partitionBy: readonly string[];
  /** Missing for `replace`. */
  readonly mode?: LoadMode;
  readonly key?: readonly string[];
  /** Missing for `keep`. */
  readonly missing?: 'close' | 'delete';
  readonly changedAt?: string;
  readonly compare?: readonly string[];
  /** Of `replaceInterval`: the span, and the column that says whether a row is in it. */
  readonly interval?: Interval & { readonly time: string };
  readonly view?: true;
  /** Of a view: its comment. */
  readonly description?: string;
  readonly versioned?: true;
  readonly spreadsheet?: true;
  readonly sheet?: string;
  readonly version?: string;
  readonly table?: NewTable;
  readonly allow?: LoadOptions['allow'];
}

/** What a load states for a table that is not there yet. */
export interface NewTable {
  /** In place of `partitionBy`, if any of them is a transform. */
  readonly partitioning?: readonly PartitionTerm[];
  readonly sortBy?: readonly string[];
  /** That of a merge which is run as a replacement. */
  readonly key?: readonly string[];
  readonly properties?: NonNullable<LoadOptions['properties']>;
  /** As the engine needs it. */
  readonly location?: string;
}

export interface PartitionTerm {
  readonly column: string;
  readonly transform?: 'year' | 'month' | 'day' | 'hour' | 'bucket' | 'truncate';
  readonly size?: number;
}

/** An error that the SQL raises on purpose. Its message begins with `prefix`. */
export type Fault = { readonly prefix: string; readonly place?: Place } & (
  | { readonly kind: 'thrown' | 'partition' | 'interval' }
  | { readonly kind: 'badValue'; readonly source: StoredSource; readonly field?: NamedField }
);

export type StoredSource = Exclude<Source, { kind: 'rows' | 'sql' | 'job' | 'iterable' }>;
