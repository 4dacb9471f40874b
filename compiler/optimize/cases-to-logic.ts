import { armsOf } from '../expression/choose.ts';
import { and, not, or } from '../expression/logic.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import type { NodeRule } from './rule.ts';

/** Conditions share their parts, so following them without end could take exponential time. */
const DEEPEST = 5;

/**
 * `some`, `every` and early returns of true or false give a `case`, which no engine sees into. As `and` and `or`, its
 * parts can be pushed down one by one.
 */
export const casesToLogic: NodeRule<'filter' | 'join'> = {
  name: 'cases-to-logic',
  on: ['filter', 'join'],
  rewrite: (node) => ({ ...node, condition: asLogic(node.condition, 0) }),
};

function asLogic(expr: Expr, depth: number): Expr {
  if (expr.kind !== 'call' || depth > DEEPEST) return expr;
  const inner = (part: Expr): Expr => asLogic(part, depth + 1);
  if (expr.name === 'and' || expr.name === 'or') return (expr.name === 'and' ? and : or)(...expr.args.map(inner));
  if (isCall(expr, 'not')) return negated(inner(expr.args[0]));
  if (!isCall(expr, 'case') || expr.args.some((arg) => arg.type.nullable)) return expr;
  const { arms, otherwise } = armsOf(expr);
  // Any other arm would need its condition twice.
  if (
    !arms.every(({ value }, at) => value.kind === 'literal' || (at === arms.length - 1 && otherwise.kind === 'literal'))
  )
    return expr;
  return arms.reduceRight((rest, arm) => {
    const [when, value] = [inner(arm.when), inner(arm.value)];
    if (value.kind === 'literal') return isLiteral(value, true) ? or(when, rest) : and(negated(when), rest);
    return isLiteral(rest, true) ? or(negated(when), value) : and(when, value);
  }, inner(otherwise));
}

function negated(expr: Expr): Expr {
  return isCall(expr, 'or') ? and(...expr.args.map(not)) : not(expr);
}
