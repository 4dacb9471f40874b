// How etlc steers round the wrong results of DuckDB 1.5.5. test/conformance/engine-bugs.test.ts has a case for each.

import { type Call, isLiteral } from '../../terms/expr.ts';
import type { Dialect } from '../dialect.ts';
import { sql } from '../tree.ts';

/** The value of `disabled_optimizers`. The reader of a view has its own, so `optimize/shield-views.ts` stands in. */
export const DISABLED_OPTIMIZERS = [
  // Of a table that is joined twice, it can give one copy's column for the other's.
  'common_subplan',
  // It makes a row of nulls of no rows, drops rows that a join repeats, and misplaces NaN.
  'top_n_window_elimination',
].join(',');

/** Other writers leave NaN out of the ranges in a footer, by which DuckDB would settle a filter. */
export const PARQUET_OPTIONS = [sql`can_have_nan = true`];

export const WORKAROUNDS: Pick<Dialect, 'misprunes' | 'rebuildsSortKeys' | 'mostWindows' | 'needsShieldedViews'> = {
  // Parquet's Bloom filters go by the bits, so they miss the other zero, and another NaN.
  misprunes: ({ name, args: [, ...others] }: Call) =>
    ['eq', 'ne', 'same', 'in'].includes(name) &&
    others.some((other) => other.kind !== 'literal' || (!isLiteral(other, null) && !Number(other.value))),
  // A sort rebuilds a column from its key, where -0 is 0. An expression leaves the column alone.
  rebuildsSortKeys: true,
  // Pushing filters down visits all below a partitioned window twice, so each one doubles the planning time.
  mostWindows: 8,
  needsShieldedViews: true,
};
