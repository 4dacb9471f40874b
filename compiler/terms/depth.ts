// The stages walk expressions by recursion, so one that is thousands of calls deep can exhaust the stack.
import { EtlcError } from '../diagnostics/etlc-error.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { Expr } from './expr.ts';

const depths = new WeakMap<Expr, number>();
let deepest: { depth: number; span?: Span | undefined } = { depth: 0 };

export function noteDepth(call: Expr, args: readonly Expr[]): void {
  const depth = 1 + args.reduce((most, arg) => Math.max(most, depths.get(arg) ?? 0), 0);
  depths.set(call, depth);
  if (depth > deepest.depth) deepest = { depth, span: deepest.span };
}

/** Blames `span` if `work` makes the deepest expression so far. */
export function atDepthOf<T>(span: Span | undefined, work: () => T): T {
  const before = deepest.depth;
  try {
    return work();
  } finally {
    if (deepest.depth > before) deepest.span = span;
  }
}

export const isStackOverflow = (error: unknown): boolean =>
  error instanceof RangeError && /call stack/.test(error.message);

export function forgetDepth(): void {
  deepest = { depth: 0 };
}

/** Runs a stage of the compiler, and refuses the deepest function if the stack runs out. */
export function unlessTooDeep<T>(job: Span | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(isStackOverflow(error) && deepest.depth > 500)) throw error;
    const problem = new Problem(
      'engineLimit',
      'This function nests thousands of operations in one another, which is too deep to compile.',
      'Shorten the loop that builds the value, or look the value up in a table.',
      deepest.span,
    );
    throw new EtlcError([problem.toDiagnostic(job)]);
  }
}
