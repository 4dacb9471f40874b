// Where decimals stay exact, and where 38 digits are too few and doubles take over, as in JavaScript.
import { type DataType, MAX_PRECISION } from '../../dsl/data-type.ts';
import type { Expr } from '../terms/expr.ts';
import { doubleType, hasManyPlaces, isLongestNarrow, isNumber, maxOf, placesOf, wholeDigits } from '../terms/types.ts';
import { adaptLiterals, align, convert, isWritten } from './convert.ts';

/** An exact result leaves room for every whole number that JavaScript holds, whatever its type would allow. */
const ROOM = 16;

export function toDouble(expr: Expr): Expr {
  return convert(expr, doubleType(maxOf(expr.type), placesOf(expr.type)));
}

/** Readies numbers to be multiplied, or else to be added, compared or chosen from. */
export function exactIfRoom(given: readonly Expr[], use: 'product' | 'together'): Expr[] {
  const adapted = adaptLiterals(given);
  if (!adapted.some(({ type }) => type.kind === 'decimal')) return adapted;
  if (adapted.some(({ type }) => type.kind === 'double'))
    return adapted.map((expr) => (hasManyPlaces(expr.type) || isLongestNarrow(expr.type) ? toDouble(expr) : expr));
  if (!adapted.every(({ type }) => isNumber(type) || type.kind === 'null')) return adapted;

  const total = (counts: number[]): number =>
    use === 'product' ? counts.reduce((sum, count) => sum + count, 0) : Math.max(0, ...counts);
  const digits = (written: boolean): number =>
    total(adapted.filter((_, at) => isWritten(given[at] as Expr) === written).map(({ type }) => wholeDigits(type)));
  const whole = total([digits(true), Math.min(digits(false), ROOM)]);
  const places = total(adapted.map(({ type }) => placesOf(type) ?? 0));
  if (whole + places <= MAX_PRECISION && (use === 'together' || places < MAX_PRECISION)) return adapted;
  return given.map((expr) => (expr.type.kind === 'decimal' ? toDouble(expr) : expr));
}

/** `align` for the values of a function. */
export function alignValues(exprs: readonly Expr[]): { exprs: Expr[]; type: DataType } | undefined {
  return align(exactIfRoom(exprs, 'together'));
}
