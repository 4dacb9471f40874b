import { bare } from '../expression/call.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapNodes } from '../plan/traverse.ts';
import { columnsIn } from '../terms/visit.ts';
import type { Rule } from './rule.ts';

/** Windows on the same partitions become one step, unless one reads the other. The engine then partitions once. */
export const mergeWindows: Rule = {
  name: 'merge-windows',
  apply: (query) => ({ ...query, input: mapNodes(query.input, merge) }),
};

function merge(node: PlanNode): PlanNode {
  if (node.kind !== 'window' || node.input.kind !== 'window') return node;
  const below = node.input;
  const [ours, theirs] = [node, below].map(({ partitionBy }) => String(partitionBy.map((key) => bare(key).id).sort()));
  const reads = columnsIn(exprsOf(node)).some(({ id }) => below.definitions.some(({ column }) => column.id === id));
  return ours !== theirs || reads ? node : { ...below, definitions: [...below.definitions, ...node.definitions] };
}
