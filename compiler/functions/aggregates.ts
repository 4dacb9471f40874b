import { MAX_PRECISION } from '../../dsl/data-type.ts';
import { decimalType, doubleType, isNested, isWhole, maxOf, mayBeNaN, wholeType } from '../terms/types.ts';
import { type FunctionEntry, typeAt } from './entry.ts';
import { MEAN } from './mean.ts';

/** More rows than any engine counts in one group. */
export const COUNT = wholeType('long', 2 ** 44);

/** Over no values these are null. The planner knows when a group always has one. */
export const overNothing = (): boolean => true;

export const AGGREGATES: Record<
  'countRows' | 'count' | 'countDistinct' | 'countDistinctOver' | 'sum' | 'wideSum' | 'avg' | 'mean' | 'min' | 'max',
  FunctionEntry
> = {
  countRows: { returns: COUNT, nulls: 'never', sql: 'count(*){over}' },
  count: { returns: COUNT, nulls: 'never', sql: 'count({0}){over}' },
  countDistinct: { returns: COUNT, nulls: 'never', sql: 'count(distinct {0}){over}' },
  /** Spark has no `distinct` over a window, and its `collect_set` takes each NaN for another value. */
  countDistinctOver: {
    returns: COUNT,
    nulls: 'never',
    sql: 'count(distinct {0}){over}',
    spark: (call) =>
      `cast(size(${mayBeNaN(typeAt(call, 0)) || isNested(typeAt(call, 0)) ? 'array_distinct(collect_set({0}){over})' : 'collect_set({0}){over}'}) as bigint)`,
  },
  sum: {
    returns: ({ type }) => {
      if (type.kind === 'decimal') return decimalType(MAX_PRECISION, type.scale);
      if (type.kind === 'double') return doubleType(maxOf(type) * maxOf(COUNT), type.places === 0 ? 0 : undefined);
      return wholeType(type.kind === 'bigint' ? 'bigint' : 'long', maxOf(type) * maxOf(COUNT));
    },
    nulls: overNothing,
    sql: 'sum({0}){over}',
    // DuckDB would widen to 128 bits, and write that to Parquet as a double.
    duckdb: ({ type }) => (isWhole(type) ? 'cast(sum({0}){over} as bigint)' : 'sum({0}){over}'),
  },
  /** Of 64-bit numbers, with room for any total. */
  wideSum: {
    returns: decimalType(MAX_PRECISION, 0),
    nulls: overNothing,
    sql: 'sum(cast({0} as decimal(28, 0))){over}',
    duckdb: 'cast(sum({0}){over} as decimal(38, 0))',
  },
  /** Of doubles, and of whole numbers whose sum a double holds. The others have `mean`. */
  avg: {
    returns: ({ type }) => doubleType(maxOf(type) * maxOf(COUNT) < Infinity ? maxOf(type) : Infinity),
    nulls: overNothing,
    sql: 'avg({0}){over}',
    // Its own rounds twice, through a long double.
    duckdb: (call) => (isWhole(typeAt(call, 0)) ? '(sum({0}){over} / count({0}){over})' : 'avg({0}){over}'),
  },
  mean: MEAN,
  min: { returns: (value) => value.type, nulls: overNothing, sql: 'min({0}){over}' },
  max: {
    returns: (value) => value.type,
    nulls: overNothing,
    sql: 'max({0}){over}',
    // NaN sorts above every number, but Trino's max passes it over.
    trino: (call) => (mayBeNaN(call.type) ? 'if(bool_or(is_nan({0})){over}, nan(), max({0}){over})' : 'max({0}){over}'),
  },
};
