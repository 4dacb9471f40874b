import { call } from '../expression/call.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { mapNodes, nodesOf } from '../plan/traverse.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { isCall } from '../terms/expr.ts';
import type { Rule } from './rule.ts';

/**
 * A view is read under its reader's settings, where the optimizations that a run turns off are on. So its SQL has
 * nothing that they look for: no bare row number, and no two reads of one source that look alike.
 */
export const shieldViews: Rule = {
  name: 'shield-views',
  required: true,
  apply(query, { engine, makesViews }) {
    if (!makesViews || !DIALECTS[engine].needsShieldedViews) return query;
    const nodes = nodesOf(query.input);
    const sources = nodes.some(({ kind }) => kind === 'join') ? nodes.flatMap((node) => sourceOf(node) ?? []) : [];
    const shield = (node: PlanNode): PlanNode => {
      if (node.kind !== 'window')
        return sources.filter((name) => name === sourceOf(node)).length > 1
          ? { kind: 'filter', input: node, condition: call('volatileTrue') }
          : node;
      const definitions = node.definitions.map((each) =>
        isCall(each.expr, 'rowNumber') ? { ...each, expr: call('opaqueRowNumber') } : each,
      );
      return { ...node, definitions };
    };
    return { ...query, input: mapNodes(query.input, shield) };
  },
};

function sourceOf(node: PlanNode): string | undefined {
  return node.kind === 'scan' ? node.source.name : node.kind === 'values' ? node.name : undefined;
}
