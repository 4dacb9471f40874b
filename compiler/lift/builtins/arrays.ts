import { types } from 'node:util';
import { mapElements } from '../../expression/convert.ts';
import { boxed } from '../boxing.ts';
import { reachesOwnFunction } from '../calls.ts';
import { unlessNullish } from '../leniency.ts';
import { columnOf, moveToColumn } from '../loops/columns.ts';
import { turnsBelow } from '../loops/row-loops.ts';
import { arrayOfItems, hasSpread, SpreadColumn, spread } from '../spreading.ts';
import { newArray } from '../state/backing.ts';
import { isIndex } from '../value.ts';
import { COLUMN_METHOD_NAMES, callOnColumn } from './array-columns.ts';
import { isChange } from './column-changes.ts';
import { toNumber } from './conversions.ts';
import { withoutHoles } from './holes.ts';

// Methods of arrays whose length is known at build time. They unroll into plain expressions.

import { constant } from '../../expression/literals.ts';
import { isNotNull, or } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { invoke } from '../calls.ts';
import { equals, isOneOf } from '../comparisons.ts';
import type { Cursor } from '../iteration.ts';
import { cursorOf, drain, END, elementsOf, elementsOfArrayLike, listCursor } from '../iteration.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { getMember, lookUp } from '../members.ts';
import { replaceLeaf } from '../merge.ts';
import { callNative, natively } from '../native/call-native.ts';
import { prepareChange } from '../native/changes.ts';
import { concat, fixed, isNullish, textOperand, toText, truthy } from '../operands.ts';
import { toPrimitive } from '../primitives.ts';
import {
  countOf,
  holeAsUndefined,
  ifFilled,
  ifThere,
  indexAt,
  isAlwaysThere,
  listOf,
  requireDense,
  slotsFrom,
  slotsOf,
} from '../sparse.ts';
import type { Value } from '../value.ts';
import { ABSENT, HOLE, isList, isOtherThan, leavesOf, Sym, symbolic, UNSET } from '../value.ts';
import type { ListMethod } from './array-callbacks.ts';
import { CALLBACK_METHODS } from './array-callbacks.ts';
import { concatColumns, isArrayColumn } from './array-columns.ts';
import { position } from './positions.ts';

function join(list: Value[], [separator = ',']: readonly Value[], lifter: Lifter): Value {
  const { flow } = lifter;
  if (joining.has(list)) return '';
  const mark = toText(lifter, separator instanceof Sym ? new Sym(textOperand(separator, 'a separator')) : separator);
  let anyBefore: Expr = constant(false);
  const part = (element: Value): Expr => {
    const text = (there: Value): Expr =>
      toText(
        lifter,
        flow.unless(isNullish(there), () => symbolic(toText(lifter, there)), ''),
      );
    const before = (): Expr =>
      toText(
        lifter,
        flow.when(anyBefore, () => symbolic(mark), ''),
      );
    const made = ifThere(lifter, holeAsUndefined(element), (there) => symbolic(concat([before(), text(there)])), '');
    anyBefore = or(anyBefore, isOtherThan(element, ABSENT));
    return toText(lifter, made);
  };
  joining.add(list);
  try {
    return symbolic(concat(Array.from(list, part)));
  } finally {
    joining.delete(list);
  }
}

/** JavaScript writes nothing for an array that is inside itself. */
const joining = new Set<object>();

/** The slots, with those of each array among them in its place. */
export function flatten(lifter: Lifter, slots: readonly Value[], depth: number, keepsHoles = false): Value[] {
  const flat = lifter.own<Value[]>([]);
  const add = (more: readonly Value[]): undefined => {
    lifter.flow.heap.touch(flat);
    const start = flat.length;
    for (const slot of more) if (slot !== ABSENT) flat.push(slot);
    for (let at = start; at < flat.length; at++) if (flat[at] === HOLE) Reflect.deleteProperty(flat, at);
  };
  for (const slot of slots) {
    if (depth < 1 || !leavesOf(slot).some((leaf) => Array.isArray(leaf) || isArrayColumn(leaf)))
      add([keepsHoles ? slot : replaceLeaf(slot, HOLE, ABSENT)]);
    else
      lifter.flow.each(slot, (leaf) => {
        const inner = isList(leaf)
          ? slotsOf(leaf)
          : Array.isArray(leaf) || isArrayColumn(leaf)
            ? elementsOf(lifter, leaf)
            : [leaf];
        return add(slotsOf(flatten(lifter, inner, isList(leaf) ? depth - 1 : 0, keepsHoles)));
      });
  }
  return flat;
}

/** Deeper than any array but one that holds itself. */
const DEEPEST = 200;

/** A method that moves elements without looking at them. */
function rearranging(name: 'slice' | 'reverse' | 'toReversed' | 'pop' | 'shift' | 'push' | 'unshift'): ListMethod {
  return (list, args, lifter) => {
    const adds = name === 'push' || name === 'unshift';
    const copies = name === 'slice' || name === 'toReversed';
    const positions =
      name === 'slice'
        ? args.map((arg) => toPrimitive(lifter, fixed(lifter, arg, 'A position in a known array'), 'number'))
        : [];
    if (name === 'pop' || name === 'shift' || positions.length > 0) requireDense(list, 'cut');
    if (!copies) prepareChange(lifter, list);
    const result = natively(lifter, () => Reflect.apply(Array.prototype[name], list, adds ? args : positions));
    if (name === 'toReversed') return lifter.own((result as Value[]).map(holeAsUndefined));
    return adds ? countOf(lifter, list) : copies ? lifter.own(result) : holeAsUndefined(result);
  };
}

/** The slots from a position on, which may count from the end. */
function slotsFromPosition(lifter: Lifter, list: Value[], given: Value): Value[] {
  const start = natively(lifter, () => Math.trunc(fixed<number>(lifter, given, 'A position in a known array'))) || 0;
  if (start < 0) requireDense(list, 'searched from its end');
  return start === 0 ? slotsOf(list) : slotsFrom(lifter, list, start < 0 ? Math.max(0, list.length + start) : start);
}

function iterating(name: 'keys' | 'values' | 'entries'): ListMethod {
  return (list, _, lifter) => {
    const iterator = lifter.own(Array.prototype[name].call(list) as object);
    const view = (element: Value, slot: number): Value =>
      name === 'values'
        ? element
        : name === 'keys'
          ? indexAt(lifter, list, slot)
          : lifter.own([indexAt(lifter, list, slot), element]);
    let cursor: Cursor | undefined;
    lifter.held.set(iterator, [list]);
    lifter.cursors.set(iterator, (turn) => {
      cursor ??= listCursor(lifter, list, view);
      return cursor(turn);
    });
    return iterator;
  };
}

const LIST_METHODS: Readonly<Record<string, ListMethod>> = {
  ...CALLBACK_METHODS,
  join,
  toString: (list: Value[], _: readonly Value[], lifter: Lifter) => join(list, [], lifter),
  flat: (list, [depth = 1], lifter) =>
    flatten(
      lifter,
      slotsOf(list),
      Math.min(natively(lifter, () => Math.trunc(fixed<number>(lifter, depth, 'The depth'))) || 0, DEEPEST),
    ),
  indexOf: (list, [value, start], lifter) => {
    const slots = slotsFromPosition(lifter, list, start);
    const isIt = (slot: Value): Expr =>
      truthy(
        lifter,
        ifFilled(lifter, slot, (element) => symbolic(equals(lifter, value, element)), false),
      );
    return lifter.flow.cases((arm) =>
      slots.some((slot, at) => arm(isIt(slot), () => indexAt(lifter, list, list.length - slots.length + at)))
        ? UNSET
        : -1,
    );
  },
  includes: (list, [value, start], lifter) => {
    const elements = slotsFromPosition(lifter, list, start).map(holeAsUndefined);
    const maybe = elements
      .filter((element) => !isAlwaysThere(element))
      .map((element) =>
        truthy(
          lifter,
          ifThere(lifter, element, (there) => symbolic(isOneOf(lifter, value, [there])), false),
        ),
      );
    return symbolic(or(isOneOf(lifter, value, elements.filter(isAlwaysThere)), ...maybe));
  },
  at: (list, [index], lifter) => {
    requireDense(list, 'indexed');
    if (!(index instanceof Sym))
      return holeAsUndefined(natively(lifter, () => list.at(fixed(lifter, index, 'An index that is no number'))));
    const elements = Array.from(list, holeAsUndefined);
    return lookUp(
      lifter,
      new Sym(position(index)),
      elements.flatMap((element, at) => [[at, element] as const, [at - list.length, element] as const]),
    );
  },
  concat: (list, args, lifter) =>
    args.some(isArrayColumn) ? concatColumns(lifter, [list, ...args]) : flatten(lifter, [list, ...args], 1, true),
  keys: iterating('keys'),
  values: iterating('values'),
  entries: iterating('entries'),
  ...Object.fromEntries(
    (['slice', 'reverse', 'toReversed', 'pop', 'shift', 'push', 'unshift'] as const).map((name) => [
      name,
      rearranging(name),
    ]),
  ),
};

/** Whether a known array must become an expression for this call, since its positions depend on the row. */
function needsColumn(lifter: Lifter, list: Value[], name: string, args: readonly Value[]): boolean {
  if (!Object.hasOwn(LIST_METHODS, name))
    return !lifter.areKnown([list, ...args]) || (name === 'reduceRight' && reachesOwnFunction(lifter, args));
  const isCut = name === 'pop' || name === 'shift' || name === 'at' || (name === 'slice' && args.length > 0);
  const holdsColumn = name === 'flat' && list.flatMap(leavesOf).some((leaf) => isArrayColumn(lifter.flow.narrow(leaf)));
  return (
    holdsColumn ||
    hasSpread(args) ||
    (isCut && !list.every(isAlwaysThere)) ||
    (name === 'slice' && !lifter.areKnown(args))
  );
}

function arrayMethod(name: string): Builtin {
  const real = Reflect.get(Array.prototype, name);
  return (lifter, self, args) => {
    if (isArrayColumn(self))
      return callOnColumn(lifter, unlessNullish(lifter, self, 'given this method') as Sym, name, args);
    if (isList(self) && needsColumn(lifter, self, name, args))
      return callOnColumn(
        lifter,
        isChange(name) ? moveToColumn(lifter, self) : concatColumns(lifter, [self]),
        name,
        args,
      );
    if (isList(self) && Object.hasOwn(LIST_METHODS, name))
      return (LIST_METHODS[name] as ListMethod)(self, args, lifter);
    if (isList(self) || isChange(name) || !(types.isArgumentsObject(self) || self instanceof Sym))
      return callNative(lifter, real, self, args);
    return invoke(lifter, real, arrayOfItems(lifter, spreadArrayLike(lifter, self)), args);
  };
}

export const arrayMethods = (): Record<string, Builtin> =>
  Object.fromEntries([...Object.keys(LIST_METHODS), ...COLUMN_METHOD_NAMES()].map((name) => [name, arrayMethod(name)]));

/** The elements of what `apply` takes, or `Array.from` where there is no iterator. */
export function spreadArrayLike(lifter: Lifter, value: Value): Value[] {
  if (value instanceof Sym || isList(value)) return spread(lifter, value);
  const length = getMember(lifter, value, 'length');
  if (!(length instanceof Sym) || Object.keys(value as object).some(isIndex)) return elementsOfArrayLike(lifter, value);
  const nothing = boxed(lifter, undefined);
  return [new SpreadColumn(new Sym(mapElements(turnsBelow(position(toNumber(lifter, length))), () => nothing)))];
}

export const ARRAY_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  isArray: (_, __, [value]) => (isArrayColumn(value) ? symbolic(isNotNull(value.expr)) : Array.isArray(value)),
  of: (lifter, _, items) => listOf(lifter, items),
  from: (lifter, _, [source, fn, self]) => {
    const isIterable = source instanceof Sym || getMember(lifter, source, Symbol.iterator) !== undefined;
    const likeArray = isIterable ? [] : spreadArrayLike(lifter, source);
    const column = likeArray[0] instanceof SpreadColumn ? likeArray[0].array.expr : columnOf(lifter, source)?.array;
    if (column) {
      const array = newArray(withoutHoles(column));
      const given = lifter.intrinsic((_, __, [element, index]) => invoke(lifter, fn, self, [element, index]));
      return fn === undefined ? array : callOnColumn(lifter, array, 'map', [given]);
    }
    const cursor = isIterable ? cursorOf(lifter, source) : listCursor(lifter, likeArray);
    const made = lifter.own<Value[]>([]);
    drain((turn) => {
      const element = cursor(turn);
      if (element === END) return END;
      return made.push(
        fn === undefined
          ? element
          : ifThere(lifter, element, (there) => invoke(lifter, fn, self, [there, countOf(lifter, made)]), ABSENT),
      );
    });
    return listOf(lifter, made);
  },
};
