// Finds the table in a sheet: below titles, and perhaps not in its first column.

import type { NamedField } from '../../../dsl/data-type.ts';
import type { Reading } from '../../../dsl/read-options.ts';
import type { Binding } from '../bind-columns.ts';
import { MOST_TITLE_ROWS } from '../limits.ts';
import { matchHeader } from '../match-names.ts';
import { type RowHandlers, StrayRows } from '../stray-rows.ts';
import { isFilled, isMergedFromAbove, mergesOf, rowsOf, type SheetRow, textsFrom } from './sheet-rows.ts';
import type { Sheet } from './workbook.ts';

export interface SheetTable {
  /** The sheet's rows above the header. */
  readonly skipRows: number;
  /** Its first column in the sheet. */
  readonly left: number;
  readonly names: readonly string[] | undefined;
  readonly width: number;
  /** The first few rows below the header. */
  readonly sample: readonly SheetRow[];
  /** Whether the header's cell is merged down past the header, and so names no column. */
  isNote(at: number): boolean;
  /** Goes through the rows below the header. `own` are the record's columns: what stands apart from those is no part of a row. */
  eachRow(handlers: Omit<RowHandlers<SheetRow>, 'cellsOf'>, own?: Pick<Binding, 'taken' | 'isTyped'>): Promise<void>;
}

const ROWS_COMPARED = 50;

const textsOf = ({ cells }: SheetRow): string[] => Array.from(cells, (cell) => cell?.text ?? '');
const countOf = ({ cells }: SheetRow): number => cells.filter(isFilled).length;
const isWords = ({ cells }: SheetRow): boolean => cells.every((cell) => !cell || cell.kind === 'text');

/** With no fields, any row of names is a header. Gives nothing for an empty sheet. */
export async function findTable(
  sheet: Sheet,
  fields: readonly NamedField[],
  reading: Reading,
): Promise<SheetTable | undefined> {
  const { header = true, skipRows } = reading;
  const merges = await mergesOf(sheet);
  let top: SheetRow[] = [];
  for await (const rows of rowsOf(sheet, merges)) {
    top = top.concat(rows.filter(({ line }) => line > (skipRows ?? 0)));
    if (top.length >= MOST_TITLE_ROWS + ROWS_COMPARED) break;
  }
  top = top.slice(0, MOST_TITLE_ROWS + ROWS_COMPARED);
  if (!top[0]) return undefined;
  const first =
    !header || skipRows !== undefined ? top[0] : fields.length > 0 ? bestNamed(top, fields) : belowTitles(top);

  const texts = textsOf(first);
  const last = header ? endOfHeader(first, top) : first.line - 1;
  // What is merged down from the header, such as a note beside the table, is no value of the rows below.
  const below = (rows: readonly SheetRow[]): SheetRow[] =>
    rows.filter(({ line }) => line > last).map((row) => withoutMergesFrom(row, last));
  const sample = below(top);
  const extent = [first, ...sample];
  const left = Math.min(...extent.map(({ cells }) => cells.findIndex(isFilled)));
  const width = Math.max(...extent.map(({ cells }) => cells.findLastIndex(isFilled))) + 1 - left;
  const names = header ? Array.from({ length: width }, (_, at) => texts[left + at] ?? '') : undefined;

  return {
    skipRows: first.line - 1,
    left,
    names,
    width,
    sample,
    isNote: (at) => header && first.merges.some((merge) => merge.left === left + at && merge.bottom > last),
    async eachRow(handlers, own) {
      const isUsed = (at: number): boolean => extent.some(({ cells }) => isFilled(cells[left + at]));
      let [from, to] = own?.taken.length ? [Math.min(...own.taken), Math.max(...own.taken) + 1] : [0, width];
      while (from > 0 && isUsed(from - 1)) from--;
      while (to < width && isUsed(to)) to++;
      const cellsOf = (row: SheetRow): (string | null)[] => textsFrom(row, left + from, left + to);
      const head = { names: names?.slice(from, to), width: to - from, isTyped: own?.isTyped ?? !sample.every(isWords) };
      const addsUp = ({ sums }: SheetRow): boolean => sums.some((at) => at >= left + from && at < left + to);
      const strays = new StrayRows(head, reading, { ...handlers, cellsOf, addsUp });
      const isOwn = ({ cells }: SheetRow): boolean =>
        cells.some((cell, at) => isFilled(cell) && (!own || (at >= left + from && at < left + to)));
      for await (const rows of rowsOf(sheet, merges)) strays.push(below(rows).filter(isOwn), false);
      strays.push([], true);
    },
  };
}

/** A row belongs to the header if a name is merged down into it, and its own words divide the names above them. */
function endOfHeader(first: SheetRow, rows: readonly SheetRow[]): number {
  const start = first.cells.findIndex(isFilled);
  let above = first;
  for (const row of rows.filter(({ line }) => line > first.line)) {
    const down = row.merges.filter(({ top }) => top <= first.line);
    const own = row.cells.flatMap((cell, at) => (isFilled(cell) && !isMergedFromAbove(row, at) ? at : []));
    const isDivided = (at: number): boolean =>
      !isFilled(above.cells[at]) || above.merges.some(({ left, right }) => left <= at && at <= right && left < right);
    const isUnderFirstName = isWords(row) && down.some(({ left, right }) => left === start && right === start);
    if (down.length === 0 || !(own.every(isDivided) || isUnderFirstName)) break;
    above = row;
  }
  return above.line;
}

function withoutMergesFrom(row: SheetRow, line: number): SheetRow {
  if (!row.merges.some(({ top }) => top <= line)) return row;
  const cells = row.cells.slice();
  for (const { top, left } of row.merges) if (top <= line) cells[left] = undefined;
  return { ...row, cells, merges: row.merges.filter(({ top }) => top > line) };
}

function bestNamed(rows: readonly SheetRow[], fields: readonly NamedField[]): SheetRow {
  const candidates = rows.slice(0, MOST_TITLE_ROWS);
  const found = candidates.map((row) => matchHeader(fields, textsOf(row)).size);
  const most = Math.max(...found);
  // A title, or a cell of the data, may happen to spell one field's name.
  if (most > 1) return candidates[found.indexOf(most)] as SheetRow;
  const usual = belowTitles(rows);
  return most === 0 || found[rows.indexOf(usual)] === 1 ? usual : (candidates[found.indexOf(1)] as SheetRow);
}

/** A title is far narrower than the rows below it, or is merged, or stands apart with a label and its value. */
function belowTitles(rows: readonly SheetRow[]): SheetRow {
  const fullest = rows.map(countOf).sort((a, b) => a - b)[Math.floor(rows.length * 0.75)] ?? 0;
  const isTitle = (row: SheetRow, at: number): boolean => {
    const next = rows[at + 1];
    if (!next) return false;
    // With no header above it, the first row of data may be as sparse as any.
    if (countOf(row) > 1 && !isWords(row) && !rows.slice(at + 1, at + 10).some(isWords)) return false;
    const isMerged = row.merges.some(
      ({ left, right, top, bottom }) => right > left || (top === row.line && bottom > top),
    );
    const signs = [next.line > row.line + 1, !isWords(row), countOf(row) < fullest].filter(Boolean).length;
    return (
      countOf(row) <= fullest / 2 ||
      (isMerged && isWords(next) && (countOf(next) > countOf(row) || !isWords(rows[at + 2] ?? next))) ||
      (signs > 1 && rows.slice(at + 1, at + 10).some((other) => isWords(other) && countOf(other) >= fullest))
    );
  };
  return rows.find((row, at) => !isTitle(row, at)) as SheetRow;
}
