import { Problem } from '../diagnostics/problem.ts';
import { call, callAs } from '../expression/call.ts';
import { align, convert } from '../expression/convert.ts';
import { exactIfRoom, toDouble } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import { compare } from '../expression/logic.ts';
import { type Expr, isLiteral } from '../terms/expr.ts';
import {
  DOUBLE,
  hasManyPlaces,
  INT_LIMIT,
  is64Bit,
  isNumeric,
  isWhole,
  LONG_LIMIT,
  maxOf,
  wholeType,
} from '../terms/types.ts';
import { remainderOfText } from './builtins/big-integers.ts';
import type { Lifter } from './lifter.ts';
import { operand } from './operands.ts';
import { symbolic, type Value } from './value.ts';

const NAMES = { '+': 'add', '-': 'subtract', '*': 'multiply' } as const;

type ArithmeticOperator = keyof typeof NAMES | '/' | '%' | '**';

export function arithmetic(lifter: Lifter, operator: ArithmeticOperator, left: Value, right: Value): Value {
  const [a, b] = [left, right].map((value) => operand(value, isNumeric, 'a number', `used with ${operator}`)) as [
    Expr,
    Expr,
  ];
  const isBig = a.type.kind === 'bigint';
  if (isBig !== (b.type.kind === 'bigint')) {
    throw new Problem(
      'wrongType',
      `${operator} cannot mix a bigint and a number.`,
      'Convert one side with BigInt() or Number().',
    );
  }
  if (isBig && (operator === '/' || operator === '%')) {
    lifter.failWhen(compare('eq', b, constant(0n)), 'Division by zero', RangeError);
    if (operator === '/') return symbolic(call('quotient', a, b));
    return remainderOfText(lifter, a, b) ?? symbolic(call('remainder', a, b));
  }
  if (operator === '/')
    return symbolic(call('divide', ...[a, b].map((side) => (hasManyPlaces(side.type) ? toDouble(side) : side))));
  if (operator === '%') return remainder(lifter, a, b);
  return symbolic(operator === '**' ? power(a, b) : combine(operator, a, b));
}

/** `+`, `-` or `*`. Whole numbers are widened to 64 bits where 32 might not do. */
export function combine(operator: keyof typeof NAMES, left: Expr, right: Expr): Expr {
  let [a, b] = exactIfRoom([left, right], operator === '*' ? 'product' : 'together') as [Expr, Expr];
  if (a.kind === 'literal' && b.kind === 'literal' && a.type.kind === 'int' && b.type.kind === 'int') {
    const [x, y] = [Number(a.value), Number(b.value)];
    return constant(operator === '+' ? x + y : operator === '-' ? x - y : x * y + 0);
  }
  if (isWhole(a.type) && isWhole(b.type)) {
    if (isLiteral(b, operator === '*' ? 1 : 0)) return a;
    if (isLiteral(a, operator === '*' ? 1 : 0) && operator !== '-') return b;
    const max = operator === '*' ? maxOf(a.type) * maxOf(b.type) : maxOf(a.type) + maxOf(b.type);
    if (max >= INT_LIMIT && !is64Bit(a.type) && !is64Bit(b.type))
      [a, b] = a.kind === 'literal' ? [a, widen(b)] : [widen(a), b];
  } else if (operator !== '*' && a.type.kind !== 'double' && b.type.kind !== 'double') {
    [a, b] = (align([a, b])?.exprs ?? [a, b]) as [Expr, Expr];
  }
  return call(NAMES[operator], a, b);
}

export function negate(value: Value): Value {
  const expr = operand(value, isNumeric, 'a number', 'negated');
  return symbolic(call('negate', widenAtLimit(expr)));
}

/** The least int has no opposite in 32 bits. */
export function widenAtLimit(expr: Expr): Expr {
  return expr.type.kind === 'int' && maxOf(expr.type) >= INT_LIMIT ? widen(expr) : expr;
}

/** A rounded value becomes a whole number wherever it is sure to fit one. */
export function wholeIfItFits(expr: Expr): Expr {
  return maxOf(expr.type) < LONG_LIMIT && !isWhole(expr.type)
    ? convert(expr, wholeType('long', maxOf(expr.type)))
    : expr;
}

/** The value, where `isWrong` does not hold. Unlike a `throw`, it costs no query of its own, and fails only if it is used. */
export function failingWhen(isWrong: Expr, message: string, value: Expr): Expr {
  return isLiteral(isWrong, false) ? value : callAs('unlessFailing', [value, isWrong, constant(message)], value.type);
}

function widen(expr: Expr): Expr {
  return convert(expr, wholeType('long', maxOf(expr.type)));
}

/** JavaScript gives NaN for a divisor of zero, so unless that is ruled out the result is a double. */
function remainder(lifter: Lifter, left: Expr, right: Expr): Value {
  const [a, b] = exactIfRoom([left, right], 'together') as [Expr, Expr];
  if (a.type.kind === 'double' || b.type.kind === 'double') return symbolic(call('remainder', a, b));
  // The least whole number over -1 overflows on some engines.
  const divisor = b.kind === 'literal' && isLiteral(b, -1) ? constant(1) : b;
  const exact = (): Value => symbolic(call('remainder', divisor.kind === 'literal' ? a : widenAtLimit(a), divisor));
  const isZero = b.kind === 'literal' ? constant(Number(b.value) === 0) : compare('eq', b, constant(0));
  return lifter.flow.unless(isZero, exact, Number.NaN);
}

const LARGEST_UNROLLED_POWER = 4;

function power(base: Expr, exponent: Expr): Expr {
  const times = exponent.kind === 'literal' ? Number(exponent.value) : Number.NaN;
  if (base.type.kind !== 'double' && Number.isInteger(times) && times >= 1 && times <= LARGEST_UNROLLED_POWER) {
    return Array.from({ length: times - 1 }).reduce<Expr>((product) => combine('*', product, base), base);
  }
  if (base.type.kind === 'bigint') {
    throw new Problem(
      'unsupported',
      `A bigint can be raised only to a fixed power of 1 to ${LARGEST_UNROLLED_POWER}.`,
      'Convert it with Number().',
    );
  }
  return call(
    'power',
    ...[base, exponent].map((expr) => (expr.type.kind === 'decimal' ? convert(expr, DOUBLE) : expr)),
  );
}

/** `greatest` or `least` of whole numbers, as text and array positions need. */
export function extreme(name: 'greatest' | 'least', a: Expr, b: Expr): Expr {
  if (a.kind === 'literal' && b.kind === 'literal')
    return constant(Math[name === 'greatest' ? 'max' : 'min'](Number(a.value), Number(b.value)));
  return callAs(name, [a, b], align([a, b])?.type ?? a.type);
}
