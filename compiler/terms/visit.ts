import { spend } from './budget.ts';
import type { Column, Expr } from './expr.ts';

/** Every distinct node under the roots, each after its arguments. Guards count when asked for. */
export function visitAll(roots: Iterable<Expr>, withGuards = false): Expr[] {
  const seen = new Set<Expr>();
  const visit = (expr: Expr): void => {
    if (seen.has(expr)) return;
    if (expr.kind === 'call') {
      for (const arg of expr.args) visit(arg);
      if (withGuards && expr.guard) visit(expr.guard);
    }
    seen.add(expr);
  };
  for (const root of roots) visit(root);
  spend(seen.size);
  return [...seen];
}

export function columnsIn(roots: Iterable<Expr>): Column[] {
  const columns: Column[] = [];
  for (const expr of visitAll(roots, true)) if (expr.kind === 'column') columns.push(expr.column);
  return columns;
}

/** The number of nodes as printed, counted only as far as `limit`. */
export function sizeUpTo(expr: Expr, limit: number): number {
  if (expr.kind !== 'call') return 1;
  let size = expr.name === 'present' ? 0 : 1;
  for (const arg of expr.args) {
    if (size >= limit) break;
    size += sizeUpTo(arg, limit - size);
  }
  return size;
}
