import type { NamedField } from '../../dsl/data-type.ts';
import type { Source } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import type { Column, Expr } from '../expression/expr.ts';

export type StoredSource = Exclude<Source, { kind: 'rows' }>;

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

/** Adds columns. All those of the input stay within reach, so no node is needed to drop or rename. */
export interface Compute {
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
  readonly type: 'inner' | 'left' | 'right' | 'full';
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
}

/** Order matters only here and in a query's result, so there is no node for sorting. */
export interface Limit {
  readonly kind: 'limit';
  readonly input: PlanNode;
  readonly order: readonly SortKey[];
  readonly count: number;
}

export type PlanNode = Scan | Values | Compute | Filter | Join | Aggregate | Limit;

export interface Output {
  readonly name: string;
  readonly expr: Expr;
}

export interface Query {
  readonly input: PlanNode;
  readonly outputs: readonly Output[];
  readonly order: readonly SortKey[];
}
