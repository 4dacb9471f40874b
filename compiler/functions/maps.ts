import type { DataType } from '../../dsl/data-type.ts';
import type { Expr } from '../terms/expr.ts';
import { BOOLEAN, STRING } from '../terms/types.ts';
import type { FunctionEntry } from './entry.ts';
import { LENGTH } from './text.ts';

const valueIn = ({ type }: Expr): DataType => (type.kind === 'map' ? type.value : type);
const arrayOf = (element: DataType): DataType => ({ kind: 'array', element, nullable: false });

/** JavaScript lists such keys first, in the order of their numbers. */
const isIndexKey = (text: string): string =>
  `coalesce(cast(try_cast(k__ as bigint) as ${text}) = k__ and try_cast(k__ as bigint) between 0 and 4294967294, false)`;

type Name = 'mapOf' | 'mapKeys' | 'mapValues' | 'mapGet' | 'mapHas' | 'objectKeys' | 'byteLength';

export const MAPS: Record<Name, FunctionEntry> = {
  /** Of its keys and its values. */
  mapOf: {
    returns: (_, { type }) => ({ kind: 'map', value: type.kind === 'array' ? type.element : type, nullable: false }),
    sql: 'map({0}, {1})',
    spark: 'map_from_arrays({0}, {1})',
  },
  /** A source's keys may be numbers. */
  mapKeys: { returns: arrayOf(STRING), sql: (_, tools) => `cast(map_keys({0}) as ${tools.type(arrayOf(STRING))})` },
  mapValues: { returns: (map) => arrayOf(valueIn(map)), sql: 'map_values({0})' },
  mapGet: {
    returns: valueIn,
    nulls: 'strictOrMore',
    sql: 'map_extract_value({0}, {1})',
    trino: 'element_at({0}, {1})',
    spark: 'try_element_at({0}, {1})',
  },
  mapHas: {
    returns: BOOLEAN,
    sql: 'map_contains({0}, {1})',
    trino: 'contains(map_keys({0}), {1})',
    spark: 'map_contains_key({0}, {1})',
  },
  /** In the order of `Object.keys`. */
  objectKeys: {
    returns: arrayOf(STRING),
    sql: () => {
      const isIndex = isIndexKey('varchar');
      const numbers = `list_sort(list_transform(list_filter(map_keys({0}), lambda k__: ${isIndex}), lambda k__: cast(k__ as bigint)))`;
      return `list_concat(cast(${numbers} as varchar[]), list_filter(map_keys({0}), lambda k__: not ${isIndex}))`;
    },
    trino: () => onServer('varchar'),
    spark: () => onServer('string'),
  },
  byteLength: { returns: LENGTH, sql: 'length({0})', duckdb: 'octet_length({0})' },
};

function onServer(text: string): string {
  const isIndex = isIndexKey(text);
  const numbers = `array_sort(transform(filter(map_keys({0}), k__ -> ${isIndex}), k__ -> cast(k__ as bigint)))`;
  return `concat(transform(${numbers}, k__ -> cast(k__ as ${text})), filter(map_keys({0}), k__ -> not ${isIndex}))`;
}
