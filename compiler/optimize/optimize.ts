import type { Query } from '../plan/nodes.ts';
import { aggregateBeforeJoin } from './aggregate-before-join.ts';
import { aggregateFactsFirst } from './aggregate-facts-first.ts';
import { carryFilters } from './carry-filters.ts';
import { casesToLogic } from './cases-to-logic.ts';
import { coarserFromFiner } from './coarser-from-finer.ts';
import { compareWithExtremes } from './compare-with-extremes.ts';
import { dropNullHandling } from './drop-null-handling.ts';
import { existenceJoins } from './existence-joins.ts';
import { filteringJoinsFirst } from './filtering-joins-first.ts';
import { foldSumGuards } from './fold-sum-guards.ts';
import { fuseSteps } from './fuse-steps.ts';
import { guardFilters } from './guard-filters.ts';
import { hashNullSafeKeys } from './hash-null-safe-keys.ts';
import { ignoreDuplicates } from './ignore-duplicates.ts';
import { implyFilters } from './imply-filters.ts';
import { keepGrandTotal } from './keep-grand-total.ts';
import { mergeWindows } from './merge-windows.ts';
import { nameRepeats } from './name-repeats.ts';
import { narrowPicks } from './narrow-picks.ts';
import { narrowSums } from './narrow-sums.ts';
import { pruneColumns } from './prune-columns.ts';
import { pushFilters } from './push-filters.ts';
import type { Circumstances, Rule } from './rule.ts';
import { shieldViews } from './shield-views.ts';

/**
 * They run in this order. Pruning comes again: later rules look at which columns are used, and leave more unused. So does
 * null handling, since pushing brings filters together, and pushing, for the filters that were carried.
 */
export const RULES: readonly Rule[] = [
  foldSumGuards,
  fuseSteps,
  guardFilters,
  pruneColumns,
  narrowPicks,
  casesToLogic,
  dropNullHandling,
  implyFilters,
  pushFilters,
  carryFilters,
  pushFilters,
  dropNullHandling,
  pruneColumns,
  existenceJoins,
  ignoreDuplicates,
  compareWithExtremes,
  aggregateBeforeJoin,
  aggregateFactsFirst,
  coarserFromFiner,
  filteringJoinsFirst,
  hashNullSafeKeys,
  narrowSums,
  keepGrandTotal,
  pruneColumns,
  mergeWindows,
  nameRepeats,
  shieldViews,
];

interface OptimizeOptions extends Circumstances {
  /** With false, only the rules that the SQL cannot do without. */
  readonly optimize?: boolean;
  /** Is shown the query after each rule. */
  readonly trace?: (rule: string, query: Query) => void;
}

export function optimize(query: Query, { optimize: isOn = true, trace, ...circumstances }: OptimizeOptions): Query {
  return RULES.filter((rule) => isOn || rule.required).reduce((current, rule) => {
    const next = rule.apply(current, circumstances);
    trace?.(rule.name, next);
    return next;
  }, query);
}
