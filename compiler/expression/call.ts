import type { DataType } from '../../dsl/data-type.ts';
import { functionEntry } from '../functions/table.ts';
import { type Call, callNode, type Expr, type FunctionName, isCall, literal } from '../terms/expr.ts';
import { withNullable } from '../terms/types.ts';
import { visitAll } from '../terms/visit.ts';

type Guarding = (risky: Call) => Expr;

let guarding: Guarding | undefined;

/** While `work` runs, each call that can fail goes through `guard`, so that none is made without its conditions. */
export function withGuarding<T>(guard: Guarding | undefined, work: () => T): T {
  const outer = guarding;
  guarding = guard;
  try {
    return work();
  } finally {
    guarding = outer;
  }
}

/** Calls a function of the table, which gives the type of the result. */
export function call(name: FunctionName, ...args: Expr[]): Expr {
  const { returns } = functionEntry(name);
  if (returns === 'given') throw new Error(`${name} needs its type.`);
  return callAs(name, args, typeof returns === 'function' ? returns(...args) : returns);
}

/** Calls a function whose result type the caller knows, short of whether it may be null. */
export function callAs(name: FunctionName, args: readonly Expr[], type: DataType, guard?: Expr): Expr {
  const { nulls = 'strict' } = functionEntry(name);
  if (isStrict(name) && args.some((arg) => arg.kind === 'literal' && arg.value === null)) return literal(null, type);
  const nullable =
    typeof nulls === 'function'
      ? nulls(...args)
      : nulls === 'strict'
        ? args.some((arg) => arg.type.nullable)
        : nulls !== 'never';
  const made = callNode(name, args, withNullable(type, nullable), guard);
  return guarding && !guard && canFail(made) ? guarding(made) : made;
}

/** Whether a null in any argument makes the result null. */
export function isStrict(name: FunctionName): boolean {
  const { nulls = 'strict' } = functionEntry(name);
  return nulls === 'strict' || nulls === 'strictOrMore';
}

/** Whether this call, not counting its arguments, can raise an error on the engine or use up its memory. */
export function canFail(expr: Call): boolean {
  return functionEntry(expr.name).canFail?.(expr) ?? false;
}

/** As `canFail`, counting its arguments. */
export function mayFail(expr: Expr): boolean {
  return visitAll([expr]).some((node) => node.kind === 'call' && canFail(node));
}

/** Records that a guard has ruled out null. It adds nothing to the SQL. */
export function present(expr: Expr): Expr {
  return expr.type.nullable ? callNode('present', [expr], withNullable(expr.type, false)) : expr;
}

export function bare(expr: Expr): Expr {
  return isCall(expr, 'present') ? expr.args[0] : expr;
}
