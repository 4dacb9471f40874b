import { call, callAs } from '../../expression/call.ts';
import { mapElements } from '../../expression/convert.ts';
import { not } from '../../expression/logic.ts';
import { boxed, unboxed } from '../boxing.ts';
import { invoke } from '../calls.ts';
import { sameValueZero } from '../comparisons.ts';
import { elementsOf } from '../iteration.ts';
import type { Lifter } from '../lifter.ts';
import { columnOf, elementsOfSet, elementTypeOf, iteratorOver, setContent } from '../loops/columns.ts';
import { foldOver } from '../loops/row-loops.ts';
import { isNullish, truthy } from '../operands.ts';
import { firstOfEach } from '../self-hosted/arrays.ts';
import { mergedColumn } from '../to-expr.ts';
import type { Value } from '../value.ts';
import { Poisoned, Sym, symbolic } from '../value.ts';
import { concatColumns, isSearchable } from './array-columns.ts';

// A `Set` whose elements depend on the row is an array of the engine's, with no element twice.

const method = (lifter: Lifter, array: Value, name: string, ...args: Value[]): Value =>
  invoke(lifter, Reflect.get(Array.prototype, name), array, args);

export function makeSet(lifter: Lifter, [given]: readonly Value[]): Value {
  const set = lifter.own(new Set<Value>());
  const fill = (): Value => {
    const source = lifter.flow.narrow(given);
    const expr = columnOf(lifter, source)?.array ?? boxed(lifter, lifter.own(elementsOf(lifter, source)));
    const distinct = isSearchable(elementTypeOf(expr))
      ? new Sym(call('distinctArray', expr))
      : invoke(lifter, firstOfEach, undefined, [new Sym(expr)]);
    if (!(distinct instanceof Sym)) throw new Poisoned();
    return setContent(lifter, set, distinct.expr);
  };
  lifter.flow.when(not(isNullish(given)), fill);
  return set;
}

export function sizeOfSet(lifter: Lifter, set: Set<Value>): Value {
  return symbolic(call('arrayLength', elementsOfSet(lifter, set)));
}

export function callOnSet(lifter: Lifter, set: Set<Value>, name: string, args: readonly Value[]): Value {
  const array = new Sym(elementsOfSet(lifter, set));
  const [value, self] = args;
  const has = (): Value => method(lifter, array, 'includes', value);
  const change = (elements: Value): void => setContent(lifter, set, mergedColumn(lifter, elements));
  switch (name) {
    case 'has':
      return has();
    case 'add':
      lifter.flow.unless(truthy(lifter, has()), () => change(concatColumns(lifter, [array, lifter.own([value])])));
      return set;
    case 'delete': {
      const isOther = lifter.intrinsic((_, __, [element]) => symbolic(not(sameValueZero(lifter, element, value))));
      const had = has();
      change(method(lifter, array, 'filter', isOther));
      return had;
    }
    case 'clear':
      return change(new Sym(callAs('array', [], array.expr.type)));
    case 'forEach':
      return foldOver(lifter, { array: array.expr, backings: [set] }, (element) =>
        invoke(lifter, value, self, [element, element, set]),
      );
    default:
      return iteratorOver(
        lifter,
        name === 'entries'
          ? mapElements(array.expr, (element) => boxed(lifter, lifter.own([unboxed(element), unboxed(element)])))
          : array.expr,
        set,
      );
  }
}
