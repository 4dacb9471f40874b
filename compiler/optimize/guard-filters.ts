import { mayFail } from '../expression/call.ts';
import { behind } from '../expression/guards.ts';
import { constant } from '../expression/literals.ts';
import { and } from '../expression/logic.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { mapInputs } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import type { QueryRule } from './rule.ts';

/**
 * Engines merge a chain of filters and test them in any order. So what can fail in a later one, or in a
 * column that it reads, is tied to the earlier ones.
 */
export const guardFilters: QueryRule = {
  name: 'guard-filters',
  required: true,
  on: ['filter'],
  apply: (query) => ({ ...query, input: guard(query.input, new Set()).node }),
};

/** `tested` has the columns that the filters above read. `passed` is what every row of the node has passed. */
function guard(node: PlanNode, tested: ReadonlySet<number>): { node: PlanNode; passed: Expr } {
  const alsoTesting = (exprs: readonly Expr[]): Set<number> =>
    new Set([...tested, ...columnsIn(exprs).map(({ id }) => id)]);
  const tied = (expr: Expr, passed: Expr): Expr => (mayFail(expr) ? behind(passed)(expr) : expr);
  if (node.kind === 'filter') {
    const { node: input, passed } = guard(node.input, alsoTesting([node.condition]));
    const condition = tied(node.condition, passed);
    return { node: { ...node, input, condition }, passed: and(passed, condition) };
  }
  if (node.kind === 'compute') {
    const read = node.definitions.filter(({ column }) => tested.has(column.id));
    const { node: input, passed } = guard(node.input, alsoTesting(read.map(({ expr }) => expr)));
    const definitions = node.definitions.map((each) =>
      read.includes(each) ? { ...each, expr: tied(each.expr, passed) } : each,
    );
    return { node: { ...node, input, definitions }, passed };
  }
  return { node: mapInputs(node, (input) => guard(input, new Set()).node), passed: constant(true) };
}
