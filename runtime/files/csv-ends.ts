// What the first and the last lines of a CSV file show, without reading those between.

import { USUAL_LINE } from '../../compiler/entry/plans.ts';
import type { Reading } from '../../dsl/read-options.ts';
import { type InputFile, isPacked, storedBytes } from './bytes.ts';
import type { CsvLayout } from './csv-layout.ts';
import { CsvParser, type CsvRow } from './csv-parser.ts';
import { endsWithoutFooter, FOOTER_ROWS, looksLikeData, StrayRows } from './stray-rows.ts';
import { endsInSum } from './totals.ts';

const END = 4096;
const LAST_ROW = 200;
const LF = 10;

/** The header with its line end, and all the bytes of a small file. */
export function startOf(file: InputFile): { header: string; whole: Buffer | undefined } | undefined {
  if (isPacked(file)) return undefined;
  const { bytes, size } = storedBytes(file, 0, END);
  const header = bytes.toString('latin1', 0, bytes.indexOf(LF) + 1);
  return header === '' ? undefined : { header, whole: size < END ? bytes : undefined };
}

/** Whether a file that is not packed surely has no footer, and no last row so long that DuckDB would silently drop it. */
export function hasOrdinaryEnd(file: InputFile, layout: CsvLayout, reading: Reading, whole?: Buffer): boolean {
  for (const size of [END, USUAL_LINE / 8]) {
    const tail = whole ?? storedBytes(file, -size, size).bytes;
    const rowsIn = (bytes: Buffer): CsvRow[] =>
      new CsvParser(file.name, layout.delimiter).push(fromRowStart(bytes.toString()), true);
    // Most files show it in one row, which counts where there are thousands of them.
    const lastRows = rowsIn(tail.subarray(-LAST_ROW));
    const last = lastRows.at(-1)?.cells ?? [];
    if (endsWithoutFooter(last)) return true;
    const rows = tail.length > LAST_ROW ? rowsIn(tail) : lastRows;
    if (looksLikeData(last) && tail.length < size && !endsInSum(rows.map(({ cells }) => cells))) return true;
    if (tail.length < size || rows.length > 2 * FOOTER_ROWS || (size > END && rows.length > 0))
      return !mayHaveFooter(rows, layout, reading, tail.length >= size);
  }
  return false;
}

/** A line end is outside quotes if an even number of them follow it. */
function fromRowStart(text: string): string {
  let quotes = text.split('"').length - 1;
  for (const { 0: mark, index } of text.matchAll(/["\n]/g))
    if (mark === '"') quotes--;
    else if (quotes % 2 === 0) return text.slice(index + 1);
  return '';
}

function mayHaveFooter(rows: readonly CsvRow[], layout: CsvLayout, reading: Reading, isPartial: boolean): boolean {
  let isInDoubt = false;
  const doubt = (): void => {
    isInDoubt = true;
  };
  const handlers = { cellsOf: ({ cells }: CsvRow) => cells, data: () => undefined, doubt, leftOut: doubt };
  new StrayRows(layout, reading, handlers, isPartial).push(rows, true);
  return isInDoubt;
}
