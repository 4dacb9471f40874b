// Changing an object's properties.

import { types } from 'node:util';
import { Problem } from '../diagnostics/problem.ts';
import { present } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { isNotNull } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { isObjectType, isText } from '../terms/types.ts';
import { isArrayColumn } from './builtins/array-columns.ts';
import { assignInColumn } from './builtins/column-changes.ts';
import { invoke } from './calls.ts';
import { enumerableKeys, inspectable, readOwn } from './entries.ts';
import { splitOnNullish, unlessNullish } from './leniency.ts';
import type { Lifter } from './lifter.ts';
import { moveToColumn } from './loops/columns.ts';
import { access, expandStruct, requirePrivate } from './members.ts';
import { callNative, natively, throwsHere } from './native/call-native.ts';
import { changedUnderCondition, prepareChange } from './native/changes.ts';
import { WHOLE } from './native/outside-state.ts';
import { fixed, truthy } from './operands.ts';
import { toPrimitive } from './primitives.ts';
import { rowLoop } from './problems.ts';
import { chainOf, ownsKey, toKey } from './properties.ts';
import { isAlwaysThere, requireDense } from './sparse.ts';
import { fixedOrder, orderOf, setOrder, varyingOrderOf, withAdded } from './state/key-order.ts';
import { PrivateName } from './state/private-fields.ts';
import type { Fn, Value } from './value.ts';
import { Choice, describeValue, isIndex, isList, isObject, POISON, Poisoned, Sym } from './value.ts';

type Name = string | symbol | PrivateName;

/** Does something to a property, for each object and each key that the rows can have there. */
function withPlace(lifter: Lifter, object: Value, key: Value, use: (owner: object, name: Name) => Value): void {
  const { flow } = lifter;
  const name = toKey(lifter, key);
  const known =
    name instanceof PrivateName || typeof name === 'symbol'
      ? name
      : String(fixed(lifter, name, 'The name of a property'));
  flow.each(object, (owner) => {
    if (owner === POISON) throw new Poisoned();
    if (owner instanceof Sym)
      throw new Problem(
        'unsupported',
        'A column’s value cannot be changed in place.',
        'Make a copy: { ...value, name: other }.',
      );
    if (!isObject(owner))
      throw new Problem(
        'wrongType',
        `This changes a property of ${describeValue(owner)}, which is no object.`,
        'Test it first.',
      );
    return void use(owner, known);
  });
}

/** Its properties are no plain slots, so JavaScript itself must change them. */
const isExotic = (object: object): boolean => ArrayBuffer.isView(object) || chainOf(object).some(types.isProxy);

function changeExotic(lifter: Lifter, change: typeof Reflect.set, owner: object, ...args: Value[]): void {
  if (!lifter.areKnown(args))
    throw new Problem(
      'unsupported',
      `A row's value cannot be stored in ${types.isProxy(owner) ? 'a proxy' : describeValue(owner)}.`,
      'Use a plain object or array.',
    );
  prepareChange(lifter, owner, 'anything');
  if (!callNative(lifter, change as Fn, undefined, [owner, ...args], 'access'))
    throwsHere(lifter, `Cannot change the property ${String(args[0])}`);
}

/** `object[key] = value`. */
export function setMember(lifter: Lifter, object: Value, key: Value, value: Value): void {
  lifter.flow.each(object, (owner) => {
    const isOpen =
      isList(owner) &&
      (key instanceof Sym ||
        (key === 'length' ? value instanceof Sym : isIndex(String(key)) && !owner.every(isAlwaysThere)));
    const array = isOpen ? moveToColumn(lifter, owner) : owner;
    if (!isArrayColumn(array)) return setProperty(lifter, owner, key, value);
    return splitOnNullish(lifter, [key], ([at]) =>
      assignInColumn(lifter, unlessNullish(lifter, array, 'changed') as Sym, at, value),
    );
  });
}

function setProperty(lifter: Lifter, object: Value, key: Value, value: Value): void {
  withPlace(lifter, object, key, (owner, name) => {
    if (name instanceof PrivateName) {
      const member = requirePrivate(lifter, owner, name);
      if (member.descriptor)
        return member.descriptor.set
          ? invoke(lifter, member.descriptor.set, owner, [value])
          : throwsHere(lifter, `${name.name} cannot be assigned`);
      prepareChange(lifter, owner);
      return lifter.flow.heap.write(owner, member, value);
    }
    if (isExotic(owner)) return changeExotic(lifter, Reflect.set, owner, name, value);
    const found = chainOf(owner)
      .map((link) => Reflect.getOwnPropertyDescriptor(link, name))
      .find(Boolean);
    if (found?.set) return lifter.flow.each(value, (leaf) => access(lifter, found.set as Fn, owner, [leaf]));
    if (found && !found.writable) return throwsHere(lifter, `Cannot assign to read only property '${String(name)}'`);
    return define(lifter, owner, name, value);
  });
}

/** Gives an object a property of its own, as a literal and a field do. */
export function defineMember(lifter: Lifter, object: Value, key: Value, value: Value): void {
  withPlace(lifter, object, key, (owner, name) =>
    name instanceof PrivateName ? setMember(lifter, owner, name, value) : define(lifter, owner, name, value),
  );
}

function define(lifter: Lifter, owner: object, name: string | symbol, value: Value): void {
  const { flow } = lifter;
  const own = Reflect.getOwnPropertyDescriptor(owner, name);
  prepareChange(lifter, owner, own && !own.writable ? 'anything' : 'properties');
  if (!own && !Object.isExtensible(owner))
    throwsHere(lifter, `Cannot add property ${String(name)}, object is not extensible`);
  if (isList(owner)) {
    if (value !== 0 || name !== 'length') requireDense(owner, 'indexed');
    if (name === 'length') {
      const length = toPrimitive(lifter, fixed(lifter, value, 'The length of an array'), 'number');
      return void natively(lifter, () => Object.assign(owner, { length }));
    }
  }
  if (own?.value instanceof Choice || varyingOrderOf(owner))
    setOrder(
      owner,
      withAdded(orderOf(owner), fixedOrder([name]), (key) => settled(lifter, ownsKey(owner, key))),
    );
  flow.heap.write(owner, name, value);
  if (lifter.span && typeof name === 'string') lifter.notesOf(owner).spans.set(name, lifter.span);
}

function settled({ flow }: Lifter, condition: Expr): Expr {
  const decided = flow.decide(condition);
  return decided === undefined ? condition : constant(decided);
}

export function defineAccessor(lifter: Lifter, object: object, key: Value, part: 'get' | 'set', fn: Value): void {
  withPlace(lifter, object, key, (owner, name) => {
    if (!isAlwaysThere(Reflect.getOwnPropertyDescriptor(owner, name as string)?.value) || varyingOrderOf(owner))
      throw changedUnderCondition(owner);
    return Object.defineProperty(owner, name as string, { [part]: fn, enumerable: true, configurable: true });
  });
}

/** `delete object[key]`. */
export function deleteMember(lifter: Lifter, object: Value, key: Value): void {
  withPlace(lifter, object, key, (owner, given) => {
    const name = given as string | symbol;
    if (isExotic(owner)) return changeExotic(lifter, Reflect.deleteProperty, owner, name);
    const own = Reflect.getOwnPropertyDescriptor(owner, name);
    prepareChange(lifter, owner, own && !(own.writable && own.enumerable) ? 'anything' : 'properties');
    if (isList(owner)) requireDense(owner, 'indexed');
    if (!Reflect.deleteProperty(owner, name)) throwsHere(lifter, `Cannot delete property '${String(name)}'`);
    return setOrder(
      owner,
      varyingOrderOf(owner)?.filter((place) => place.key !== name),
    );
  });
}

interface Copying {
  readonly except?: readonly Value[];
  /** With true it assigns, as `Object.assign` does, and so runs the target's setters. */
  readonly assigns?: boolean;
}

/** Copies the properties of `source` as `{ ...source }` does. */
export function spreadInto(lifter: Lifter, target: object, source: Value, options: Copying = {}): void {
  const { flow } = lifter;
  flow.each(source, (leaf): Value => {
    if (leaf === POISON) throw new Poisoned();
    if (!(leaf instanceof Sym))
      return leaf === null || leaf === undefined
        ? undefined
        : copyProperties(lifter, target, inspectable(lifter, Object(leaf)), options);
    // Spreading null, empty text, a number or a boolean adds nothing, as in `...(flag && { … })`.
    const { type } = leaf.expr;
    if ((isText(type) || (isObjectType(type) && type.kind !== 'struct')) && flow.decide(truthy(lifter, leaf)) !== false)
      throw rowLoop(`Which keys ${describeValue(leaf)} adds to an object`, leaf.span);
    if (type.kind !== 'struct') return undefined;
    return flow.when(isNotNull(leaf.expr), () =>
      spreadInto(lifter, target, expandStruct(lifter, new Sym(present(leaf.expr))), options),
    );
  });
}

function copyProperties(lifter: Lifter, target: object, source: object, { except = [], assigns }: Copying): undefined {
  if (isList(source)) requireDense(source.slice(0, -1), 'spread into an object');
  const [notes, from] = [lifter.notesOf(target), lifter.notes.get(source)];
  notes.row ??= from?.row;
  notes.isUnordered ||= from?.isUnordered;
  const keys = enumerableKeys(source).filter((key) => !except.includes(key));
  const places = varyingOrderOf(source)?.filter(({ key }) => keys.includes(key));
  const order = places && withAdded(orderOf(target), places, (key) => ownsKey(target, key));
  for (const key of keys) {
    readOwn(
      lifter,
      source,
      key,
      (value) => (assigns ? setMember : defineMember)(lifter, target, key, value),
      undefined,
    );
    const span = typeof key === 'string' && from?.spans.get(key);
    if (span) notes.spans.set(key as string, span);
  }
  if (order) {
    prepareChange(lifter, target);
    setOrder(target, order);
  }
}

/** An object with the same entries, all of them plain data. */
export function withoutGetters(lifter: Lifter, object: object): Record<string, Value> {
  lifter.noteRead(object, WHOLE);
  if (!types.isProxy(object) && Object.values(Object.getOwnPropertyDescriptors(object)).every((own) => 'value' in own))
    return object as Record<string, Value>;
  const copy = lifter.own({});
  spreadInto(lifter, copy, object);
  return copy;
}
