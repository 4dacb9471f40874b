// Runs before each test file. It adds the matcher, and gives the tests the project's time zone.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { enterZone } from '../../dsl/local-zone.ts';
import { findConfig } from '../project/config-file.ts';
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

const { testPath } = Reflect.get(globalThis, Symbol.for('expect-global')).getState();
const configFile = findConfig(testPath ? dirname(testPath) : process.cwd(), process.cwd());
// A config may need what a unit test lacks, such as variables, so it is loaded only if it names a zone.
if (configFile && readFileSync(configFile, 'utf8').includes('timeZone'))
  enterZone((await import(configFile)).default?.timeZone);
