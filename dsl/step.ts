import type { Audit, Measure } from './audit.ts';
import type { CallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import type { SqlName } from './functions/sql.ts';
import type { Interval } from './interval.ts';
import type { Iteration } from './iteration.ts';
import type { Job } from './job.ts';
import type { Load } from './loads.ts';
import type { Reading } from './read-options.ts';

/** A user's function, whatever its signature. */
export type UserFunction = (...args: never[]) => unknown;

export type FileFormat = 'csv' | 'parquet' | 'json' | 'text' | 'excel';

export type Source =
  | {
      readonly kind: 'file';
      readonly format: FileFormat;
      readonly name: string;
      readonly delimiter?: string;
      /** The options that the job gave. */
      readonly reading?: Reading;
      /** Tells apart the records that one text file is read with. */
      readonly recordId?: string;
      /** Of the bad rows of another source: that source's key. */
      readonly rejectsOf?: string;
      readonly version?: string;
    }
  | { readonly kind: 'table'; readonly name: string; readonly version?: string }
  | {
      readonly kind: 'sql';
      readonly name: string;
      readonly reads: readonly string[];
      readonly forms: { readonly [Engine in SqlEngine]?: SqlForm };
    }
  /** Its fields, and where it lies, come from that job's plan. */
  | { readonly kind: 'job'; readonly name: string; readonly job: Job; readonly output: string | undefined }
  | {
      readonly kind: 'iterable';
      readonly name: string;
      readonly rows: (context: { readonly signal: AbortSignal }) => unknown;
    }
  | { readonly kind: 'rows'; readonly rows: readonly object[] };

/** The engines that a user can write SQL for. */
export const SQL_ENGINES = ['duckdb', 'trino', 'spark'] as const;
export type SqlEngine = (typeof SQL_ENGINES)[number];

/** A user's query. Its fragments lie around its values. */
export interface SqlForm {
  readonly fragments: readonly string[];
  readonly values: readonly (string | number | bigint | boolean | null | SqlName | { readonly step: Step })[];
}

export type Order = Readonly<Record<string, string>>;

export interface JoinDescription {
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'cross' | 'semi' | 'anti';
  /** Empty for a cross join. */
  readonly on: Readonly<Record<string, string>> | UserFunction;
  /** The left's time and the right's. */
  readonly asOf?: Readonly<Record<string, string>>;
  /** The keys have one name on both sides, and without `select` the rows merge on them. */
  readonly isShared: boolean;
  /** Without `select`: the rows merge, with this before each name of the right side. */
  readonly prefix?: string;
  readonly select?: UserFunction | undefined;
  /** A joiner's records; a bare spec has none. */
  readonly records?: readonly [left: readonly NamedField[], right: readonly NamedField[]];
  readonly site: CallSite | undefined;
}

export interface WindowDescription {
  readonly partitionBy?: readonly string[];
  readonly orderBy?: Order;
}

/** One operation on the rows that come before it. `site` is where it was written. */
export type Operation = { readonly site: CallSite | undefined } & (
  | { readonly kind: 'filter'; readonly fn: UserFunction; readonly accepts?: readonly NamedField[] }
  | { readonly kind: 'map'; readonly fn: UserFunction; readonly returns?: readonly NamedField[] }
  | { readonly kind: 'add'; readonly fn: UserFunction }
  | { readonly kind: 'flatMap'; readonly fn: UserFunction }
  /** Narrows the rows to the record that a component declared. */
  | { readonly kind: 'accept'; readonly fields: readonly NamedField[] }
  | { readonly kind: 'as'; readonly fields: readonly NamedField[] }
  | { readonly kind: 'cast'; readonly fields: readonly NamedField[] }
  | { readonly kind: 'select'; readonly names: readonly string[] }
  | { readonly kind: 'drop'; readonly names: readonly string[] }
  | { readonly kind: 'dropNulls'; readonly names: readonly string[] }
  | { readonly kind: 'rename'; readonly names: Readonly<Record<string, string>> }
  | { readonly kind: 'describe'; readonly descriptions: Readonly<Record<string, string>> }
  /** Keeps the rows of some intervals. Commands use it. */
  | { readonly kind: 'within'; readonly time: string; readonly spans: readonly Interval[] }
  | { readonly kind: 'distinct' }
  | { readonly kind: 'sort'; readonly order: Order }
  | { readonly kind: 'limit'; readonly count: number }
  | { readonly kind: 'join'; readonly other: Step; readonly join: JoinDescription }
  | { readonly kind: 'combine'; readonly other: Step; readonly how: 'union' | 'subtract' | 'intersect' }
  | {
      readonly kind: 'group';
      readonly keys: readonly string[];
      readonly fn: UserFunction;
      /** Groups by each of these lists of keys in turn. */
      readonly sets?: readonly (readonly string[])[];
      /** Calls `fn` for the rows of each value, and names a column after it. */
      readonly pivot?: { readonly column: string; readonly values: readonly (string | number | boolean)[] };
    }
  | { readonly kind: 'unpivot'; readonly names: readonly string[]; readonly name: string; readonly value: string }
  | { readonly kind: 'window'; readonly window: WindowDescription; readonly fn: UserFunction }
  | { readonly kind: 'top'; readonly window: WindowDescription; readonly count: number }
  | { readonly kind: 'cache' }
  | { readonly kind: 'iterate'; readonly iteration: Iteration }
  | ({ readonly kind: 'expect'; readonly audit: Audit } & (
      | { readonly about: 'rows'; readonly fn: UserFunction }
      | { readonly about: 'aggregates'; readonly fn: UserFunction }
      | { readonly about: 'unique'; readonly names: readonly string[]; readonly skipsNulls?: true }
      | { readonly about: 'measure'; readonly measure: Measure }
      | { readonly about: 'present'; readonly name: string }
      | { readonly about: 'references'; readonly other: Step; readonly on: Readonly<Record<string, string>> }
    ))
  | { readonly kind: 'metrics'; readonly fn: UserFunction }
  | {
      readonly kind: 'hint';
      readonly hint: 'broadcast' | 'repartition';
      readonly count?: number;
      readonly names: readonly string[];
    }
);

export interface SourceStep {
  readonly kind: 'source';
  readonly source: Source;
  readonly rejects?: Load | undefined;
  /** It stands for the rows of a round of an iteration. */
  readonly isStandIn?: true;
  /** A command reads it whole, where the job that writes it by intervals would see only the earlier ones. */
  readonly isWhole?: true;
  readonly fields: readonly NamedField[];
  readonly site: CallSite | undefined;
}

/** What a dataset is: a source, or an operation on another dataset. */
export type Step = SourceStep | (Operation & { readonly input: Step });

/** Stands for the rows that a transform has not met yet. */
export const OPEN_INPUT: SourceStep = Object.freeze({
  kind: 'source',
  source: { kind: 'rows', rows: [] },
  fields: [],
  site: undefined,
} as const);

export function inputsOf(step: Step): Step[] {
  if (step.kind !== 'source') return 'other' in step ? [step.input, step.other] : [step.input];
  const values = step.source.kind === 'sql' ? Object.values(step.source.forms).flatMap((form) => form.values) : [];
  return [
    ...new Set(values.flatMap((value) => (typeof value === 'object' && value && 'step' in value ? value.step : []))),
  ];
}

export function isOpen(step: Step): boolean {
  const { source } = unwind(step);
  return source.source.kind === 'rows' && source.fields.length === 0 && source.site === undefined;
}

/** Lists a dataset's source and then its operations, in the order they apply. */
export function unwind(step: Step): { source: SourceStep; operations: (Operation & { readonly input: Step })[] } {
  const operations = [];
  let current = step;
  for (; current.kind !== 'source'; current = current.input) operations.push(current);
  return { source: current, operations: operations.reverse() };
}

/** The same operations, on `input` in place of the open one. */
export function graft(step: Step, input: Step, site: CallSite | undefined): Step {
  const grafted = new Map<Step, Step>();
  const copy = (last: Step): Step => {
    if (!isOpen(last)) return last;
    return unwind(last).operations.reduce<Step>((before, operation) => {
      const usedAt = before === input && site ? { site } : {};
      const made = grafted.get(operation) ?? {
        ...operation,
        ...usedAt,
        input: before,
        ...('other' in operation ? { other: copy(operation.other) } : {}),
      };
      grafted.set(operation, made);
      return made;
    }, input);
  };
  return copy(step);
}
