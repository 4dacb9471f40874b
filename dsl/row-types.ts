/** A calendar day, such as `'2024-01-31'`. */
export type DateString = `${number}-${number}-${number}`;

/** A time with no zone, to the microsecond, trailing zeros cut: `'2024-01-31 10:30:00.25'`. */
export type TimestampString = `${number}-${number}-${number} ${number}:${number}:${number}`;

/** Makes an editor show an object type by its members. */
export type Plain<T> = { [K in keyof T]: T[K] } & {};

/** A function's result as a row: a column has no `undefined`, only `null`. */
export type Stored<T> = {
  -readonly [K in keyof T]-?: undefined extends T[K] ? Exclude<T[K], undefined> | null : T[K];
} & {};

/** `A` with the members of `B` added or replaced. */
export type Merged<A, B> = Omit<A, keyof B> & B extends infer All ? { [K in keyof All]: All[K] } : never;

export type Name<R> = keyof R & string;

export type AnyRow = Record<string, unknown>;
