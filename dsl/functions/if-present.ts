type Present<Values> = { -readonly [At in keyof Values]: NonNullable<Values[At]> };

/**
 * Calls the function with the values, or gives null if any is null: SQL's arithmetic. On an engine it is the bare operator.
 *
 * @example
 * ifPresent([2, 3], (price, count) => price * count); // 6
 */
export function ifPresent<const Values extends readonly unknown[], Result>(
  values: Values,
  compute: (...values: Present<Values>) => Result,
): Result | null {
  return values.some((value) => value === null || value === undefined) ? null : compute(...(values as Present<Values>));
}
