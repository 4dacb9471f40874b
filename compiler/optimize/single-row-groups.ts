import { callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import type { Definition } from '../plan/nodes.ts';
import { isCall } from '../terms/expr.ts';
import type { NodeRule } from './rule.ts';

const ONE = ['countRows', 'rowNumber', 'rank', 'denseRank'];

/**
 * Where a key is among the columns that are grouped or partitioned by, each group is one row. So a `distinct`, a `top`,
 * and the audit of a key that is already known, need not hash or sort.
 */
export const singleRowGroups: NodeRule<'aggregate' | 'window'> = {
  name: 'single-row-groups',
  on: ['aggregate', 'window'],
  rewrite(node, { isUnique }) {
    const [keys, measures] = node.kind === 'window' ? [[], node.definitions] : [node.keys, node.aggregates];
    const by = node.kind === 'window' ? node.partitionBy : keys.map(({ expr }) => expr);
    // A grand total has a row even for no input, and a frame may leave its own row out.
    const isPlain =
      node.kind === 'window' ? node.definitions.every(({ frame }) => !frame) : by.length > 0 && !node.sets;
    const values = measures.flatMap(ofOneRow);
    return isPlain && values.length === measures.length && isUnique(node.input, by)
      ? { kind: 'compute', input: node.input, definitions: [...keys, ...values] }
      : undefined;
  },
};

function ofOneRow({ column, expr }: Definition): Definition[] {
  if (isCall(expr, 'min') || isCall(expr, 'max')) return [{ column, expr: expr.args[0] }];
  return expr.kind === 'call' && ONE.includes(expr.name)
    ? [{ column, expr: callAs('cast', [constant(1)], expr.type) }]
    : [];
}
