import { call, callAs } from '../../expression/call.ts';
import { coalesce } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import type { Expr } from '../../terms/expr.ts';
import { wholeType } from '../../terms/types.ts';
import type { Builtin } from '../lifter.ts';
import { textOperand } from '../operands.ts';
import { symbolic } from '../value.ts';
import { daysOfIsoDate, lowerAscii, wholeOfDigits } from '../written/steps.ts';

// None can fail, since one that is used twice is computed ahead of its tests.

function ofText(make: (text: Expr) => Expr): Builtin {
  return (_, __, [text]) => symbolic(make(textOperand(text, 'read')));
}

const orZero = (whole: Expr): Expr => coalesce([whole, constant(0)], whole.type);

export const STEPS: ReadonlyMap<unknown, Builtin> = new Map<unknown, Builtin>([
  [lowerAscii, ofText((text) => call('lower', text))],
  [wholeOfDigits, ofText((text) => orZero(callAs('tryCast', [text], wholeType('int', 99_999))))],
  [
    daysOfIsoDate,
    ofText((text) => orZero(call('epochDays', callAs('tryCast', [text], { kind: 'date', nullable: false })))),
  ],
]);
