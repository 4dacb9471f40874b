import type { DataType } from '../../dsl/data-type.ts';
import type { Call, Expr } from '../terms/expr.ts';
import { BOOLEAN, INT_LIMIT, maxOf, STRING, wholeType } from '../terms/types.ts';
import { bounded, type FunctionEntry, typeAt, wordAt } from './entry.ts';
import { LENGTH } from './text.ts';

const fieldNames = ({ type }: Call): string[] => (type.kind === 'struct' ? type.fields.map((field) => field.name) : []);

const elementOf = ({ type }: Expr): DataType => (type.kind === 'array' ? type.element : type);

function fieldType({ type }: Expr, name: Expr): DataType {
  return (
    (type.kind === 'struct' &&
      type.fields.find((field) => name.kind === 'literal' && field.name === name.value)?.type) ||
    type
  );
}

const indexedType = (element: DataType): DataType => ({
  kind: 'struct',
  fields: [
    { name: 'element', type: element },
    { name: 'at', type: LENGTH },
  ],
  nullable: false,
});

const whenArrayIsNull = (array: Expr): boolean => array.type.nullable;

type Name =
  | 'struct'
  | 'field'
  | 'array'
  | 'arrayLength'
  | 'countUpTo'
  | 'element'
  | 'lambda'
  | 'mapArray'
  | 'withIndexes'
  | 'filterArray'
  | 'anyElement'
  | 'joinArray'
  | 'concatArrays'
  | 'sliceArray';

export const NESTED: Record<Name, FunctionEntry> = {
  struct: {
    returns: 'given',
    nulls: 'never',
    sql: (call, tools) =>
      `struct_pack(${fieldNames(call)
        .map((name, at) => `${tools.identifier(name)} := {${at}}`)
        .join(', ')})`,
    trino: ({ type }, tools) => `cast(row({0..}) as ${tools.type(type)})`,
    spark: (call, tools) =>
      `named_struct(${fieldNames(call)
        .map((name, at) => `${tools.text(name)}, {${at}}`)
        .join(', ')})`,
  },
  field: {
    returns: fieldType,
    nulls: (struct, name) => struct.type.nullable || fieldType(struct, name).nullable,
    sql: (call, tools) => `({0}).${tools.identifier(wordAt(call, 1))}`,
  },
  array: {
    returns: 'given',
    nulls: 'never',
    sql: ({ args, type }, tools) => (args.length > 0 ? '[{0..}]' : `cast([] as ${tools.type(type)})`),
    trino: ({ type }, tools) => `cast(array[{0..}] as ${tools.type(type)})`,
    spark: ({ args, type }, tools) => (args.length > 0 ? 'array({0..})' : `cast(array() as ${tools.type(type)})`),
  },
  arrayLength: { returns: LENGTH, sql: 'cardinality({0})', duckdb: 'len({0})', spark: 'array_size({0})' },
  /** The whole numbers from 0 up to and with one that is not negative. */
  countUpTo: {
    returns: ({ type }) => ({ kind: 'array', element: wholeType('long', maxOf(type)), nullable: false }),
    canFail: () => true,
    sql: 'sequence(cast(0 as bigint), cast({0} as bigint))',
    duckdb: 'generate_series(0, {0})',
    // Trino's sequences end at 10,000 entries.
    trino: 'flatten(transform(sequence(0, {0}, 10000), b__ -> sequence(b__, least(b__ + 9999, {0}))))',
  },
  /** From 1, or from -1 at the end; never 0. Null past either end. */
  element: {
    returns: elementOf,
    nulls: 'strictOrMore',
    sql: 'list_extract({0}, {1})',
    trino: 'element_at({0}, {1})',
    spark: (call) =>
      maxOf(typeAt(call, 1)) < INT_LIMIT
        ? 'try_element_at({0}, cast({1} as int))'
        : 'try_element_at({0}, case when abs(cast({1} as bigint)) < 2147483647 then cast({1} as int) end)',
  },
  lambda: {
    returns: 'given',
    sql: ({ args }) => (args.length > 2 ? '({0}, {1}) -> {2}' : '{0} -> {1}'),
    duckdb: ({ args }) => (args.length > 2 ? 'lambda {0}, {1}: {2}' : 'lambda {0}: {1}'),
  },
  mapArray: {
    returns: (_, body) => ({ kind: 'array', element: body.type, nullable: false }),
    nulls: whenArrayIsNull,
    sql: 'transform({0}, {1})',
    duckdb: 'list_transform({0}, {1})',
  },
  /** Each element as a struct of it and its index from 0. */
  withIndexes: {
    returns: (array) => ({ kind: 'array', element: indexedType(elementOf(array)), nullable: false }),
    sql: "transform({0}, (e__, i__) -> named_struct('element', e__, 'at', i__))",
    duckdb: 'list_transform({0}, lambda e__, i__: struct_pack("element" := e__, "at" := cast(i__ - 1 as integer)))',
    // Trino's sequences end at 10,000 entries.
    trino: (call, tools) =>
      `zip_with({0}, slice(flatten(transform(sequence(0, cardinality({0}), 10000), b__ -> sequence(b__, least(b__ + 9999, cardinality({0}))))), 1, cardinality({0})), (e__, i__) -> cast(row(e__, i__) as ${tools.type(elementOf(call))}))`,
  },
  filterArray: {
    returns: (array) => array.type,
    nulls: whenArrayIsNull,
    sql: 'filter({0}, {1})',
    duckdb: 'list_filter({0}, {1})',
  },
  anyElement: {
    returns: BOOLEAN,
    nulls: whenArrayIsNull,
    sql: 'len(list_filter({0}, {1})) > 0',
    trino: 'any_match({0}, {1})',
    spark: 'exists({0}, {1})',
  },
  /** Of texts, none of them null. */
  joinArray: {
    returns: STRING,
    sql: 'array_join({0}, {1})',
    // Where the array is printed only once, it can stay inside the `case` that needs it.
    duckdb: ({ args, type }) => {
      const joined =
        args[1]?.kind === 'literal'
          ? "list_aggregate({0}, 'string_agg', {1})"
          : 'list_reduce({0}, lambda joined__, next__: joined__ || {1} || next__)';
      return args[1]?.kind === 'literal' && !type.nullable
        ? `coalesce(${joined}, '')`
        : `case when len({0}) = 0 then '' else ${joined} end`;
    },
    nulls: (...args) => args.some((arg) => arg.type.nullable),
  },
  concatArrays: { returns: 'given', sql: '{0} || {1}', spark: 'concat({0}, {1})' },
  /** From a start of 1 or more, for a length of 0 or more. */
  sliceArray: {
    returns: (array) => array.type,
    sql: (call) => `slice({0}, ${bounded(call, 1)}, ${bounded(call, 2)})`,
    duckdb: 'list_slice({0}, {1}, cast({1} as bigint) + {2} - 1)',
    // Spark adds the two in 32 bits.
    spark: (call) =>
      `slice({0}, cast(${bounded(call, 1)} as int), cast(${maxOf(typeAt(call, 2)) < 2 ** 30 ? '{2}' : 'least({2}, array_size({0}))'} as int))`,
  },
};
