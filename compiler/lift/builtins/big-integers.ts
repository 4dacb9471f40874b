import { bare, call, callAs, present } from '../../expression/call.ts';
import { convert } from '../../expression/convert.ts';
import { hasPattern, isNull, not } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { isCall, isLiteral } from '../../terms/expr.ts';
import { STRING, wholeType } from '../../terms/types.ts';
import { failingWhen } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import { numberOperand, textOperand } from '../operands.ts';
import { remainderOfDigits } from '../self-hosted/digits.ts';
import { Sym, UNSET, type Value } from '../value.ts';
import { hasShape, hasShapeInSpace, prefixedWhole } from './conversions.ts';
import { asRoutine } from './steps.ts';

// `BigInt(text)`. It has 64 bits on an engine, but a checksum such as an IBAN's wants only a remainder of its digits.

const PREFIXED = '0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+';
const TOO_LONG = 'BigInt() met a number beyond 64 bits';
/** Ten times a remainder must stay exact in a double. */
const LARGEST_DIVISOR = 1e14;

export function bigIntOfText(lifter: Lifter, text: Expr): Value {
  const isWhole = hasShapeInSpace(text, `${PREFIXED}|[+-]?[0-9]+|`);
  lifter.failWhen(not(isWhole), 'BigInt() met a text that is no whole number', SyntaxError);
  const arms: [Expr, () => Expr][] = [
    [hasShape(text, '[+-]?[0-9]+'), () => text],
    [hasShapeInSpace(text, PREFIXED), () => convert(prefixedWhole(text), STRING)],
    [hasPattern(text, '[0-9]'), () => call('trim', text)],
  ];
  const decimal = lifter.flow.cases((arm) =>
    arms.some(([when, value]) => arm(when, () => new Sym(value()))) ? UNSET : '0',
  );
  asRoutine(
    { name: 'js_big_digits', about: 'the decimal digits of a text that BigInt() reads' },
    new Sym(text),
    decimal,
  );
  const digits = textOperand(decimal, 'made a bigint');
  const number = callAs('tryCast', [digits], { kind: 'bigint', nullable: false });
  return new Sym(failingWhen(isNull(number), TOO_LONG, present(number)));
}

/** `BigInt(text) % divisor` for a text of any length. Nothing if that is not what is asked. */
export function remainderOfText(lifter: Lifter, dividend: Expr, divisor: Expr): Value {
  if (!isCall(dividend, 'unlessFailing') || divisor.kind !== 'literal') return undefined;
  const [fitting, isTooLong, message] = dividend.args as [Expr, Expr, Expr];
  const [cast, size] = [bare(fitting), Math.abs(Number(divisor.value))];
  if (!isLiteral(message, TOO_LONG) || !isCall(cast, 'tryCast') || size < 2 || size > LARGEST_DIVISOR) return undefined;
  const byDigits = (): Value => {
    const rest = invoke(lifter, remainderOfDigits, undefined, [new Sym(cast.args[0] as Expr), size]);
    return new Sym(convert(numberOperand(rest, 'a remainder'), wholeType('bigint', size)));
  };
  return lifter.flow.branch(isTooLong, byDigits, () => new Sym(call('remainder', fitting, divisor)));
}
