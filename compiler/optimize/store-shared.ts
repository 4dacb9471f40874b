// Trino computes a named step anew at each use. A table costs a few statements, so it pays only for much work.

import type { PlanNode, Shared } from '../plan/nodes.ts';
import type { FactsOf } from '../plan/source-facts.ts';
import { filteredLeaves, memoized } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { isNested } from '../terms/types.ts';
import { filtered } from './conditions.ts';
import { estimator } from './estimate.ts';

/** In rows that are read and joined: to make and drop a table, and to write one row and read it back. */
const COST = { table: 2_000_000, row: 4 };

/** `filters` has the conditions of each use. */
export function paysToStore(
  { query }: Shared,
  filters: readonly (readonly Expr[])[],
  facts: FactsOf | undefined,
): boolean {
  // The engine moves a use's filter into its copy, so the filtered uses may well share no row.
  const whole = filters.filter((filter) => filter.length === 0).length;
  const repeats = whole - Number(whole === filters.length);
  // Not every format has every type.
  const isStorable = query.outputs.every(({ expr: { type } }) => !isNested(type) && !/time$|null/.test(type.kind));
  if (repeats < 1 || !isStorable) return false;
  const { sizeOf, assumedSizeOf } = estimator(facts);
  const rowsRead = memoized((node: PlanNode): number =>
    filteredLeaves(node).reduce((sum, { leaf, filter }) => {
      if (leaf.kind === 'shared') return sum + (leaf.shared.isStored ? 0 : rowsRead(leaf.shared.query.input));
      return sum + (sizeOf(filtered(leaf, filter))?.rows ?? 0);
    }, 0),
  );
  return repeats * rowsRead(query.input) > COST.table + COST.row * assumedSizeOf(query.input).rows;
}
