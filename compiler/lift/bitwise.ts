import { Problem, WAY_OUT } from '../diagnostics/problem.ts';
import { call, callAs } from '../expression/call.ts';
import { ifElse } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { toDouble } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import type { Expr } from '../terms/expr.ts';
import { isCall, isLiteral } from '../terms/expr.ts';
import { doubleType, INT_LIMIT, is64Bit, isNumeric, isWhole, maxOf, wholeType } from '../terms/types.ts';
import { combine } from './arithmetic.ts';
import { isFiniteNumber } from './builtins/conversions.ts';
import { operand } from './operands.ts';
import type { Value } from './value.ts';
import { symbolic } from './value.ts';

// JavaScript's 32-bit operators, worked out in 64 bits.

const UNSIGNED = wholeType('long', 2 ** 32);
const SIGNED = wholeType('long', INT_LIMIT);

const asLong = (expr: Expr): Expr => (is64Bit(expr.type) ? expr : convert(expr, wholeType('long', maxOf(expr.type))));
const lowBits = (expr: Expr, mask: number): Expr =>
  callAs('bitAnd', [asLong(expr), asLong(constant(mask))], wholeType('long', mask));

/** Beyond 53 bits JavaScript has rounded each step, where the engine's whole numbers are exact. */
function asInJavaScript(expr: Expr): Expr {
  const isRounded = maxOf(expr.type) > Number.MAX_SAFE_INTEGER;
  const isStep = isCall(expr, 'add') || isCall(expr, 'subtract') || isCall(expr, 'multiply');
  return isRounded && isStep && isWhole(expr.type) ? call(expr.name, ...expr.args.map(asInJavaScript)) : toDouble(expr);
}

/** A 64-bit number with the same lowest 32 bits. */
function wrapped(expr: Expr): Expr {
  if (expr.kind === 'literal') return asLong(constant(Number(expr.value) | 0));
  if (isWhole(expr.type) && maxOf(expr.type) <= Number.MAX_SAFE_INTEGER) return asLong(expr);
  const double = asInJavaScript(expr);
  const rest = call('trunc', call('remainder', double, toDouble(constant(2 ** 32))));
  const finite = ifElse(isFiniteNumber(double), rest, constant(0), rest.type);
  return callAs('cast', [callAs('retype', [finite], doubleType(2 ** 32, 0))], UNSIGNED);
}

function signed(long: Expr): Expr {
  if (
    long.kind === 'literal' ||
    maxOf(long.type) < INT_LIMIT ||
    (isCall(long, 'cast') && long.args[0].type.kind === 'int')
  )
    return long;
  const shifted = lowBits(combine('+', long, constant(INT_LIMIT)), 2 ** 32 - 1);
  return callAs('subtract', [shifted, constant(INT_LIMIT)], SIGNED);
}

const toInt = (long: Expr): Value => symbolic(convert(long, wholeType('int', maxOf(long.type))));

const LOGICAL = { '&': 'bitAnd', '|': 'bitOr', '^': 'bitXor' } as const;

export function bitwise(operator: string, left: Value, right: Value): Value {
  const [a, b] = [left, right].map((value) => operand(value, isNumeric, 'a number', `used with ${operator}`)) as [
    Expr,
    Expr,
  ];
  const name = LOGICAL[operator as keyof typeof LOGICAL];
  if (a.type.kind === 'bigint' || b.type.kind === 'bigint') {
    if (name && a.type.kind === b.type.kind) return symbolic(callAs(name, [a, b], { kind: 'bigint', nullable: false }));
    throw new Problem(
      'unsupported',
      `${operator} cannot be used so on a bigint from a row.`,
      `Use arithmetic. ${WAY_OUT}`,
    );
  }
  const [x, y] = [wrapped(a), wrapped(b)];
  if (name) {
    const mask = [y, x].find((side) => side.kind === 'literal' && Number(side.value) >= 0);
    if (name === 'bitAnd' && mask) return toInt(callAs(name, [x, y], mask.type));
    return toInt(name !== 'bitAnd' && isLiteral(y, 0) ? signed(x) : callAs(name, [signed(x), signed(y)], SIGNED));
  }
  const places = y.kind === 'literal' ? constant(Number(y.value) & 31) : lowBits(y, 31);
  const factor = places.kind === 'literal' ? 2 ** Number(places.value) : undefined;
  if (operator === '<<')
    return toInt(
      signed(
        combine('*', signed(x), factor ? constant(factor) : callAs('shiftLeft', [asLong(constant(1)), places], SIGNED)),
      ),
    );
  const bits = operator === '>>' ? signed(x) : lowBits(x, 2 ** 32 - 1);
  const moved =
    factor === 1
      ? bits
      : callAs('shiftRight', [bits, places], wholeType('long', Math.ceil(maxOf(bits.type) / (factor ?? 1))));
  return maxOf(moved.type) <= INT_LIMIT ? toInt(moved) : symbolic(moved);
}

/** `Math.imul`. */
export function wrappedProduct(a: Expr, b: Expr): Value {
  return toInt(signed(combine('*', signed(wrapped(a)), signed(wrapped(b)))));
}
