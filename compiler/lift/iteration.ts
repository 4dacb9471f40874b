// Loops, spreads and patterns take their elements one at a time, as JavaScript does.

import { types } from 'node:util';
import { Problem } from '../diagnostics/problem.ts';
import { invoke } from './calls.ts';
import type { Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { natively } from './native/call-native.ts';
import { changedUnderCondition, changesOutside } from './native/changes.ts';
import { contentsOf, isHidden } from './native/contents.ts';
import { WHOLE } from './native/outside-state.ts';
import { changesIn } from './native/unseen-code.ts';
import { mayBeNull, truthy } from './operands.ts';
import { toPrimitive } from './primitives.ts';
import { rowLoop } from './problems.ts';
import { holeAsUndefined, ifThere, isAlwaysThere, reorderCheck } from './sparse.ts';
import { hasContent } from './state/backing.ts';
import type { Value } from './value.ts';
import { ABSENT, Choice, describeValue, isList, isObject, POISON, Poisoned, Sym } from './value.ts';

export const END = Symbol('end');

/** Gives the element of each turn, in order. Some may be there for some rows only. */
export type Cursor = (turn: number) => Value;

/** How far an array may grow inside its own loop, by elements that only some rows have. */
const MOST_ADDED = 50;

const MOST_ELEMENTS = 1_000_000;

export function cursorOf(lifter: Lifter, iterable: Value): Cursor {
  const value = lifter.flow.narrow(iterable);
  if (value === POISON) throw new Poisoned();
  if (value instanceof Choice) return choiceCursor(lifter, value);
  if (value instanceof Sym) {
    if (value.expr.type.nullable) throw mayBeNull(value, 'looped over');
    throw rowLoop('The number of steps here', value.span);
  }
  if (hasContent(value) || lifter.columns.has(value as object)) throw rowLoop('The number of steps here');
  if (typeof value === 'string') return listCursor(lifter, [...value]);
  const open = isObject(value) ? getMember(lifter, value, Symbol.iterator) : undefined;
  if (typeof open !== 'function')
    throw new Problem('wrongType', `This is ${describeValue(value)}, which cannot be looped over.`, 'Give an array.');
  if (isList(value) && open === Array.prototype.values) return listCursor(lifter, value);
  const iterator = lifter.cursors.has(value as object) ? value : invoke(lifter, open, value, []);
  if (!isObject(iterator)) throw rowLoop('The iterator of this loop');
  return isHidden(iterator) ? consume(lifter, iterator) : stepping(lifter, iterator);
}

/** The elements of something that is spread. */
export function elementsOf(lifter: Lifter, iterable: Value): Value[] {
  return drain(cursorOf(lifter, iterable));
}

/** The elements of an array, or of anything else that has a length. */
export function elementsOfArrayLike(lifter: Lifter, value: Value): Value[] {
  if (isList(value) || value instanceof Sym) return elementsOf(lifter, value);
  const length = toPrimitive(lifter, getMember(lifter, value, 'length'), 'number');
  if (!lifter.isKnown(length))
    throw rowLoop('The length of this array', length instanceof Sym ? length.span : undefined);
  const count = natively(lifter, () => Math.trunc(length as number));
  return drain((index) => (index < count ? getMember(lifter, value, index) : END));
}

export function drain(cursor: Cursor, start = 0): Value[] {
  const elements: Value[] = [];
  for (let element = cursor(start); element !== END; element = cursor(start + elements.length)) {
    if (elements.push(element) > MOST_ELEMENTS)
      throw new Problem(
        'rowLoop',
        `This has more than ${MOST_ELEMENTS} elements, or no end.`,
        'Join a large table, and give an endless one a limit.',
      );
  }
  return elements;
}

/** It sees what the loop's body does to the array. `view` makes what is given of an element and its slot. */
export function listCursor(
  lifter: Lifter,
  list: readonly Value[],
  view?: (element: Value, slot: number) => Value,
): Cursor {
  const [checkOrder, length] = [reorderCheck(lifter, list), list.length];
  lifter.noteRead(list, WHOLE);
  return (slot) => {
    checkOrder();
    if (slot >= list.length) return END;
    const element = holeAsUndefined(list[slot]);
    if (slot > length + MOST_ADDED && !isAlwaysThere(element))
      throw rowLoop('How far this array grows inside its loop');
    return view ? ifThere(lifter, element, (there) => view(there, slot), ABSENT) : element;
  };
}

function choiceCursor(lifter: Lifter, choice: Choice): Cursor {
  const list = lifter.own<Value[]>([]);
  const sources: object[] = [];
  lifter.flow.each(choice, (leaf) => {
    const elements = elementsOf(lifter, leaf);
    lifter.flow.heap.touch(list);
    list.push(...elements);
    return void (lifter.flow.heap.owns(leaf) && sources.push(leaf, ...(lifter.held.get(leaf) ?? [])));
  });
  const before = new Map(sources.map((source) => [source, contentsOf(source)]));
  return (slot) => {
    if (changesIn(before).length > 0) throw rowLoop('Which array this loop is changing');
    return slot < list.length ? list[slot] : END;
  };
}

export function spentIterator(): Problem {
  return new Problem(
    'unsupported',
    'This iterator has been looped over or taken apart already.',
    'Spread it into an array first.',
  );
}

/** How far each row takes an iterator is not followed, so it serves one loop and no more. */
function consume(lifter: Lifter, iterator: object): Cursor {
  const { flow, unusable } = lifter;
  if (!flow.heap.owns(iterator)) throw changesOutside();
  if (flow.isRepeating && !flow.heap.isFresh(iterator)) throw changedUnderCondition(iterator);
  lifter.requireUsable(iterator);
  const spent = spentIterator;
  const next = lifter.cursors.get(iterator) ?? stepping(lifter, iterator);
  unusable.set(iterator, spent);
  return (turn) => {
    unusable.delete(iterator);
    flow.heap.renew(iterator);
    try {
      return next(turn);
    } finally {
      unusable.set(iterator, spent);
    }
  };
}

function stepping(lifter: Lifter, iterator: object): Cursor {
  const next = getMember(lifter, iterator, 'next');
  if (!types.isGeneratorObject(iterator) && getMember(lifter, iterator, 'return') !== undefined)
    throw new Problem(
      'unsupported',
      'etlc cannot compile an iterator that has a return().',
      'Spread it into an array outside the function.',
    );
  let isDone = false;
  return () => {
    if (isDone) return END;
    const step = invoke(lifter, next, iterator, []);
    const done = lifter.flow.decide(truthy(lifter, getMember(lifter, step, 'done')));
    if (done === undefined) throw rowLoop('The number of steps here');
    isDone = done;
    return done ? END : getMember(lifter, step, 'value');
  };
}
