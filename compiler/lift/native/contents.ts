// What an object holds, as far as that can be seen without running any of its code.

import { types } from 'node:util';
import { CAPTURE, capturedOf } from '../../capture/captured.ts';
import { CLASS, capturedClassOf } from '../../capture/captured-class.ts';
import type { Key } from '../state/snapshot.ts';
import { snapshot } from '../state/snapshot.ts';
import type { Value } from '../value.ts';
import { isObject } from '../value.ts';
import { isStandard } from './standard.ts';

export interface Contents {
  /** What the heap can undo and merge. */
  readonly properties: ReadonlyMap<Key, Value>;
  /** The rest: the entries of a `Map`, the time of a `Date`, the variables of a function. */
  readonly internals: ReadonlyMap<string | number, Value>;
}

const ITERATOR: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()));

/** Whether it has state that `contentsOf` does not show. Only the kinds that are known to have none pass. */
export function isHidden(object: object): boolean {
  if (typeof object === 'function') return types.isProxy(object);
  if (types.isWeakMap(object) || types.isWeakSet(object)) return true;
  for (let link: object | null = object; link; link = Object.getPrototypeOf(link)) {
    if (types.isProxy(link) || link === ITERATOR) return true;
    const Class =
      link === object || isStandard(link) ? undefined : Object.getOwnPropertyDescriptor(link, 'constructor')?.value;
    if (typeof Class === 'function' && !capturedClassOf(Class) && hasPrivateState(Class)) return true;
  }
  return false;
}

const privateStateByClass = new WeakMap<object, boolean>();

function hasPrivateState(Class: object): boolean {
  const keeps =
    privateStateByClass.get(Class) ??
    /\[native code\]|[\w)\]]\??\.#[\w$]/.test(Function.prototype.toString.call(Class));
  privateStateByClass.set(Class, keeps);
  return keeps;
}

export function contentsOf(object: object): Contents {
  const [properties, internals] = [new Map<Key, Value>(), new Map<string | number, Value>()];
  if (types.isProxy(object)) return { properties, internals };
  const inner = innerValuesOf(object);
  for (const [at, value] of (inner ?? []).entries()) internals.set(at, value);
  const isOpaque = ArrayBuffer.isView(object) || object instanceof URL || object instanceof URLSearchParams;
  for (const [key, descriptor] of isOpaque ? [] : snapshot(object).properties) {
    const { value, get, set, writable, enumerable, configurable } = descriptor;
    if (
      (key === 'stack' && object instanceof Error) ||
      key === CAPTURE ||
      key === CLASS ||
      (typeof object === 'function' && (key === 'caller' || key === 'arguments'))
    )
      continue;
    properties.set(key, get ?? value);
    if (set) internals.set(`set ${String(key)}`, set);
    if (typeof key !== 'object' && !(writable && enumerable && configurable))
      internals.set(`attributes ${String(key)}`, `${writable} ${enumerable} ${configurable}`);
  }
  internals.set('[[Prototype]]', Object.getPrototypeOf(object)).set('[[Extensible]]', Object.isExtensible(object));
  for (const [name, value] of variablesOf(object)) internals.set(name, value);
  return { properties, internals };
}

/** The outer variables that a captured function or class uses, with their values now. */
export function variablesOf(object: object): [name: string, value: Value][] {
  if (typeof object !== 'function') return [];
  const Class = capturedClassOf(object);
  const functions = Class
    ? Object.entries(Class.free).map(([index, free]) => ({ syntax: Class.module.functions[Number(index)], free }))
    : [capturedOf(object)].filter((captured) => captured !== undefined);
  return functions.flatMap(({ syntax, free }) =>
    (syntax?.free ?? []).flatMap((name, at): [string, Value][] => {
      try {
        return [[name, free[at]?.()]];
      } catch {
        // The list also has names of the function's own inner blocks.
        return [];
      }
    }),
  );
}

function innerValuesOf(object: object): Value[] | undefined {
  if (types.isMap(object)) return [...Map.prototype.entries.call(object)].flat();
  if (types.isSet(object)) return [...Set.prototype.values.call(object)];
  if (types.isDate(object)) return [Date.prototype.getTime.call(object)];
  if (types.isBoxedPrimitive(object)) return [object.valueOf()];
  if (types.isAnyArrayBuffer(object)) return [Buffer.from(object).toString('latin1')];
  // Node cuts small buffers from one pool, so a view shows only its own bytes. Its buffer says whose they are.
  if (ArrayBuffer.isView(object))
    return [
      Buffer.from(object.buffer, object.byteOffset, object.byteLength).toString('latin1'),
      ...(Buffer.isBuffer(object) ? [] : [object.buffer]),
    ];
  if (object instanceof URL) return [object.href, object.searchParams];
  return object instanceof URLSearchParams ? [object.toString()] : undefined;
}

export function valuesIn({ properties, internals }: Contents): Value[] {
  return [...properties.values(), ...internals.values()];
}

/** The keys under which the two differ. */
export function changedKeys<K>(before: ReadonlyMap<K, Value>, after: ReadonlyMap<K, Value>): K[] {
  const isChanged = (key: K): boolean =>
    before.has(key) !== after.has(key) || !Object.is(before.get(key), after.get(key));
  return [...new Set([...before.keys(), ...after.keys()])].filter(isChanged);
}

/** Whether two results hold the same. It gives the objects of the first that the second does not share. */
export function freshObjectsIfEqual(first: Value, second: Value, made = new Set<object>()): Set<object> | undefined {
  if (Object.is(first, second) || made.has(first as object)) return made;
  if (!isObject(first) || !isObject(second))
    return typeof first === 'symbol' && typeof second === 'symbol' ? made : undefined;
  made.add(first);
  const [a, b] = [first, second]
    .map(contentsOf)
    .map((contents) => [
      ...[...contents.properties.keys()].filter((key) => typeof key === 'string'),
      ...valuesIn(contents),
    ]) as [Value[], Value[]];
  return a.length === b.length && a.every((value, at) => freshObjectsIfEqual(value, b[at], made)) ? made : undefined;
}
