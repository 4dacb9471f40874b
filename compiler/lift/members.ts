import type { Dataset } from '../../dsl/dataset.ts';
import { textOf } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { call } from '../expression/call.ts';
import { fieldOf } from '../expression/convert.ts';
import type { Expr } from '../expression/expr.ts';
import { constant } from '../expression/literals.ts';
import { or } from '../expression/logic.ts';
import { isNumeric, isText } from '../expression/types.ts';
import { elementAt } from './builtins/array-columns.ts';
import { characterAt } from './builtins/strings.ts';
import { equals, isOneOf } from './comparisons.ts';
import type { Lifter } from './lifter.ts';
import { merge } from './merge.ts';
import { natively } from './native.ts';
import { mayBeNull, textOperand, toText } from './operands.ts';
import { countOf, requireDense } from './sparse.ts';
import {
  ABSENT,
  Choice,
  describeValue,
  holds,
  isScalar,
  POISON,
  Poisoned,
  Sym,
  symbolic,
  typeofName,
  type Value,
} from './value.ts';

const PROTOTYPES: Readonly<Record<string, object>> = {
  string: String.prototype,
  number: Number.prototype,
  bigint: BigInt.prototype,
  boolean: Boolean.prototype,
};

/** `object[key]`. */
export function getMember(lifter: Lifter, object: Value, key: Value): Value {
  const { flow } = lifter;
  return flow.each(object, (owner) =>
    flow.each(key, (name) => {
      if (owner === POISON || name === POISON) throw new Poisoned();
      if (owner === null || owner === undefined) {
        const what = typeof name === 'string' ? `"${name}"` : 'a property';
        throw new Problem(
          'nullable',
          `This reads ${what} of a value that may be ${owner}.`,
          'Use ?. or test the value first. The missing side of an outer join is null.',
        );
      }
      if (owner instanceof Sym) return memberOfSym(lifter, owner, name);
      if (!(name instanceof Sym)) return memberOfKnown(lifter, owner, name as PropertyKey);
      if (typeof owner === 'string') return characterAt(lifter, constant(owner), name, 'index');
      if (Array.isArray(owner)) requireDense(owner, 'indexed');
      const keys = keysFor(owner as object, name);
      return lookUp(
        lifter,
        keys.key,
        keys.options.map((option) => [option, memberOfKnown(lifter, owner, String(option))]),
      );
    }),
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

/** An object's keys are texts. This finds the values of the key's own type that spell them. */
function keysFor(object: object, key: Sym): { key: Sym; options: Value[] } {
  const names = Object.keys(object);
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
  return {
    key,
    options: names.flatMap((name) => [...(String(read(name)) === name ? [read(name)] : []), ...spellsNull(name)]),
  };
}

/** `key in object`, or with `ownOnly` `Object.hasOwn`. */
export function hasMember(lifter: Lifter, object: Value, key: Value, ownOnly = false): Expr {
  const owner = object instanceof Sym ? expandStruct(lifter, object) : object;
  if (isScalar(owner) || owner === POISON)
    throw new Problem('wrongType', `Only an object has keys, but this is ${describeValue(owner)}.`, 'Test it first.');
  const isThere = (name: Value): Expr => holds(Reflect.get(owner as object, String(name)), (leaf) => leaf !== ABSENT);
  if (!(key instanceof Sym))
    return (ownOnly ? Object.hasOwn : Reflect.has)(owner as object, key as PropertyKey)
      ? isThere(key)
      : constant(false);
  const { options } = keysFor(owner as object, key);
  if (options.every((option) => isThere(option).kind === 'literal')) return isOneOf(lifter, key, options);
  return or(
    ...options.map((option) =>
      holds(Reflect.get(owner as object, String(option)), (leaf) => leaf !== ABSENT && equals(lifter, key, option)),
    ),
  );
}

/** A struct's fields as an object, for spreading and destructuring. */
export function expandStruct(lifter: Lifter, struct: Sym): Record<string, Value> {
  const { type } = struct.expr;
  if (type.kind !== 'struct')
    throw new Problem(
      'wrongType',
      `An object is needed here, but this is ${describeValue(struct)}.`,
      'Give it a name: { name: value }.',
      struct.span,
    );
  if (type.nullable) throw mayBeNull(struct, 'taken apart');
  return lifter.own(Object.fromEntries(type.fields.map(({ name }) => [name, symbolic(fieldOf(struct.expr, name))])));
}

export function unknownColumn(name: string, known: readonly string[], dropped: ReadonlySet<string>): Problem {
  if (dropped.has(name))
    return new Problem(
      'unknownColumn',
      `The column "${name}" is gone: an earlier step left it out.`,
      'Keep it in that step, or use it before.',
    );
  return new Problem('unknownColumn', `There is no column "${name}".`, suggest(name, known, 'columns'));
}

function memberOfKnown(lifter: Lifter, owner: Value, key: PropertyKey): Value {
  const dataset = key === 'row' ? (owner as Partial<Dataset<unknown>>) : undefined;
  if (dataset?.kind === 'dataset' && dataset.step && 'row' in dataset) return lifter.host.rowOf(lifter, dataset.step);
  if (!lifter.flow.heap.owns(owner)) return natively(lifter, () => (owner as Record<PropertyKey, Value>)[key]);
  if (Array.isArray(owner)) {
    if (key === 'length') return countOf(lifter, owner);
    if (!(key in Array.prototype)) requireDense(owner.slice(0, Number(key)), 'indexed');
    if (Number(key) < owner.length - 1) requireDense([owner[Number(key)]], 'indexed');
  }
  const { row, members } = lifter.notes.get(owner) ?? {};
  if (members && !(key in owner))
    throw new Problem(
      'badArgument',
      `"${String(key)}" is not one of the ${members}.`,
      suggest(String(key), Object.keys(owner), members),
    );
  if (row && !(key in owner)) throw unknownColumn(String(key), Object.keys(owner), row.dropped);
  const value = Reflect.get(owner, key);
  return value instanceof Choice
    ? lifter.flow.each(value, (leaf) => (leaf === ABSENT ? undefined : leaf))
    : value === ABSENT
      ? undefined
      : value;
}

function memberOfSym(lifter: Lifter, owner: Sym, key: Value): Value {
  const { expr } = owner;
  const { type } = expr;
  if (type.nullable) throw mayBeNull(owner, typeof key === 'string' ? `asked for "${key}"` : 'indexed');
  if (type.kind === 'struct') {
    const fields = type.fields.map((field) => field.name);
    if (key instanceof Sym) return getMember(lifter, expandStruct(lifter, owner), key);
    if (fields.includes(String(key))) return symbolic(fieldOf(expr, String(key)));
    throw new Problem(
      'unknownColumn',
      `The struct has no field "${String(key)}".`,
      suggest(String(key), fields, 'fields'),
    );
  }
  const isIndex = typeof key === 'number' || (key instanceof Sym && isNumeric(key.expr.type));
  if (isText(type) && isIndex) return characterAt(lifter, textOperand(owner, 'indexed'), key, 'index');
  if (isText(type) && key === 'length') return symbolic(call('length', toText(lifter, owner)));
  if (type.kind === 'array' && isIndex) return elementAt(lifter, expr, key, false);
  if (type.kind === 'array' && key === 'length') return symbolic(call('arrayLength', expr));

  const prototype = PROTOTYPES[typeofName(type)] ?? Array.prototype;
  const method = typeof key === 'string' ? Reflect.get(prototype, key) : undefined;
  if (typeof method === 'function') return method;
  const name = owner.span ? `\`${textOf(owner.span)}\`` : 'This';
  const hint = suggest(String(key), Object.getOwnPropertyNames(prototype), 'members');
  const isOfDate = String(key) in Date.prototype && (type.kind === 'date' || type.kind === 'timestamp');
  throw new Problem(
    'wrongType',
    `${name} is of type ${describeValue(owner)}, which has no "${String(key)}".`,
    isOfDate
      ? "It is a text such as '2024-01-31', not a Date. Use etlc’s datePart(time, 'year'), dateAdd() or formatTime()."
      : hint.startsWith('Did')
        ? hint
        : 'Check the type of the column.',
  );
}
