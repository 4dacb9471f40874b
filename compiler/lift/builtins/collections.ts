// A `Map` may hold any value, but which keys it has cannot depend on the row. For a `Set`, see also `column-sets.ts`.

import { types } from 'node:util';
import { requireIdentity } from '../boxing.ts';
import { invoke } from '../calls.ts';
import { isOneOf } from '../comparisons.ts';
import { END } from '../iteration.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { lookUp } from '../members.ts';
import { callNative, natively } from '../native/call-native.ts';
import { prepareChange } from '../native/changes.ts';
import { fixed } from '../operands.ts';
import { rowLoop } from '../problems.ts';
import { hasContent } from '../state/backing.ts';
import type { Fn, Value } from '../value.ts';
import { isObject, POISON, Poisoned, Sym, symbolic } from '../value.ts';
import { callOnSet } from './column-sets.ts';

type Collection = Map<Value, Value>;

type Method = (collection: Collection, args: readonly Value[], lifter: Lifter, real: Fn) => Value;

/** It moves values without looking into them. */
const passThrough: Method = (collection, args, lifter, real) =>
  natively(lifter, () => Reflect.apply(real, collection, args));

const changing: Method = (collection, args, lifter, real) => {
  prepareChange(lifter, collection, 'anything');
  if (args[0] instanceof Sym)
    fixed(lifter, args[0], `A key of a ${types.isMap(collection) ? 'Map' : 'Set'} that is changed`);
  return passThrough(collection, args, lifter, real);
};

function requireKnownStill(collection: object): void {
  if (hasContent(collection)) throw rowLoop('How this Set changes during a loop over it');
}

const iterating: Method = (collection, args, lifter, real) => {
  const iterator = lifter.own(passThrough(collection, args, lifter, real) as Iterator<Value>);
  lifter.held.set(iterator, [collection]);
  lifter.cursors.set(iterator, () => {
    requireKnownStill(collection);
    const { done, value } = iterator.next();
    return done ? END : real.name === 'entries' ? lifter.own(value as object) : value;
  });
  return iterator;
};

const METHODS: Readonly<Record<string, Method>> = {
  has: (collection, [key], lifter, real) =>
    key instanceof Sym ? symbolic(isOneOf(lifter, key, [...collection.keys()])) : real.call(collection, key),
  get: (collection, [key], lifter, real) =>
    key instanceof Sym ? lookUp(lifter, key, [...collection]) : real.call(collection, key),
  forEach: (collection, [fn, self], lifter) => {
    for (const [key, value] of collection.entries()) {
      if (invoke(lifter, fn, self, [value, key, collection]) === POISON) throw new Poisoned();
      requireKnownStill(collection);
    }
    return undefined;
  },
  keys: iterating,
  values: iterating,
  entries: iterating,
  set: changing,
  add: changing,
  delete: changing,
  clear: changing,
};

function dependsOnRow(lifter: Lifter, set: Set<Value>, name: string, [value]: readonly Value[]): boolean {
  const { heap } = lifter.flow;
  const changes = name === 'add' || name === 'delete' || name === 'clear';
  return (
    hasContent(set) || (changes && heap.owns(set) && !isObject(value) && (value instanceof Sym || !heap.isFresh(set)))
  );
}

export function collectionMethods({ prototype }: MapConstructor | SetConstructor): Record<string, Builtin> {
  const builtin =
    (real: Fn, method: Method): Builtin =>
    (lifter, self, args) => {
      requireIdentity(lifter, args[0]);
      return prototype === Set.prototype && types.isSet(self) && dependsOnRow(lifter, self, real.name, args)
        ? callOnSet(lifter, self, real.name, args)
        : (prototype === Map.prototype ? types.isMap : types.isSet)(self)
          ? method(self as Collection, args, lifter, real)
          : callNative(lifter, real, self, args);
    };
  return Object.fromEntries(
    Object.entries(METHODS).flatMap(([name, method]) =>
      name in prototype ? [[name, builtin(Reflect.get(prototype, name), method)]] : [],
    ),
  );
}
