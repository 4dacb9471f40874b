import type { Name } from './row-types.ts';

type Present<T> = Exclude<T, null | undefined>;

type Ordered = string | number | bigint | boolean | null | undefined;

type Numeric = number | bigint | null | undefined;

export type Direction = 'asc' | 'desc' | 'asc nulls first' | 'desc nulls first';

/** Nulls come last, unless the direction says otherwise. */
export type OrderOf<R> = { readonly [K in Name<R>]?: Direction };

/** Null, if there may be no value of `T` in the group. */
type NoValue<T, Empty> = T extends null | undefined ? null : Empty;

type Sum<T> = Present<T> extends bigint ? bigint : number;

/** The aggregates of a group of rows. Those of a value skip nulls. `Empty` is `never` if there is always a row. */
export interface Group<R, out Empty extends null = null> {
  /** The number of rows; with `value`, of those in which it is not null. */
  count(value?: (row: R) => unknown): number;
  /** The number of different values. */
  countDistinct(value: (row: R) => unknown): number;
  /** The sum; 0 over no values. */
  sum<T extends Numeric>(value: (row: R) => T): Sum<T>;
  /** The sum; null over no values, as in SQL. */
  sumOrNull<T extends Numeric>(value: (row: R) => T): Sum<T> | NoValue<T, Empty>;
  /** The mean, as a double; null over no values. */
  avg<T extends Numeric>(value: (row: R) => T): number | NoValue<T, Empty>;
  /** The least value; null over no values. */
  min<T extends Ordered>(value: (row: R) => T): Present<T> | NoValue<T, Empty>;
  /** The greatest value; null over no values. */
  max<T extends Ordered>(value: (row: R) => T): Present<T> | NoValue<T, Empty>;
  /** The row with the least value. Of several, the one whose columns, in order, are least. */
  minBy<T extends Ordered>(value: (row: R) => T): R | NoValue<T, Empty>;
  /** The row with the greatest value. Of several, the one whose columns, in order, are greatest. */
  maxBy<T extends Ordered>(value: (row: R) => T): R | NoValue<T, Empty>;
  /** The first value in this order. Values that tie are ordered by themselves, in the last direction given. */
  first<T>(value: (row: R) => T, orderBy: OrderOf<R>): Present<T> | NoValue<T, Empty>;
  /** The last value in this order. */
  last<T>(value: (row: R) => T, orderBy: OrderOf<R>): Present<T> | NoValue<T, Empty>;
  /** The most frequent value; of several, the least. */
  mode<T extends Ordered>(value: (row: R) => T): Present<T> | NoValue<T, Empty>;
  /** The middle value, or the mean of the two. */
  median<T extends Numeric>(value: (row: R) => T): number | NoValue<T, Empty>;
  /** The exact value at `fraction`, from 0 to 1, interpolated between its neighbours. */
  percentile<T extends Numeric>(value: (row: R) => T, fraction: number): number | NoValue<T, Empty>;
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

/** A group of `rollup` or `groupingSets`. */
export interface Subtotal<R, Key> extends Group<R> {
  /** Whether this row is a total over that key, which is then null. */
  isTotal(key: Key): boolean;
}

/** Some rows of a window, in its order. */
export interface Frame<R, out Empty extends null = null> extends Group<R, Empty> {
  /** The first value that is not null, by default in the window's order. */
  first<T>(value: (row: R) => T, orderBy?: OrderOf<R>): Present<T> | NoValue<T, Empty>;
  /** The last value that is not null, by default in the window's order. */
  last<T>(value: (row: R) => T, orderBy?: OrderOf<R>): Present<T> | NoValue<T, Empty>;
  where(test: (row: R) => unknown): Frame<R>;
}

export interface WindowSpec<R> {
  readonly partitionBy?: readonly Name<R>[];
  readonly orderBy?: OrderOf<R>;
}

/** The rows of a row's partition. Its aggregates cover them all, unless a frame is asked for. */
export interface Window<R> extends Frame<R, never> {
  /** From 1. Rows that tie are numbered in any order. */
  rowNumber(): number;
  /** 1, 1, 3 for a tie. */
  rank(): number;
  /** 1, 1, 2 for a tie. */
  denseRank(): number;
  /** From 0 to 1: the share of the other rows that rank before this one. */
  percentRank(): number;
  /** From 1 to `count`: the row's part, of that many of nearly equal size. The first parts are the larger. */
  ntile(count: number): number;
  /** The value `offset` rows earlier, 1 by default; null if there is no such row. */
  lag<T>(value: (row: R) => T, offset?: number): Present<T> | null;
  /** The value `offset` rows later, 1 by default; null if there is no such row. */
  lead<T>(value: (row: R) => T, offset?: number): Present<T> | null;
  /** A frame of rows around this one: `rows(-2, 0)` is the last three, and `rows(-Infinity, 0)` all so far. */
  rows(from: number, to: number): Frame<R>;
  /** A frame by distance in the one `orderBy` column, a whole number or a date: `range(-6, 0)` is the last week. */
  range(from: number, to: number): Frame<R>;
}
