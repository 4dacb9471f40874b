import type { DataType } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { callAs } from '../expression/call.ts';
import { convert, structOf } from '../expression/convert.ts';
import { alignValues } from '../expression/exactness.ts';
import type { Expr } from '../expression/expr.ts';
import type { Lifter } from './lifter.ts';
import { ifThere, isAlwaysThere } from './sparse.ts';
import {
  ABSENT,
  asSym,
  Choice,
  describeValue,
  isPlainObject,
  isScalar,
  POISON,
  Poisoned,
  Sym,
  type Value,
} from './value.ts';

/** A value as one expression, of the type that it turns out to have. Objects become structs. */
export function toExpr(lifter: Lifter, value: Value): Expr {
  return mergedExpr(lifter, value, (leaf) => {
    if (leaf instanceof Sym || isScalar(leaf)) return asSym(leaf).expr;
    if (Array.isArray(leaf)) return arrayExpr(lifter, leaf, (element) => toExpr(lifter, element));
    if (isPlainObject(leaf) && Object.keys(leaf).length > 0) {
      return structOf(Object.entries(leaf).map(([name, field]) => [name, toExpr(lifter, field)]));
    }
    const hint =
      leaf instanceof Date
        ? "Write a date as text: '2024-01-31'."
        : 'A column holds text, a number, a boolean, an array or a plain object.';
    throw new Problem('wrongType', `A column cannot hold ${describeValue(leaf)}.`, hint);
  });
}

/** Makes an expression of each arm of a choice, and one of them all. */
export function mergedExpr(lifter: Lifter, value: Value, make: (leaf: Value) => Expr): Expr {
  const merged = lifter.flow.each(value, (leaf) => {
    if (leaf === POISON) throw new Poisoned();
    return new Sym(make(leaf === ABSENT ? undefined : leaf));
  });
  if (merged instanceof Choice)
    throw new Problem(
      'wrongType',
      `This is ${describeValue(merged)}, depending on the row.`,
      'A column has one type. Convert one of them, for example with String().',
    );
  return asSym(merged as Sym).expr;
}

export function arrayExpr(lifter: Lifter, elements: readonly Value[], make: (element: Value) => Expr): Expr {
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
  return concatArrays(
    elements.map((element) =>
      toExpr(
        lifter,
        ifThere(
          lifter,
          element,
          (there) => new Sym(made([there])),
          () => new Sym(made([])),
        ),
      ),
    ),
  );
}

export function concatArrays(arrays: readonly Expr[]): Expr {
  const aligned = alignValues(arrays);
  if (!aligned)
    throw new Problem('wrongType', 'The elements of these arrays have different types.', 'Convert them to one type.');
  return aligned.exprs.reduce((all, next) => callAs('concatArrays', [all, next], aligned.type));
}
