// The aggregates beyond sums and extremes, and the functions that exist only over a window.

import type { DataType } from '../../dsl/data-type.ts';
import type { Call } from '../terms/expr.ts';
import { BOOLEAN, DOUBLE, doubleType, maxOf, mayBeNaN, withNullable } from '../terms/types.ts';
import { COUNT, overNothing } from './aggregates.ts';
import { type FormTools, type FunctionEntry, typeAt, wordAt } from './entry.ts';

const ranking = (name: string): FunctionEntry => ({
  returns: COUNT,
  nulls: 'never',
  sql: `${name}(){over}`,
  spark: `cast(${name}(){over} as bigint)`,
});

/** A direction as a letter: a capital puts nulls first. */
export function letterOf({ descending, nullsFirst }: { descending: boolean; nullsFirst?: true | undefined }): string {
  return (nullsFirst ? 'AD' : 'ad').charAt(Number(descending));
}

/** `collect` takes the value, a letter for the direction of each key, and the keys. */
const keysOf = (call: Call): { hole: string; descending: boolean; nullsFirst: boolean }[] =>
  [...wordAt(call, 1)]
    .map((letter, at) => ({
      // Of a bare double, DuckDB would collect 0 for -0, and Trino would put -0 first.
      hole: `{${at + 2}}${typeAt(call, at + 2).kind === 'double' ? ' + 0' : ''}`,
      descending: 'dD'.includes(letter),
      nullsFirst: 'AD'.includes(letter),
    }))
    // A constant orders nothing, and DuckDB refuses one.
    .filter((_, at) => call.args[at + 2]?.kind !== 'literal');

/** Of the values that are not null. */
const edge = (name: string): FunctionEntry => ({
  returns: (value) => value.type,
  nulls: overNothing,
  sql: `${name}({0}) ignore nulls{over}`,
  duckdb: `${name}({0} ignore nulls){over}`,
});

const nullsOf = ({ nullsFirst }: { nullsFirst: boolean }): string => `nulls ${nullsFirst ? 'first' : 'last'}`;

function orderOf(call: Call): string {
  const keys = keysOf(call).map((key) => `${key.hole}${key.descending ? ' desc' : ''} ${nullsOf(key)}`);
  return keys.length > 0 ? ` order by ${keys.join(', ')}` : '';
}

function sparkCollect(call: Call): string {
  const keys = keysOf(call);
  const item = `case when {0} is not null then named_struct(${keys.map(({ hole }, at) => `'k${at}', ${hole}, `).join('')}'v', {0}) end`;
  const tests = keys.map(({ descending, nullsFirst }, at) => {
    const [a, b] = [`a__.k${at}`, `b__.k${at}`];
    return `when not (${a} <=> ${b}) then if(${nullsFirst ? a : b} is null or coalesce(${a} ${descending ? '>' : '<'} ${b}, false), -1, 1) `;
  });
  const sorted =
    keys.length > 0
      ? `array_sort(collect_list(${item}){over}, (a__, b__) -> case ${tests.join('')}else 0 end)`
      : `collect_list(${item}){over}`;
  return `transform(${sorted}, a__ -> a__.v)`;
}

const empty = ({ type }: Call, tools: FormTools, array: string): string => `cast(${array} as ${tools.type(type)})`;

const duckdbCollect = (list: string, call: Call, tools: FormTools): string =>
  `coalesce(list_filter(${list}, lambda v__: v__ is not null), ${empty(call, tools, '[]')})`;

const COLLECT: FunctionEntry = {
  returns: ({ type }) => ({ kind: 'array', element: withNullable(type, false), nullable: false }),
  nulls: 'never',
  sql: (call, tools) => duckdbCollect(`list({0}${orderOf(call)}){over}`, call, tools),
  trino: (call, tools) =>
    `coalesce(filter(array_agg({0}${orderOf(call)}){over}, v__ -> v__ is not null), ${empty(call, tools, 'array[]')})`,
  spark: sparkCollect,
};

/** The type with bit strings for its doubles. Nothing, if it has none. */
function withBits(type: DataType, tools: FormTools): string | undefined {
  if (type.kind === 'array' || type.kind === 'map') {
    const inner = withBits(type.kind === 'array' ? type.element : type.value, tools);
    return inner && (type.kind === 'array' ? `${inner}[]` : `map(varchar, ${inner})`);
  }
  if (type.kind !== 'struct') return type.kind === 'double' ? 'bit' : undefined;
  const changed = type.fields.map((field) => withBits(field.type, tools));
  if (!changed.some(Boolean)) return undefined;
  return `struct(${type.fields.map((field, at) => `${tools.identifier(field.name)} ${changed[at] ?? tools.type(field.type)}`).join(', ')})`;
}

const pick = (name: string): FunctionEntry => ({
  returns: (value) => value.type,
  nulls: overNothing,
  sql: `${name}({0}, {1}){over}`,
  // It keeps the value as a sort key, in which -0 is 0.
  duckdb({ type }, tools) {
    const bits = withBits(type, tools);
    return bits ? `cast(${name}(cast({0} as ${bits}), {1}){over} as ${tools.type(type)})` : `${name}({0}, {1}){over}`;
  },
});

/**
 * DuckDB weighs both neighbours even if they are equal, which can change the last digit. `quantile_disc` is one of the
 * two, and stands in for a result that is no further from it than those roundings go.
 */
const DUCKDB_PERCENTILE = [
  'list_reduce([quantile_cont({0}, {1}){over}, quantile_disc({0}, {1}){over}],',
  'lambda c__, d__: if(abs(c__ - d__) <= abs(d__) * 4e-16, d__, c__))',
].join(' ');

/** Trino has no exact percentile of its own. */
const TRINO_PERCENTILE = [
  'element_at(transform(array[array_sort(filter(array_agg({0}){over}, v__ -> v__ is not null))], a__ -> if(cardinality(a__) > 0,',
  'element_at(transform(array[(cardinality(a__) - 1) * {1}], p__ -> if(p__ = floor(p__) or',
  'a__[cast(floor(p__) as integer) + 1] = a__[cast(ceil(p__) as integer) + 1], a__[cast(floor(p__) as integer) + 1],',
  'a__[cast(floor(p__) as integer) + 1] * (ceil(p__) - p__) + a__[cast(ceil(p__) as integer) + 1] * (p__ - floor(p__)))), 1))), 1)',
].join(' ');

type Name =
  | 'minBy'
  | 'maxBy'
  | ('nthGreatest' | 'nthLeast')
  | 'mode'
  | 'modeBySorting'
  | 'percentile'
  | 'stddev'
  | 'anyTrue'
  | ('collect' | 'collectOver')
  | ('rowNumber' | 'opaqueRowNumber')
  | 'rank'
  | 'denseRank'
  | ('percentRank' | 'ntile' | 'firstValue' | 'lastValue' | 'isTotal')
  | 'lag'
  | 'lead';

export const STATISTICS: Record<Name, FunctionEntry> = {
  minBy: pick('min_by'),
  maxBy: pick('max_by'),
  /** Of fewer values, the last. Only a rule for DuckDB makes these two. */
  nthGreatest: { returns: (value) => value.type, nulls: overNothing, sql: 'list_min(max({0}, {1}){over})' },
  nthLeast: { returns: (value) => value.type, nulls: overNothing, sql: 'list_max(min({0}, {1}){over})' },
  /** Of the most frequent values, the least. */
  mode: {
    returns: (value) => value.type,
    nulls: overNothing,
    sql: (call) => {
      // DuckDB's histogram takes NaN for equal to any number, so doubles are counted as texts.
      const [value, key] = mayBeNaN(call.type)
        ? ['cast({0} + 0 as varchar)', 'cast(e__.key as double)']
        : ['{0}', 'e__.key'];
      return `struct_extract(list_min(list_transform(map_entries(histogram(${value}){over}), lambda e__: struct_pack(n := -cast(e__.value as bigint), v := ${key}))), 'v')`;
    },
    trino: 'array_min(transform(map_entries(histogram({0}){over}), e__ -> row(-e__[2], e__[1])))[2]',
    // It would count the two zeros apart.
    spark: ({ type }) => `mode({0}${type.kind === 'double' ? ' + 0' : ''}, true){over}`,
  },
  /** For Spark before version 4, whose own settles a tie by chance. */
  modeBySorting: {
    returns: 'given',
    sql: ({ type }, tools) => {
      const none = `cast(null as ${tools.type(type)})`;
      const run = 'if(e__ <=> s__.last, s__.run + 1, 1)';
      const next = `named_struct('last', e__, 'run', ${run}, 'best', if(${run} > s__.most, e__, s__.best), 'most', greatest(${run}, s__.most))`;
      return `aggregate(sort_array(collect_list(cast({0} as ${tools.type(type)})){over}), named_struct('last', ${none}, 'run', 0, 'best', ${none}, 'most', 0), (s__, e__) -> ${next}).best`;
    },
  },
  percentile: {
    returns: DOUBLE,
    nulls: overNothing,
    // A half of each is exact.
    sql: (call) => (['0', '0.5', '1'].includes(wordAt(call, 1)) ? 'quantile_cont({0}, {1}){over}' : DUCKDB_PERCENTILE),
    trino: TRINO_PERCENTILE,
    spark: 'percentile({0}, {1}){over}',
  },
  stddev: {
    returns: DOUBLE,
    nulls: overNothing,
    sql: 'stddev_samp({0}){over}',
    // DuckDB's own fails where the result is NaN or infinite.
    duckdb: (call) => (maxOf(typeAt(call, 0)) < 1e100 ? 'stddev_samp({0}){over}' : 'sqrt(covar_samp({0}, {0}){over})'),
  },
  anyTrue: { returns: (value) => value.type, nulls: overNothing, sql: 'bool_or({0}){over}' },
  collect: COLLECT,
  /**
   * With an `order by` of its own, an aggregate over DuckDB's window mixes up partitions once there are a million. The
   * struct is copied for the reason of `slicesStructsBadly`.
   */
  collectOver: {
    ...COLLECT,
    duckdb(call, tools) {
      const keys = keysOf(call).map((key) => `${key.hole}, '${key.descending ? 'desc' : 'asc'} ${nullsOf(key)}'`);
      const list =
        keys.length > 0
          ? `list_transform(list_sort(list([struct_pack(k := create_sort_key(${keys.join(', ')}), v := {0})][1]){over}), lambda e__: e__.v)`
          : 'list({0}){over}';
      return duckdbCollect(list, call, tools);
    },
  },
  rowNumber: ranking('row_number'),
  /** No optimizer knows it for a row number. */
  opaqueRowNumber: { returns: COUNT, nulls: 'never', sql: 'coalesce(row_number(){over}, 0)' },
  rank: ranking('rank'),
  denseRank: ranking('dense_rank'),
  percentRank: { returns: doubleType(1), nulls: 'never', sql: 'percent_rank(){over}' },
  ntile: { ...ranking('ntile'), sql: 'ntile({0}){over}', spark: 'cast(ntile({0}){over} as bigint)' },
  firstValue: edge('first_value'),
  lastValue: edge('last_value'),
  /** In a plan it takes the position of a key, and in SQL that key. */
  isTotal: { returns: BOOLEAN, nulls: 'never', sql: '(grouping({0}){over} = 1)' },
  lag: { returns: (value) => value.type, nulls: overNothing, sql: 'lag({0}, {1}){over}' },
  lead: { returns: (value) => value.type, nulls: overNothing, sql: 'lead({0}, {1}){over}' },
};
