import { bare } from '../expression/call.ts';
import { exprsOf } from '../plan/traverse.ts';
import { columnsIn } from '../terms/visit.ts';
import type { NodeRule } from './rule.ts';

/** Windows on the same partitions become one step, unless one reads the other. The engine then partitions once. */
export const mergeWindows: NodeRule<'window'> = {
  name: 'merge-windows',
  on: ['window'],
  rewrite(node) {
    const below = node.input;
    if (below.kind !== 'window') return undefined;
    const [ours, theirs] = [node, below].map(({ partitionBy }) =>
      String(partitionBy.map((key) => bare(key).id).sort()),
    );
    const reads = columnsIn(exprsOf(node)).some(({ id }) => below.definitions.some(({ column }) => column.id === id));
    return ours !== theirs || reads
      ? undefined
      : { ...below, definitions: [...below.definitions, ...node.definitions] };
  },
};
