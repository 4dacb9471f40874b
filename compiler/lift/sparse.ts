// An array from `filter`, or from `push` under a condition, has elements that only some rows have.

import { Problem } from '../diagnostics/problem.ts';
import { constant } from '../expression/literals.ts';
import { and } from '../expression/logic.ts';
import { isLiteral } from '../terms/expr.ts';
import { arithmetic } from './arithmetic.ts';
import { equals } from './comparisons.ts';
import type { Lifter } from './lifter.ts';
import { replaceLeaf } from './merge.ts';
import { truthy } from './operands.ts';
import { binary } from './operators.ts';
import { rowLoop } from './problems.ts';
import { hasContent } from './state/backing.ts';
import { ABSENT, Choice, HOLE, holds, isOtherThan, UNSET, type Value } from './value.ts';

function isNever(element: Value, gap: symbol): boolean {
  return element instanceof Choice
    ? isLiteral(
        holds(element, (leaf) => leaf === gap),
        false,
      )
    : element !== gap;
}

export function isAlwaysThere(element: Value): boolean {
  return isNever(element, ABSENT);
}

/** The element at an index of the real array, which may be a hole. */
export function slotAt(list: readonly Value[], index: number): Value {
  return index in list ? list[index] : HOLE;
}

export function slotsOf(list: readonly Value[]): Value[] {
  return Array.from(list.keys(), (index) => slotAt(list, index));
}

/** A new array of the function's own. */
export function listOf(lifter: Lifter, slots: readonly Value[]): Value[] {
  const list = slots.filter((slot) => slot !== ABSENT);
  for (const [index, slot] of list.entries()) if (slot === HOLE) Reflect.deleteProperty(list, index);
  return lifter.own(list);
}

export function holeAsUndefined(element: Value): Value {
  return isNever(element, HOLE) ? element : replaceLeaf(element, HOLE, undefined);
}

export function requireDense(elements: readonly Value[], use: string): void {
  if (elements.every(isAlwaysThere)) return;
  throw new Problem(
    'unsupported',
    `Which elements or keys this has depends on the row, so it cannot be ${use}.`,
    'Use find(), some(), includes(), join(), length or a loop.',
  );
}

/** Runs `use` for the rows that have the element. The others get `otherwise`. */
export function ifThere(lifter: Lifter, element: Value, use: (value: Value) => Value, otherwise: Value): Value {
  return branchOnGap(lifter, element, ABSENT, use, () => otherwise);
}

/** As `ifThere`, but a hole counts as missing too. */
export function ifFilled(
  lifter: Lifter,
  element: Value,
  use: (value: Value) => Value,
  otherwise: Value,
  forHole: Value = otherwise,
): Value {
  return ifThere(lifter, element, (there) => branchOnGap(lifter, there, HOLE, use, () => forHole), otherwise);
}

export function branchOnGap(
  lifter: Lifter,
  element: Value,
  gap: symbol,
  use: (value: Value) => Value,
  otherwise: () => Value,
): Value {
  if (isNever(element, gap)) return use(lifter.flow.narrow(element));
  return lifter.flow.branch(isOtherThan(element, gap), () => use(lifter.flow.narrow(without(element, gap))), otherwise);
}

/** The index that the element in a slot has in JavaScript. */
export function indexAt(lifter: Lifter, list: readonly Value[], slot: number): Value {
  return lifter.flow.heap.owns(list) && slot <= list.length ? countOf(lifter, list.slice(0, slot)) : slot;
}

/** The element that has an index in JavaScript, or a hole. */
export function nthOf(lifter: Lifter, list: readonly Value[], index: number): Value {
  const isLastOrSure = index >= list.length - 1 || isAlwaysThere(list[index]);
  if (!lifter.flow.heap.owns(list) || (isLastOrSure && list.slice(0, index).every(isAlwaysThere)))
    return slotAt(list, index);
  return lifter.flow.cases((arm) => {
    for (let slot = index; slot < list.length; slot++) {
      const element = slotAt(list, slot);
      const isIt = and(
        isOtherThan(element, ABSENT),
        index === 0 ? constant(true) : equals(lifter, indexAt(lifter, list, slot), index),
      );
      if (arm(isIt, () => without(element, ABSENT))) break;
    }
    return HOLE;
  });
}

/** The slots whose index in JavaScript is `start` or more. */
export function slotsFrom(lifter: Lifter, list: readonly Value[], start: number): Value[] {
  return slotsOf(list).flatMap((element, slot) => {
    if (slot < start) return [];
    const index = lifter.flow.narrow(indexAt(lifter, list, slot));
    const isSure = list.slice(0, slot).filter(isAlwaysThere).length >= start;
    return [isSure ? element : lifter.flow.select(truthy(lifter, binary(lifter, '>=', index, start)), element, ABSENT)];
  });
}

/**
 * Makes a check for each turn of a loop over an array. Slots are visited in order, which is JavaScript's order
 * unless elements move while some are missing.
 */
export function reorderCheck(lifter: Lifter, list: readonly Value[]): () => void {
  const { heap } = lifter.flow;
  if (!heap.owns(list)) return () => {};
  let [version, before] = [heap.versionOf(list), [...list]];
  return () => {
    if (hasContent(list as object)) throw rowLoop('How this array changes during a loop over it');
    if (heap.versionOf(list) === version) return;
    if (before.some((element, slot) => !Object.is(element, list[slot])))
      requireDense([...before, ...list], 'rearranged inside a loop over it');
    [version, before] = [heap.versionOf(list), [...list]];
  };
}

export function countOf(lifter: Lifter, elements: readonly Value[]): Value {
  const uncertain = elements.filter((element) => !isAlwaysThere(element));
  return uncertain.reduce((sum, element) => {
    const one = ifThere(lifter, element, () => 1, 0);
    return typeof sum === 'number' && typeof one === 'number' ? sum + one : arithmetic(lifter, '+', sum, one);
  }, elements.length - uncertain.length);
}

function without(element: Value, gap: symbol): Value {
  return replaceLeaf(element, gap, UNSET);
}
