import { call, present } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { isNumber, mayBeNaN } from '../terms/types.ts';
import { concatColumns, isEmptyArray } from './builtins/array-columns.ts';
import { withoutHoles } from './builtins/holes.ts';
import { closureOf, inspectedClosureOf, invoke } from './calls.ts';
import { elementsOf } from './iteration.ts';
import type { Lifter } from './lifter.ts';
import { columnOf, elementTypeOf } from './loops/columns.ts';
import { getMember } from './members.ts';
import { rowLoop } from './problems.ts';
import { extremeOf } from './self-hosted/arrays.ts';
import { listOf } from './sparse.ts';
import type { Fn, Value } from './value.ts';
import { POISON, Poisoned, Sym } from './value.ts';

// Spreading a row's array or text, whose length is not known.

/** Among arguments or the items of an array: `...array`. */
export class SpreadColumn {
  constructor(readonly array: Sym) {}
}

/** What `...value` stands for. */
export function spread(lifter: Lifter, value: Value): Value[] {
  const column = columnOf(lifter, value);
  return column ? [new SpreadColumn(new Sym(withoutHoles(column.array)))] : elementsOf(lifter, value);
}

export const hasSpread = (items: readonly Value[]): boolean => items.some((item) => item instanceof SpreadColumn);

/** `[...items]`. */
export function arrayOfItems(lifter: Lifter, items: readonly Value[]): Value {
  if (!hasSpread(items)) return listOf(lifter, items);
  return concatColumns(lifter, asArrays(lifter, items));
}

/** An item that is spread is its array, and any other an array of one. */
export function asArrays(lifter: Lifter, items: readonly Value[]): Value[] {
  return items.map((item) => (item instanceof SpreadColumn ? item.array : lifter.own([item])));
}

const { push, unshift, splice, concat: concatenate } = Array.prototype;

export function invokeSpreading(lifter: Lifter, callee: Value, self: Value, items: readonly Value[]): Value {
  if (!hasSpread(items)) return invoke(lifter, callee, self, items);
  return lifter.flow.each(callee, (fn) => {
    if (fn === push || fn === unshift || (fn === splice && !hasSpread(items.slice(0, 2))))
      return invoke(lifter, fn, self, items);
    const all = arrayOfItems(lifter, items) as Sym;
    const method = (on: Value, name: string, ...args: Value[]): Value =>
      invoke(lifter, getMember(lifter, on, name), on, args);
    if (fn === Math.max || fn === Math.min) return extremeOfColumn(lifter, all, fn === Math.max ? 'max' : 'min');
    if (fn === concatenate) return method(self, 'concat', method(all, 'flat'));
    if (fn === String.fromCharCode || fn === String.fromCodePoint) {
      const character = lifter.intrinsic((_, __, [code]) => invoke(lifter, fn, undefined, [code]));
      return method(method(all, 'map', character), 'join', '');
    }
    // A function that names all its parameters cannot tell how many more it was given.
    const syntax =
      typeof fn === 'function' ? (closureOf(lifter, fn) ?? inspectedClosureOf(lifter, fn as Fn))?.syntax : undefined;
    if (fn === POISON) throw new Poisoned();
    if (!syntax || syntax.params.rest || syntax.usesArguments) throw rowLoop('The number of arguments here');
    const sure = items.slice(
      0,
      items.findIndex((item) => item instanceof SpreadColumn),
    );
    const rest = arrayOfItems(lifter, items.slice(sure.length));
    return invoke(lifter, fn, self, [
      ...sure,
      ...syntax.params.items.slice(sure.length).map((_, at) => getMember(lifter, rest, at)),
    ]);
  });
}

function extremeOfColumn(lifter: Lifter, { expr }: Sym, name: 'max' | 'min'): Value {
  const type = elementTypeOf(expr);
  const none = name === 'max' ? -Infinity : Infinity;
  if (!isNumber(type) || type.nullable || mayBeNaN(type))
    return invoke(lifter, extremeOf, undefined, [new Sym(expr), Math[name], none]);
  const extreme = present(call('element', call('sortArray', expr), constant(name === 'max' ? -1 : 1)));
  return lifter.flow.unless(isEmptyArray(expr), () => new Sym(extreme), none);
}
