import { Problem } from '../../diagnostics/problem.ts';
import type { Expr } from '../../terms/expr.ts';
import type { Value } from '../value.ts';
import { ABSENT, Sym } from '../value.ts';

// An array from a row is a value in SQL and an object in JavaScript. Its backing object is what a change is made to.

/** Under this key a backing object holds its elements, as one expression. A known array or a `Set` that gets it is a backing object too. */
export const CONTENT = Symbol('content');

let clock = 0;
/** Orders the births of objects. */
export const tick = (): number => clock++;

interface Notes {
  birth?: number;
  /** `stale`: it may be the same array as one that was changed. */
  state?: 'changed' | 'stale';
  /** The backing objects that are the same array for some rows. */
  aliases: Set<object>;
}

const notes = new WeakMap<object, Notes>();

function notesOf(backing: object): Notes {
  const found = notes.get(backing) ?? { aliases: new Set([backing]) };
  notes.set(backing, found);
  return found;
}

export const birthOfBacking = (backing: object): number | undefined => notes.get(backing)?.birth;

/** An array that nothing else refers to, and so may be changed. Any other value gets no backing object. */
export function newArray(expr: Expr, missing?: Expr): Sym {
  if (expr.type.kind !== 'array') return new Sym(expr, missing);
  const backing = { [CONTENT]: new Sym(expr) };
  notesOf(backing).birth = tick();
  return new Sym(expr, missing, undefined, backing);
}

export function hasContent(value: Value): value is { [CONTENT]: Value } {
  return typeof value === 'object' && value !== null && notes.has(value) && Object.hasOwn(value, CONTENT);
}

/** Whether the expression of a `Sym` may be out of date. */
export function mayHaveChanged({ backing }: Sym): boolean {
  const state = backing && notes.get(backing)?.state;
  return state === 'changed' || state === 'stale';
}

/** The content of a backing object now. It may be a choice, in which `ABSENT` means that a known array is still itself. */
export function contentOf(backing: object): Value {
  if (notesOf(backing).state === 'stale')
    throw new Problem(
      'unsupported',
      'For some rows this is the same array as one that has been changed.',
      'Change a copy: [...array].',
    );
  return Object.hasOwn(backing, CONTENT) ? Reflect.get(backing, CONTENT) : ABSENT;
}

const frozen = new WeakSet<object>();

/** Its elements have been copied to where JavaScript would hold the array itself. */
export function freezeBacking({ backing }: Sym): void {
  if (backing) for (const each of notesOf(backing).aliases) frozen.add(each);
}

/** Must come before the content is written. */
export function noteChange(backing: object | undefined): asserts backing is object {
  if (!backing || frozen.has(backing))
    throw new Problem(
      'unsupported',
      'This changes an array that another value may hold too.',
      'Change a copy: [...array].',
    );
  for (const each of notesOf(backing).aliases) notesOf(each).state = each === backing ? 'changed' : 'stale';
}

/** The one value that stands for several arrays, each for some rows. */
export function mergedArray(merged: Sym, parts: readonly Sym[]): Sym {
  const arrays = parts.filter(({ expr }) => expr.type.kind === 'array');
  const backings = new Set(arrays.map(({ backing }) => backing));
  if (backings.size === 1) return new Sym(merged.expr, merged.missing, undefined, arrays[0]?.backing);
  if ([...backings].some((backing) => !backing || frozen.has(backing))) {
    for (const array of arrays) freezeBacking(array);
    return merged;
  }
  const made = newArray(merged.expr, merged.missing);
  const aliases = new Set([made.backing, ...backings].flatMap((backing) => [...notesOf(backing as object).aliases]));
  for (const backing of aliases) notesOf(backing).aliases = aliases;
  return made;
}
