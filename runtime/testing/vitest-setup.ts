// Runs before each test file, and adds the matcher.
import { rowDifference } from './row-difference.ts';

type Rows = readonly Record<string, unknown>[];

interface MatcherContext {
  equals(a: unknown, b: unknown): boolean;
}

function toMatchRows(
  this: MatcherContext,
  received: Rows | { readonly rows: Rows },
  expected: Rows,
): { pass: boolean; message: () => string } {
  const rows = Array.isArray(received) ? received : (received as { rows?: Rows } | undefined)?.rows;
  if (!Array.isArray(rows) || !Array.isArray(expected))
    throw new TypeError('toMatchRows() compares the rows of a dry run, or its result, with a list of rows.');
  const difference = rowDifference(rows, expected, (a, b) => this.equals(a, b));
  return {
    pass: difference === undefined,
    message: () => difference ?? 'The rows were expected to differ, but match.',
  };
}

// Importing Vitest here could find another copy than the one that is running.
Reflect.get(globalThis, Symbol.for('expect-global')).extend({ toMatchRows });
