import { bare } from '../expression/call.ts';
import { conjunctsOf, isComparison } from '../expression/logic.ts';
import { substitution } from '../expression/rewrite.ts';
import type { Join, PlanNode } from '../plan/nodes.ts';
import { mapInputs } from '../plan/traverse.ts';
import { type ColumnRef, type Expr, ref } from '../terms/expr.ts';
import { isNested } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { filtered } from './conditions.ts';
import { keyPairs } from './equal-keys.ts';
import type { QueryRule } from './rule.ts';

/**
 * What is known of a join's key on one side holds for the rows that it matches on the other. Engines do not carry that
 * into the optional side of an outer join, or out of a grouping.
 */
export const carryFilters: QueryRule = {
  name: 'carry-filters',
  on: ['join'],
  apply: (query) => ({ ...query, input: carry(query.input).node }),
};

/** `known` are tests of one column each, which every row of the node passes. */
function carry(given: PlanNode): { node: PlanNode; known: readonly Expr[] } {
  const below: (readonly Expr[])[] = [];
  const node = mapInputs(given, (input) => {
    const carried = carry(input);
    below.push(carried.known);
    return carried.node;
  });
  const [known = [], others = []] = below;
  switch (node.kind) {
    case 'join':
      return acrossJoin(node, known, others);
    case 'filter':
      return { node, known: [...known, ...conjunctsOf(node.condition).filter(isBound)] };
    case 'aggregate':
      return {
        node,
        known: node.sets ? [] : node.keys.flatMap(({ column, expr }) => moved(known, bare(expr), ref(column))),
      };
    default:
      return { node, known: node.kind === 'combine' || node.kind === 'sql' ? [] : known };
  }
}

function acrossJoin(join: Join, ofLeft: readonly Expr[], ofRight: readonly Expr[]): { node: PlanNode; known: Expr[] } {
  const { type } = join;
  const pairs = keyPairs(join);
  const isNew =
    (known: readonly Expr[]) =>
    (test: Expr): boolean =>
      !known.some((other) => spelling(other) === spelling(test));
  const toRight =
    type === 'right' || type === 'full'
      ? []
      : pairs.flatMap(({ left, right }) => moved(ofLeft, left, right)).filter(isNew(ofRight));
  const toLeft =
    type === 'left' || type === 'full' || type === 'anti' || type === 'leftAsOf'
      ? []
      : pairs.flatMap(({ left, right }) => moved(ofRight, right, left)).filter(isNew(ofLeft));
  return {
    node: { ...join, left: filtered(join.left, toLeft), right: filtered(join.right, toRight) },
    known: [
      ...(type === 'right' || type === 'full' ? [] : [...ofLeft, ...toLeft]),
      ...(type === 'inner' || type === 'right' ? [...ofRight, ...toRight] : []),
    ],
  };
}

/** The tests of one column, as tests of another. */
function moved(known: readonly Expr[], from: Expr, to: ColumnRef): Expr[] {
  if (from.kind !== 'column' || isNested(from.type)) return [];
  const ofColumn = known.filter((test) => columnsIn([test])[0]?.id === from.column.id);
  return ofColumn.map(substitution(() => to));
}

/** Whether it compares one column with constants. */
function isBound(test: Expr): boolean {
  const compares = (term: Expr): boolean =>
    term.kind === 'call' &&
    (term.name === 'or'
      ? term.args.every(compares)
      : (isComparison(term.name) || term.name === 'in') &&
        term.args.every((arg, at) => (at === 0 ? bare(arg).kind === 'column' : arg.kind === 'literal')));
  return compares(test) && new Set(columnsIn([test]).map(({ id }) => id)).size === 1;
}

/** Equal for tests that differ only in what is known of null. */
function spelling(test: Expr): string {
  const expr = bare(test);
  return expr.kind === 'call'
    ? `${expr.name}(${expr.args.map(spelling)})`
    : expr.kind === 'column'
      ? `#${expr.column.id}`
      : String(expr.id);
}
