import { isDeepStrictEqual } from 'node:util';
import type { EngineKind } from '../engine-kind.ts';
import type { PlanNode, Query } from '../plan/nodes.ts';
import { mapInputs, nodesOf } from '../plan/traverse.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { aggregateBeforeJoin } from './aggregate-before-join.ts';
import { aggregateFactsFirst } from './aggregate-facts-first.ts';
import { asOfJoins } from './as-of-joins.ts';
import { carryFilters } from './carry-filters.ts';
import { casesToLogic } from './cases-to-logic.ts';
import { coarserFromFiner } from './coarser-from-finer.ts';
import { compareWithExtremes } from './compare-with-extremes.ts';
import { dropNullHandling } from './drop-null-handling.ts';
import { dropUnusedJoins } from './drop-unused-joins.ts';
import { estimator } from './estimate.ts';
import { existenceJoins } from './existence-joins.ts';
import { filteringJoinsFirst } from './filtering-joins-first.ts';
import { foldSumGuards } from './fold-sum-guards.ts';
import { fuseSteps } from './fuse-steps.ts';
import { guardFilters } from './guard-filters.ts';
import { hashNullSafeKeys } from './hash-null-safe-keys.ts';
import { ignoreDuplicates } from './ignore-duplicates.ts';
import { implyFilters } from './imply-filters.ts';
import { keepGrandTotal } from './keep-grand-total.ts';
import { uniqueness } from './keys.ts';
import { mergeWindows } from './merge-windows.ts';
import { nameRepeats } from './name-repeats.ts';
import { narrowPicks } from './narrow-picks.ts';
import { narrowSums } from './narrow-sums.ts';
import { pruneColumns } from './prune-columns.ts';
import { pushFilters } from './push-filters.ts';
import type { NodeRule, Rule, RuleContext } from './rule.ts';
import { shieldViews } from './shield-views.ts';
import { singleRowGroups } from './single-row-groups.ts';
import { winnersFirst } from './winners-first.ts';

/** Rules that run in order. A phase that repeats does so until the plan stands still. */
interface Phase {
  readonly rules: readonly Rule[];
  readonly repeats?: true;
}

const PHASES: readonly Phase[] = [
  // From the steps as they were written to conditions that can move.
  { rules: [foldSumGuards, fuseSteps, singleRowGroups, guardFilters, casesToLogic, implyFilters] },
  // Each of these makes room for the others.
  { rules: [dropNullHandling, carryFilters, pushFilters, mergeWindows], repeats: true },
  // These choose another way to the same rows, and most would find their own result worth rewriting again.
  {
    rules: [
      narrowPicks,
      dropUnusedJoins,
      existenceJoins,
      ignoreDuplicates,
      compareWithExtremes,
      aggregateBeforeJoin,
      aggregateFactsFirst,
      coarserFromFiner,
      winnersFirst,
      filteringJoinsFirst,
      hashNullSafeKeys,
      narrowSums,
      keepGrandTotal,
      asOfJoins,
    ],
  },
  { rules: [nameRepeats, shieldViews] },
];

export const RULES: readonly Rule[] = [pruneColumns, ...PHASES.flatMap(({ rules }) => rules)];

/** A plan is right after any pass, so rules that undo each other cost only time. */
const MOST_PASSES = 8;

interface OptimizeOptions extends Pick<RuleContext, 'facts' | 'makesViews'> {
  readonly engine: EngineKind;
  /** With false, only the rules that the SQL cannot do without. */
  readonly optimize?: boolean;
  /** Is shown the query after each rule that may have changed it. */
  readonly trace?: (rule: string, query: Query) => void;
}

export function optimize(given: Query, { engine, optimize: isOn = true, trace, ...known }: OptimizeOptions): Query {
  const context: RuleContext = {
    ...known,
    dialect: DIALECTS[engine],
    ...estimator(known.facts),
    isUnique: uniqueness(known.facts),
  };
  /** What each rule last gave, and so has nothing more to do with. */
  const results = new Map<Rule, Query>();
  let query = given;
  const run = (rule: Rule, compares?: true): void => {
    if (results.get(rule) === query || !(isOn || rule.required) || (rule.isFor && !rule.isFor(context))) return;
    const next = apply(rule, query, context);
    if (next !== query && !(compares && isDeepStrictEqual(next, query))) {
      query = next;
      trace?.(rule.name, query);
    }
    results.set(rule, query);
  };
  for (const [at, { rules, repeats }] of PHASES.entries()) {
    // Rules go by which columns are used, and leave others unused.
    if (at > 0) run(pruneColumns);
    for (let pass = 0; pass < (repeats ? MOST_PASSES : 1); pass++) {
      const before = query;
      for (const rule of rules) run(rule, repeats);
      if (repeats && isDeepStrictEqual(query, before)) break;
    }
  }
  return query;
}

function apply(rule: Rule, query: Query, context: RuleContext): Query {
  if ('rewrite' in rule) {
    const input = rewriteTree(rule, query.input, context);
    return input === query.input ? query : { ...query, input };
  }
  const { on } = rule;
  return !on || nodesOf(query.input).some(({ kind }) => on.includes(kind)) ? rule.apply(query, context) : query;
}

/** What is not rewritten stays the same object. */
function rewriteTree(rule: NodeRule, given: PlanNode, context: RuleContext): PlanNode {
  let hasChanged = false;
  const mapped = mapInputs(given, (input) => {
    const rewritten = rewriteTree(rule, input, context);
    hasChanged ||= rewritten !== input;
    return rewritten;
  });
  const node = hasChanged ? mapped : given;
  return (rule.on.includes(node.kind) && rule.rewrite(node, context)) || node;
}
