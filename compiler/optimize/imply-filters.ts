import { mayFail } from '../expression/call.ts';
import { and, conjunctsOf, or } from '../expression/logic.ts';
import { mapNodes, nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import type { Rule } from './rule.ts';

/**
 * `(a1 and b1) or (a2 and b2)` across a join can be tested only after it. It implies `a1 or a2`, which
 * one side can test before.
 */
export const implyFilters: Rule = {
  name: 'imply-filters',
  apply: (query) => ({
    ...query,
    input: mapNodes(query.input, (node) => {
      const choices =
        node.kind === 'filter'
          ? conjunctsOf(node.condition).filter((term) => isCall(term, 'or') && !mayFail(term))
          : [];
      if (node.kind !== 'filter' || choices.length === 0) return node;
      const joins = nodesOf(node.input).filter((below) => below.kind === 'join');
      const tables = joins
        .flatMap(({ left, right }) => [left, right])
        .filter((side) => !nodesOf(side).some(({ kind }) => kind === 'join'));
      const implied = tables
        .map((table) => reachableColumns(table))
        .flatMap((columns) => choices.flatMap((choice) => impliedOn(choice, columns)));
      return { ...node, condition: and(...implied, node.condition) };
    }),
  }),
};

function impliedOn(choice: Expr, columns: ReadonlySet<number>): Expr[] {
  const isLocal = (term: Expr): boolean => columnsIn([term]).every(({ id }) => columns.has(id));
  if (choice.kind !== 'call' || isLocal(choice)) return [];
  const options = choice.args.map((option) => conjunctsOf(option).filter(isLocal));
  const [first = []] = options;
  if (options.some((terms) => terms.length === 0)) return [];
  const common = first.filter((term) => options.every((terms) => terms.includes(term)));
  return [...common, or(...options.map((terms) => and(...terms.filter((term) => !common.includes(term)))))];
}
