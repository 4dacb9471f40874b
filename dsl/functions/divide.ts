import { plainDigits } from '../decimal-text.ts';
import type { NullIf } from './library.ts';

const MAX_PLACES = 18;

type MaybeNumber = number | null | undefined;

/**
 * Divides exactly, to `places` digits after the point, halves away from zero. On an engine the result is a decimal,
 * where `/` gives a double. It throws for a divisor of zero.
 *
 * @example
 * divide(2, 3, 2); // 0.67
 * divide(-1, 8, 2); // -0.13
 */
export function divide<A extends MaybeNumber, B extends MaybeNumber>(
  dividend: A,
  divisor: B,
  places: number,
): NullIf<A | B, number>;
export function divide(dividend: MaybeNumber, divisor: MaybeNumber, places: number): number | null {
  if (!Number.isInteger(places) || places < 0 || places > MAX_PLACES)
    throw new RangeError(`divide() takes 0 to ${MAX_PLACES} places, not ${places}.`);
  if (dividend === null || dividend === undefined || divisor === null || divisor === undefined) return null;
  if (divisor === 0) throw new RangeError('Division by zero');
  const [a, b] = [fractionOf(dividend), fractionOf(divisor)];
  const [above, below] = [a.above * b.below * 10n ** BigInt(places), b.above * a.below];
  const size = (2n * above + below) / (2n * below);
  return Number(`${dividend < 0 === divisor < 0 ? size : -size}e-${places}`);
}

/** The size of a number, as its digits spell it. */
function fractionOf(value: number): { above: bigint; below: bigint } {
  if (!Number.isFinite(value)) throw new RangeError(`divide() cannot take ${value}.`);
  const [whole, fraction = ''] = plainDigits(Math.abs(value)).split('.');
  return { above: BigInt(`${whole}${fraction}`), below: 10n ** BigInt(fraction.length) };
}
