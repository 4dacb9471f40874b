// Methods of arrays that come from a row. Their callbacks become SQL lambdas.

import type { DataType } from '../../../dsl/data-type.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call, present } from '../../expression/call.ts';
import { coalesce, ifElse, onlyWhen, unlessNull } from '../../expression/choose.ts';
import { convert, fieldOf, mapElements, someElement } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import { LENGTH } from '../../functions/text.ts';
import { insideBox } from '../../terms/boxes.ts';
import type { Expr } from '../../terms/expr.ts';
import { isObjectType, isWhole, STRING, unify } from '../../terms/types.ts';
import { arithmetic, combine } from '../arithmetic.ts';
import { boxed, materialized, pairsOf, stored, unboxed } from '../boxing.ts';
import { invoke } from '../calls.ts';
import { equals, sameValueZero } from '../comparisons.ts';
import type { Lifter } from '../lifter.ts';
import { elementTypeOf, iteratorOver } from '../loops/columns.ts';
import { printed } from '../number-text.ts';
import { fixed, mayBeNull, numberOperand, textOperand, truthy } from '../operands.ts';
import { IN_TURN, reduce, reduceBackward, reduceFromFirst } from '../self-hosted/arrays.ts';
import { newArray } from '../state/backing.ts';
import { concatArrays, mergedExpr } from '../to-expr.ts';
import { asSym, isList, isScalar, Sym, symbolic, typeofName, type Value } from '../value.ts';
import { ChangingCallback, liftCallback } from './column-callbacks.ts';
import { changingMethods } from './column-changes.ts';
import { isInteger } from './conversions.ts';
import { requireNoHoles } from './holes.ts';
import { plusOne, position, sliceRange } from './positions.ts';
import { isNegative } from './strings.ts';

/** `array[i]`, or with `fromEnd` `array.at(i)`. */
export function elementAt(lifter: Lifter, array: Expr, index: Value, fromEnd: boolean): Value {
  return materialized(lifter, storedAt(lifter, array, index, fromEnd));
}

function storedAt(lifter: Lifter, array: Expr, index: Value, fromEnd: boolean): Value {
  const at = position(index);
  const next = plusOne(at);
  const found = call('element', array, ifElse(isNegative(at), at, next, next.type));
  const isAtAnEnd = index === 0 || (index === -1 && fromEnd);
  if (isAtAnEnd && lifter.flow.decide(isEmptyArray(array)) === false) return elementOf(array, found);
  const allowed = fromEnd ? constant(true) : and(not(isNegative(at)), isInteger(numberOperand(index, 'an index')));
  const length = call('arrayLength', array);
  const holdsNull = array.type.kind === 'array' && array.type.element.nullable;
  const inside = and(
    allowed,
    compare('lt', at, length),
    ifElse(isNegative(at), compare('ge', at, call('negate', length)), constant(true), allowed.type),
  );
  if (lifter.flow.decide(inside)) return elementOf(array, call('element', array, next));
  return lifter.flow.narrow(unboxed(onlyWhen(allowed, found), holdsNull ? not(inside) : constant(true)));
}

export function sliceArray(_: Lifter, { expr }: Sym, args: readonly Value[]): Value {
  if (expr.type.kind !== 'array')
    throw new Problem('wrongType', 'Only an array can be taken apart so.', 'Use slice().');
  const length = call('arrayLength', expr);
  const [start, count = length] = sliceRange(args, length);
  return newArray(call('sliceArray', expr, start, count));
}

/** An element that is known to be there. */
export function elementOf(array: Expr, found: Expr): Value {
  const element = elementTypeOf(array).nullable ? found : present(found);
  return unboxed(holdsCharacters(array) ? call('character', element) : element);
}

export function holdsCharacters(array: Expr): boolean {
  const keeps = ['reverseArray', 'sliceArray', 'filterArray', 'sortArray', 'present'];
  return (
    array.kind === 'call' &&
    (array.name === 'characters' || (keeps.includes(array.name) && holdsCharacters(array.args[0] as Expr)))
  );
}

export function isEmptyArray(array: Expr): Expr {
  const isFull = (part: Expr): boolean =>
    part.kind === 'call' &&
    // A split gives at least one part.
    (part.name === 'split' ||
      part.name === 'splitPattern' ||
      (part.name === 'array' && part.args.length > 0) ||
      (['concatArrays', 'mapArray', 'reverseArray', 'sortArray'].includes(part.name) && part.args.some(isFull)));
  return isFull(array) ? constant(false) : compare('eq', call('arrayLength', array), constant(0));
}

export const isArrayColumn = (value: Value): value is Sym => value instanceof Sym && value.expr.type.kind === 'array';

/** Whether the engines' own equality of such elements is JavaScript's. */
export const isSearchable = (type: DataType): boolean => !type.nullable && (type.kind === 'string' || isWhole(type));

/** `concat`, where one of the parts is an array from a row. */
export function concatColumns(lifter: Lifter, parts: readonly Value[]): Sym {
  const arrayOf = (part: Value): Expr => {
    if (!isArrayColumn(part)) return boxed(lifter, isList(part) ? part.slice() : [part]);
    if (part.expr.type.nullable) throw mayBeNull(part, 'given to concat()');
    return part.expr;
  };
  return newArray(concatArrays(parts.map(arrayOf)));
}

function filtered(lifter: Lifter, array: Sym, args: readonly Value[], stopsAt?: 'first' | 'last'): Expr {
  const { source, lambda, plain } = liftCallback(lifter, array, args, (result) => truthy(lifter, result), { stopsAt });
  return plain(call('filterArray', source, lambda));
}

function anyElement(lifter: Lifter, array: Sym, args: readonly Value[], read: (passes: Expr) => Expr): Expr {
  const { source, lambda } = liftCallback(lifter, array, args, (result) => read(truthy(lifter, result)), {
    stopsAt: 'first',
  });
  return call('anyElement', source, lambda);
}

function foundIndex(lifter: Lifter, array: Sym, args: readonly Value[], stopsAt: 'first' | 'last'): Value {
  const { source, lambda } = liftCallback(lifter, array, args, (result) => truthy(lifter, result), {
    stopsAt,
    isIndexed: stopsAt === 'last',
  });
  if (stopsAt === 'first')
    return symbolic(combine('-', call('arrayPosition', call('mapArray', source, lambda), constant(true)), constant(1)));
  const found = call('element', call('filterArray', source, lambda), constant(-1));
  return symbolic(coalesce([fieldOf(found, 'at'), constant(-1)], LENGTH));
}

function indexOfElement(lifter: Lifter, array: Sym, value: Value, stopsAt: 'first' | 'last'): Value {
  const [type, sought] = [
    elementTypeOf(array.expr),
    value instanceof Sym || isScalar(value) ? asSym(value).expr : undefined,
  ];
  if (
    stopsAt === 'first' &&
    sought &&
    isSearchable(type) &&
    isSearchable(sought.type) &&
    typeofName(type) === typeofName(sought.type)
  )
    return symbolic(combine('-', call('arrayPosition', ...alignedSearch(array.expr, sought)), constant(1)));
  return foundIndex(
    lifter,
    array,
    [lifter.intrinsic((_, __, [element]) => symbolic(equals(lifter, element, value)))],
    stopsAt,
  );
}

function alignedSearch(array: Expr, sought: Expr): [Expr, Expr] {
  const element = unify(elementTypeOf(array), sought.type) as DataType;
  return [convert(array, { kind: 'array', element, nullable: false }), convert(sought, element)];
}

function mapped(
  lifter: Lifter,
  array: Sym,
  args: readonly Value[],
  read = (result: Value): Expr => boxed(lifter, result),
): Expr {
  const { source, lambda } = liftCallback(lifter, array, args, read);
  return call('mapArray', source, lambda);
}

function flattened(lifter: Lifter, array: Sym, args: readonly Value[]): Sym {
  const asArray = (result: Value): Expr =>
    mergedExpr(lifter, result, (leaf) =>
      isArrayColumn(leaf) && !leaf.expr.type.nullable ? leaf.expr : concatColumns(lifter, [leaf]).expr,
    );
  return newArray(call('flattenArray', mapped(lifter, array, args, asArray)));
}

function reduced(isBackward: boolean): ColumnMethod {
  return (lifter, array, [fn, ...initial]) => {
    const length = symbolic(call('arrayLength', array.expr));
    const run = (loop: Value, ...args: Value[]): Value => invoke(lifter, loop, undefined, [array, ...args]);
    if (initial.length > 0)
      return isBackward ? run(reduceBackward, length, fn, initial[0]) : run(reduce, fn, initial[0]);
    lifter.failWhen(isEmptyArray(array.expr), 'Reduce of empty array with no initial value', TypeError);
    const end = materialized(lifter, elementOf(array.expr, call('element', array.expr, constant(isBackward ? -1 : 1))));
    return isBackward
      ? run(reduceBackward, arithmetic(lifter, '-', length, 1), fn, end)
      : run(reduceFromFirst, end, fn);
  };
}

export type ColumnMethod = (lifter: Lifter, array: Sym, args: readonly Value[]) => Value;

const METHODS: Readonly<Record<string, ColumnMethod>> = {
  at: (lifter, { expr }, [index = 0]) => elementAt(lifter, expr, index, true),
  slice: sliceArray,
  map: (lifter, array, args) => newArray(mapped(lifter, array, args)),
  forEach: (lifter, array, args) => void mapped(lifter, array, args, () => constant(true)),
  flatMap: flattened,
  flat: (lifter, array, [depth = 1]) => {
    const levels = fixed<number>(lifter, depth, 'The depth');
    const itself = lifter.intrinsic((_, __, [element]) => element);
    let flat = newArray(array.expr);
    for (let level = 1; level <= levels && insideBox(elementTypeOf(flat.expr)).kind === 'array'; level++)
      flat = flattened(lifter, flat, [itself]);
    return flat;
  },
  filter: (lifter, array, args) => newArray(filtered(lifter, array, args)),
  find: (lifter, array, args) => elementAt(lifter, filtered(lifter, array, args, 'first'), 0, true),
  findLast: (lifter, array, args) => elementAt(lifter, filtered(lifter, array, args, 'last'), -1, true),
  findIndex: (lifter, array, args) => foundIndex(lifter, array, args, 'first'),
  findLastIndex: (lifter, array, args) => foundIndex(lifter, array, args, 'last'),
  indexOf: (lifter, array, [value, start]) => {
    if (start === undefined) return indexOfElement(lifter, array, value, 'first');
    const index = indexOfElement(lifter, sliceArray(lifter, array, [start]) as Sym, value, 'first');
    const skipped = combine('-', sliceRange([start], call('arrayLength', array.expr))[0], constant(1));
    return lifter.flow.unless(equals(lifter, index, -1), () => arithmetic(lifter, '+', index, symbolic(skipped)), -1);
  },
  lastIndexOf: (lifter, array, [value, ...start]) => {
    if (start.length > 0)
      throw new Problem('unsupported', 'lastIndexOf() cannot take a start here.', 'Use slice() first.');
    return indexOfElement(lifter, array, value, 'last');
  },
  reduce: reduced(false),
  reduceRight: reduced(true),
  some: (lifter, array, args) => new Sym(anyElement(lifter, array, args, (passes) => passes)),
  every: (lifter, array, args) => new Sym(not(anyElement(lifter, array, args, not))),
  values: (lifter, { expr, backing }) => iteratorOver(lifter, expr, backing),
  keys: (lifter, { expr, backing }) => iteratorOver(lifter, call('countBelow', call('arrayLength', expr)), backing),
  entries: (lifter, { expr, backing }) => iteratorOver(lifter, pairsOf(expr), backing),
  toString: (lifter: Lifter, array: Sym) => (METHODS.join as ColumnMethod)(lifter, array, []),
  includes: (lifter, array, [value, start]) => {
    const { expr } = start === undefined ? array : (sliceArray(lifter, array, [start]) as Sym);
    return new Sym(someElement(expr, (element) => sameValueZero(lifter, unboxed(element), value)));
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

const SKIP_HOLES = /^(?:map|forEach|flat|flatMap|filter|some|every|reduce|reduceRight|indexOf|lastIndexOf|sort)$/;

export const COLUMN_METHOD_NAMES = (): string[] => Object.keys({ ...METHODS, ...changingMethods() });

export function callOnColumn(lifter: Lifter, array: Sym, name: string, args: readonly Value[]): Value {
  if (SKIP_HOLES.test(name)) requireNoHoles(lifter, array.expr, name);
  try {
    return ({ ...METHODS, ...changingMethods() }[name] as ColumnMethod)(lifter, array, args);
  } catch (error) {
    if (!(error instanceof ChangingCallback && Object.hasOwn(IN_TURN, name))) throw error;
    return invoke(lifter, IN_TURN[name as keyof typeof IN_TURN], undefined, [array, ...args]);
  }
}
