import { Problem } from '../diagnostics/problem.ts';
import { call } from '../expression/call.ts';
import { isNull, not } from '../expression/logic.ts';
import { isObjectType, isText } from '../terms/types.ts';
import { arithmetic, negate } from './arithmetic.ts';
import { bitwise } from './bitwise.ts';
import { toNumber } from './builtins/conversions.ts';
import { invoke } from './calls.ts';
import { equals, order } from './comparisons.ts';
import { becomesNumber, isInHelper, isTolerated, splitOnNullish, withConverted } from './leniency.ts';
import type { Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { natively } from './native/call-native.ts';
import { concat, isNullish, mayBeNull, toText, truthy } from './operands.ts';
import { toPrimitive } from './primitives.ts';
import { hasMember } from './properties.ts';
import type { Fn } from './value.ts';
import { describeValue, isObject, POISON, Poisoned, Sym, symbolic, typeofName, type Value } from './value.ts';

/** JavaScript's own operators, for known operands. The types only quiet the checker. */
const NATIVE: Readonly<Record<string, (a: number, b: number) => Value>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '>>>': (a, b) => a >>> b,
  // biome-ignore lint/suspicious/noDoubleEquals: this is the user's own operator.
  '==': (a, b) => a == b,
};

export function isLogical(operator: string): operator is '&&' | '||' | '??' {
  return operator === '&&' || operator === '||' || operator === '??';
}

export function logical(lifter: Lifter, operator: '&&' | '||' | '??', left: Value, right: () => Value): Value {
  if (left === POISON) {
    right();
    throw new Poisoned();
  }
  const goesOn =
    operator === '??' ? isNullish(left) : operator === '&&' ? truthy(lifter, left) : not(truthy(lifter, left));
  const isFlag = left instanceof Sym && left.expr.type.kind === 'boolean' && !left.expr.type.nullable;
  return lifter.flow.branch(goesOn, right, () => (isFlag && operator !== '??' ? operator === '||' : left));
}

/** Every binary operator but those that may skip their right side. */
export function binary(lifter: Lifter, operator: string, left: Value, right: Value): Value {
  if (operator === ',') return right;
  if (operator === '===') return symbolic(equals(lifter, left, right, !isInHelper(lifter)));
  if (operator === '!==' || operator === '!=')
    return symbolic(not(truthy(lifter, binary(lifter, operator.replace('!', '='), left, right))));
  if (operator === '==' && (right ?? null) === null) return symbolic(isNullish(left));
  if (operator === '==' && (left ?? null) === null) return symbolic(isNullish(right));
  const { flow } = lifter;
  return flow.each(left, (a) => flow.each(right, (b) => binaryOnLeaves(lifter, operator, a, b)));
}

/** The operands as JavaScript converts them, where that is allowed and they need it. */
function converted(lifter: Lifter, operator: string, left: Value, right: Value): [Value, Value] | undefined {
  const sides = [left, right];
  const areTexts = operator === '+' ? sides.some(isTextual) : /^[<>=]=?$/.test(operator) && sides.every(isTextual);
  if (areTexts || (operator === '==' && typeOfLeaf(left) === typeOfLeaf(right))) return undefined;
  if (!sides.some((side) => becomesNumber(lifter, side))) return undefined;
  return sides.map((side) => (becomesNumber(lifter, side) ? toNumber(lifter, side) : side)) as [Value, Value];
}

function binaryOnLeaves(lifter: Lifter, operator: string, left: Value, right: Value): Value {
  if (operator === 'in') return symbolic(hasMember(lifter, right, left));
  if (operator === 'instanceof') return isInstance(lifter, left, right);
  if (operator === '==' && [left, right].some((side) => side === null || side === undefined))
    return binary(lifter, operator, left, right);
  if (operator === '==' && isObject(left) && isObject(right)) return symbolic(equals(lifter, left, right));
  if (isObject(left) || isObject(right)) {
    const hint = operator === '+' || operator === '==' ? 'default' : 'number';
    if (operator === '==' && [left, right].some((side) => side instanceof Sym && isObjectType(side.expr.type)))
      return symbolic(equals(lifter, left, right));
    return binary(lifter, operator, toPrimitive(lifter, left, hint), toPrimitive(lifter, right, hint));
  }
  const native = NATIVE[operator];
  if (native && lifter.isKnown(left) && lifter.isKnown(right))
    return natively(lifter, () => native(left as number, right as number));
  const isOpen = (side: Value): boolean => side instanceof Sym && side.expr.type.nullable && isTolerated(lifter, side);
  const isPlain =
    (operator === '+' && [left, right].some(isSurelyText)) ||
    (operator === '==' && typeOfLeaf(left) === typeOfLeaf(right));
  if (!isPlain && [left, right].some(isOpen))
    return splitOnNullish(lifter, [left, right], ([a, b]) => binaryOnLeaves(lifter, operator, a, b));
  if (
    !isPlain &&
    [left, right].includes(undefined) &&
    isTolerated(lifter, undefined) &&
    /^(?:[<>]=?|[-+*/%])$/.test(operator)
  )
    return /[<>]/.test(operator) ? false : Number.NaN;
  const numbers = converted(lifter, operator, left, right);
  if (numbers) return binary(lifter, operator, ...numbers);
  switch (operator) {
    case '+':
      return isTextual(left) || isTextual(right) ? add(lifter, left, right) : arithmetic(lifter, operator, left, right);
    case '-':
    case '*':
    case '/':
    case '%':
    case '**':
      return arithmetic(lifter, operator, left, right);
    case '<':
    case '<=':
    case '>':
    case '>=':
      return symbolic(order(operator, left, right));
    case '==':
      if (typeOfLeaf(left) !== typeOfLeaf(right))
        throw new Problem(
          'wrongType',
          `This compares ${describeValue(left)} with ${describeValue(right)}, and == would convert one of them.`,
          'Convert one side yourself, and use ===.',
        );
      // Between like types it is `===`, but for taking undefined as null.
      return symbolic(
        equals(
          lifter,
          ...([left, right].map((side) => (side instanceof Sym ? new Sym(side.expr) : side)) as [Value, Value]),
          true,
        ),
      );
    default:
      return bitwise(operator, left, right);
  }
}

function typeOfLeaf(value: Value): string {
  return value instanceof Sym ? typeofName(value.expr.type) : typeof value;
}

function isInstance(lifter: Lifter, value: Value, Class: Value): Value {
  if (value === POISON) throw new Poisoned();
  if (!isObject(Class))
    throw new Problem(
      'wrongType',
      `instanceof needs a class, but this is ${describeValue(Class)}.`,
      'Use typeof, or compare with ===.',
    );
  const test = getMember(lifter, Class, Symbol.hasInstance);
  if (test !== Function.prototype[Symbol.hasInstance])
    return symbolic(truthy(lifter, invoke(lifter, test, Class, [value])));
  if (!(value instanceof Sym)) return natively(lifter, () => value instanceof (Class as Fn));
  const { type } = value.expr;
  return (
    (Class === Object
      ? isObjectType(type)
      : (Class === Array && type.kind === 'array') || (Class === Uint8Array && type.kind === 'binary')) &&
    symbolic(not(isNull(value.expr)))
  );
}

function isTextual(value: Value): boolean {
  return typeof value === 'string' || (value instanceof Sym && isText(value.expr.type));
}

const isSurelyText = (side: Value): boolean => isTextual(side) && !(side instanceof Sym && side.expr.type.nullable);

function add(lifter: Lifter, left: Value, right: Value): Value {
  // With no text for certain on either side, JavaScript would add null as a number.
  if (!isSurelyText(left) && !isSurelyText(right)) throw mayBeNull(isTextual(left) ? left : right, 'used with +');
  return symbolic(concat([toText(lifter, left), toText(lifter, right)]));
}

export function unary(lifter: Lifter, operator: string, value: Value): Value {
  if (operator === 'void') return undefined;
  return lifter.flow.each(operator === 'typeof' ? value : toPrimitive(lifter, value, 'number'), (leaf) => {
    if (operator === 'typeof') return typeOf(lifter, leaf);
    if (lifter.isKnown(leaf))
      return natively(lifter, () =>
        operator === '-' ? -(leaf as number) : operator === '+' ? +(leaf as number) : ~(leaf as number),
      );
    if (operator === '~')
      return binary(lifter, '^', leaf, leaf instanceof Sym && leaf.expr.type.kind === 'bigint' ? -1n : -1);
    if (operator === '+' && leaf instanceof Sym && leaf.expr.type.kind === 'bigint')
      throw new Problem('wrongType', '+ cannot make a number of a bigint.', 'Use Number().');
    if (operator === '+') return toNumber(lifter, leaf);
    return withConverted(lifter, 'n', [leaf], ([number]) =>
      number instanceof Sym ? negate(number) : -(number as number),
    );
  });
}

function typeOf(lifter: Lifter, value: Value): Value {
  if (value === POISON) throw new Poisoned();
  if (!(value instanceof Sym)) return typeof value;
  const { flow } = lifter;
  const whenNull = (): Value => flow.select(value.missing, 'undefined', 'object');
  return flow.branch(value.expr.type.nullable ? call('isNull', value.expr) : isNull(value.expr), whenNull, () =>
    typeofName(value.expr.type),
  );
}
