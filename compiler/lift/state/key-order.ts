// An object lists its keys in the order in which they were added, and under conditions that depends on the row.

import { constant } from '../../expression/literals.ts';
import { and, not } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { isLiteral } from '../../terms/expr.ts';
import { isIndex } from '../value.ts';

/** One place in the order, which the key takes in the rows that have it and pass `when`. */
export interface KeyPlace {
  readonly key: string;
  readonly when: Expr;
}

export type KeyOrder = readonly KeyPlace[];

/** Only for the objects whose real order is not right for every row. */
const orders = new WeakMap<object, KeyOrder>();

export function varyingOrderOf(object: object): KeyOrder | undefined {
  return orders.get(object);
}

/** Indexes have no place in it, since they always come first. */
export function orderOf(object: object): KeyOrder {
  return orders.get(object) ?? fixedOrder(Reflect.ownKeys(object));
}

export function fixedOrder(keys: readonly unknown[]): KeyOrder {
  return keys.flatMap((key) => (typeof key === 'string' && !isIndex(key) ? { key, when: constant(true) } : []));
}

export function setOrder(object: object, order: KeyOrder | undefined): void {
  if (order && new Set(order.map(({ key }) => key)).size < order.length) orders.set(object, order);
  else orders.delete(object);
}

/** The order after `added` is assigned. A key that is there already keeps its place. */
export function withAdded(order: KeyOrder, added: KeyOrder, isThere: (key: string) => Expr): KeyOrder {
  const keys = new Set(added.map(({ key }) => key));
  // The last key is last either way.
  if (
    added.length === 1 &&
    order.filter(({ key }) => keys.has(key)).length === 1 &&
    keys.has(order.at(-1)?.key as string)
  )
    return order;
  return [
    ...order.flatMap((place) => (keys.has(place.key) ? only(place, isThere(place.key)) : [place])),
    ...added.flatMap((place) => only(place, not(isThere(place.key)))),
  ];
}

/** The order that is `yes` where the condition holds, and else `no`. */
export function eitherOrder(condition: Expr, yes: KeyOrder, no: KeyOrder): KeyOrder {
  const [inYes, inNo] = [yes, no].map((side) => new Set(side.map(({ key }) => key))) as [Set<string>, Set<string>];
  const fromNo = (places: KeyOrder): KeyOrder =>
    places.flatMap((place) => (inYes.has(place.key) ? only(place, not(condition)) : [place]));
  const merged: KeyPlace[] = [];
  let next = 0;
  for (const place of yes) {
    let same = inNo.has(place.key) ? next : no.length;
    while (same < no.length && (no[same]?.key !== place.key || no[same]?.when !== place.when)) same++;
    if (same === no.length) merged.push(...(inNo.has(place.key) ? only(place, condition) : [place]));
    else {
      merged.push(...fromNo(no.slice(next, same)), place);
      next = same + 1;
    }
  }
  return [...merged, ...fromNo(no.slice(next))];
}

function only({ key, when }: KeyPlace, condition: Expr): KeyPlace[] {
  const both = and(when, condition);
  return isLiteral(both, false) ? [] : [{ key, when: both }];
}
