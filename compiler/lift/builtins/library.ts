import type { LibraryName } from '../../../dsl/functions/library.ts';
import { round } from '../../../dsl/functions/round.ts';
import { parseTimePattern } from '../../../dsl/functions/time-pattern.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call } from '../../expression/call.ts';
import { asWritten, convert } from '../../expression/convert.ts';
import type { Expr } from '../../expression/expr.ts';
import { constant } from '../../expression/literals.ts';
import { isNotNull } from '../../expression/logic.ts';
import { DATE, isWhole, placesOf } from '../../expression/types.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { fixed, numberOperand, operand, textOperand } from '../operands.ts';
import { Sym, symbolic, type Value } from '../value.ts';

/** etlc's functions give null for a first argument that is null or undefined. */
function passingNull(compile: (value: Value, args: readonly Value[], lifter: Lifter) => Expr): Builtin {
  return (lifter, _, [value, ...args]) => {
    const apply = (): Value => symbolic(compile(lifter.flow.narrow(value), args, lifter));
    return value instanceof Sym
      ? lifter.flow.branch(isNotNull(value.expr), apply, () => null)
      : value === null || value === undefined
        ? null
        : apply();
  };
}

/** Lets the JavaScript body judge an argument, so that both refuse the same. */
function checked(check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new Problem('badArgument', (error as Error).message, 'Correct the argument.');
  }
}

export function timeOperand(value: Value): Expr {
  const written = value instanceof Sym ? value.expr : typeof value === 'string' ? constant(value) : undefined;
  const time =
    written?.type.kind === 'string' ? (asWritten(written, 'date') ?? asWritten(written, 'timestamp')) : undefined;
  return (
    time ?? operand(value, ({ kind }) => kind === 'date' || kind === 'timestamp', 'a date or a timestamp', 'used here')
  );
}

export const LIBRARY: Readonly<Record<LibraryName, Builtin>> = {
  parseTimestamp: passingNull((text, [given], lifter) => {
    const pattern = fixed<string>(lifter, given, 'A time pattern');
    checked(() => parseTimePattern(pattern));
    return call('parseTimestamp', textOperand(text, 'parsed'), constant(pattern));
  }),
  toDate: passingNull((time) => convert(timeOperand(time), DATE)),
  round: passingNull((value, [given = 0], lifter) => {
    const places = fixed<number>(lifter, given, 'The number of places');
    checked(() => round(0, places));
    const expr = numberOperand(value, 'rounded');
    const isShortEnough = isWhole(expr.type) || (expr.type.kind === 'decimal' && (placesOf(expr.type) ?? 0) <= places);
    return isShortEnough ? expr : call('round', expr, constant(places));
  }),
};
