// How etlc steers round the wrong results of DuckDB 1.5.5. test/conformance/engine-bugs.test.ts has a case for each.

import type { DataType } from '../../../dsl/data-type.ts';
import { bare, call } from '../../expression/call.ts';
import { constant } from '../../expression/literals.ts';
import { rewriter } from '../../expression/rewrite.ts';
import { callNode, type Expr, isCall, variable } from '../../terms/expr.ts';
import type { Dialect } from '../dialect.ts';
import { hasDoubles, mapLeaves } from '../portable.ts';
import { sql } from '../tree.ts';

/** The value of `disabled_optimizers`. The reader of a view has its own, so `optimize/shield-views.ts` stands in. */
export const DISABLED_OPTIMIZERS = [
  // Of a table that is joined twice, it can give one copy's column for the other's.
  'common_subplan',
  // It makes a row of nulls of no rows, drops rows that a join repeats, and misplaces NaN.
  'top_n_window_elimination',
].join(',');

/** Between them these can lose a column, which fails a query before it begins. They are too useful to be always off. */
const FRAGILE_OPTIMIZERS = 'join_order,compressed_materialization';

/** What lets such a query be planned. */
export const CAUTIOUS_PLANNING = {
  sql: `set disabled_optimizers = '${DISABLED_OPTIMIZERS},${FRAGILE_OPTIMIZERS}'`,
  undo: `set disabled_optimizers = '${DISABLED_OPTIMIZERS}'`,
};

/** Other writers leave NaN out of the ranges in a footer, by which DuckDB would settle a filter. */
export const PARQUET_OPTIONS = [sql`can_have_nan = true`];

/** The scan of an Iceberg table has no such option, so there a double is read as a product, which has no range. */
function withoutRanges(name: string, type: DataType): Expr {
  const column = variable(name, type);
  return (type.kind === 'double' || type.kind === 'struct') && hasDoubles(type)
    ? mapLeaves(column, (leaf) => (leaf.type.kind === 'double' ? call('multiply', leaf, constant(1)) : leaf))
    : column;
}

/** Inside `unnest`, a field loses its name if its value is a macro's, and many of DuckDB's own functions are macros. */
export function withSteadyNames(array: Expr): Expr {
  const isCalled = (value: Expr): boolean => value.kind === 'call' && value.name !== 'case' && value.name !== 'cast';
  return rewriter((expr, rewrite) => {
    if (!isCall(expr, 'struct')) return undefined;
    const values = expr.args.map((value) =>
      isCalled(bare(value)) ? callNode('coalesce', [rewrite(value)], value.type) : rewrite(value),
    );
    return callNode('struct', values, expr.type);
  })(array);
}

export const WORKAROUNDS = {
  // It asks Parquet's Bloom filters for the wrong bits: of bytes, their text; of a zero or a NaN, only the one.
  misprunes({ kind }, { name, args }) {
    if ((kind !== 'double' && kind !== 'binary') || !['eq', 'ne', 'same', 'in'].includes(name)) return false;
    const constants = args.filter((arg) => arg.kind === 'literal');
    return kind === 'binary' || constants.length === 0 || constants.some(({ value }) => !Number(value));
  },
  // It does so inside an `or` on one column, and makes those itself, as from the filters on a shared step.
  skipsDistinctNulls: true,
  // Of a field that is the same for a whole batch of rows, later partitions get whatever is in memory.
  slicesStructsBadly: true,
  catalogColumn: withoutRanges,
  // A join hands its keys down to the scan, through a limit, which then keeps other rows.
  filtersBelowLimits: true,
  // A lateral join computes its array once for each distinct input, and -0 is not distinct from 0.
  unnestOutput: (array, render) => sql`unnest(${render(withSteadyNames(array))})`,
  // A sort rebuilds a column from its key, where -0 is 0. An expression leaves the column alone.
  rebuildsSortKeys: true,
  // Pushing filters down visits all below a partitioned window twice, so each one doubles the planning time.
  mostWindows: 8,
  // Nothing is pushed below a sample, and no two are taken for the same. This one keeps every row.
  fence: (table) => sql`${table} tablesample 100 percent (bernoulli)`,
} satisfies Partial<Dialect>;
