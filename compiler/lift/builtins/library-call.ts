import { Problem } from '../../diagnostics/problem.ts';
import { isNotNull } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { fixed } from '../operands.ts';
import { Sym, symbolic, type Value } from '../value.ts';

/** etlc's functions give null for a first argument that is null or undefined. */
export function passingNull(compile: (value: Value, args: readonly Value[], lifter: Lifter) => Expr): Builtin {
  return (lifter, _, [value, ...args]) =>
    unlessNullArgument(lifter, value, (there) => symbolic(compile(there, args, lifter)));
}

export function unlessNullArgument(lifter: Lifter, value: Value, apply: (value: Value) => Value): Value {
  if (!(value instanceof Sym)) return value === null || value === undefined ? null : apply(value);
  return lifter.flow.when(isNotNull(value.expr), () => apply(lifter.flow.narrow(value)), null);
}

/** An argument that must be constant. The JavaScript body judges it, so that both refuse the same. */
export function checkedConstant<T>(lifter: Lifter, value: Value, what: string, check: (value: T) => unknown): T {
  const known = fixed<T>(lifter, value, what);
  try {
    check(known);
  } catch (error) {
    throw new Problem('badArgument', (error as Error).message, 'Correct the argument.');
  }
  return known;
}
