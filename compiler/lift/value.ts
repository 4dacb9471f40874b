import { types } from 'node:util';
import { showValue } from '../../dsl/check-value.ts';
import { type DataType, describeType } from '../../dsl/data-type.ts';
import type { Span } from '../diagnostics/place.ts';
import type { Problem } from '../diagnostics/problem.ts';
import type { Arm } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { and, not, or } from '../expression/logic.ts';
import { unboxedType } from '../terms/boxes.ts';
import type { Expr, Scalar } from '../terms/expr.ts';
import { isNumber, isText } from '../terms/types.ts';
import { tooManyWays } from './problems.ts';

/**
 * What the evaluator computes with: any JavaScript value, a `Sym`, a `Choice`, or an object or array
 * of its own making, which may hold those.
 */
export type Value = unknown;

/** A value that depends on the row. */
export class Sym {
  constructor(
    readonly expr: Expr,
    /** Where `expr` is null: whether JavaScript would see `undefined` and not `null`. */
    readonly missing: Expr = constant(false),
    /** Where it was last written in the code, for errors. */
    readonly span?: Span,
    /** Of an array that may be changed: see `state/backing.ts`. */
    readonly backing?: object,
  ) {}

  at(span: Span | undefined): Sym {
    return new Sym(this.expr, this.missing, span, this.backing);
  }
}

/** One of several values that no single SQL expression can hold, such as an object or null. */
export class Choice {
  /** How many values it can be. Code that uses it is run for each, and that can double with every `if`. */
  readonly #size: number;
  /** The most arms that it, or a choice in it, has side by side. A lookup may have any number. */
  readonly #width: number;

  constructor(
    readonly arms: readonly Arm<Value>[],
    readonly otherwise: Value,
  ) {
    const inner = [...arms.map((arm) => arm.value), otherwise].filter((value) => value instanceof Choice);
    this.#size = inner.reduce((sum, choice) => sum + choice.#size - 1, arms.length + 1);
    this.#width = inner.reduce((most, choice) => Math.max(most, choice.#width), arms.length);
    // What is large only as a table is, and not by repeating itself, is let through.
    const isFarAbove = (count: number): boolean => this.#size > 20_000 + 20 * count;
    if (isFarAbove(this.#width) && isFarAbove(new Set(leavesOf(this)).size)) throw tooManyWays();
  }
}

/** In a choice: the property or the element is not there at all. */
export const ABSENT = Symbol('absent');

/** In a choice: the array has no element at this index, and the later ones keep theirs. */
export const HOLE = Symbol('hole');

/** In a property: what JavaScript has there is not known, so reading it is an error. */
export class Unknowable {
  constructor(readonly problem: () => Problem) {}
}

export function known(value: Value): Value {
  if (value instanceof Unknowable) throw value.problem();
  return value;
}

/** A value that is never read, so that any other may stand for it. */
export const UNSET = Symbol('unset');

/** The result of an error already reported. It spreads without raising more. */
export const POISON = Symbol('poison');

/** Thrown on using `POISON`. */
export class Poisoned extends Error {}

export function isScalar(value: Value): value is Scalar | undefined {
  return value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');
}

/** Whether it is one of the evaluator's own, which user code and native code must never see. */
export function isStandIn(value: Value): boolean {
  return typeof value === 'symbol'
    ? value === ABSENT || value === HOLE || value === UNSET || value === POISON
    : value instanceof Sym || value instanceof Choice || value instanceof Unknowable;
}

export type Fn = (...args: Value[]) => Value;

/** A real object or function. */
export function isObject(value: Value): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null && !isStandIn(value));
}

/** An array whose elements can be read without running any code. */
export function isList(value: Value): value is Value[] {
  return Array.isArray(value) && !types.isProxy(value);
}

export function isIndex(key: unknown): key is string {
  return typeof key === 'string' && /^(?:0|[1-9]\d{0,9})$/.test(key) && Number(key) < 2 ** 32 - 1;
}

export function isPlainObject(value: Value): value is Record<string, Value> {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** A plain literal becomes a known value again, so that JavaScript itself goes on with it. */
export function symbolic(expr: Expr, missing: Expr = constant(false)): Value {
  if (expr.kind !== 'literal') return new Sym(expr, missing);
  if (expr.value !== null) return expr.value;
  return missing.kind !== 'literal' ? new Sym(expr, missing) : missing.value ? undefined : null;
}

export function asSym(value: Sym | Scalar | undefined): Sym {
  return value instanceof Sym ? value : new Sym(constant(value ?? null), constant(value === undefined));
}

export function leavesOf(value: Value): Value[] {
  return value instanceof Choice ? [...value.arms.map((arm) => arm.value), value.otherwise].flatMap(leavesOf) : [value];
}

/** The condition under which a value, or the arm of a choice, passes a test. */
export function holds(value: Value, test: (leaf: Value) => Expr | boolean): Expr {
  if (!(value instanceof Choice)) {
    const result = test(value);
    return typeof result === 'boolean' ? constant(result) : result;
  }
  let rest = holds(value.otherwise, test);
  // Neighbours with one answer are joined at once: one by one, a large lookup would take quadratic time.
  let run: { passes: boolean; whens: Expr[] } = { passes: true, whens: [] };
  const endRun = (): void => {
    const whens = run.whens.splice(0).reverse();
    if (whens.length > 0) rest = run.passes ? or(...whens, rest) : and(...whens.map(not), rest);
  };
  for (const { when, value: arm } of value.arms.toReversed()) {
    const here = holds(arm, test);
    if (here.kind !== 'literal' || Boolean(here.value) !== run.passes) endRun();
    if (here.kind === 'literal') {
      run = { passes: Boolean(here.value), whens: run.whens };
      run.whens.push(when);
    } else if (here !== rest) rest = or(and(when, here), and(not(when), rest));
  }
  endRun();
  return rest;
}

export function typeofName(type: DataType): string {
  return isText(type)
    ? 'string'
    : isNumber(type)
      ? 'number'
      : type.kind === 'bigint' || type.kind === 'boolean'
        ? type.kind
        : 'object';
}

export function describeValue(value: Value): string {
  if (value === POISON) throw new Poisoned();
  if (value instanceof Sym) return describeType(unboxedType(value.expr.type));
  if (value instanceof Choice) return [...new Set(leavesOf(value).map(describeValue))].join(' or ');
  if (isStandIn(known(value))) return 'nothing';
  const name =
    typeof value === 'object' && value && !Array.isArray(value) && Object.getPrototypeOf(value)?.constructor?.name;
  return name && name !== 'Object' && name !== 'Date' ? `an instance of ${name}` : showValue(value);
}

/** The same choice between other values, or the one value changed. */
export function mapLeaves(value: Value, change: (leaf: Value) => Value): Value {
  if (!(value instanceof Choice)) return change(value);
  const arms = value.arms.map((arm) => ({ when: arm.when, value: mapLeaves(arm.value, change) }));
  return new Choice(arms, mapLeaves(value.otherwise, change));
}

/** The rows in which a value is not this gap, or this other leaf. */
export const isOtherThan = (value: Value, gap: Value): Expr => holds(value, (leaf) => leaf !== gap);
