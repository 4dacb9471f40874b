import type { NamedField } from '../../dsl/data-type.ts';
import type { StoredSource } from '../compiled-plan.ts';
import type { Span } from '../diagnostics/place.ts';
import type { Column, Expr, Literal } from '../terms/expr.ts';

export interface Definition {
  readonly column: Column;
  readonly expr: Expr;
}

export interface Binding {
  readonly column: Column;
  readonly field: NamedField;
}

export interface SortKey {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nullsFirst?: true | undefined;
}

export interface Scan {
  readonly kind: 'scan';
  readonly source: StoredSource;
  /** The whole record; `bindings` are the fields that are read. */
  readonly fields: readonly NamedField[];
  readonly bindings: readonly Binding[];
  readonly span: Span | undefined;
}

/** Rows written in the code, or given to a test in place of a source. */
export interface Values {
  readonly kind: 'values';
  readonly name: string;
  readonly isFixture: boolean;
  readonly rows: readonly object[];
  readonly bindings: readonly Binding[];
  readonly span: Span | undefined;
}

/** A user's own query. Only its own columns are within reach above it. */
export interface RawSql {
  readonly kind: 'sql';
  readonly name: string;
  /** They lie around the values. A number is a position in `tables`. */
  readonly fragments: readonly string[];
  readonly values: readonly (Literal | number)[];
  readonly tables: readonly Query[];
  readonly reads: readonly string[];
  readonly fields: readonly NamedField[];
  readonly bindings: readonly Binding[];
  readonly span: Span | undefined;
}

/** Adds columns. All those of the input stay within reach, so no node is needed to drop or rename. */
interface Compute {
  readonly kind: 'compute';
  readonly input: PlanNode;
  readonly definitions: readonly Definition[];
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: PlanNode;
  readonly condition: Expr;
}

export interface Join {
  readonly kind: 'join';
  /** Of the right rows that meet the condition, an as-of join takes the latest. See `as-of-condition.ts`. */
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti' | 'asOf' | 'leftAsOf';
  /** Of an as-of join, until the optimizer has settled them: among right rows of one time, the greatest in these wins. */
  readonly ties?: readonly Expr[] | undefined;
  /** Of a left join: the column that is null just where there is no match. */
  readonly matchMarker?: Column | undefined;
  /** It is a step of its own, so that the engine makes it before the joins around it. */
  readonly isFirst?: true;
  readonly left: PlanNode;
  readonly right: PlanNode;
  readonly condition: Expr;
}

/** With no aggregates this is `distinct`. Only its own columns are within reach above it. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly input: PlanNode;
  readonly keys: readonly Definition[];
  readonly aggregates: readonly Definition[];
  /** It groups by each of these lists in turn, which hold positions in `keys`. The other keys are then null. */
  readonly sets?: readonly (readonly number[])[] | undefined;
}

/** Order matters only here and in a query's result, so there is no node for sorting. */
interface Limit {
  readonly kind: 'limit';
  readonly input: PlanNode;
  readonly order: readonly SortKey[];
  readonly count: number;
}

export interface Frame {
  readonly unit: 'rows' | 'range';
  /** Negative before the current row; infinite for an end of the partition. */
  readonly from: number;
  readonly to: number;
}

export interface WindowDefinition extends Definition {
  readonly order: readonly SortKey[];
  readonly frame?: Frame | undefined;
}

export interface Windowed {
  readonly kind: 'window';
  readonly input: PlanNode;
  readonly partitionBy: readonly Expr[];
  readonly definitions: readonly WindowDefinition[];
}

/** Repeats each row for the elements of an array. Its one definition is the element and that array. */
interface Unnest {
  readonly kind: 'unnest';
  readonly input: PlanNode;
  readonly definitions: readonly Definition[];
}

/** Only its own columns are within reach above it. */
export interface Combine {
  readonly kind: 'combine';
  readonly how: 'union' | 'subtract' | 'intersect';
  readonly left: PlanNode;
  readonly right: PlanNode;
  readonly columns: readonly { readonly column: Column; readonly left: Expr; readonly right: Expr }[];
}

/** A query that is computed once for all who use it. */
export interface Shared {
  readonly name: string;
  /** It goes into a temporary table, and not into each statement. */
  readonly isStored: boolean;
  /** The optimizer made it, for one query. */
  readonly isDerived?: true;
  /** Its query does not give its rows: only the first of an iteration, or the arguments of a `nodeFunction`. */
  readonly isState?: true;
  readonly query: Query;
}

export interface SharedRows {
  readonly kind: 'shared';
  readonly shared: Shared;
  readonly bindings: readonly { readonly column: Column; readonly output: string }[];
  /** The lists of outputs in which a repeat fails an audit, and so the job, before these rows go anywhere. */
  readonly audited?: readonly (readonly string[])[];
}

interface Hint {
  readonly kind: 'hint';
  readonly input: PlanNode;
  /** Only the optimizer asks for a fence. */
  readonly hint: 'broadcast' | 'repartition' | 'fence';
  readonly count?: number | undefined;
  readonly keys: readonly Expr[];
}

export type PlanNode =
  | Scan
  | Values
  | RawSql
  | SharedRows
  | Compute
  | Filter
  | Join
  | Aggregate
  | Windowed
  | Unnest
  | Combine
  | Limit
  | Hint;

export interface Output {
  readonly name: string;
  readonly expr: Expr;
}

export interface Query {
  readonly input: PlanNode;
  readonly outputs: readonly Output[];
  readonly order: readonly SortKey[];
}
