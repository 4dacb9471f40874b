import { bare } from '../expression/call.ts';
import { and, conjunctsOf } from '../expression/logic.ts';
import { substitution } from '../expression/rewrite.ts';
import type { Filter, Join, PlanNode } from '../plan/nodes.ts';
import { reachableColumns } from '../plan/traverse.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import { equalKeys } from './equal-keys.ts';
import { type QueryRule, rewriteDownward } from './rule.ts';

/**
 * A join to distinct keys, or a left join kept where nothing matched, only asks whether a row exists.
 * As a semi or an anti join it needs no `distinct`, and stops at the first match.
 */
export const existenceJoins: QueryRule = {
  name: 'existence-joins',
  on: ['join'],
  apply: (query) =>
    rewriteDownward(query, (node, above) =>
      node.kind === 'join' ? asSemi(node, above) : node.kind === 'filter' ? asAnti(node, above) : undefined,
    ),
};

export function isUnused(side: PlanNode, above: readonly Expr[]): boolean {
  const columns = reachableColumns(side);
  return !columnsIn(above).some(({ id }) => columns.has(id));
}

function asSemi(join: Join, above: readonly Expr[]): PlanNode | undefined {
  const { right } = join;
  if (
    join.type !== 'inner' ||
    right.kind !== 'aggregate' ||
    right.aggregates.length > 0 ||
    right.sets ||
    right.keys.length === 0
  )
    return undefined;
  const matched = new Set(equalKeys(join)?.map((pair) => pair.right.column.id));
  if (
    !right.keys.every(({ column, expr }) => matched.has(column.id) && bare(expr).kind === 'column') ||
    !isUnused(right, above)
  )
    return undefined;
  const keys = new Map(right.keys.map(({ column, expr }) => [column.id, expr]));
  return { ...join, type: 'semi', right: right.input, condition: substitution((id) => keys.get(id))(join.condition) };
}

function asAnti({ input: join, condition }: Filter, above: readonly Expr[]): PlanNode | undefined {
  if (join.kind !== 'join' || join.type !== 'left' || !join.matchMarker) return undefined;
  const isUnmatched = (term: Expr): boolean =>
    isCall(term, 'isNull') && term.args[0].kind === 'column' && term.args[0].column.id === join.matchMarker?.id;
  const rest = and(...conjunctsOf(condition).filter((term) => !isUnmatched(term)));
  if (!conjunctsOf(condition).some(isUnmatched) || !isUnused(join.right, [...above, rest])) return undefined;
  const anti: Join = { ...join, type: 'anti' };
  return isLiteral(rest, true) ? anti : { kind: 'filter', input: anti, condition: rest };
}
