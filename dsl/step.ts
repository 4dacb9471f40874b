import type { CallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';

/** A user's function, whatever its signature. */
export type UserFunction = (...args: never[]) => unknown;

export type FileFormat = 'csv' | 'parquet' | 'json' | 'text';

export type Source =
  | { readonly kind: 'file'; readonly format: FileFormat; readonly name: string; readonly delimiter?: string }
  | { readonly kind: 'table'; readonly name: string }
  | { readonly kind: 'rows'; readonly rows: readonly object[] };

export interface JoinDescription {
  readonly type: 'inner' | 'left' | 'right' | 'full';
  readonly on: Readonly<Record<string, string>> | UserFunction;
  readonly select: UserFunction;
  /** A joiner's records; a bare spec has none. */
  readonly records?: readonly [left: readonly NamedField[], right: readonly NamedField[]];
  readonly site: CallSite | undefined;
}

/** One operation on the rows that come before it. `site` is where it was written. */
export type Operation = { readonly site: CallSite | undefined } & (
  | { readonly kind: 'filter'; readonly fn: UserFunction; readonly accepts?: readonly NamedField[] }
  | { readonly kind: 'map'; readonly fn: UserFunction; readonly returns?: readonly NamedField[] }
  | { readonly kind: 'add'; readonly fn: UserFunction }
  /** Narrows the rows to the record that a component declared. */
  | { readonly kind: 'accept'; readonly fields: readonly NamedField[] }
  | { readonly kind: 'select'; readonly names: readonly string[] }
  | { readonly kind: 'drop'; readonly names: readonly string[] }
  | { readonly kind: 'dropNulls'; readonly names: readonly string[] }
  | { readonly kind: 'rename'; readonly names: Readonly<Record<string, string>> }
  | { readonly kind: 'distinct' }
  | { readonly kind: 'sort'; readonly order: Readonly<Record<string, string>> }
  | { readonly kind: 'limit'; readonly count: number }
  | { readonly kind: 'join'; readonly other: Step; readonly join: JoinDescription }
  | { readonly kind: 'group'; readonly keys: readonly string[]; readonly fn: UserFunction }
);

export interface SourceStep {
  readonly kind: 'source';
  readonly source: Source;
  readonly fields: readonly NamedField[];
  readonly site: CallSite | undefined;
}

/** What a dataset is: a source, or an operation on another dataset. */
export type Step = SourceStep | (Operation & { readonly input: Step });

/** Lists a dataset's source and then its operations, in the order they apply. */
export function unwind(step: Step): { source: SourceStep; operations: Operation[] } {
  const operations: Operation[] = [];
  let current = step;
  for (; current.kind !== 'source'; current = current.input) operations.push(current);
  return { source: current, operations: operations.reverse() };
}
