type Present<T> = Exclude<T, null | undefined>;

/** The aggregates of a group of rows. All of them skip nulls. */
export interface Group<R> {
  /** The number of rows. */
  count(): number;
  /** The sum; 0 over no values. */
  sum<T extends number | bigint | null | undefined>(value: (row: R) => T): Present<T> extends bigint ? bigint : number;
  /** The mean, as a double; null over no values. */
  avg(value: (row: R) => number | bigint | null | undefined): number | null;
  /** The least value; null over no values. */
  min<T extends string | number | bigint | boolean | null | undefined>(value: (row: R) => T): Present<T> | null;
  /** The greatest value; null over no values. */
  max<T extends string | number | bigint | boolean | null | undefined>(value: (row: R) => T): Present<T> | null;
  /** The number of different values. */
  countDistinct(value: (row: R) => unknown): number;
  /** The same aggregates over the rows that pass. */
  where(test: (row: R) => unknown): Group<R>;
}
