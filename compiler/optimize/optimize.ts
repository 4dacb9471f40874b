import type { Query } from '../plan/nodes.ts';
import { aggregateBeforeJoin } from './aggregate-before-join.ts';
import { dropNullHandling } from './drop-null-handling.ts';
import { existenceJoins } from './existence-joins.ts';
import { fuseSteps } from './fuse-steps.ts';
import { guardFilters } from './guard-filters.ts';
import { implyFilters } from './imply-filters.ts';
import { keepGrandTotal } from './keep-grand-total.ts';
import { nameRepeats } from './name-repeats.ts';
import { narrowSums } from './narrow-sums.ts';
import { pruneColumns } from './prune-columns.ts';
import { pushFilters } from './push-filters.ts';
import type { Circumstances, Rule } from './rule.ts';

/**
 * They run in this order. Pruning comes twice: later rules look at which columns are used, and leave
 * more unused. So does null handling, since pushing brings filters together.
 */
const RULES: readonly Rule[] = [
  fuseSteps,
  guardFilters,
  pruneColumns,
  dropNullHandling,
  implyFilters,
  pushFilters,
  dropNullHandling,
  existenceJoins,
  aggregateBeforeJoin,
  narrowSums,
  keepGrandTotal,
  pruneColumns,
  nameRepeats,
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
