import { types } from 'node:util';
import type { Dataset } from '../../dsl/dataset.ts';
import { capturedOf, isBinding } from '../capture/captured.ts';
import type { PrivateMember } from '../capture/captured-class.ts';
import { textOf } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { call } from '../expression/call.ts';
import { fieldOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { isNumeric, isText } from '../terms/types.ts';
import { materialized, unboxed, unboxedOrAbsent } from './boxing.ts';
import { concatColumns, elementAt } from './builtins/array-columns.ts';
import { sizeOfSet } from './builtins/column-sets.ts';
import { characterAt } from './builtins/strings.ts';
import { inspectedClosureOf, invoke } from './calls.ts';
import { isOneOf } from './comparisons.ts';
import { isInPackage, isLenient, isTolerated, splitOnNullish, unlessNullish } from './leniency.ts';
import type { Lifter } from './lifter.ts';
import { memberOfMap } from './map-columns.ts';
import { merge, replaceLeaf } from './merge.ts';
import { callNative, natively, throwsHere } from './native/call-native.ts';
import { WHOLE } from './native/outside-state.ts';
import { effectOf } from './native/standard.ts';
import { mayBeNull, textOperand, toText } from './operands.ts';
import { chainOf, optionsFor, toKey } from './properties.ts';
import { countOf, holeAsUndefined, isAlwaysThere, nthOf } from './sparse.ts';
import { hasContent } from './state/backing.ts';
import { PrivateName, readPrivate } from './state/private-fields.ts';
import type { Fn } from './value.ts';
import {
  ABSENT,
  Choice,
  describeValue,
  isIndex,
  isList,
  isObject,
  known,
  POISON,
  Poisoned,
  Sym,
  symbolic,
  typeofName,
  UNSET,
  Unknowable,
  type Value,
} from './value.ts';

const PROTOTYPES: Readonly<Record<string, object>> = {
  string: String.prototype,
  number: Number.prototype,
  bigint: BigInt.prototype,
  boolean: Boolean.prototype,
};

/** `object[key]`. A getter is given `receiver` as `this`, if that is another object, as it is after `super`. */
export function getMember(lifter: Lifter, object: Value, key: Value, receiver?: Value): Value {
  const { flow } = lifter;
  return flow.each(object, (owner) =>
    flow.each(toKey(lifter, key), (name) => {
      if (owner === POISON || name === POISON) throw new Poisoned();
      if (owner === null || owner === undefined) {
        const what = typeof name === 'string' ? `"${name}"` : 'a property';
        if (isTolerated(lifter, owner)) return throwsHere(lifter, `Cannot read ${what} of ${owner}`);
        throw new Problem(
          'nullable',
          `This reads ${what} of a value that may be ${owner}.`,
          'Use ?. or test the value first. The missing side of an outer join is null.',
        );
      }
      if (name instanceof PrivateName) return privateMember(lifter, owner, name);
      if (owner instanceof Sym) {
        const there = unlessNullish(lifter, owner, typeof name === 'string' ? `asked for "${name}"` : 'indexed');
        return there instanceof Sym
          ? splitOnNullish(lifter, [name], ([key]) => memberOfSym(lifter, there, key))
          : getMember(lifter, there, name);
      }
      if (!(name instanceof Sym))
        return memberOfKnown(lifter, owner, typeof name === 'symbol' ? name : String(name), receiver);
      if (typeof owner === 'string') return characterAt(lifter, constant(owner), name, 'index');
      return memberByRow(lifter, Object(owner), name, receiver);
    }),
  );
}

function memberByRow(lifter: Lifter, owner: object, key: Sym, receiver: Value): Value {
  if (isList(owner) && !owner.every(isAlwaysThere)) return getMember(lifter, concatColumns(lifter, [owner]), key);
  lifter.noteRead(owner, WHOLE);
  const [options, chain] = [optionsFor(owner, key), chainOf(owner)];
  const read = (option: Value): Value => memberOfKnown(lifter, owner, String(option), receiver);
  const hasGetter = (option: Value): boolean =>
    chain.some((link) => Object.getOwnPropertyDescriptor(link, String(option))?.get);
  const [computed, stored] = [options.filter(hasGetter), options.filter((option) => !hasGetter(option))];
  // A getter runs only for the rows that name it.
  return lifter.flow.cases((arm) =>
    computed.some((option) => arm(isOneOf(lifter, key, [option]), () => read(option)))
      ? UNSET
      : lookUp(
          lifter,
          key,
          stored.map((option) => [option, read(option)]),
        ),
  );
}

/** The value under a key that depends on the row; undefined if there is none. */
export function lookUp(lifter: Lifter, key: Sym, entries: readonly (readonly [Value, Value])[]): Value {
  const arms = entries
    .map(([option, value]) => ({ when: isOneOf(lifter, key, [option]), value }))
    .filter(({ when }) => lifter.flow.decide(when) !== false);
  const { type } = key.expr;
  const keys = new Set(entries.map(([option]) => option));
  const possible = type.kind === 'boolean' ? [true, false] : type.kind === 'string' ? type.values : undefined;
  const isCovered =
    (!type.nullable && possible?.every((option) => keys.has(option))) ||
    lifter.flow.decide(isOneOf(lifter, key, [...keys]));
  const last = isCovered ? arms.pop() : undefined;
  return merge(arms, last?.value);
}

/** A struct's fields as an object, for spreading and destructuring. */
export function expandStruct(lifter: Lifter, struct: Sym): Record<string, Value> {
  const { type } = struct.expr;
  if (type.kind === 'map')
    throw new Problem(
      'unsupported',
      'The keys of this map depend on the row.',
      'Read it by key, or go through Object.keys().',
      struct.span,
    );
  if (type.kind !== 'struct')
    throw new Problem(
      'wrongType',
      `An object is needed here, but this is ${describeValue(struct)}.`,
      'Give it a name: { name: value }.',
      struct.span,
    );
  if (type.nullable) throw mayBeNull(struct, 'taken apart');
  const field = (name: string): Value => materialized(lifter, unboxedOrAbsent(fieldOf(struct.expr, name)));
  const object = lifter.own(
    Object.fromEntries(type.fields.map(({ name }) => [name, field(name)]).filter(([, value]) => value !== ABSENT)),
  );
  if (type.isUnordered) lifter.notesOf(object).isUnordered = true;
  return object;
}

export function unknownColumn(name: string, known: readonly string[], dropped: ReadonlySet<string>): Problem {
  const isPair = known.includes('left') && known.includes('right') && known.length === 2;
  if (dropped.has(name) && !isPair)
    return new Problem(
      'unknownColumn',
      `The column "${name}" is gone: an earlier step left it out.`,
      'Keep it in that step, or use it before.',
    );
  if (isPair)
    return new Problem(
      'unknownColumn',
      `There is no column "${name}": a join with no select gives rows of { left, right }.`,
      `Read it as row.left.${name} or row.right.${name}, or give the join flat: true.`,
    );
  return new Problem('unknownColumn', `There is no column "${name}".`, suggest(name, known, 'columns'));
}

/** The private member that a name means for an object. */
export function requirePrivate(lifter: Lifter, object: Value, name: PrivateName): PrivateMember {
  return (
    (isObject(object) && name.memberOf(object)) ||
    throwsHere(lifter, `Cannot use the private member ${name.name} of an object whose class did not declare it`)
  );
}

function privateMember(lifter: Lifter, owner: Value, name: PrivateName): Value {
  const member = requirePrivate(lifter, owner, name);
  const { descriptor } = member;
  if (descriptor)
    return (
      descriptor.value ??
      (descriptor.get ? invoke(lifter, descriptor.get, owner, []) : throwsHere(lifter, `${name.name} has no getter`))
    );
  lifter.noteRead(owner as object, member);
  return readPrivate(owner as object, member);
}

function memberOfKnown(lifter: Lifter, owner: Value, key: string | symbol, receiver: Value = owner): Value {
  if (!isObject(owner)) return (owner as Record<PropertyKey, Value>)[key];
  lifter.requireUsable(owner);
  const { heap } = lifter.flow;
  if (key === 'size' && types.isSet(owner) && hasContent(owner)) return sizeOfSet(lifter, owner);
  const isOfDataset =
    (key === 'row' || key === 'has' || key === 'lookup') && !heap.owns(owner) && !types.isProxy(owner);
  if (isOfDataset && Object.getOwnPropertyDescriptor(owner, 'kind')?.value === 'dataset' && 'attach' in owner)
    return memberOfDataset(lifter, owner as Dataset<unknown>, key);
  // Any use of a collection begins with reading one of its members.
  lifter.noteRead(owner, isList(owner) || types.isMap(owner) || types.isSet(owner) ? WHOLE : key);
  if (isList(owner) && heap.owns(owner)) {
    if (key === 'length') return countOf(lifter, owner);
    if (isIndex(key)) return known(replaceLeaf(holeAsUndefined(nthOf(lifter, owner, Number(key))), ABSENT, undefined));
  }
  if (
    (key === 'stack' && heap.owns(owner) && owner instanceof Error) ||
    ((key === 'name' || key === 'length') && lifter.intrinsics.has(owner))
  )
    throw new Problem(
      'unsupported',
      `The ${key} of ${describeValue(owner)} is not known on an engine.`,
      'Leave it out.',
    );
  const { row, members } = lifter.notes.get(owner) ?? {};
  if (members && typeof key === 'string' && !(key in owner))
    throw new Problem(
      'badArgument',
      `"${key}" is not one of the ${members}.`,
      suggest(key, Object.keys(owner), members),
    );
  if (row && typeof key === 'string' && key !== 'toJSON' && !(key in owner))
    throw unknownColumn(key, Object.keys(owner), row.dropped);
  return inherited(lifter, owner, key, receiver);
}

function memberOfDataset(lifter: Lifter, dataset: Dataset<unknown>, key: 'row' | 'has' | 'lookup'): Value {
  if (key !== 'row')
    return lifter.intrinsic((_, __, [values]) => lifter.host.lookUp(lifter, dataset.step, key, values));
  if ('row' in dataset) return lifter.host.rowOf(lifter, dataset.step);
  throw new Problem(
    'badArgument',
    'Only the result of aggregate() has a row, and this dataset may have any number.',
    'End it with aggregate(), or find a row by its key with lookup({ … }).',
  );
}

function inherited(lifter: Lifter, holder: object | null, key: string | symbol, receiver: Value): Value {
  if (!holder) return undefined;
  if (types.isProxy(holder)) return callNative(lifter, Reflect.get as Fn, undefined, [holder, key, receiver], 'access');
  const descriptor = Reflect.getOwnPropertyDescriptor(holder, key);
  const further = (): Value => inherited(lifter, Object.getPrototypeOf(holder), key, receiver);
  if (!descriptor) return further();
  if (!('value' in descriptor)) return descriptor.get && access(lifter, descriptor.get, receiver, []);
  const { value } = descriptor;
  const read = (leaf: Value): Value => {
    if (leaf instanceof Unknowable) throw leaf.problem();
    return leaf === ABSENT ? further() : leaf;
  };
  return value instanceof Choice ? lifter.flow.each(value, read) : read(value);
}

/** Calls a getter or a setter. */
export function access(lifter: Lifter, fn: Fn, self: Value, args: readonly Value[]): Value {
  if (lifter.isOwnFunction(fn) || capturedOf(fn)) return invoke(lifter, fn, self, args);
  if (isBinding(fn)) return natively(lifter, fn);
  if (!lifter.areKnown([self, ...args]) && inspectedClosureOf(lifter, fn)) return invoke(lifter, fn, self, args);
  // A standard getter, such as that of size, looks at nothing that the object holds.
  if (effectOf(fn, self) === 'none' && !types.isProxy(self)) {
    lifter.noteRead(self as object, WHOLE);
    return natively(lifter, () => Reflect.apply(fn, self, args));
  }
  return callNative(lifter, fn, self, args, 'access');
}

function memberOfSym(lifter: Lifter, owner: Sym, key: Value): Value {
  const { expr } = owner;
  const { type } = expr;

  if (type.kind === 'struct') {
    const fields = type.fields.map((field) => field.name);
    if (key instanceof Sym) return getMember(lifter, expandStruct(lifter, owner), key);
    if (fields.includes(String(key))) return materialized(lifter, unboxed(fieldOf(expr, String(key))));
    if (isInPackage(lifter)) return Reflect.get(Object.prototype, key as string);
    throw new Problem(
      'unknownColumn',
      `The struct has no field "${String(key)}".`,
      suggest(String(key), fields, 'fields'),
    );
  }
  if (type.kind === 'map') return memberOfMap(lifter, owner, key);
  if (type.kind === 'binary') {
    if (key === 'length' || key === 'byteLength') return symbolic(call('byteLength', expr));
    throw new Problem(
      'unsupported',
      'Of a binary column, a function can read only the length.',
      'To read it as text, declare the source’s field t.string().',
    );
  }
  const isPosition = typeof key === 'number' || isIndex(key) || (key instanceof Sym && isNumeric(key.expr.type));
  const at = typeof key === 'string' ? Number(key) : key;
  if (isText(type) && isPosition) return characterAt(lifter, textOperand(owner, 'indexed'), at, 'index');
  if (isText(type) && key === 'length') return symbolic(call('length', toText(lifter, owner)));
  if (type.kind === 'array' && isPosition) return elementAt(lifter, expr, at, false);
  if (key instanceof Sym)
    throw new Problem(
      'wrongType',
      `This indexes ${describeValue(owner)} with ${describeValue(key)}.`,
      'An index is a number, and only text and arrays have one.',
    );
  if (type.kind === 'array' && key === 'length') return symbolic(call('arrayLength', expr));

  const prototype = PROTOTYPES[typeofName(type)] ?? Array.prototype;
  const method = Reflect.get(prototype, key as string);
  if (typeof method === 'function') return method;
  // Library code tries a value for members, and an index may be out of range.
  if (isInPackage(lifter) || (typeof key !== 'string' && isLenient(lifter))) return undefined;
  const name = owner.span ? `\`${textOf(owner.span)}\`` : 'This';
  const hint = suggest(String(key), Object.getOwnPropertyNames(prototype), 'members');
  const isOfDate = String(key) in Date.prototype && (type.kind === 'date' || type.kind === 'timestamp');
  throw new Problem(
    'wrongType',
    `${name} is of type ${describeValue(owner)}, which has no "${String(key)}".`,
    isOfDate
      ? "It is a text such as '2024-01-31'. Make a Date of it, or use etlc’s datePart(time, 'year'), dateAdd() or formatTime()."
      : hint.startsWith('Did')
        ? hint
        : 'Check the type of the column.',
  );
}
