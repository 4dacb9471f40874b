import { types } from 'node:util';
import type { DataType } from '../../../dsl/data-type.ts';
import { call } from '../../expression/call.ts';
import type { Expr } from '../../terms/expr.ts';
import { isText } from '../../terms/types.ts';
import { boxed } from '../boxing.ts';
import { isArrayColumn } from '../builtins/array-columns.ts';
import { elementsOf, spentIterator } from '../iteration.ts';
import { unlessNullish } from '../leniency.ts';
import type { Lifter } from '../lifter.ts';
import { replaceLeaf } from '../merge.ts';
import { throwsHere } from '../native/call-native.ts';
import { changedUnderCondition, prepareChange } from '../native/changes.ts';
import { textOperand } from '../operands.ts';
import { rowLoop } from '../problems.ts';
import { CONTENT, contentOf, hasContent, noteChange } from '../state/backing.ts';
import { mergedExpr } from '../to-expr.ts';
import type { Value } from '../value.ts';
import { ABSENT, leavesOf, Sym } from '../value.ts';

// Whatever can be looped over, as one array of the engine's.

export const elementTypeOf = ({ type }: Expr): DataType => (type.kind === 'array' ? type.element : type);

function hasColumn(lifter: Lifter, leaf: Value): boolean {
  return leaf instanceof Sym
    ? isText(leaf.expr.type) || leaf.expr.type.kind === 'array'
    : hasContent(leaf) || lifter.columns.has(leaf as object);
}

export interface Elements {
  readonly array: Expr;
  /** What they are read from. A change to one of these would show in a loop that is under way. */
  readonly backings: readonly (object | undefined)[];
}

/** The elements that a loop would get, if their number depends on the row in a way that cannot be unrolled. */
export function columnOf(lifter: Lifter, given: Value): Elements | undefined {
  const value = lifter.flow.narrow(given);
  if (!leavesOf(value).some((leaf) => hasColumn(lifter, leaf))) return undefined;
  if (isArrayColumn(value) && !value.expr.type.nullable) return { array: value.expr, backings: [value.backing] };
  const backings: (object | undefined)[] = [];
  const arrayOf = (leaf: Value): Expr => {
    backings.push(leaf instanceof Sym ? leaf.backing : (leaf as object));
    const there = unlessNullish(lifter, leaf, 'looped over');
    if (there instanceof Sym)
      return isText(there.expr.type) ? call('characters', textOperand(there, 'looped over')) : there.expr;
    if (types.isSet(there)) return elementsOfSet(lifter, there);
    const column = lifter.columns.get(there as object);
    if (!column) return boxed(lifter, lifter.own(elementsOf(lifter, there)));
    lifter.requireUsable(there as object);
    if (lifter.flow.isRepeating && !lifter.flow.heap.isFresh(there as object))
      throw changedUnderCondition(there as object);
    lifter.unusable.set(there as object, spentIterator);
    if (column.backing && lifter.flow.heap.versionOf(column.backing) !== column.version)
      throw rowLoop('What this iterator gives, after a change to its array,');
    backings.push(column.backing);
    return column.array;
  };
  const array = mergedExpr(lifter, value, arrayOf);
  return { array, backings };
}

/** An iterator over an array of the engine's. It can be looped over or spread, once. */
export function iteratorOver(lifter: Lifter, array: Expr, backing?: object): object {
  const iterator = lifter.own([].values());
  lifter.columns.set(iterator, { array, backing, version: backing ? lifter.flow.heap.versionOf(backing) : 0 });
  return iterator;
}

export function elementsOfSet(lifter: Lifter, set: Set<Value>): Expr {
  return mergedExpr(lifter, replaceLeaf(contentOf(set), ABSENT, lifter.own([...set])), (leaf) => boxed(lifter, leaf));
}

/** Makes a known array or a `Set` one whose elements are an expression, so that any row may change it in its own way. */
export function moveToColumn(lifter: Lifter, collection: object): Sym {
  const elements = types.isSet(collection)
    ? elementsOfSet(lifter, collection)
    : mergedExpr(lifter, collection, (leaf) =>
        leaf instanceof Sym ? leaf.expr : boxed(lifter, (leaf as Value[]).slice()),
      );
  setContent(lifter, collection, elements);
  return new Sym(elements, undefined, undefined, collection);
}

export function setContent(lifter: Lifter, backing: object | undefined, elements: Expr): void {
  if (Array.isArray(backing) || types.isSet(backing)) {
    prepareChange(lifter, backing);
    if (!Object.isExtensible(backing)) throwsHere(lifter, 'Cannot change a frozen array');
  }
  noteChange(backing);
  lifter.flow.heap.write(backing, CONTENT, new Sym(elements));
}
