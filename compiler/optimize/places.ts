import { bare } from '../expression/call.ts';
import type { Windowed } from '../plan/nodes.ts';
import type { Expr, FunctionName } from '../terms/expr.ts';

/** The last place that a condition keeps, if it bounds one of the window's rankings. Else infinity. */
export function placesKept(
  term: Expr,
  { definitions }: Windowed,
  rankings: readonly FunctionName[] = ['rowNumber', 'rank'],
): number {
  if (term.kind !== 'call' || !['le', 'lt', 'eq'].includes(term.name)) return Infinity;
  const [place, bound] = term.args.map(bare) as [Expr, Expr];
  const ranking = place.kind === 'column' ? definitions.find(({ column }) => column.id === place.column.id) : undefined;
  const isRanking = ranking?.expr.kind === 'call' && rankings.includes(ranking.expr.name);
  if (!isRanking || bound.kind !== 'literal' || !Number.isInteger(bound.value)) return Infinity;
  return Number(bound.value) - Number(term.name === 'lt');
}
