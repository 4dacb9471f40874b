import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs, present } from '../../expression/call.ts';
import { choose } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, isNotNull, isNull, not } from '../../expression/logic.ts';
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
import type { Builtin, Lifter } from '../lifter.ts';
import { natively } from '../native/call-native.ts';
import { concat, notNaN, operand, textOperand, toText, truthy } from '../operands.ts';
import { toPrimitive } from '../primitives.ts';
import { Sym, symbolic, type Value } from '../value.ts';

/** A number as JavaScript reads one. */
const NUMBER = '[+-]?(?:Infinity|(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][+-]?[0-9]+)?)';

const hasShape = (text: Expr, shape: string): Expr => call('hasShape', text, constant(shape));

const toDoubleOrNaN = (text: Expr, isValid: Expr, type = DOUBLE): Expr =>
  choose([{ when: isValid, value: present(callAs('tryCast', [text], type)) }], constant(Number.NaN), type);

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
    if (expr.type.kind === 'boolean')
      return flow.branch(
        expr,
        () => 1,
        () => 0,
      );
    if (isNumeric(expr.type))
      return symbolic(isNumber(expr.type) ? expr : convert(expr, wholeType('long', maxOf(expr.type))));
    const text = call('trim', convert(expr, STRING));
    flow.failWhen(
      hasShape(text, '0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+'),
      'Number() met a hexadecimal, octal or binary text',
      lifter.span,
    );
    return symbolic(
      choose(
        [{ when: compare('eq', text, constant('')), value: constant(0) }],
        toDoubleOrNaN(text, hasShape(text, NUMBER)),
        DOUBLE,
      ),
    );
  };
  if (!(value instanceof Sym))
    return flow.each(toPrimitive(lifter, value, 'number'), (leaf) =>
      leaf instanceof Sym ? toNumber(lifter, leaf) : natively(lifter, () => Number(leaf)),
    );
  return flow.branch(
    isNull(value.expr),
    () =>
      flow.branch(
        value.missing,
        () => Number.NaN,
        () => 0,
      ),
    () => ofPresent(flow.narrow(value)),
  );
}

/** `parseFloat` and `parseInt` read as much of the start as makes a number. */
function parsePrefix(text: Expr, shape: string, places?: number): Value {
  const prefix = [constant(`^\\s*(${shape})`), constant('')];
  return symbolic(
    toDoubleOrNaN(
      present(call('extract', text, ...prefix, constant(1))),
      call('matches', text, ...prefix),
      doubleType(Infinity, places),
    ),
  );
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

function isFiniteNumber(expr: Expr): Expr {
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

export const GLOBAL_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  String: (lifter, _, [value]) => (typeof value === 'symbol' ? String(value) : symbolic(toText(lifter, value))),
  Boolean: (lifter, _, [value]) => symbolic(truthy(lifter, value)),
  Number: (lifter, _, [value]) => toNumber(lifter, value),

  isNaN: afterConverting('isNaN'),
  isFinite: afterConverting('isFinite'),
  parseFloat: (_, __, [text]) => parsePrefix(textOperand(text, 'parsed'), NUMBER),
  parseInt: (lifter, _, [value, radix]) => {
    if (radix !== undefined && radix !== 10)
      throw new Problem('unsupported', 'parseInt() can read only base 10.', 'Pass 10 as the radix.');
    const text = textOperand(value, 'parsed');
    if (radix === undefined)
      lifter.flow.failWhen(
        call('matches', text, constant('^\\s*[+-]?0[xX]'), constant('')),
        'parseInt() with no radix met a hexadecimal text',
        lifter.span,
      );
    return parsePrefix(text, '[+-]?[0-9]+', 0);
  },
  BigInt: (lifter, _, [value]) => {
    const expr = operand(value, isNumeric, 'a number', 'made a bigint');
    lifter.flow.failWhen(not(isInteger(expr)), 'BigInt() met a number that is not whole', lifter.span);
    return new Sym(convert(expr, wholeType('bigint', maxOf(expr.type))));
  },
};

export const TO_STRING: Readonly<Record<string, Builtin>> = {
  toString: (lifter: Lifter, self: Value, [radix = 10]: readonly Value[]) => {
    if (radix !== 10) throw new Problem('unsupported', 'toString() can write only base 10.', 'Leave out the radix.');
    return symbolic(concat([toText(lifter, self)]));
  },
  valueOf: (_: Lifter, self: Value) =>
    self instanceof Sym ? self : operand(self, () => true, 'text or a number', 'given this method'),
};
