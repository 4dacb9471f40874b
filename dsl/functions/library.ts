/** A function's result is null where its first argument may be. */
export type NullIf<Given, Result> = Result | (Given extends null | undefined ? null : never);

/** Gives null for nothing, as all of the library does. */
export function unlessNull<Given, Result>(
  value: Given,
  compute: (value: NonNullable<Given>) => Result,
): NullIf<Given, Result> {
  return (value === null || value === undefined ? null : compute(value)) as NullIf<Given, Result>;
}

export function requireChoice(value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) throw new RangeError(`"${value}" is not one of ${choices.join(', ')}.`);
}
