// A helper that runs at build time may fill a cache of its own. That is harmless only while nothing else looks at it.
import { FinalProblem } from '../problems.ts';

/** Stands for all the properties of an object. */
export const WHOLE = Symbol('whole');

/** A captured function's syntax, or else the function itself. */
export type StateUser = object;

/** The cache of a package, which all native code may look at. */
export const ANY_NATIVE: StateUser = {};

/** By object or module, then by key or variable: who changed it. It outlives a build, as the change does. */
const writers = new WeakMap<object, Map<unknown, StateUser>>();

export const OUTSIDE_HINT =
  'Rows run apart, on the engine, and share no state. Change a copy, or use groupBy() or distinct().';

/** What one function has read of the state outside it. */
export class OutsideState {
  /** For each place, the functions that had a part in every read of it. */
  readonly #readers = new Map<object, Map<unknown, readonly StateUser[]>>();

  read(holder: object, key: unknown, by: readonly StateUser[]): void {
    if (overlapping(writers.get(holder), key).some((writer) => !by.includes(writer))) throw new SharedState();
    const readers = this.#readers.get(holder) ?? new Map<unknown, readonly StateUser[]>();
    this.#readers.set(holder, readers.set(key, readers.get(key)?.filter((reader) => by.includes(reader)) ?? [...by]));
  }

  change(holder: object, key: unknown, by: StateUser): void {
    writers.set(holder, (writers.get(holder) ?? new Map()).set(key, by));
    if (overlapping(this.#readers.get(holder), key).some((readers) => !readers.includes(by))) throw new SharedState();
  }
}

function overlapping<T>(places: ReadonlyMap<unknown, T> | undefined, key: unknown): T[] {
  if (!places) return [];
  return key === WHOLE
    ? [...places.values()]
    : [places.get(key), places.get(WHOLE)].filter((found) => found !== undefined);
}

class SharedState extends FinalProblem {
  constructor() {
    super('impure', 'This uses state outside the function, which the function also changes.', OUTSIDE_HINT);
  }
}
