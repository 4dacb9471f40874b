import type { DataType } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { callAs } from '../expression/call.ts';
import { convert, structOf } from '../expression/convert.ts';
import { alignValues } from '../expression/exactness.ts';
import type { Expr } from '../terms/expr.ts';
import { stored } from './boxing.ts';
import type { Lifter } from './lifter.ts';
import { WHOLE } from './native/outside-state.ts';
import { withoutGetters } from './objects.ts';
import { branchOnGap, isAlwaysThere } from './sparse.ts';
import {
  ABSENT,
  asSym,
  Choice,
  describeValue,
  HOLE,
  isList,
  isPlainObject,
  isScalar,
  POISON,
  Poisoned,
  Sym,
  type Value,
} from './value.ts';

/** A value as one expression, of the type that it turns out to have. Objects become structs. */
export function toExpr(lifter: Lifter, value: Value, outer: readonly Value[] = []): Expr {
  return mergedExpr(lifter, value, (leaf) =>
    leaf instanceof Sym
      ? stored(leaf.expr)
      : nestedExpr(lifter, leaf, outer, (part, path) => toExpr(lifter, part, path)),
  );
}

/** A scalar, or an array or an object whose parts `make` turns into expressions. `outer` is what it lies in. */
export function nestedExpr(
  lifter: Lifter,
  value: Value,
  outer: readonly Value[],
  make: (part: Value, outer: readonly Value[]) => Expr,
): Expr {
  if (isScalar(value)) return asSym(value).expr;
  if (outer.includes(value))
    throw new Problem('wrongType', 'A column cannot hold an object that holds itself.', 'Leave that property out.');
  const part = (inner: Value): Expr => make(inner, [...outer, value]);
  if (isList(value)) return arrayExpr(lifter, value, part);
  const entries = isPlainObject(value) ? Object.entries(withoutGetters(lifter, value)) : [];
  if (entries.length > 0) return structOf(entries.map(([name, field]) => [name, part(field)]));
  if (value instanceof Date) throw noDateInColumn();
  const hint = 'A column holds text, a number, a boolean, an array or a plain object with a key.';
  throw new Problem('wrongType', `A column cannot hold ${describeValue(value)}.`, hint);
}

export function noDateInColumn(): Problem {
  const hint = "Write a date as text: '2024-01-31'. Of a Date, that is toISOString().slice(0, 10).";
  return new Problem('wrongType', 'A column cannot hold a Date.', hint);
}

/** Makes an expression of each arm of a choice, and one of them all. */
export function mergedExpr(lifter: Lifter, value: Value, make: (leaf: Value) => Expr): Expr {
  const merged = lifter.flow.each(value, (leaf) => {
    if (leaf === POISON) throw new Poisoned();
    return new Sym(make(leaf === ABSENT || leaf === HOLE ? undefined : leaf));
  });
  if (merged instanceof Choice)
    throw new Problem(
      'wrongType',
      `This is ${describeValue(merged)}, depending on the row.`,
      'A column has one type. Convert one of them, for example with String().',
    );
  return asSym(merged as Sym).expr;
}

export function arrayExpr(lifter: Lifter, array: readonly Value[], make: (element: Value) => Expr): Expr {
  lifter.noteRead(array, WHOLE);
  const elements = [...array];
  const made = (list: readonly Value[]): Expr => {
    const aligned = alignValues(list.map(make));
    if (!aligned)
      throw new Problem('wrongType', 'The elements of this array have different types.', 'Convert them to one type.');
    const type: DataType = { kind: 'array', element: aligned.type, nullable: false };
    return callAs(
      'array',
      aligned.exprs.map((element) => (aligned.type.kind === 'null' ? element : convert(element, aligned.type))),
      type,
    );
  };
  if (elements.every(isAlwaysThere)) return made(elements);
  const empty = (): Value => new Sym(made([]));
  const arrayOf = (element: Value): Value =>
    branchOnGap(lifter, element, ABSENT, (there) => new Sym(made([there])), empty);
  return concatArrays(elements.map((element) => mergedColumn(lifter, arrayOf(element))));
}

export function concatArrays(arrays: readonly Expr[]): Expr {
  const aligned = alignValues(arrays);
  if (!aligned)
    throw new Problem('wrongType', 'The elements of these arrays have different types.', 'Convert them to one type.');
  return aligned.exprs.reduce((all, next) => callAs('concatArrays', [all, next], aligned.type));
}

/** Of a value that is an array from a row in each of its arms. */
export const mergedColumn = (lifter: Lifter, value: Value): Expr =>
  mergedExpr(lifter, value, (leaf) => (leaf as Sym).expr);
