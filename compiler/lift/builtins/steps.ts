import { call, callAs } from '../../expression/call.ts';
import { coalesce } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import { either } from '../../expression/own-forms.ts';
import { markRoutine } from '../../functions/routines.ts';
import { type Expr, isCall, type Routine } from '../../terms/expr.ts';
import { maxOf, wholeType } from '../../terms/types.ts';
import type { Builtin } from '../lifter.ts';
import { numberOperand, textOperand } from '../operands.ts';
import { asQuoted, calendarOf, daysOfIsoDate, lowerAscii, named, wholeOfDigits } from '../self-hosted/steps.ts';
import { Sym, symbolic, type Value } from '../value.ts';

// Those of a text cannot fail, since one that is used twice is computed ahead of its tests.

function ofText(make: (text: Expr) => Expr): Builtin {
  return (_, __, [text]) => symbolic(make(textOperand(text, 'read')));
}

/** Gives `result`, whose SQL from `given` on now has a name. */
export function asRoutine(routine: Routine, given: Value, result: Value): Value {
  if (given instanceof Sym && result instanceof Sym) markRoutine(routine, given.expr, result.expr);
  return result;
}

const orZero = (whole: Expr): Expr => coalesce([whole, constant(0)], whole.type);

function calendarAt(days: Expr): Expr[] {
  const date = isCall(days, 'epochDays') ? days.args[0] : call('dayOfEpoch', days);
  return Object.entries({ year: 1971 + Math.ceil(maxOf(days.type) / 365), month: 12, day: 31 }).map(([part, most]) =>
    callAs('datePart', [date, constant(part)], wholeType('int', most)),
  );
}

export const STEPS: ReadonlyMap<unknown, Builtin> = new Map<unknown, Builtin>([
  [
    named,
    (_, __, [name, about, given, result]) => asRoutine({ name: String(name), about: String(about) }, given, result),
  ],
  [
    asQuoted,
    (_, __, [text, json]) =>
      new Sym(either(call('quoteJson', textOperand(text, 'quoted')), textOperand(json, 'quoted'))),
  ],
  [
    calendarOf,
    (lifter, _, [days]) => lifter.own(calendarAt(numberOperand(days, 'a time')).map((part) => new Sym(part))),
  ],
  [lowerAscii, ofText((text) => call('lower', text))],
  [wholeOfDigits, ofText((text) => orZero(callAs('tryCast', [text], wholeType('int', 99_999))))],
  [
    daysOfIsoDate,
    ofText((text) => orZero(call('epochDays', callAs('tryCast', [text], { kind: 'date', nullable: false })))),
  ],
]);
