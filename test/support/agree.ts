import { fromRows, t } from 'etlc';
import { expect } from 'vitest';
import { rowsOf } from './engine.ts';
import { asStored } from './stored.ts';

/** Runs a function of a row on the engine, and gives its results in the order of the rows. */
export async function onEngine(Record, rows, fn) {
  const numbered = fromRows(
    Record.extend({ position: t.int() }),
    rows.map((row, position) => ({ ...row, position })),
  );
  return (await rowsOf(numbered.sort({ position: 'asc' }).drop('position').map(fn))).map(asStored);
}

/** Expects the engine to give for each row what JavaScript itself gives. */
export async function expectAgreement(Record, rows, fn) {
  expect(await onEngine(Record, rows, fn)).toEqual(rows.map((row) => asStored(fn(structuredClone(row)))));
}

/** Every combination of the given values. */
export function combinations(values) {
  return Object.entries(values).reduce(
    (rows, [name, options]) => rows.flatMap((row) => options.map((value) => ({ ...row, [name]: value }))),
    [{}],
  );
}
