// What the translation of one query shares.
import type { DataType } from '../../../../dsl/data-type.ts';
import type { Meaning } from './adapters.ts';
import type { Comments } from './comments.ts';

export interface Column {
  /** The key in the rows, which is also the name in SQL. */
  readonly name: string;
  readonly type: DataType;
}

export interface Table {
  /** An expression for the dataset, such as `fromJob(orders)`. */
  readonly code: string;
  readonly columns: readonly Column[];
}

export interface Context {
  readonly meaning: Meaning;
  /** See `wordsOf`. They tell what the parser does not keep. */
  readonly words: string;
  readonly comments: Comments;
  /** A CTE in reach, or else a table. */
  resolve(name: readonly string[]): Table;
  /** Adds a constant, and gives its name. */
  declare(wishes: readonly string[], code: string, comments?: readonly string[]): string;
  /** Declares a function of one value, once for the query, and gives its name. */
  helper(wish: string, comment: string, code: string): string;
  nextId(): number;
}

export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}
