import type { Expr } from '../expression/expr.ts';
import { merge } from './merge.ts';
import { ABSENT, type Value } from './value.ts';

type Snapshot = Map<string, Value>;

/** The state in which one branch left the objects that it changed. */
export type Writes = ReadonlyMap<object, Snapshot>;

/**
 * The variables, objects and arrays that the evaluator made. Both sides of a branch run, one after
 * the other, so the changes of each are undone and then merged.
 */
export class Heap {
  readonly #births = new WeakMap<object, number>();
  readonly #frames: { readonly start: number; readonly before: Map<object, Snapshot> }[] = [];
  #clock = 0;

  own<T extends object>(made: T): T {
    if (!this.#births.has(made)) this.#births.set(made, this.#clock++);
    return made;
  }

  owns(value: Value): value is object {
    return typeof value === 'object' && value !== null && this.#births.has(value);
  }

  /** Whether it was made in the current branch, so that changing it needs no undoing. */
  isFresh(target: object): boolean {
    return (this.#births.get(target) ?? -1) >= (this.#frames.at(-1)?.start ?? 0);
  }

  /** Must come before any change to an object. */
  touch(target: object): void {
    const frame = this.#frames.at(-1);
    if (frame && !this.isFresh(target) && !frame.before.has(target)) frame.before.set(target, snapshot(target));
  }

  write(target: object, key: string, value: Value): void {
    this.touch(target);
    define(target, key, value);
  }

  enter(): void {
    this.#frames.push({ start: this.#clock, before: new Map() });
  }

  leave(): Writes {
    const writes = new Map<object, Snapshot>();
    for (const [target, before] of this.#frames.pop()?.before ?? []) {
      writes.set(target, snapshot(target));
      restore(target, before);
    }
    return writes;
  }

  /** Starts changes that may be taken back. The function returned ends them, undoing if asked. */
  attempt(): (undo: boolean) => void {
    this.enter();
    return (undo) => {
      const writes = this.leave();
      if (!undo) this.apply(writes);
    };
  }

  /** Runs `work`, undoes its changes to what was there before, and says whether there were any. */
  watch<T>(work: () => T): { result: T; changed: boolean } {
    const depth = this.#frames.length;
    this.enter();
    try {
      return { result: work(), changed: this.leave().size > 0 };
    } catch (error) {
      this.#frames.splice(depth, 1);
      throw error;
    }
  }

  apply(writes: Writes): void {
    for (const [target, after] of writes) {
      this.touch(target);
      restore(target, after);
    }
  }

  join(condition: Expr, yes: Writes, no: Writes): void {
    const merged = new Map<object, Snapshot>();
    for (const target of new Set([...yes.keys(), ...no.keys()])) {
      const [a, b] = [yes.get(target) ?? snapshot(target), no.get(target) ?? snapshot(target)];
      const read = (side: Snapshot, key: string): Value => (side.has(key) ? side.get(key) : ABSENT);
      const keys = new Set([...a.keys(), ...b.keys()]);
      merged.set(
        target,
        new Map([...keys].map((key) => [key, merge([{ when: condition, value: read(a, key) }], read(b, key))])),
      );
    }
    this.apply(merged);
  }
}

function snapshot(target: object): Snapshot {
  return new Map(Object.entries(target));
}

function restore(target: object, state: Snapshot): void {
  if (Array.isArray(target)) target.length = 0;
  else for (const key of Object.keys(target)) if (!state.has(key)) Reflect.deleteProperty(target, key);
  for (const [key, value] of state) define(target, key, value);
}

/** Unlike assigning, this treats `__proto__` as any other name. */
function define(target: object, key: string, value: Value): void {
  Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
}
