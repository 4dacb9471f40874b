// Finding an object's properties, without running its code.

import { types } from 'node:util';
import { Problem } from '../diagnostics/problem.ts';
import { constant } from '../expression/literals.ts';
import { and, or } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { isLiteral } from '../terms/expr.ts';
import { isOneOf } from './comparisons.ts';
import type { Lifter } from './lifter.ts';
import { isMapColumn, mapHas } from './map-columns.ts';
import { expandStruct } from './members.ts';
import { callNative } from './native/call-native.ts';
import { isStandard } from './native/standard.ts';
import { testEach } from './operands.ts';
import { toPrimitive } from './primitives.ts';
import { nthOf } from './sparse.ts';
import { PrivateName } from './state/private-fields.ts';
import type { Fn, Value } from './value.ts';
import {
  ABSENT,
  describeValue,
  HOLE,
  holds,
  isIndex,
  isList,
  isObject,
  POISON,
  Poisoned,
  Sym,
  typeofName,
} from './value.ts';

/** What can name a property: a text, a symbol or a private name; or for reading, a row's value. */
export function toKey(lifter: Lifter, value: Value): Value {
  if (value instanceof PrivateName) return value;
  const key = toPrimitive(lifter, value, 'string');
  return lifter.flow.each(key, (leaf) => {
    if (leaf === POISON) throw new Poisoned();
    return leaf instanceof Sym || typeof leaf === 'symbol' || typeof leaf === 'number' ? leaf : String(leaf);
  });
}

/** The object and those that it inherits from, as far as the first proxy. */
export function chainOf(object: object): object[] {
  const chain = [object];
  for (let link = object; !types.isProxy(link) && Object.getPrototypeOf(link); chain.push(link))
    link = Object.getPrototypeOf(link);
  return chain;
}

/** The rows in which an ordinary object has a property of its own. */
export function ownsKey(object: object, key: string | symbol): Expr {
  const descriptor = Reflect.getOwnPropertyDescriptor(object, key);
  return descriptor ? holds(descriptor.value, (leaf) => leaf !== ABSENT && leaf !== HOLE) : constant(false);
}

/** The names that a key from the row is matched against. Those of the standard prototypes are left out. */
function namesOf(object: object): string[] {
  const chain = chainOf(object);
  if (chain.some(types.isProxy))
    throw new Problem(
      'unsupported',
      'A proxy cannot be asked for a key that depends on the row.',
      'Copy what it holds into a plain object or a Map.',
    );
  const isListed = Array.isArray(object) || typeof object === 'function' || isStandard(object);
  const inherited = chain
    .slice(1)
    .filter((link) => !isStandard(link))
    .flatMap((link) => Object.getOwnPropertyNames(link));
  return [
    ...new Set([
      ...(isListed ? Object.keys(object) : Object.getOwnPropertyNames(object)),
      ...inherited.filter((name) => name !== 'constructor'),
    ]),
  ];
}

/** An object's keys are texts. This finds the values of the key's own type that spell them. */
export function optionsFor(object: object, key: Sym): Value[] {
  const read = {
    string: String,
    number: Number,
    boolean: (name: string) => name === 'true',
    bigint: (name: string) => (/^-?\d+$/.test(name) ? BigInt(name) : 0n),
  }[typeofName(key.expr.type)];
  if (!read)
    throw new Problem(
      'wrongType',
      `A key must be text or a number, but this is ${describeValue(key)}.`,
      'Use one of its fields.',
      key.span,
    );
  const spellsNull = (name: string): Value[] =>
    key.expr.type.nullable && (name === 'null' || name === 'undefined') ? [name === 'null' ? null : undefined] : [];
  return namesOf(object).flatMap((name) => [...(String(read(name)) === name ? [read(name)] : []), ...spellsNull(name)]);
}

/** `key in object`, or with `ownOnly` `Object.hasOwn`. */
export function hasMember(lifter: Lifter, object: Value, given: Value, ownOnly = false): Expr {
  if (isMapColumn(object)) return mapHas(lifter, object, given, ownOnly);
  const owner = object instanceof Sym ? expandStruct(lifter, object) : object;
  if (!isObject(owner))
    throw new Problem('wrongType', `Only an object has keys, but this is ${describeValue(owner)}.`, 'Test it first.');
  lifter.requireUsable(owner);
  const isThere = (key: string | symbol): Expr => {
    lifter.noteRead(owner, key);
    if (isList(owner) && isIndex(key))
      return holds(nthOf(lifter, owner, Number(key)), (leaf) => leaf !== ABSENT && leaf !== HOLE);
    const ask = (link: object): Expr =>
      types.isProxy(link)
        ? constant(
            callNative(
              lifter,
              (ownOnly ? Object.hasOwn : Reflect.has) as Fn,
              undefined,
              [link, key],
              'access',
            ) as boolean,
          )
        : ownsKey(link, key);
    return or(...(ownOnly ? [owner] : chainOf(owner)).map(ask));
  };
  const has = (key: Value): Expr => {
    if (key instanceof PrivateName) return constant(key.memberOf(owner) !== undefined);
    if (!(key instanceof Sym)) return isThere(typeof key === 'symbol' ? key : String(key));
    const options = optionsFor(owner, key).map((option) => ({ option, when: isThere(String(option)) }));
    const sure = options.filter(({ when }) => isLiteral(when, true));
    return or(
      isOneOf(
        lifter,
        key,
        sure.map(({ option }) => option),
      ),
      ...options
        .filter(({ when }) => when.kind !== 'literal')
        .map(({ option, when }) => and(when, isOneOf(lifter, key, [option]))),
    );
  };
  return testEach(lifter, toKey(lifter, given), has);
}
