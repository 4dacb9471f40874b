import type { DataType } from '../../dsl/data-type.ts';
import type { Expr } from '../terms/expr.ts';
import { isNumeric, maxOf, wholeType, withNullable } from '../terms/types.ts';
import type { FunctionEntry } from './entry.ts';
import { LENGTH } from './text.ts';

// What loops over a row's values become.

const elementOf = ({ type }: Expr): DataType => (type.kind === 'array' ? type.element : type);

const SUMS = ['add', 'subtract', 'quotient', 'greatest', 'cast', 'present', 'retype', 'coalesce', 'case'];

export const MOST_TURNS = 1_000_000;

/** Whether a count is small, or near the size of a value which the engine holds already. */
export function isLengthLike(count: Expr): boolean {
  if (!isNumeric(count.type) || maxOf(count.type) <= MOST_TURNS) return true;
  if (count.kind !== 'call') return false;
  return (
    ['length', 'arrayLength', 'position'].includes(count.name) ||
    (count.name === 'least' && count.args.some(isLengthLike)) ||
    (SUMS.includes(count.name) && count.args.every(isLengthLike))
  );
}

type Name =
  | 'fold'
  | 'reduce'
  | 'distinctArray'
  | 'arrayPosition'
  | 'exactly'
  | 'countBelow'
  | 'sumElements'
  | 'flattenArray'
  | 'reverseArray'
  | 'sortArray'
  | 'greatestElement'
  | 'leastElement'
  | 'withElement';

export const FOLDS: Record<Name, FunctionEntry> = {
  /** Of an array, a struct to begin with, and a lambda of that state and an element. The optimizer lowers it. */
  fold: { returns: 'given', nulls: 'never', sql: '{0..}' },
  /** The same as an engine runs it. On DuckDB the state and the elements have one type. */
  reduce: {
    returns: (_, start) => start.type,
    nulls: (array) => array.type.nullable,
    sql: 'reduce({0}, {1}, {2}, s__ -> s__)',
    // Given a first state as its third argument, it reads the columns of other rows (duckdb/duckdb#25816).
    duckdb: 'list_reduce([{1}] || {0}, {2})',
    spark: 'aggregate({0}, {1}, {2})',
  },
  /** An engine's type for a value may be narrower than etlc's, and a fold's state must keep one type. */
  exactly: { returns: 'given', sql: ({ type }, tools) => `cast({0} as ${tools.type(type)})` },
  /** The whole numbers from 0 that are below a count, which may be negative. */
  countBelow: {
    returns: ({ type }) => ({ kind: 'array', element: wholeType('long', maxOf(type)), nullable: false }),
    nulls: 'never',
    canFail: ({ args }) => !args.every(isLengthLike),
    sql: 'case when {0} > 0 then sequence(cast(0 as bigint), {0} - 1) else array() end',
    duckdb: 'range({0})',
    // Trino's sequences end at 10,000 entries.
    trino:
      'case when {0} > 0 then flatten(transform(sequence(0, {0} - 1, 10000), b__ -> sequence(b__, least(b__ + 9999, {0} - 1)))) else array[] end',
  },
  /** Of whole numbers, which may be doubles. None is null. */
  sumElements: {
    nulls: 'never',
    returns: 'given',
    sql: ({ type }, tools) => `reduce({0}, cast(0 as ${tools.type(type)}), (s__, e__) -> s__ + e__, s__ -> s__)`,
    duckdb: ({ type }, tools) => `coalesce(cast(list_sum({0}) as ${tools.type(type)}), 0)`,
    spark: ({ type }, tools) => `aggregate({0}, cast(0 as ${tools.type(type)}), (s__, e__) -> s__ + e__)`,
  },
  /** From 1, or 0. Of texts, booleans or whole numbers, none of them null. */
  arrayPosition: {
    nulls: 'never',
    returns: LENGTH,
    sql: 'array_position({0}, {1})',
    duckdb: 'coalesce(list_position({0}, {1}), 0)',
  },
  /** The first of each, in order. Of such elements too. */
  distinctArray: {
    returns: (array) => array.type,
    sql: 'array_distinct({0})',
    duckdb: 'list_filter({0}, lambda e__, i__: list_position({0}, e__) = i__)',
  },
  /** None of the inner arrays is null. */
  flattenArray: { returns: (array) => withNullable(elementOf(array), false), sql: 'flatten({0})' },
  reverseArray: { returns: (array) => array.type, sql: 'reverse({0})', duckdb: 'list_reverse({0})' },
  /** Upward, of texts or of numbers, none of them null or NaN. */
  sortArray: { returns: (array) => array.type, sql: 'array_sort({0})', duckdb: 'list_sort({0})' },
  /** Of such elements too. Null if there is none. */
  greatestElement: { returns: elementOf, nulls: 'strictOrMore', sql: 'array_max({0})', duckdb: 'list_max({0})' },
  leastElement: { returns: elementOf, nulls: 'strictOrMore', sql: 'array_min({0})', duckdb: 'list_min({0})' },
  /** With another element at an index from 0 that it has. */
  withElement: {
    returns: 'given',
    nulls: (array) => array.type.nullable,
    sql: 'concat(slice({0}, 1, cast(greatest({1}, 0) as int)), array({2}), slice({0}, cast(greatest({1}, 0) as int) + 2, array_size({0})))',
    duckdb: 'list_slice({0}, 1, {1}) || [{2}] || list_slice({0}, {1} + 2, len({0}))',
    trino: 'slice({0}, 1, greatest({1}, 0)) || array[{2}] || slice({0}, greatest({1}, 0) + 2, cardinality({0}))',
  },
};
