import { mayFail } from '../expression/call.ts';
import { and, conjunctsOf } from '../expression/logic.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { nodesOf, reachableColumns } from '../plan/traverse.ts';
import { isCall } from '../terms/expr.ts';
import { relax } from './drop-null-handling.ts';
import { impliedOn } from './implied.ts';
import type { NodeRule } from './rule.ts';

/**
 * `(a1 and b1) or (a2 and b2)` across a join can be tested only after it. It implies `a1 or a2`, which
 * one side can test before. So can the keys of a grouping.
 */
export const implyFilters: NodeRule<'filter' | 'join'> = {
  name: 'imply-filters',
  on: ['filter', 'join'],
  rewrite(node) {
    if (node.kind === 'join' && node.type !== 'inner') return undefined;
    // With their tests for null, the choices would imply those too, which says nothing more.
    const choices = conjunctsOf(relax(node.condition)).filter(
      (term) => (isCall(term, 'or') || isCall(term, 'case')) && !mayFail(term),
    );
    if (choices.length === 0) return undefined;
    const implied = nodesOf(node)
      .flatMap(earlyColumns)
      .flatMap((columns) => choices.map((choice) => impliedOn(choice, columns)));
    return { ...node, condition: and(...implied, node.condition) };
  },
};

/** The sets of columns whose tests can go below a node. */
function earlyColumns(node: PlanNode): Set<number>[] {
  if (node.kind === 'aggregate') return [new Set(node.keys.map(({ column }) => column.id))];
  if (node.kind !== 'join') return [];
  const isTable = (side: PlanNode): boolean => !nodesOf(side).some(({ kind }) => kind === 'join');
  return [node.left, node.right].filter(isTable).map((side) => reachableColumns(side));
}
