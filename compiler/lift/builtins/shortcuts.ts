import { callAs } from '../../expression/call.ts';
import { lambdaOf } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { either } from '../../expression/own-forms.ts';
import { substituting } from '../../expression/rewrite.ts';
import { type Expr, type Routine, variable } from '../../terms/expr.ts';
import type { Lifter } from '../lifter.ts';
import { operand } from '../operands.ts';
import { Sym, type Value } from '../value.ts';

/** DuckDB's own way to a function's result, and the values for which it is right. Neither can fail. */
interface Shortcut {
  readonly when: Expr;
  readonly value: Expr;
}

/**
 * A function of `given`, which is `exact` on the other engines and for the other values. What an expression repeats is
 * computed ahead, for all rows. So on DuckDB `exact` is a lambda, which runs only for the rows that get to it.
 */
export function withShortcut(
  { flow }: Lifter,
  given: Expr,
  shortcut: Shortcut,
  { name, about }: Routine,
  exact: (given: Sym) => Value,
): Sym {
  const parameter = variable('let__0', given.type);
  const { result, failures } = flow.apart(() => operand(exact(new Sym(parameter)), () => true, 'a value', 'a result'));
  const applied = substituting(parameter.name, (expr) => (expr === parameter ? given : undefined));
  const inBothForms = (quick: Expr, body: Expr, ...routine: string[]): Expr => {
    const seldom = callAs('apply', [given, lambdaOf(parameter, body), ...routine.map(constant)], body.type);
    return either(callAs('shortcut', [shortcut.when, quick, seldom], body.type), applied(body));
  };
  for (const { when, message, span } of failures) {
    const isFailing = inBothForms(constant(false), when, `${name}_fails`, `whether ${name} has no answer`);
    flow.failWhen(isFailing, applied(message), span);
  }
  return new Sym(inBothForms(shortcut.value, result, name, about));
}
