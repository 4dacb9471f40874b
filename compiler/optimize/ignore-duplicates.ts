import { mayFail } from '../expression/call.ts';
import { and } from '../expression/logic.ts';
import type { Join, PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapInputs, queryExprs } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { keyPairs } from './equal-keys.ts';
import { groupsOf } from './estimate.ts';
import { isUnused } from './existence-joins.ts';
import type { QueryRule } from './rule.ts';

const BLIND_TO_REPEATS = new Set(['min', 'max', 'countDistinct', 'anyTrue', 'isTotal']);

/** Below a `distinct`, a `max` or a semi join, a join whose other side is not read need only ask for one match. */
export const ignoreDuplicates: QueryRule = {
  name: 'ignore-duplicates',
  on: ['join'],
  apply(query, { sizeOf, isUnique }) {
    /** A side with about one row a key is left as it is, since engines reorder inner joins more freely. */
    const repeats = (join: Join): boolean => {
      const [keys, size] = [keyPairs(join).map(({ right }) => right), sizeOf(join.right)];
      const isBlank = keys.some(({ column }) => size?.columns.get(column.id)?.isBlank);
      return keys.length > 0 && !isUnique(join.right, keys) && (!size || isBlank || size.rows > groupsOf(size, keys));
    };
    const asked = (join: Join, above: readonly Expr[]): PlanNode | undefined => {
      const sides = join.type === 'inner' ? [join, { ...join, left: join.right, right: join.left }] : [];
      const found = sides.find((each) => isUnused(each.right, above) && repeats(each));
      return found && { ...found, type: 'semi' };
    };
    /** `above` is what the nodes above use, and `isSet` whether they take repeated rows for one. */
    const visit = (given: PlanNode, above: readonly Expr[], isSet: boolean): PlanNode => {
      const whole =
        given.kind === 'filter' &&
        given.input.kind === 'join' &&
        given.input.type === 'inner' &&
        !mayFail(given.condition)
          ? { ...given.input, condition: and(given.input.condition, given.condition) }
          : given;
      const simpler = isSet && whole.kind === 'join' ? asked(whole, above) : undefined;
      if (simpler) return visit(simpler, above, isSet);
      const used = [...(given.kind === 'aggregate' ? [] : above), ...exprsOf(given)];
      return mapInputs(given, (input) => visit(input, used, takesAsSet(given, input, isSet)));
    };
    return { ...query, input: visit(query.input, queryExprs(query), false) };
  },
};

function takesAsSet(node: PlanNode, input: PlanNode, isSet: boolean): boolean {
  switch (node.kind) {
    case 'aggregate':
      return node.aggregates.every(({ expr }) => expr.kind === 'call' && BLIND_TO_REPEATS.has(expr.name));
    case 'combine':
      return isSet || node.how !== 'union';
    case 'join':
      return isSet || ((node.type === 'semi' || node.type === 'anti') && input === node.right);
    default:
      return isSet && (node.kind === 'filter' || node.kind === 'compute' || node.kind === 'unnest');
  }
}
