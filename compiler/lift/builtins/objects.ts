import { Problem } from '../../diagnostics/problem.ts';
import { constant } from '../../expression/literals.ts';
import { and, isNull } from '../../expression/logic.ts';
import { arithmetic } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import { equals, sameValueZero } from '../comparisons.ts';
import { mapEntries } from '../entries.ts';
import { elementsOf } from '../iteration.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { isMapColumn, listMap } from '../map-columns.ts';
import { getMember } from '../members.ts';
import { callNative, natively } from '../native/call-native.ts';
import { defineMember, setMember, spreadInto } from '../objects.ts';
import { fixed } from '../operands.ts';
import { hasMember } from '../properties.ts';
import { ifThere, listOf } from '../sparse.ts';
import { invokeSpreading } from '../spreading.ts';
import type { Fn } from '../value.ts';
import { isObject, Sym, symbolic, typeofName, type Value } from '../value.ts';
import { spreadArrayLike } from './arrays.ts';

function listing(
  what: 'keys' | 'values' | 'entries',
  item: (lifter: Lifter, key: Value, value: Value) => Value,
): Builtin {
  return (lifter, _, [object]) =>
    isMapColumn(object)
      ? listMap(object, what)
      : listOf(
          lifter,
          mapEntries(lifter, object, (key, value) => item(lifter, key, value), what !== 'keys'),
        );
}

function isFrozen(): Problem {
  return new Problem('impure', 'This changes an object that may be frozen.', 'Change a copy.');
}

export const OBJECT_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  keys: listing('keys', (_, key) => key),
  values: listing('values', (_, __, value) => value),
  entries: listing('entries', (lifter, key, value) => lifter.own([key, value])),
  fromEntries: (lifter, _, [entries]) => {
    const object = lifter.own({});
    for (const entry of elementsOf(lifter, entries)) {
      ifThere(
        lifter,
        entry,
        (pair) => defineMember(lifter, object, getMember(lifter, pair, 0), getMember(lifter, pair, 1)),
        undefined,
      );
    }
    return object;
  },
  assign: (lifter, _, [target, ...sources]) => {
    if (target instanceof Sym) setMember(lifter, target, '', undefined);
    if (!isObject(target)) return callNative(lifter, Object.assign as Fn, Object, [target, ...sources]);
    for (const source of sources) spreadInto(lifter, target, source, { assigns: true });
    return target;
  },
  is: (lifter, _, [a, b]) => {
    // Only 0 and -0 are equal and yet not the same.
    const isZero = and(equals(lifter, a, 0), equals(lifter, b, 0));
    const inverse = (zero: Value): Value =>
      zero instanceof Sym ? arithmetic(lifter, '/', 1, lifter.flow.narrow(zero)) : 1 / Number(zero);
    return lifter.flow.branch(
      isZero,
      () => symbolic(equals(lifter, inverse(a), inverse(b))),
      () => symbolic(sameValueZero(lifter, a, b)),
    );
  },
  hasOwn: (lifter, _, [object, key]) => symbolic(hasMember(lifter, object, key, true)),
  freeze: (lifter, _, [object]) => {
    const { heap } = lifter.flow;
    if (!isObject(object)) return object;
    if (!heap.owns(object) || heap.isFresh(object)) return natively(lifter, () => Object.freeze(object));
    // The heap must stay free to undo and merge it.
    lifter.immutable.set(object, isFrozen);
    return object;
  },
  isFrozen: (lifter, _, [object]) => {
    if (lifter.immutable.has(object as object) || object instanceof Sym)
      fixed(lifter, new Sym(constant(null)), 'Whether it is frozen');
    return Object.isFrozen(object);
  },
  // Classes of errors often set the prototype that they have already.
  setPrototypeOf: (lifter, self, [object, prototype]) =>
    isObject(object) && Object.getPrototypeOf(object) === prototype
      ? object
      : callNative(lifter, Object.setPrototypeOf as Fn, self, [object, prototype]),
};

function tagOf(lifter: Lifter, value: Value): Value {
  const tag = (sample: unknown) => (): string => Object.prototype.toString.call(sample);
  if (!(value instanceof Sym)) return tag(value)();
  const { type } = value.expr;
  const sample = { string: '', number: 0, boolean: true, bigint: 0n }[typeofName(type)];
  const whenThere = tag(sample ?? (type.kind === 'array' ? [] : type.kind === 'binary' ? new Uint8Array() : {}));
  return lifter.flow.branch(
    isNull(value.expr),
    () => lifter.flow.branch(value.missing, tag(undefined), tag(null)),
    whenThere,
  );
}

export const OBJECT_METHODS: Readonly<Record<string, Builtin>> = {
  hasOwnProperty: (lifter: Lifter, self: Value, [key]: readonly Value[]) =>
    symbolic(hasMember(lifter, self, key, true)),
  toString: (lifter: Lifter, self: Value) => tagOf(lifter, self),
  valueOf: (lifter: Lifter, self: Value) =>
    isObject(self) ? self : callNative(lifter, Object.prototype.valueOf, self, []),
};

export const FUNCTION_METHODS: Readonly<Record<string, Builtin>> = {
  call: (lifter, fn, [self, ...args]) => invoke(lifter, fn, self, args),
  apply: (lifter, fn, [self, args]) =>
    invokeSpreading(lifter, fn, self, args === null || args === undefined ? [] : spreadArrayLike(lifter, args)),
  bind: (lifter, fn, [self, ...bound]) =>
    lifter.intrinsic((_, __, args) => invoke(lifter, fn, self, [...bound, ...args])),
};
