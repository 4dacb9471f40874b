import { bare, isStrict, mayFail } from '../expression/call.ts';
import { and, conjunctsOf, testedNotNull } from '../expression/logic.ts';
import { substitution } from '../expression/rewrite.ts';
import type { Join, PlanNode } from '../plan/nodes.ts';
import { mapInputs, reachableColumns } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import { filtered, isOneValue, readsOnly } from './conditions.ts';
import type { QueryRule } from './rule.ts';

/**
 * Moves each condition as near to its source as is safe, and merges those that meet. There it also
 * narrows the source's own checks, so that they read no more than the query does.
 */
export const pushFilters: QueryRule = {
  name: 'push-filters',
  on: ['filter', 'join'],
  apply: (query) => ({ ...query, input: push(query.input, []) }),
};

function push(node: PlanNode, terms: readonly Expr[]): PlanNode {
  switch (node.kind) {
    case 'filter':
      return push(node.input, [...conjunctsOf(node.condition), ...terms]);
    case 'window': {
      // Only whole partitions may go; any other row counts toward those that stay.
      const keys = new Set(
        node.partitionBy.map(bare).flatMap((key) => (key.kind === 'column' && isOneValue(key) ? key.column.id : [])),
      );
      const [below, above] = split(terms, (term) => readsOnly(term, keys));
      return filtered({ ...node, input: push(node.input, below) }, above);
    }
    case 'combine': {
      const [below, above] = split(terms, (term) => !mayFail(term));
      const side = (name: 'left' | 'right'): PlanNode =>
        push(node[name], below.map(substitution((id) => node.columns.find(({ column }) => column.id === id)?.[name])));
      return filtered({ ...node, left: side('left'), right: side('right') }, above);
    }
    case 'unnest':
    case 'compute': {
      const defined = new Set(node.definitions.map(({ column }) => column.id));
      const [above, below] = split(
        terms,
        (term) => columnsIn([term]).some(({ id }) => defined.has(id)) || (node.kind === 'unnest' && mayFail(term)),
      );
      return filtered({ ...node, input: push(node.input, below) }, above);
    }
    case 'aggregate': {
      // With no keys there is a row even for no input, so nothing may pass. Nor may a key that some set lacks.
      const keys = new Map(
        node.keys.flatMap(({ column, expr }, at) =>
          bare(expr).kind === 'column' && isOneValue(expr) && (node.sets ?? []).every((set) => set.includes(at))
            ? [[column.id, expr]]
            : [],
        ),
      );
      const [below, above] = split(terms, (term) => keys.size > 0 && readsOnly(term, keys));
      return filtered({ ...node, input: push(node.input, below.map(substitution((id) => keys.get(id)))) }, above);
    }
    case 'join':
      return pushIntoJoin(narrowed(node, terms), terms);
    default:
      return filtered(
        mapInputs(node, (input) => push(input, [])),
        terms,
      );
  }
}

/** An outer join, without the unmatched rows that the terms would drop anyway. */
function narrowed(join: Join, terms: readonly Expr[]): Join {
  const needs = (side: PlanNode): boolean => {
    const columns = reachableColumns(side);
    const isNullWithout = (expr: Expr, depth = 0): boolean =>
      expr.kind === 'column'
        ? columns.has(expr.column.id)
        : expr.kind === 'call' &&
          depth < 3 &&
          expr.name !== 'in' &&
          (expr.name === 'present' || isStrict(expr.name)) &&
          expr.args.some((arg) => isNullWithout(arg, depth + 1));
    return terms.some((term) => isNullWithout(testedNotNull(term) ?? term));
  };
  const isNeeded = (join.type === 'left' && needs(join.right)) || (join.type === 'right' && needs(join.left));
  return isNeeded ? { ...join, type: 'inner', matchMarker: undefined } : join;
}

function pushIntoJoin(join: Join, terms: readonly Expr[]): PlanNode {
  const { type } = join;
  let [above, on] = [[...terms], [...conjunctsOf(join.condition)]];
  const sink = (side: PlanNode, isKept: boolean, otherIsKept: boolean): PlanNode => {
    const columns = reachableColumns(side);
    // Before the join a side has rows that the user's function never saw.
    const fits = (term: Expr): boolean => columnsIn([term]).length > 0 && readsOnly(term, columns) && !mayFail(term);
    const [fromAbove, stillAbove] = split(above, (term) => !otherIsKept && fits(term));
    const [fromOn, stillOn] = split(on, (term) => !isKept && fits(term));
    [above, on] = [stillAbove, stillOn];
    return push(side, [...fromOn, ...fromAbove]);
  };
  // Without the row that a filter drops, an as-of join would take an earlier one.
  const isAsOf = type === 'asOf' || type === 'leftAsOf';
  const [keepsLeft, keepsRight] = [
    type === 'left' || type === 'full' || type === 'anti' || isAsOf,
    type === 'right' || type === 'full',
  ];
  const [left, right] = [sink(join.left, keepsLeft, keepsRight), sink(join.right, keepsRight, keepsLeft)];
  return filtered({ ...join, left, right, condition: and(...on) }, above);
}

function split(terms: readonly Expr[], test: (term: Expr) => boolean): [passing: Expr[], others: Expr[]] {
  const passing = terms.filter(test);
  return [passing, terms.filter((term) => !passing.includes(term))];
}
