// What the first and the last line of a CSV file show, without parsing it.

import { USUAL_LINE } from '../../compiler/entry/plans.ts';
import { type InputFile, storedBytes } from './bytes.ts';
import { looksLikeTotals } from './csv-reader.ts';

const END = 4096;
const PACKED = /\.(gz|zst)$/;
const LF = 10;

/** The header with its line end, where the last row is an ordinary one. */
export function headerIfOrdinary(file: InputFile): string | undefined {
  if (PACKED.test(file.path)) return undefined;
  const { bytes, size } = storedBytes(file, 0, END);
  const tail = size <= END ? bytes : storedBytes(file, -END, END).bytes;
  return isOrdinary(tail) ? bytes.toString('latin1', 0, bytes.indexOf(LF) + 1) || undefined : undefined;
}

/** DuckDB silently drops a last row that is longer than its buffer, and a row of totals is worth a word. */
export function hasOrdinaryEnd(file: InputFile): boolean {
  return PACKED.test(file.path) || isOrdinary(storedBytes(file, -USUAL_LINE / 8, USUAL_LINE / 8).bytes);
}

function isOrdinary(tail: Buffer): boolean {
  let end = tail.length;
  while (end > 0 && (tail[end - 1] as number) <= 32) end--;
  const start = end > 0 ? tail.lastIndexOf(LF, end - 1) : -1;
  return (
    start !== -1 &&
    !looksLikeTotals({
      cells: tail
        .toString('latin1', start + 1, Math.min(end, start + 200))
        .replaceAll('"', '')
        .split(/[,;\t|]/),
    })
  );
}
