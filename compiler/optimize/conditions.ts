import { and } from '../expression/logic.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { hasDoubles } from '../sql/portable.ts';
import { type Expr, isLiteral } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';

export function readsOnly(expr: Expr, columns: { has(id: number): boolean }): boolean {
  return columnsIn([expr]).every(({ id }) => columns.has(id));
}

/** Whether equal keys are one value to every test. The two zeros of a double are not. */
export function isOneValue({ type }: Expr): boolean {
  return !hasDoubles(type);
}

/** The rows that pass all the terms. Where every row does, no node is added. */
export function filtered(input: PlanNode, terms: readonly Expr[]): PlanNode {
  const condition = and(...terms);
  return isLiteral(condition, true) ? input : { kind: 'filter', input, condition };
}
