// Methods of arrays that come from a row. Their callbacks become SQL lambdas.

import { Problem } from '../../diagnostics/problem.ts';
import { call, present } from '../../expression/call.ts';
import { choose, coalesce, onlyWhen, unlessNull } from '../../expression/choose.ts';
import { lambda, mapElements } from '../../expression/convert.ts';
import { type Expr, isCall } from '../../expression/expr.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import { isNested, STRING } from '../../expression/types.ts';
import { invoke } from '../calls.ts';
import { sameValueZero } from '../comparisons.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { printed } from '../number-text.ts';
import { numberOperand, textOperand, truthy } from '../operands.ts';
import { concatArrays, toExpr } from '../to-expr.ts';
import { Sym, symbolic, type Value } from '../value.ts';
import { isInteger } from './conversions.ts';
import { plusOne, position, sliceRange } from './positions.ts';
import { isNegative } from './strings.ts';

/** `array[i]`, or with `fromEnd` `array.at(i)`. */
export function elementAt(lifter: Lifter, array: Expr, index: Value, fromEnd: boolean): Value {
  const at = position(index);
  const next = plusOne(at);
  const found = call('element', array, choose([{ when: isNegative(at), value: at }], next, next.type));
  // A split gives at least one part.
  if (isCall(array, 'split') && (index === 0 || (index === -1 && fromEnd))) return new Sym(present(found));
  const allowed = fromEnd ? constant(true) : and(not(isNegative(at)), isInteger(numberOperand(index, 'an index')));
  const length = call('arrayLength', array);
  const holdsNull = array.type.kind === 'array' && array.type.element.nullable;
  const inside = and(
    allowed,
    compare('lt', at, length),
    choose([{ when: isNegative(at), value: compare('ge', at, call('negate', length)) }], constant(true), allowed.type),
  );
  return lifter.flow.narrow(symbolic(onlyWhen(allowed, found), holdsNull ? not(inside) : constant(true)));
}

export function sliceArray(_: Lifter, { expr }: Sym, args: readonly Value[]): Value {
  if (expr.type.kind !== 'array')
    throw new Problem('wrongType', 'Only an array can be taken apart so.', 'Use slice().');
  const length = call('arrayLength', expr);
  const [start, count = length] = sliceRange(args, length);
  return new Sym(call('sliceArray', expr, start, count));
}

/** Lifts a callback on one element. It must do nothing but give a value. */
function callback(lifter: Lifter, array: Expr, fn: Value, read: (result: Value) => Expr): Expr {
  const { flow } = lifter;
  return lambda(array, (element) => {
    const failures = flow.failures.length;
    const noIndex = Object.defineProperty({}, Symbol.toPrimitive, { value: refuseIndex });
    const { result, changed } = flow.heap.watch(() => read(invoke(lifter, fn, undefined, [new Sym(element), noIndex])));
    if (changed || flow.failures.length > failures) {
      throw new Problem(
        'unsupported',
        'A callback on an array from a row cannot throw, or change anything outside itself.',
        'Make it return a value; test with some() and throw outside.',
      );
    }
    return result;
  });
}

function refuseIndex(): never {
  throw new Problem('unsupported', 'A callback on an array from a row gets no index.', 'Use at() or slice().');
}

const passing = (lifter: Lifter, { expr }: Sym, fn: Value): Expr =>
  callback(lifter, expr, fn, (result) => truthy(lifter, result));

const filtered = (lifter: Lifter, array: Sym, fn: Value): Expr =>
  call('filterArray', array.expr, passing(lifter, array, fn));

type ColumnMethod = (lifter: Lifter, array: Sym, args: readonly Value[]) => Value;

const METHODS: Readonly<Record<string, ColumnMethod>> = {
  at: (lifter, { expr }, [index = 0]) => elementAt(lifter, expr, index, true),
  slice: sliceArray,
  map: (lifter, { expr }, [fn]) =>
    new Sym(
      call(
        'mapArray',
        expr,
        callback(lifter, expr, fn, (result) => toExpr(lifter, result)),
      ),
    ),
  filter: (lifter, array, [fn]) => new Sym(filtered(lifter, array, fn)),
  find: (lifter, array, [fn]) => elementAt(lifter, filtered(lifter, array, fn), 0, true),
  findLast: (lifter, array, [fn]) => elementAt(lifter, filtered(lifter, array, fn), -1, true),
  some: (lifter, array, [fn]) => new Sym(call('anyElement', array.expr, passing(lifter, array, fn))),
  every: (lifter, { expr }, [fn]) =>
    new Sym(
      not(
        call(
          'anyElement',
          expr,
          callback(lifter, expr, fn, (result) => not(truthy(lifter, result))),
        ),
      ),
    ),
  includes: (lifter, array, [value, start]) => {
    const { expr } = start === undefined ? array : (sliceArray(lifter, array, [start]) as Sym);
    return new Sym(
      call(
        'anyElement',
        expr,
        lambda(expr, (element) => sameValueZero(lifter, new Sym(element), value)),
      ),
    );
  },
  concat: (lifter, array, args) =>
    new Sym(
      concatArrays(
        [array, ...args].map((part) =>
          toExpr(
            lifter,
            Array.isArray(part) || (part instanceof Sym && part.expr.type.kind === 'array') ? part : [part],
          ),
        ),
      ),
    ),
  join: (_, { expr }, [separator = ',']) => {
    const element = expr.type.kind === 'array' ? expr.type.element : expr.type;
    if (isNested(element))
      throw new Problem('wrongType', 'These elements have no useful text.', 'Use map() to pick a field first.');
    const asText = (item: Expr): Expr => coalesce([unlessNull(item, printed), constant('')], STRING);
    return new Sym(
      call(
        'joinArray',
        element.kind === 'string' && !element.nullable ? expr : mapElements(expr, asText),
        textOperand(separator, 'a separator'),
      ),
    );
  },
};

export const ARRAY_COLUMN_METHODS = METHODS as Readonly<Record<string, Builtin>>;
