import type { Expr } from '../../terms/expr.ts';
import type { Value } from '../value.ts';
import { birthOfBacking, tick } from './backing.ts';
import { writePrivate } from './private-fields.ts';
import type { Key, Snapshot } from './snapshot.ts';
import { dataProperty, eitherState, isSameState, restore, snapshot } from './snapshot.ts';

/** The state in which one branch left the objects that it changed. */
export type Writes = ReadonlyMap<object, Snapshot>;

/**
 * The variables, objects and arrays that the evaluator made. Both sides of a branch run, one after
 * the other, so the changes of each are undone and then merged.
 */
export class Heap {
  readonly #births = new WeakMap<object, number>();
  readonly #frames: { start: number; readonly before: Map<object, Snapshot> }[] = [];
  readonly #versions = new WeakMap<object, number>();

  /** The birth of the oldest object that has been touched, for `watching`. */
  #oldestTouched = Infinity;

  own<T extends object>(made: T): T {
    if (!this.#births.has(made)) this.#births.set(made, tick());
    return made;
  }

  owns(value: Value): value is object {
    return this.#births.has(value as object);
  }

  /** Counts it as made here and now. */
  renew(target: object): void {
    this.#births.set(target, tick());
  }

  isCreatedAfter(target: object, moment: number): boolean {
    return this.#birthOf(target) > moment;
  }

  #birthOf(target: object): number {
    return this.#births.get(target) ?? birthOfBacking(target) ?? -1;
  }

  get depth(): number {
    return this.#frames.length;
  }

  /** The state now of all that has changed since there were `depth` frames. What is changed later will be undone. */
  mark(depth: number): Writes {
    const frames = this.#frames.slice(depth);
    for (const frame of frames) frame.start = tick();
    return new Map(frames.flatMap(({ before }) => [...before.keys()]).map((target) => [target, snapshot(target)]));
  }

  /** It grows whenever the object may have changed. */
  versionOf(target: object): number {
    return this.#versions.get(target) ?? 0;
  }

  /** Whether it was made in the current branch, so that changing it needs no undoing. */
  isFresh(target: object): boolean {
    return this.#birthOf(target) >= (this.#frames.at(-1)?.start ?? 0);
  }

  /** Must come before any change to an object. */
  touch(target: object): void {
    const frame = this.#frames.at(-1);
    this.#versions.set(target, this.versionOf(target) + 1);
    this.#oldestTouched = Math.min(this.#oldestTouched, this.#birthOf(target));
    if (frame && !this.isFresh(target) && !frame.before.has(target)) frame.before.set(target, snapshot(target));
  }

  /** Does `work`, and tells whether that touched anything made before it. */
  watching<T>(work: () => T): { result: T; hasTouched: boolean } {
    const [outer, start] = [this.#oldestTouched, tick()];
    this.#oldestTouched = Infinity;
    try {
      return { result: work(), hasTouched: this.#oldestTouched < start };
    } finally {
      this.#oldestTouched = Math.min(outer, this.#oldestTouched);
    }
  }

  /** Unlike assigning, this runs no setter, and treats `__proto__` as any other name. */
  write(target: object, key: Key, value: Value): void {
    this.touch(target);
    if (typeof key === 'object') writePrivate(target, key, value);
    else
      Object.defineProperty(
        target,
        key,
        Object.getOwnPropertyDescriptor(target, key)?.writable ? { value } : dataProperty(value),
      );
  }

  enter(): void {
    this.#frames.push({ start: tick(), before: new Map() });
  }

  leave(): Writes {
    const writes = new Map<object, Snapshot>();
    for (const [target, before] of this.#frames.pop()?.before ?? []) {
      const after = snapshot(target);
      if (isSameState(before, after)) continue;
      writes.set(target, after);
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

  apply(writes: Writes): void {
    for (const [target, after] of writes) {
      this.touch(target);
      restore(target, after);
    }
  }

  join(condition: Expr, yes: Writes, no: Writes): void {
    const merged = new Map<object, Snapshot>();
    for (const target of new Set([...yes.keys(), ...no.keys()]))
      merged.set(
        target,
        eitherState(target, condition, yes.get(target) ?? snapshot(target), no.get(target) ?? snapshot(target)),
      );
    this.apply(merged);
  }
}
