// JavaScript's rules for positions in texts and arrays, turned into SQL's start and length.
import { call } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, not } from '../../expression/logic.ts';
import { LENGTH } from '../../functions/text.ts';
import { type Expr, isCall } from '../../terms/expr.ts';
import { isWhole, maxOf, unify, wholeType } from '../../terms/types.ts';
import { combine, extreme } from '../arithmetic.ts';
import { notNaN, numberOperand } from '../operands.ts';
import type { Value } from '../value.ts';

const FARTHEST = maxOf(LENGTH);

/** A position or a count: truncated, NaN as 0, and cut to a range that every engine accepts. */
export function position(value: Value): Expr {
  if (typeof value === 'number') return constant(Math.max(-FARTHEST, Math.min(FARTHEST, Math.trunc(value) || 0)));
  const expr = numberOperand(value, 'a position or a count');
  if (isWhole(expr.type) && maxOf(expr.type) <= 4 * FARTHEST) return expr;
  const clamped = extreme('least', extreme('greatest', expr, constant(-FARTHEST)), constant(FARTHEST));
  const type = wholeType('int', FARTHEST);
  return ifElse(
    not(notNaN(expr)),
    constant(0),
    convert(isWhole(expr.type) ? clamped : call('trunc', clamped), type),
    type,
  );
}

export function isNonNegative(expr: Expr): boolean {
  if (expr.kind === 'literal') return Number(expr.value) >= 0;
  if (isCall(expr, 'greatest')) return expr.args.some(isNonNegative);
  if (isCall(expr, 'add') || isCall(expr, 'least') || isCall(expr, 'cast')) return expr.args.every(isNonNegative);
  return isCall(expr, 'length') || isCall(expr, 'arrayLength') || isCall(expr, 'position');
}

export function atLeastZero(expr: Expr): Expr {
  return isNonNegative(expr) ? expr : extreme('greatest', expr, constant(0));
}

export function plusOne(expr: Expr): Expr {
  const undoes = isCall(expr, 'subtract') && expr.args[1] === constant(1);
  return undoes ? (expr.args[0] as Expr) : combine('+', expr, constant(1));
}

/** An index from the start, where a negative one counted from the end. */
function fromStart(index: Expr, length: Expr): Expr {
  if (isNonNegative(index)) return index;
  const fromEnd = atLeastZero(
    index.kind === 'literal' ? combine('-', length, constant(-Number(index.value))) : combine('+', length, index),
  );
  if (index.kind === 'literal') return fromEnd;
  return ifElse(compare('lt', index, constant(0)), fromEnd, index, unify(fromEnd.type, index.type) ?? index.type);
}

/** The arguments of `slice(start, end)` as a start from 1 and, if there is an end, a length. */
export function sliceRange([start, end]: readonly Value[], length: Expr): [start: Expr, count?: Expr] {
  const from = fromStart(position(start ?? 0), length);
  if (end === undefined) return [plusOne(from)];
  return [plusOne(from), atLeastZero(combine('-', fromStart(position(end), length), from))];
}
