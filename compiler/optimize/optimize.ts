import type { EngineKind } from '../engine-kind.ts';
import type { Query } from '../plan/nodes.ts';
import { dropNullHandling } from './drop-null-handling.ts';
import { fuseSteps } from './fuse-steps.ts';
import { nameRepeats } from './name-repeats.ts';
import { pruneColumns } from './prune-columns.ts';
import { pushFilters } from './push-filters.ts';
import type { Rule } from './rule.ts';

/** Each rule runs once, in this order. */
const RULES: readonly Rule[] = [fuseSteps, pushFilters, pruneColumns, dropNullHandling, nameRepeats];

export function optimize(query: Query, engine: EngineKind): Query {
  return RULES.reduce((current, rule) => rule.apply(current, engine), query);
}
