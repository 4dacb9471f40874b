// Listing an object's keys and values, in JavaScript's order.

import { types } from 'node:util';
import { Problem } from '../diagnostics/problem.ts';
import type { Cursor } from './iteration.ts';
import { END } from './iteration.ts';
import type { Lifter } from './lifter.ts';
import { expandStruct, getMember } from './members.ts';
import { callNative, throwsHere } from './native/call-native.ts';
import { contentsOf } from './native/contents.ts';
import { WHOLE } from './native/outside-state.ts';
import { changesIn } from './native/unseen-code.ts';
import { toText } from './operands.ts';
import { chainOf, hasMember, ownsKey } from './properties.ts';
import { ifFilled, ifThere, indexAt } from './sparse.ts';
import { orderOf } from './state/key-order.ts';
import type { Fn, Value } from './value.ts';
import { ABSENT, isIndex, isList, isObject, leavesOf, POISON, Poisoned, Sym, symbolic, Unknowable } from './value.ts';

export function enumerableKeys(object: object): (string | symbol)[] {
  return Reflect.ownKeys(object).filter((key) => Object.prototype.propertyIsEnumerable.call(object, key));
}

const entriesOfProxy = (proxy: object): object => ({ ...proxy });

/** The object, or a copy of a proxy, whose keys can be listed without running code. */
export function inspectable(lifter: Lifter, object: object): object {
  lifter.requireUsable(object);
  lifter.noteRead(object, WHOLE);
  return types.isProxy(object)
    ? (callNative(lifter, entriesOfProxy as Fn, undefined, [object], 'access') as object)
    : object;
}

/** Runs `use` on the value of an own property, in the rows that have it. */
export function readOwn(
  lifter: Lifter,
  object: object,
  key: string | symbol,
  use: (value: Value) => Value,
  otherwise: Value,
): Value {
  const own = Reflect.getOwnPropertyDescriptor(object, key);
  if (!own) return otherwise;
  if (!('value' in own) || own.value instanceof Unknowable) return use(getMember(lifter, object, key));
  return ifFilled(lifter, own.value, use, otherwise);
}

/** Makes something of each entry that `Object.keys` lists, in the rows that have it. */
export function mapEntries(
  lifter: Lifter,
  given: Value,
  make: (key: Value, value: Value) => Value,
  readsValues = true,
): Value[] {
  const { flow } = lifter;
  if (given === POISON) throw new Poisoned();
  if (given === null || given === undefined) throwsHere(lifter, 'Cannot convert undefined or null to object');
  const object = inspectable(lifter, given instanceof Sym ? expandStruct(lifter, given) : Object(given));
  if (lifter.notes.get(object)?.isUnordered)
    throw new Problem(
      'unsupported',
      'The order of this object’s keys depends on the row.',
      'Write its keys in the same order everywhere.',
    );
  const keys = new Set(Object.keys(object));
  const entry = (key: string): Value => {
    const name = (): Value =>
      isList(object) && isIndex(key) ? symbolic(toText(lifter, indexAt(lifter, object, Number(key)))) : key;
    return readsValues
      ? readOwn(lifter, object, key, (value) => make(name(), value), ABSENT)
      : flow.when(ownsKey(object, key), () => make(name(), undefined), ABSENT);
  };
  return [
    ...[...keys].filter(isIndex).map(entry),
    ...orderOf(object)
      .filter(({ key }) => keys.has(key))
      .map(({ key, when }) => flow.when(when, () => entry(key), ABSENT)),
  ];
}

/** The keys of `for…in`: also the inherited ones, and none that the loop has deleted. */
export function keyCursor(lifter: Lifter, given: Value): Cursor {
  const keys = lifter.own<Value[]>([]);
  lifter.flow.each(given, (leaf) => {
    if (leaf === null || leaf === undefined) return undefined;
    const own = mapEntries(lifter, leaf, (key) => key, false);
    const inherited = new Set(isObject(leaf) ? chainOf(leaf).slice(1).flatMap(Object.keys) : []);
    const others = [...inherited].map((key) => lifter.flow.select(ownsKey(leaf as object, key), ABSENT, key));
    lifter.flow.heap.touch(keys);
    return void keys.push(...[...own, ...others].filter((key) => key !== ABSENT));
  });
  const changeable = leavesOf(given).filter((leaf) => lifter.flow.heap.owns(leaf));
  const before = new Map(changeable.map((object) => [object, contentsOf(object)]));
  return (turn) => {
    if (turn >= keys.length) return END;
    if (changesIn(before).length === 0) return keys[turn];
    const stillThere = (key: Value): Value =>
      lifter.flow.each(given, (leaf) =>
        isObject(leaf) ? lifter.flow.select(hasMember(lifter, leaf, key), key, ABSENT) : key,
      );
    return ifThere(lifter, keys[turn], stillThere, ABSENT);
  };
}
