// For the statements that a run writes itself, in any dialect.

export { Names, shortName } from '../plan/names.ts';
export { REJECT_FIELDS } from '../plan/plan-rejects.ts';
export { asStored } from '../sql/bind-source.ts';
export { CHANGES, type Change, columnsOf, isInInterval, keysOf, matches, valuesOf } from '../sql/change.ts';
export type { Dialect, Server } from '../sql/dialect.ts';
export { DIALECTS } from '../sql/dialects.ts';
export { type RowInserts, rowInserts } from '../sql/insert-rows.ts';
export { changedKeys, UNKNOWN_KEYS, unknownKeys, updateTable } from '../sql/keyed.ts';
export { asInTable, matchColumn } from '../sql/match-columns.ts';
export {
  changeTable,
  countPartitions,
  failingIfAny,
  insertRows,
  overwriteByMerge,
  partitionValue,
  rowsAfter,
  rowsAfterChanges,
  selectNoRows,
  selectShaped,
  withAdded,
} from '../sql/modes.ts';
export { type Existing, hasLeaf, LINE_COLUMN, partitionsLast } from '../sql/portable.ts';
export { print } from '../sql/printer.ts';
export { fileBeyondSql } from '../sql/read-options.ts';
export { rowDifference } from '../sql/row-difference.ts';
export { SPOOL_READERS, type Spooled } from '../sql/spooled-rows.ts';
export { identifier, keyword, list, qualified, type Sql, sql, text, verbatim } from '../sql/tree.ts';
export { newExpressionPool, variable } from '../terms/expr.ts';
export { isQuoted, maskQuoted, splitOutsideQuotes, sqlTokens, unquoted } from '../terms/sql-tokens.ts';
