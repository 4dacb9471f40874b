import { call } from '../expression/call.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { mapNodes, nodesOf } from '../plan/traverse.ts';
import { isCall } from '../terms/expr.ts';
import type { QueryRule } from './rule.ts';

/**
 * A view is read under its reader's settings, where the optimizations that a run turns off are on, and a stored view
 * forgets what is materialized. So its row numbers are disguised, and a fence goes around each limit, and around each
 * read of a source that a join may hold twice.
 */
export const shieldViews: QueryRule = {
  name: 'shield-views',
  required: true,
  isFor: ({ dialect, makesViews }) => makesViews && dialect.fence !== undefined,
  apply(query) {
    const nodes = nodesOf(query.input);
    const sources = nodes.some(({ kind }) => kind === 'join') ? nodes.flatMap((node) => sourceOf(node) ?? []) : [];
    const shield = (node: PlanNode): PlanNode => {
      if (node.kind === 'window') {
        const definitions = node.definitions.map((each) =>
          isCall(each.expr, 'rowNumber') ? { ...each, expr: call('opaqueRowNumber') } : each,
        );
        return { ...node, definitions };
      }
      // No filter passes a fence, so those of the view stay inside.
      if (node.kind === 'filter' && node.input.kind === 'hint') return fenced({ ...node, input: node.input.input });
      const isRepeated = sources.filter((name) => name === sourceOf(node)).length > 1;
      return node.kind === 'limit' || isRepeated ? fenced(node) : node;
    };
    return { ...query, input: mapNodes(query.input, shield) };
  },
};

const fenced = (input: PlanNode): PlanNode => ({ kind: 'hint', hint: 'fence', input, keys: [] });

function sourceOf(node: PlanNode): string | undefined {
  return node.kind === 'scan' ? node.source.name : node.kind === 'values' ? node.name : undefined;
}
