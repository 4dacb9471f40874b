// Methods of arrays that come from a row. Their callbacks become SQL lambdas.

import { Problem } from '../../diagnostics/problem.ts';
import { call, present } from '../../expression/call.ts';
import { choose, coalesce, onlyWhen, unlessNull } from '../../expression/choose.ts';
import { lambda, mapElements } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import { type Expr, isCall } from '../../terms/expr.ts';
import { isObjectType, STRING } from '../../terms/types.ts';
import { boxed, stored, unboxed } from '../boxing.ts';
import { sameValueZero } from '../comparisons.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { printed } from '../number-text.ts';
import { mayBeNull, numberOperand, textOperand, truthy } from '../operands.ts';
import { concatArrays } from '../to-expr.ts';
import { isList, Sym, type Value } from '../value.ts';
import { liftCallback } from './column-callbacks.ts';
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
  return lifter.flow.narrow(unboxed(onlyWhen(allowed, found), holdsNull ? not(inside) : constant(true)));
}

export function sliceArray(_: Lifter, { expr }: Sym, args: readonly Value[]): Value {
  if (expr.type.kind !== 'array')
    throw new Problem('wrongType', 'Only an array can be taken apart so.', 'Use slice().');
  const length = call('arrayLength', expr);
  const [start, count = length] = sliceRange(args, length);
  return new Sym(call('sliceArray', expr, start, count));
}

export const isArrayColumn = (value: Value): value is Sym => value instanceof Sym && value.expr.type.kind === 'array';

/** `concat`, where one of the parts is an array from a row. */
export function concatColumns(lifter: Lifter, parts: readonly Value[]): Sym {
  const arrayOf = (part: Value): Expr => {
    if (isArrayColumn(part) && part.expr.type.nullable) throw mayBeNull(part, 'given to concat()');
    return boxed(lifter, isArrayColumn(part) ? part : isList(part) ? part.slice() : [part]);
  };
  return new Sym(concatArrays(parts.map(arrayOf)));
}

function filtered(lifter: Lifter, array: Sym, args: readonly Value[], stopsAt?: 'first' | 'last'): Expr {
  const { source, lambda, plain } = liftCallback(lifter, array, args, (result) => truthy(lifter, result), stopsAt);
  return plain(call('filterArray', source, lambda));
}

function anyElement(lifter: Lifter, array: Sym, args: readonly Value[], read: (passes: Expr) => Expr): Expr {
  const { source, lambda } = liftCallback(lifter, array, args, (result) => read(truthy(lifter, result)), 'first');
  return call('anyElement', source, lambda);
}

type ColumnMethod = (lifter: Lifter, array: Sym, args: readonly Value[]) => Value;

const METHODS: Readonly<Record<string, ColumnMethod>> = {
  at: (lifter, { expr }, [index = 0]) => elementAt(lifter, expr, index, true),
  slice: sliceArray,
  map: (lifter, array, args) => {
    const { source, lambda } = liftCallback(lifter, array, args, (result) => boxed(lifter, result));
    return new Sym(call('mapArray', source, lambda));
  },
  filter: (lifter, array, args) => new Sym(filtered(lifter, array, args)),
  find: (lifter, array, args) => elementAt(lifter, filtered(lifter, array, args, 'first'), 0, true),
  findLast: (lifter, array, args) => elementAt(lifter, filtered(lifter, array, args, 'last'), -1, true),
  some: (lifter, array, args) => new Sym(anyElement(lifter, array, args, (passes) => passes)),
  every: (lifter, array, args) => new Sym(not(anyElement(lifter, array, args, not))),
  includes: (lifter, array, [value, start]) => {
    const { expr } = start === undefined ? array : (sliceArray(lifter, array, [start]) as Sym);
    return new Sym(
      call(
        'anyElement',
        expr,
        lambda(expr, (element) => sameValueZero(lifter, unboxed(element), value)),
      ),
    );
  },
  concat: (lifter, array, args) => concatColumns(lifter, [array, ...args]),
  join: (_, array, [separator = ',']) => {
    const expr = stored(array.expr);
    const element = expr.type.kind === 'array' ? expr.type.element : expr.type;
    if (isObjectType(element))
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
