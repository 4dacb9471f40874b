import type { Name } from './row-types.ts';

type Present<T> = Exclude<T, null | undefined>;

type Ordered = string | number | bigint | boolean | null | undefined;

type Numeric = number | bigint | null | undefined;

export type OrderOf<R> = { readonly [K in Name<R>]?: 'asc' | 'desc' };

/** The aggregates of a group of rows. Those of a value skip nulls. */
export interface Group<R> {
  /** The number of rows. */
  count(): number;
  /** The number of different values. */
  countDistinct(value: (row: R) => unknown): number;
  /** The sum; 0 over no values. */
  sum<T extends Numeric>(value: (row: R) => T): Present<T> extends bigint ? bigint : number;
  /** The mean, as a double; null over no values. */
  avg(value: (row: R) => Numeric): number | null;
  /** The least value; null over no values. */
  min<T extends Ordered>(value: (row: R) => T): Present<T> | null;
  /** The greatest value; null over no values. */
  max<T extends Ordered>(value: (row: R) => T): Present<T> | null;
  /** The row with the least value. Of several, the one whose columns, in order, are least. */
  minBy(value: (row: R) => Ordered): R | null;
  /** The row with the greatest value. Of several, the one whose columns, in order, are greatest. */
  maxBy(value: (row: R) => Ordered): R | null;
  /** The most frequent value; of several, the least. */
  mode<T extends Ordered>(value: (row: R) => T): Present<T> | null;
  /** The middle value, or the mean of the two. */
  median(value: (row: R) => Numeric): number | null;
  /** The exact value at `fraction`, from 0 to 1, interpolated between its neighbours. */
  percentile(value: (row: R) => Numeric, fraction: number): number | null;
  /** The standard deviation of a sample; null for fewer than two values. */
  stddev(value: (row: R) => Numeric): number | null;
  /** Whether some row passes. */
  any(test: (row: R) => unknown): boolean;
  /** Whether every row passes; true of no rows. As in `every`, a test that gives null is not passed. */
  all(test: (row: R) => unknown): boolean;
  /** The values as an array: by `orderBy`, and then by value. */
  collect<T>(value: (row: R) => T, orderBy?: OrderOf<R>): Present<T>[];
  /** The same aggregates over the rows that pass. */
  where(test: (row: R) => unknown): Group<R>;
}

export interface WindowSpec<R> {
  readonly partitionBy?: readonly Name<R>[];
  readonly orderBy?: OrderOf<R>;
}

/** The rows of a row's partition. Its aggregates cover them all, unless a frame is asked for. */
export interface Window<R> extends Group<R> {
  /** From 1. Rows that tie are numbered in any order. */
  rowNumber(): number;
  /** 1, 1, 3 for a tie. */
  rank(): number;
  /** 1, 1, 2 for a tie. */
  denseRank(): number;
  /** The value `offset` rows earlier, 1 by default; null if there is no such row. */
  lag<T>(value: (row: R) => T, offset?: number): Present<T> | null;
  /** The value `offset` rows later, 1 by default; null if there is no such row. */
  lead<T>(value: (row: R) => T, offset?: number): Present<T> | null;
  /** A frame of rows around this one: `rows(-2, 0)` is the last three, and `rows(-Infinity, 0)` all so far. */
  rows(from: number, to: number): Group<R>;
  /** A frame by distance in the one `orderBy` column, a whole number or a date: `range(-6, 0)` is the last week. */
  range(from: number, to: number): Group<R>;
}
