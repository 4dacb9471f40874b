import { findMismatch } from '../check-value.ts';
import { describeExpected } from '../data-type.ts';
import type { Field } from '../field.ts';
import { type NullIf, unlessNull } from './library.ts';
import { parseAs } from './parse.ts';

/**
 * Gives a text, a number or null the type of a field, as the step `cast` does for a column. It throws if the value
 * would change, so round a number first.
 *
 * @example
 * cast('12', t.int()); // 12
 * cast(null, t.date()); // null
 */
export function cast<V extends string | number | boolean | null | undefined, T>(
  value: V,
  field: Field<T>,
): NullIf<V, T> {
  const { type } = field.spec;
  return unlessNull(value, (given) => {
    const result = typeof given === 'string' ? parseAs(given, type) : given;
    if (result === null || findMismatch(result, type))
      throw new RangeError(`cast() expected ${describeExpected(type)}.`);
    return result as T;
  });
}
