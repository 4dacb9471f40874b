import type { ActualColumn } from '../../compiler/entry/plans.ts';
import type { Sql } from '../../compiler/entry/statements.ts';
import { sqlTokens } from '../../compiler/entry/statements.ts';
import type { DataType } from '../../dsl/data-type.ts';
import type { TableStore } from './table-store.ts';

// What a table is, beyond its rows, as its own server tells it.

/** One thing that the table's owner has set: a partitioning, a constraint, a comment, a grant. */
export interface Feature {
  /** As messages name it. */
  readonly what: string;
  /** The columns without which it cannot be. With none, it is of the whole table. */
  readonly columns?: readonly string[];
  /** It belongs to its one column, so nothing is lost if that goes. */
  readonly isOfColumn?: true;
  readonly isPartitioning?: true;
  readonly isFormat?: true;
  /** It cannot be given up, even with the user's consent. */
  readonly isFixed?: true;
  /** The table's files are not the engine's to delete. */
  readonly isExternal?: true;
  /** How a new table gets it: in the statement that makes it, or by one that follows. With neither, it cannot. */
  readonly clause?: string;
  /** The clause is an entry of the list of properties. */
  readonly isProperty?: true;
  readonly afterwards?: (table: readonly string[]) => Sql;
}

export interface TableColumn extends Pick<ActualColumn, 'name' | 'typeName' | 'type' | 'needsCast'> {
  /** The store gives it a value where the rows have none. */
  readonly isFilled?: boolean;
  /** Whether it stores each value of a type unchanged, or else refuses it; for a column whose `type` does not tell. */
  readonly takes?: (type: DataType) => boolean;
}

export interface TableDefinition {
  /** Its name there is the table's own, which may lie in another catalog than the one that was asked. */
  readonly store: TableStore;
  /** Those that take a value. */
  readonly columns: readonly TableColumn[];
  /** The columns that it is partitioned by as they are; missing if it has other partitions, such as days or buckets. */
  readonly partitionBy?: readonly string[] | undefined;
  /** A store that alters a table in place lists only those that stand in the way of dropping a column. */
  readonly features: readonly Feature[];
  /** Its features have not been asked for. */
  readonly isBrief?: true;
  /** Whether a new table can take its place in one commit. */
  readonly isReplaceable?: boolean;
}

/** What lies under a name. */
export type FoundTable = TableDefinition | 'view' | undefined;

/** For a table whose definition the server will not give. */
export const UNSEEN: Feature = { what: 'its definition, which the server does not show' };

/** The entries of a partitioning, if each is a column as it is. */
export function plainPartitions(
  entries: readonly string[],
  columns: readonly ActualColumn[],
): readonly string[] | undefined {
  return entries.every((entry) => columns.some(({ name }) => name === entry)) ? entries : undefined;
}

/** The stored columns that a piece of SQL names, outside its texts unless `inTexts`. */
export function columnsIn(text: string, columns: readonly ActualColumn[], inTexts = false): string[] {
  const code = sqlTokens(text)
    .map((token) => (inTexts || token.kind !== 'text' ? token.text : ''))
    .join('')
    .toLowerCase();
  const isLetter = (character = ''): boolean => /[\p{L}\p{N}_]/u.test(character);
  return columns
    .map(({ name }) => name)
    .filter((name) =>
      code
        .split(name.toLowerCase())
        .some(
          (before, at, parts) =>
            at + 1 < parts.length &&
            !isLetter(before.at(-1)) &&
            !isLetter(parts[at + 1]?.[0]) &&
            parts[at + 1]?.[0] !== '(',
        ),
    );
}
