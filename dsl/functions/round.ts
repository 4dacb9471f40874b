const MAX_PLACES = 22;

/** From here up a double has no fraction left to round. */
export const WHOLE_DOUBLES = 2 ** 52;

/**
 * Rounds to `places` digits after the point, halves away from zero. A value must pass through
 * this before it goes into a decimal field with fewer places.
 *
 * @example
 * round(1.005, 2); // 1.01
 * round(-2.5); // -3
 */
export function round(value: number, places?: number): number;
export function round(value: number | null | undefined, places?: number): number | null;
export function round(value: number | null | undefined, places = 0): number | null {
  if (!Number.isInteger(places) || places < 0 || places > MAX_PLACES) {
    throw new RangeError(`round() takes 0 to ${MAX_PLACES} places, not ${places}.`);
  }
  if (value === null || value === undefined) return null;
  const scale = Number(`1e${places}`);
  const size = Math.abs(value);
  if (!(size * scale < WHOLE_DOUBLES)) return value;
  // Comparing with the halfway point itself makes 1.005 a tie, as its digits say.
  const below = Math.floor(size * scale);
  const rounded = (size >= (below + 0.5) / scale ? below + 1 : below) / scale;
  return value < 0 && rounded !== 0 ? -rounded : rounded;
}
