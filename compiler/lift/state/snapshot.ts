import type { PrivateMember } from '../../capture/captured-class.ts';
import type { Expr } from '../../terms/expr.ts';
import { merge } from '../merge.ts';
import type { Value } from '../value.ts';
import { ABSENT, HOLE, isIndex } from '../value.ts';
import type { KeyOrder } from './key-order.ts';
import { eitherOrder, fixedOrder, setOrder, varyingOrderOf } from './key-order.ts';
import { privateFieldsOf, readPrivate, writePrivate } from './private-fields.ts';

export type Key = string | symbol | PrivateMember;

/** All that an ordinary object holds: its properties of every kind, its private fields, and the order of its keys. */
export interface Snapshot {
  readonly properties: ReadonlyMap<Key, PropertyDescriptor>;
  readonly order: KeyOrder | undefined;
}

export function snapshot(target: object): Snapshot {
  const properties = new Map<Key, PropertyDescriptor>();
  for (const key of Reflect.ownKeys(target))
    properties.set(key, Reflect.getOwnPropertyDescriptor(target, key) as PropertyDescriptor);
  for (const field of privateFieldsOf(target)) properties.set(field, { value: readPrivate(target, field) });
  return { properties, order: varyingOrderOf(target) };
}

export function isSameState(a: Snapshot, b: Snapshot): boolean {
  if (a.order !== b.order || a.properties.size !== b.properties.size) return false;
  const others = [...b.properties];
  return [...a.properties].every(
    ([key, { value }], at) => others[at]?.[0] === key && Object.is(others[at][1].value, value),
  );
}

export function restore(target: object, { properties, order }: Snapshot): void {
  // A key moves only by being deleted and added again.
  const [keys, wanted] = [Reflect.ownKeys(target), [...properties.keys()]];
  const moved = keys.findIndex((key, at) => key !== wanted[at]);
  if (moved !== -1) for (const key of keys.slice(moved)) Reflect.deleteProperty(target, key);
  for (const [key, descriptor] of properties) {
    if (typeof key === 'object') writePrivate(target, key, descriptor.value);
    else Reflect.defineProperty(target, key, descriptor);
  }
  setOrder(target, order);
}

/** The state that is `yes` where the condition holds, and else `no`. */
export function eitherState(target: object, condition: Expr, yes: Snapshot, no: Snapshot): Snapshot {
  const isArray = Array.isArray(target);
  const lengthOf = (side: Snapshot): number => side.properties.get('length')?.value;
  const read = ({ properties }: Snapshot, key: Key, length: number): Value =>
    properties.has(key) ? properties.get(key)?.value : isArray && isIndex(key) && Number(key) < length ? HOLE : ABSENT;
  const [yesLength, noLength] = [lengthOf(yes), lengthOf(no)];
  const shorter = isArray ? Math.min(yesLength, noLength) : 0;
  // Beyond the shorter array, even a hole is an element that only some rows have.
  const tail = Array.from({ length: isArray ? Math.abs(yesLength - noLength) : 0 }, (_, at) => String(shorter + at));
  const [yesKeys, noKeys] = [[...yes.properties.keys()], [...no.properties.keys()]];
  const isAlike =
    !yes.order && !no.order && yesKeys.length === noKeys.length && yesKeys.every((key, at) => key === noKeys[at]);
  const order = isAlike ? [] : eitherOrder(condition, yes.order ?? fixedOrder(yesKeys), no.order ?? fixedOrder(noKeys));

  const properties = new Map<Key, PropertyDescriptor>();
  for (const key of new Set([...order.map((place) => place.key), ...yesKeys, ...noKeys, ...tail])) {
    const descriptor = yes.properties.get(key) ?? no.properties.get(key) ?? dataProperty(undefined);
    const value =
      isArray && key === 'length'
        ? Math.max(yesLength, noLength)
        : merge([{ when: condition, value: read(yes, key, yesLength) }], read(no, key, noLength));
    properties.set(key, 'value' in descriptor ? { ...descriptor, value } : descriptor);
  }
  return { properties, order };
}

export function dataProperty(value: Value): PropertyDescriptor {
  return { value, writable: true, enumerable: true, configurable: true };
}
