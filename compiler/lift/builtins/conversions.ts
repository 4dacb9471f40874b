import { call, callAs, present } from '../../expression/call.ts';
import { choose, ifElse } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, hasPattern, isNotNull, isNull, not } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import {
  DOUBLE,
  doubleType,
  isNumber,
  isNumeric,
  isText,
  maxOf,
  mayBeNaN,
  placesOf,
  STRING,
  wholeType,
} from '../../terms/types.ts';
import { failingWhen } from '../arithmetic.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { natively } from '../native/call-native.ts';
import { concat, eachConstant, fixed, notNaN, operand, textOperand, toText, truthy } from '../operands.ts';
import { toPrimitive } from '../primitives.ts';
import { Sym, symbolic, UNSET, type Value } from '../value.ts';
import { bigIntOfText } from './big-integers.ts';
import { digitOf, isCharacter, parseInRadix, toRadix } from './digits.ts';
import { asRoutine } from './steps.ts';

/** A number as JavaScript reads one. */
const NUMBER = '[+-]?(?:Infinity|(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][+-]?[0-9]+)?)';

const NUMBER_ROUTINE = { name: 'js_number', about: 'Number() of a text' };

export const hasShape = (text: Expr, shape: string): Expr => call('hasShape', text, constant(shape));

/** Whether a text has a shape once it is trimmed. A trimmed text that several tests shared would be made for all rows. */
export const hasShapeInSpace = (text: Expr, shape: string): Expr => hasPattern(text, `^\\s*(?:${shape})\\s*$`);

/** Of a text with the prefix of a radix, and any space around it. */
export function prefixedWhole(text: Expr): Expr {
  const part = (source: string): Expr => present(call('extract', text, constant(source), constant(''), constant(1)));
  const radix = call('position', constant('.b.....o.......x'), call('lower', part('0(.)')));
  const fits = hasPattern(text, '^\\W*0(?:[xX]0*[1-7]?\\w{0,15}|[oO]0*\\w{0,21}|[bB]0*\\w{0,63})\\W*$');
  const digits = failingWhen(not(fits), 'A text with 0x, 0o or 0b is beyond 64 bits', part('0.(\\w*)'));
  return callAs('fromBase', [digits, radix], { kind: 'bigint', nullable: false });
}

function numberOfText({ flow }: Lifter, text: Expr): Value {
  const arms: [Expr, () => Expr][] = [
    [hasShape(text, NUMBER), () => present(callAs('tryCast', [text], DOUBLE))],
    [hasShapeInSpace(text, NUMBER), () => present(callAs('tryCast', [call('trim', text)], DOUBLE))],
    [hasPattern(text, '^\\s*$'), () => constant(0)],
    [hasShapeInSpace(text, '0[xX][0-9a-fA-F]+'), () => call('fromHex', text)],
    [hasShapeInSpace(text, '0[oO][0-7]+|0[bB][01]+'), () => convert(prefixedWhole(text), DOUBLE)],
  ];
  return flow.cases((arm) => (arms.some(([when, value]) => arm(when, () => symbolic(value()))) ? UNSET : Number.NaN));
}

/** `Number(value)` and `+value`. */
export function toNumber(lifter: Lifter, value: Value): Value {
  const { flow } = lifter;
  const ofPresent = (sym: Value): Value => {
    const expr = operand(
      sym,
      (type) => isNumeric(type) || isText(type) || type.kind === 'boolean',
      'text, a number or a boolean',
      'made a number',
    );
    if (expr.type.kind === 'boolean') return flow.select(expr, 1, 0);
    if (isNumeric(expr.type))
      return symbolic(isNumber(expr.type) ? expr : convert(expr, wholeType('long', maxOf(expr.type))));
    const text = convert(expr, STRING);
    if (isCharacter(expr)) {
      const isBlank = compare('eq', call('trim', text), constant(''));
      return symbolic(digitOf(expr, ifElse(isBlank, constant(0), constant(Number.NaN), doubleType(Infinity, 0))));
    }
    return asRoutine(NUMBER_ROUTINE, sym, numberOfText(lifter, text));
  };
  if (!(value instanceof Sym))
    return flow.each(toPrimitive(lifter, value, 'number'), (leaf) =>
      leaf instanceof Sym ? toNumber(lifter, leaf) : natively(lifter, () => Number(leaf)),
    );
  const number = flow.branch(
    isNull(value.expr),
    () => flow.select(value.missing, Number.NaN, 0),
    () => ofPresent(flow.narrow(value)),
  );
  // The test for null and the tests of the text become one `case`.
  return isText(value.expr.type) ? asRoutine(NUMBER_ROUTINE, value, number) : number;
}

/** `parseFloat` and `parseInt` read as much of the start as makes a number. */
function parsePrefix(text: Expr, shape: string, places?: number): Value {
  const prefix = [constant(`^\\s*(${shape})`), constant('')];
  const type = doubleType(Infinity, places);
  const value = present(callAs('tryCast', [call('extract', text, ...prefix, constant(1))], type));
  const arms = [
    { when: hasShape(text, shape), value: present(callAs('tryCast', [text], type)) },
    { when: call('matches', text, ...prefix), value },
  ];
  return symbolic(choose(arms, constant(Number.NaN), type));
}

export function isInteger(expr: Expr): Expr {
  return and(
    isFiniteNumber(expr),
    placesOf(expr.type) === 0
      ? constant(true)
      : expr.kind === 'literal'
        ? constant(false)
        : compare('eq', expr, call('floor', expr)),
  );
}

export function isFiniteNumber(expr: Expr): Expr {
  return expr.kind === 'literal'
    ? constant(Number.isFinite(expr.value))
    : mayBeNaN(expr.type)
      ? call('isFinite', expr)
      : constant(true);
}

/** These are false for all that is not a number. */
function numberTest(test: (expr: Expr) => Expr): Builtin {
  return (_, __, [value]) =>
    value instanceof Sym &&
    isNumber(value.expr.type) &&
    symbolic(and(isNotNull(value.expr), test(present(value.expr))));
}

export const NUMBER_FUNCTIONS = {
  isNaN: numberTest((expr) => not(notNaN(expr))),
  isFinite: numberTest(isFiniteNumber),
  isInteger: numberTest(isInteger),
  isSafeInteger: numberTest((expr) =>
    and(
      isInteger(expr),
      compare('le', expr, constant(Number.MAX_SAFE_INTEGER)),
      compare('ge', expr, constant(Number.MIN_SAFE_INTEGER)),
    ),
  ),
} satisfies Record<string, Builtin>;

function afterConverting(name: 'isNaN' | 'isFinite'): Builtin {
  return (lifter, self, [value]) => {
    const number = toNumber(lifter, value);
    return number instanceof Sym ? NUMBER_FUNCTIONS[name](lifter, self, [number]) : Number[name](number);
  };
}

function parsedInt(lifter: Lifter, value: Value, given: Value): Value {
  const radix = Number(fixed(lifter, given, 'A radix')) | 0;
  const text = textOperand(value, 'parsed');
  if (radix !== 0 && radix !== 10) return parseInRadix(lifter, text, radix);
  if (isCharacter(text)) return symbolic(digitOf(text));
  const isHex = hasPattern(text, '^\\s*[+-]?0[xX]');
  const decimal = (): Value => parsePrefix(text, '[+-]?[0-9]+', 0);
  const number = radix === 0 ? lifter.flow.branch(isHex, () => parseInRadix(lifter, text, 16), decimal) : decimal();
  const about = `parseInt(text${radix === 0 ? '' : ', 10'}) as in JavaScript`;
  return asRoutine({ name: 'js_parse_int', about }, symbolic(text), number);
}

export const GLOBAL_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  String: (lifter, _, [value]) => (typeof value === 'symbol' ? String(value) : symbolic(toText(lifter, value))),
  Boolean: (lifter, _, [value]) => symbolic(truthy(lifter, value)),
  Number: (lifter, _, [value]) => toNumber(lifter, value),

  isNaN: afterConverting('isNaN'),
  isFinite: afterConverting('isFinite'),
  parseFloat: (_, __, [value]) => {
    const text = textOperand(value, 'parsed');
    const routine = { name: 'js_parse_float', about: 'parseFloat() as in JavaScript' };
    return asRoutine(routine, symbolic(text), parsePrefix(text, NUMBER));
  },
  parseInt: (lifter, _, [value, given]) => eachConstant(lifter, given, (base) => parsedInt(lifter, value, base)),
  BigInt: (lifter, _, [value]) => {
    if (value instanceof Sym && isText(value.expr.type))
      return bigIntOfText(lifter, textOperand(value, 'made a bigint'));
    const expr = operand(value, isNumeric, 'a number', 'made a bigint');
    lifter.failWhen(not(isInteger(expr)), 'BigInt() met a number that is not whole', RangeError);
    return new Sym(convert(expr, wholeType('bigint', maxOf(expr.type))));
  },
};

export const TO_STRING: Readonly<Record<string, Builtin>> = {
  toString: (lifter: Lifter, self: Value, [radix = 10]: readonly Value[]) => {
    const isNumber = self instanceof Sym ? isNumeric(self.expr.type) : typeof self === 'number';
    if (radix !== 10 && isNumber) return toRadix(lifter, self, radix);
    return symbolic(concat([toText(lifter, self)]));
  },
  valueOf: (_: Lifter, self: Value) =>
    self instanceof Sym ? self : operand(self, () => true, 'text or a number', 'given this method'),
};
