import type { ActualColumn } from '../../compiler/entry/plans.ts';

/** A table or a view as its owner has declared it, for a record that is yet to be written. */
export interface DeclaredTable {
  /** As it is spelt in its schema. */
  readonly name: string;
  readonly comment?: string | undefined;
  /** The type of an enum has its values. */
  readonly columns: readonly (ActualColumn & { readonly description?: string | undefined })[];
  /** Missing where the catalog does not tell them. Then it does not tell `not null` either. */
  readonly keys?: readonly DeclaredKey[];
}

export interface DeclaredKey {
  readonly kind: 'primary' | 'unique' | 'foreign';
  readonly columns: readonly string[];
  /** Of a foreign key. */
  readonly target?: { readonly table: string; readonly isBeside: boolean; readonly columns: readonly string[] };
}
