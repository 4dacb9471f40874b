import { type Call, type Expr, isLiteral } from '../terms/expr.ts';
import { isNumeric } from '../terms/types.ts';
import { canFail, isStrict, present } from './call.ts';
import { onlyWhen } from './choose.ts';
import { and } from './logic.ts';
import { rewriter, withArgs } from './rewrite.ts';

/** The call on `args`, in a form that does nothing where `guard` fails, in whatever order an engine works. */
export function withGuardInside(expr: Call, args: readonly Expr[], guard: Expr): Expr {
  const where = (value: Expr): Expr => (value.type.nullable ? onlyWhen(guard, value) : present(onlyWhen(guard, value)));
  // The guard goes into its own test too, or it could be taken for the same call under another guard, and be computed ahead of both.
  if (expr.name === 'unlessFailing') return where(withArgs(expr, args.with(1, and(guard, args[1] as Expr)), undefined));
  if (!isStrict(expr.name)) return where(withArgs(expr, args, undefined));
  // An operand that is null for the other rows also keeps an engine from sharing the call with an unguarded copy.
  const operands = args.filter((arg) => arg.kind !== 'literal');
  const at = args.indexOf(operands.find((arg) => isNumeric(arg.type)) ?? operands[0] ?? (args[0] as Expr));
  return withArgs(expr, args.with(at, where(args[at] as Expr)), undefined);
}

/** Makes a function that puts each call that can fail behind one more condition. */
export function behind(condition: Expr): (expr: Expr) => Expr {
  return rewriter((expr, rewrite) => {
    if (isLiteral(condition, true)) return expr;
    if (expr.kind !== 'call' || !canFail(expr)) return undefined;
    return withGuardInside(expr, expr.args.map(rewrite), expr.guard ? and(condition, rewrite(expr.guard)) : condition);
  });
}
