import { USUAL_LINE } from '../../compiler/entry/plans.ts';

/** Whether DuckDB must be told to expect such a row. A character takes three bytes at most. */
export const isVeryLong = (row: string): boolean => row.length * 3 > USUAL_LINE;

// Each limit is far above what files hold, and keeps a damaged one from filling the memory.

/** The characters of one CSV row, JSON object or line of text. */
export const LONGEST_ROW = 32 * 1024 * 1024;
export const MOST_COLUMNS = 20_000;
export const DEEPEST_NESTING = 500;
/** How far down a header is looked for. */
export const MOST_TITLE_ROWS = 100;
