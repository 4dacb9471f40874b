import { textOf } from '../diagnostics/place.ts';
import { present } from '../expression/call.ts';
import { isNull } from '../expression/logic.ts';
import { isLiteral } from '../terms/expr.ts';
import { isText } from '../terms/types.ts';
import { toNumber } from './builtins/conversions.ts';
import type { Lifter } from './lifter.ts';
import { isNullish, mayBeNull, toText } from './operands.ts';
import type { Value } from './value.ts';
import { isObject, Sym, symbolic, typeofName } from './value.ts';

// Where JavaScript's conversions are followed. In a step's own function they are nearly always a mistake, and are refused.

export function isInPackage(lifter: Lifter): boolean {
  return lifter.span?.within !== undefined;
}

/** A helper may be generic; the pipeline's own function knows its types. */
export function isInHelper(lifter: Lifter): boolean {
  const [outermost, current] = [lifter.stack[0], lifter.stack.at(-1)];
  return (
    isInPackage(lifter) ||
    (!!outermost && !!current && (current.at[0] < outermost.at[0] || current.at[1] > outermost.at[1]))
  );
}

/** Whether a text may stand for a number here, and the like. */
export function isLenient(lifter: Lifter): boolean {
  return lifter.flow.isRepeating || lifter.flow.isCatching || isInHelper(lifter);
}

/** Whether it may be used though it may be null or undefined. Only a package, or a `try`, may so use a column's null. */
export function isTolerated(lifter: Lifter, value: Value): boolean {
  if (lifter.flow.isCatching || isInPackage(lifter)) return true;
  return isLenient(lifter) && (value instanceof Sym ? !isLiteral(value.missing, false) : value === undefined);
}

/** Runs `use` apart for the rows in which one of the values is tolerated to be null or undefined. */
export function splitOnNullish(
  lifter: Lifter,
  values: readonly Value[],
  use: (values: readonly Value[]) => Value,
): Value {
  const { flow } = lifter;
  const at = values.findIndex(
    (value) => value instanceof Sym && value.expr.type.nullable && isTolerated(lifter, value),
  );
  const value = values[at];
  if (!(value instanceof Sym)) return use(values);
  const given = (leaf: Value) => (): Value => splitOnNullish(lifter, values.with(at, leaf), use);
  return flow.branch(
    isNull(value.expr),
    () => flow.branch(value.missing, given(undefined), given(null)),
    given(new Sym(present(value.expr), undefined, value.span, value.backing)),
  );
}

/** The value, for the rows that have one. For the others JavaScript throws. */
export function unlessNullish(lifter: Lifter, value: Value, role: string): Value {
  const when = isNullish(value);
  if (isLiteral(when, false)) return value;
  if (!isTolerated(lifter, value)) throw mayBeNull(value, role);
  const name = value instanceof Sym && value.span ? textOf(value.span) : 'A value';
  lifter.failWhen(when, `${name} is null or undefined, so it cannot be ${role}`, TypeError);
  return lifter.flow.narrow(
    value instanceof Sym ? new Sym(present(value.expr), undefined, value.span, value.backing) : value,
  );
}

/** Whether it is no number, and may be made one here. */
export function becomesNumber(lifter: Lifter, value: Value): boolean {
  if (value === null || value === undefined) return isTolerated(lifter, value);
  const kind = value instanceof Sym ? !value.expr.type.nullable && typeofName(value.expr.type) : typeof value;
  return isLenient(lifter) && (kind === 'string' || kind === 'boolean' || (isObject(value) && kind === 'object'));
}

/** Converts the arguments of a built-in function. `kinds` has a letter for each, and its last serves the rest. */
export function withConverted(
  lifter: Lifter,
  kinds: string,
  args: readonly Value[],
  use: (args: readonly Value[]) => Value,
): Value {
  if (!isLenient(lifter)) return use(args);
  // `t` is a text, `p` a text or a pattern, `n` a number, and `o` a number that may be left out.
  const converted = (value: Value, at: number): Value => {
    const kind = kinds[at] ?? kinds.at(-1);
    if (kind === 'n' || (kind === 'o' && value !== undefined))
      return becomesNumber(lifter, value) ? toNumber(lifter, value) : value;
    const isOther =
      value instanceof Sym
        ? !isText(value.expr.type) && !value.expr.type.nullable
        : !isObject(value) && typeof value !== 'string';
    const isAllowed = (value ?? null) !== null || isTolerated(lifter, value);
    return (kind === 't' || (kind === 'p' && value !== undefined)) && isOther && isAllowed
      ? symbolic(toText(lifter, value))
      : value;
  };
  return splitOnNullish(lifter, args, (leaves) => use(leaves.map(converted)));
}
