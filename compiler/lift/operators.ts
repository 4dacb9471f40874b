import { Problem } from '../diagnostics/problem.ts';
import { call } from '../expression/call.ts';
import { isNull, not } from '../expression/logic.ts';
import { isText } from '../expression/types.ts';
import { arithmetic, negate } from './arithmetic.ts';
import { toNumber } from './builtins/conversions.ts';
import { equals, order } from './comparisons.ts';
import type { Lifter } from './lifter.ts';
import { hasMember } from './members.ts';
import { natively } from './native.ts';
import { concat, isNullish, mayBeNull, toText, truthy } from './operands.ts';
import { POISON, Poisoned, Sym, symbolic, typeofName, type Value } from './value.ts';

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
  instanceof: (a, b) => (a as unknown as object) instanceof (b as unknown as () => void),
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
  if (operator === '===') return symbolic(equals(lifter, left, right, isOwnComparison(lifter)));
  if (operator === '!==' || operator === '!=')
    return symbolic(not(truthy(lifter, binary(lifter, operator.replace('!', '='), left, right))));
  if (operator === '==' && (right ?? null) === null) return symbolic(isNullish(left));
  if (operator === '==' && (left ?? null) === null) return symbolic(isNullish(right));
  const { flow } = lifter;
  return flow.each(left, (a) => flow.each(right, (b) => binaryOnLeaves(lifter, operator, a, b)));
}

/** A helper may be generic and compare any value with `''`; the pipeline's own function knows its types. */
function isOwnComparison({ stack }: Lifter): boolean {
  const [outermost, current] = [stack[0], stack.at(-1)];
  return !outermost || !current || (current.at[0] >= outermost.at[0] && current.at[1] <= outermost.at[1]);
}

function binaryOnLeaves(lifter: Lifter, operator: string, left: Value, right: Value): Value {
  if (operator === 'in') return symbolic(hasMember(lifter, right, left));
  const native = NATIVE[operator];
  const isKnown = operator === 'instanceof' ? !(left instanceof Sym) : lifter.isKnown(left) && lifter.isKnown(right);
  if (native && isKnown) return natively(lifter, () => native(left as number, right as number));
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
      // Between like types it is `===`, but for taking undefined as null.
      return symbolic(
        equals(
          lifter,
          ...([left, right].map((side) => (side instanceof Sym ? new Sym(side.expr) : side)) as [Value, Value]),
          true,
        ),
      );
    case 'instanceof':
      return (
        left instanceof Sym &&
        (right === Object
          ? typeofName(left.expr.type) === 'object'
          : right === Array && left.expr.type.kind === 'array') &&
        symbolic(not(isNull(left.expr)))
      );
    default:
      throw bitwise(operator);
  }
}

function isTextual(value: Value): boolean {
  return typeof value === 'string' || (value instanceof Sym && isText(value.expr.type));
}

function add(lifter: Lifter, left: Value, right: Value): Value {
  // With no text for certain on either side, JavaScript would add null as a number.
  const isSurelyText = (side: Value): boolean => isTextual(side) && !(side instanceof Sym && side.expr.type.nullable);
  if (!isSurelyText(left) && !isSurelyText(right)) throw mayBeNull(isTextual(left) ? left : right, 'used with +');
  return symbolic(concat([toText(lifter, left), toText(lifter, right)]));
}

export function unary(lifter: Lifter, operator: string, value: Value): Value {
  if (operator === 'void') return undefined;
  return lifter.flow.each(value, (leaf) => {
    if (operator === 'typeof') return typeOf(lifter, leaf);
    if (lifter.isKnown(leaf))
      return natively(lifter, () =>
        operator === '-' ? -(leaf as number) : operator === '+' ? +(leaf as number) : ~(leaf as number),
      );
    if (operator === '~') throw bitwise(operator);
    return operator === '-' ? negate(leaf) : toNumber(lifter, leaf);
  });
}

function typeOf(lifter: Lifter, value: Value): Value {
  if (!(value instanceof Sym)) return lifter.isKnown(value) ? typeof value : 'object';
  const { flow } = lifter;
  const whenNull = (): Value =>
    flow.branch(
      value.missing,
      () => 'undefined',
      () => 'object',
    );
  return flow.branch(value.expr.type.nullable ? call('isNull', value.expr) : isNull(value.expr), whenNull, () =>
    typeofName(value.expr.type),
  );
}

function bitwise(operator: string): Problem {
  return new Problem(
    'unsupported',
    `The operator ${operator} cannot be used on a row's value.`,
    'Use arithmetic: Math.trunc(x), x % 2, x * 2.',
  );
}
