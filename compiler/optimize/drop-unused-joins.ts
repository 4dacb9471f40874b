import type { PlanNode } from '../plan/nodes.ts';
import type { Expr } from '../terms/expr.ts';
import { keyPairs } from './equal-keys.ts';
import { isUnused } from './existence-joins.ts';
import { type QueryRule, rewriteDownward } from './rule.ts';

/** A left join to a key neither adds a row nor drops one, so it is needed only if something reads the other side. */
export const dropUnusedJoins: QueryRule = {
  name: 'drop-unused-joins',
  on: ['join'],
  apply(query, { isUnique }) {
    const without = (node: PlanNode, above: readonly Expr[]): PlanNode => {
      if (node.kind !== 'join' || node.type !== 'left' || !isUnused(node.right, above)) return node;
      const matched = keyPairs(node).map(({ right }) => right);
      return isUnique(node.right, matched) ? without(node.left, above) : node;
    };
    return rewriteDownward(query, without);
  },
};
