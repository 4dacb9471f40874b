/** A calendar day, such as `'2024-01-31'`. */
export type DateString = `${number}-${number}-${number}`;

/** A time with no zone, to the microsecond, trailing zeros cut: `'2024-01-31 10:30:00.25'`. */
// An editor shows a union by its name, and a single template in full.
export type TimestampString =
  `${number}-${number}-${number} ${number}:${number}:${number}` | `${DateString} ${TimeString}.${number}`;

/** A time of day, to the microsecond, trailing zeros cut: `'10:30:00'`. */
export type TimeString = `${number}:${number}:${number}`;

/** Makes an editor show an object type by its members. */
export type Plain<T> = { [K in keyof T]: T[K] } & {};

/** A function's result as a row: a column has no `undefined`, only `null`. */
export type Stored<T> = {
  -readonly [K in keyof T]-?: undefined extends T[K] ? Exclude<T[K], undefined> | null : T[K];
} & {};

/** `A` with the members of `B` added or replaced. */
export type Merged<A, B> = Detached<string extends keyof A | keyof B ? A & B : Omit<A, keyof B> & B>;

type Entries<T> = { [K in keyof T]-?: [K, T[K]] }[keyof T];

/**
 * The same object type, rebuilt from its entries. It keeps no link to the types it came from, so a
 * chain of hundreds of steps is never too deep for the checker. One with keys that only the run knows stays as it is.
 */
export type Detached<T> = string extends keyof T ? T : Rebuilt<T>;
// Under a condition with `T` after its `extends`, the checker would keep `T` with the result.
type Rebuilt<T> = [Entries<T>] extends [infer All extends [PropertyKey, unknown]]
  ? { [Entry in All as Entry[0]]: Entry[1] }
  : never;

export type Name<R> = keyof R & string;

export type AnyRow = Record<string, unknown>;
