/** The compiler knows a library function by this mark, which holds across copies of the package. */
const LIBRARY = Symbol.for('etlc.library');

export type TimeFunctionName =
  | ('toDate' | 'toTimestamp' | 'datePart' | 'dateTrunc' | 'dateAdd' | 'dateDiff' | 'formatTime')
  | ('datesBetween' | 'fromEpoch' | 'toEpoch' | 'fromUtc' | 'toUtc' | 'now');

export type LibraryName =
  | TimeFunctionName
  | 'parse'
  | 'parseTimestamp'
  | 'parseDate'
  | 'parseJson'
  | 'round'
  | 'divide'
  | 'ifPresent'
  | 'columnsFor'
  | 'hash'
  | 'jsonString'
  | 'jsonNumber'
  | 'jsonBoolean';

/** A function's result is null where its first argument may be. */
export type NullIf<Given, Result> = Result | (Given extends null | undefined ? null : never);

export function markLibrary(name: LibraryName, fn: object): void {
  Object.defineProperty(fn, LIBRARY, { value: name });
}

export function libraryName(fn: object): LibraryName | undefined {
  return Reflect.get(fn, LIBRARY);
}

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
