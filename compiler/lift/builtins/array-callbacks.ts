// The methods of known arrays that call back. Each element gets a turn of its own, in the rows that have it.

import { not } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import { throwsHere } from '../native/call-native.ts';
import { truthy } from '../operands.ts';
import { branchOnGap, holeAsUndefined, ifFilled, ifThere, indexAt, listOf, reorderCheck, slotAt } from '../sparse.ts';
import { newArray } from '../state/backing.ts';
import { concatArrays, mergedExpr } from '../to-expr.ts';
import type { Value } from '../value.ts';
import { ABSENT, HOLE, symbolic } from '../value.ts';
import { concatColumns, isArrayColumn } from './array-columns.ts';
import { flatten } from './arrays.ts';

export type ListMethod = (list: Value[], args: readonly Value[], lifter: Lifter) => Value;

/** Runs `use` on the element that a slot has now. For a gap it gives `otherwise`. */
type Turn = (slot: number, use: (element: Value, index: Value) => Value, otherwise: Value, forHole?: Value) => Value;

function turnsOf(lifter: Lifter, list: Value[], seesHoles = false): Turn {
  const checkOrder = reorderCheck(lifter, list);
  return (slot, use, otherwise, forHole) => {
    checkOrder();
    const element = seesHoles ? holeAsUndefined(slotAt(list, slot)) : slotAt(list, slot);
    return ifFilled(lifter, element, (there) => use(there, indexAt(lifter, list, slot)), otherwise, forHole);
  };
}

/** The result for the first element that passes, trying no more than JavaScript would. */
function search(passes: boolean, gives: boolean | 'element' | 'index', backward = false): ListMethod {
  return (list, [fn, self], lifter) => {
    const turn = turnsOf(lifter, list, typeof gives === 'string');
    const slots = backward ? [...list.keys()].reverse() : [...list.keys()];
    return lifter.flow.cases((arm) => {
      for (const slot of slots) {
        // The callback may change the array, so what is found is what it was given.
        let found: Value = gives;
        const test = (element: Value, index: Value): Value => {
          if (typeof gives === 'string') found = gives === 'index' ? index : element;
          const result = truthy(lifter, invoke(lifter, fn, self, [element, index, list]));
          return symbolic(passes ? result : not(result));
        };
        if (arm(truthy(lifter, turn(slot, test, false)), () => found)) break;
      }
      return gives === 'element' ? undefined : gives === 'index' ? -1 : !gives;
    });
  };
}

function mapped(list: Value[], [fn, self]: readonly Value[], lifter: Lifter): Value[] {
  const turn = turnsOf(lifter, list);
  return [...list.keys()].map((slot) =>
    turn(slot, (element, index) => invoke(lifter, fn, self, [element, index, list]), ABSENT, HOLE),
  );
}

export const CALLBACK_METHODS: Readonly<Record<string, ListMethod>> = {
  map: (list, args, lifter) => listOf(lifter, mapped(list, args, lifter)),
  forEach: (list, args, lifter) => void mapped(list, args, lifter),
  flatMap: (list, [fn, self], lifter) => {
    // Each result is copied at once, since a later turn may change it.
    let hasColumn = false;
    const copy = (result: Value): Value => {
      hasColumn ||= isArrayColumn(result);
      return isArrayColumn(result) ? concatColumns(lifter, [result]) : flatten(lifter, [result], 1);
    };
    const copying = lifter.intrinsic((_, __, args) => lifter.flow.each(invoke(lifter, fn, self, args), copy));
    const parts = mapped(list, [copying], lifter);
    if (!hasColumn) return flatten(lifter, parts, 1);
    const arrayOf = (part: Value): Expr => mergedExpr(lifter, part, (leaf) => concatColumns(lifter, [leaf ?? []]).expr);
    return newArray(concatArrays(parts.map(arrayOf)));
  },
  filter: (list, [fn, self], lifter) => {
    const turn = turnsOf(lifter, list);
    const keep = (element: Value, index: Value): Value =>
      lifter.flow.select(truthy(lifter, invoke(lifter, fn, self, [element, index, list])), element, ABSENT);
    return listOf(
      lifter,
      [...list.keys()].map((slot) => turn(slot, keep, ABSENT)),
    );
  },
  some: search(true, true),
  every: search(false, false),
  find: search(true, 'element'),
  findLast: search(true, 'element', true),
  findIndex: search(true, 'index'),
  findLastIndex: search(true, 'index', true),
  reduce: (list, [fn, ...initial], lifter) => {
    const turn = turnsOf(lifter, list);
    // With no start value the sum is missing until a row's first element.
    const step = (sum: Value, slot: number): Value =>
      turn(
        slot,
        (element, index) =>
          ifThere(lifter, sum, (there) => invoke(lifter, fn, undefined, [there, element, index, list]), element),
        sum,
      );
    const total = [...list.keys()].reduce(step, initial.length > 0 ? initial[0] : ABSENT);
    const fail = (): never => throwsHere(lifter, 'Reduce of empty array with no initial value');
    return branchOnGap(lifter, total, ABSENT, (there) => there, fail);
  },
};
