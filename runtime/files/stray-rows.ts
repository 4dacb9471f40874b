// Finds the rows of a table that may be no data: totals, subtotals, notes at its end, and its header again.

import type { Reading } from '../../dsl/read-options.ts';
import { NEEDS_ALL } from './file-reader.ts';
import {
  bareLabel,
  type Cells,
  detailsAfter,
  hasLetters,
  isBeyondChance,
  isBlank,
  isLabel,
  RunningSums,
  textsIn,
} from './totals.ts';

export interface Stray {
  readonly kind: 'footer' | 'subtotal' | 'header';
  /** Of a footer: the value of `skipFooter` that leaves it out. */
  readonly rows?: number;
  /** `proved` by both its label and its sum; `possible` if only its label speaks for it. */
  readonly evidence: 'proved' | 'likely' | 'possible';
  readonly reason: string;
  readonly hint: string;
  /** The rows below it would be misread, so it is not enough to set it aside. */
  readonly isFatal?: boolean;
}

export interface RowHandlers<Row> {
  cellsOf(row: Row): Cells;
  /** Gets the empty rows too. */
  data(row: Row): void;
  /** One that the options do not settle. */
  doubt(row: Row, stray: Stray): void;
  leftOut?(): void;
  /** Whether it stands for rows of data whose cells are not seen. `data` gets it in its turn. */
  isRun?(row: Row): boolean | undefined;
  /** Whether a formula of the row adds up the cells above its own. */
  addsUp?(row: Row): boolean;
}

export interface TableHead {
  readonly names: readonly string[] | undefined;
  readonly width: number;
  /** Whether some column is read as other than text, so that a copy of the header cannot be data. */
  readonly isTyped?: boolean;
}

/** How many rows a footer is looked for in. */
export const FOOTER_ROWS = 10;
export const NOTE_WORDS =
  'sources?|notes?|quelle|stand|fuente|generated|exported|printed|created|prepared|downloaded|copyright|confidential|end of|page \\d';
const NOTE = new RegExp(String.raw`^\W*(${NOTE_WORDS})\b|^\s*[*©#]|^\W*\d+ (rows?|records?)\b|\S: +\S`, 'i');
/** What a database's shell prints below the rows. */
const ROW_COUNT = /^\(\d+ (rows?|row\(s\))( affected)?\)$|^\d+ rows? selected\.$/;
const DATE = /^\s*\d+[-/.]\d+[-/.]\d/;
const STATISTIC = /^\s*(average|mean|median|count|min|max|minimum|maximum|tax|vat|mittelwert|anzahl)\b/i;

const isEmpty = (cells: Cells): boolean => cells.every(isBlank);
const isLoneText = (cells: Cells): boolean =>
  hasLetters(cells[0]) && cells.every((cell, at) => at === 0 || isBlank(cell));

/** Files that were joined end to end may each have had a byte-order mark, which `trim` takes too. */
export const isHeaderAgain = (names: TableHead['names'], cells: Cells): boolean =>
  names?.every((name, at) => name.trim() === (cells[at] ?? '').trim()) === true && !isEmpty(cells);

/** The line that a database's shell or a printed report draws under the header. */
const isRule = (cells: Cells): boolean =>
  cells.every((cell) => /^ *[-=]+ *$/.test(cell ?? '')) && cells.some((cell) => /[-=]{3}/.test(cell as string));

const inOrder = (cells: Cells): string => JSON.stringify(cells.map((cell) => (cell ?? '').trim()).sort());

const isFullRow = (cells: Cells): boolean =>
  !isEmpty(cells) && !isLoneText(cells) && !isLabel(cells[0]) && !STATISTIC.test(cells[0] ?? '');

/** Whether only a sum could show that this last row is no data. */
export const looksLikeData = (cells: Cells): boolean =>
  isFullRow(cells) && !isBlank(cells[0]) && !isLabel(cells[1]) && !ROW_COUNT.test(cells[0] as string);

/** Whether a table that ends with this row has no footer, whatever is above it. */
export const endsWithoutFooter = (cells: Cells): boolean => textsIn(cells).length > 1 && looksLikeData(cells);

export const looksForTotals = ({ strayRows, skipFooter }: Reading): boolean =>
  strayRows ? strayRows === 'skip' : skipFooter !== 0;

export class StrayRows<Row> {
  readonly #sums: RunningSums;
  #held: Row[] = [];
  #count = 0;
  /** Whether some row of data leaves its first cell empty. Then that is no sign of totals. */
  hasBlankStart = false;
  /** The cells of the first row of data. */
  first: Cells = [];
  #hasLoneText = false;
  /** Whether the sums lack the rows of some run. */
  #hasGaps = false;
  readonly #names: ReadonlySet<string>;

  /** With `isPartial` it is shown only the last rows, and doubts all that the whole table could give cause to. */
  constructor(
    private readonly head: TableHead,
    private readonly reading: Reading,
    private readonly handlers: RowHandlers<Row>,
    private readonly isPartial = false,
  ) {
    this.#sums = new RunningSums(head.width);
    this.#names = new Set(head.names?.map((name) => name.trim()).filter(hasLetters));
  }

  /** Takes the rows below the header, and holds back those that may be the last. */
  push(more: readonly Row[], isLast: boolean): void {
    const rows = this.#held.concat(more);
    const { skipFooter = 0 } = this.reading;
    const afterRuns = rows.findLastIndex((row) => this.handlers.isRun?.(row)) + 1;
    const cut = Math.max(afterRuns, this.#back(rows, rows.length, skipFooter + FOOTER_ROWS));
    for (let at = 0; at < cut; at++) this.#take(rows[at] as Row);
    this.#held = rows.slice(cut);
    if (!isLast) return;
    const held = this.#held;
    if (held.filter((row) => !isEmpty(this.handlers.cellsOf(row))).length < skipFooter + FOOTER_ROWS)
      this.#requireAll();
    this.#finish(held.slice(0, this.#back(held, held.length, skipFooter)));
  }

  get hasRows(): boolean {
    return this.#count > 0;
  }

  /** With gaps it doubts all that the whole table could give cause to, and can settle none of it. */
  #requireAll(): void {
    if (this.#hasGaps) throw NEEDS_ALL;
  }

  /** Passes on the rows that it holds, as ones that are not the last. */
  flush(): void {
    for (const row of this.#held.splice(0)) this.#take(row);
  }

  /** The place that is `count` filled rows before `from`. */
  #back(rows: readonly Row[], from: number, count: number): number {
    let at = from;
    for (let left = count; left > 0 && at > 0; ) if (!isEmpty(this.handlers.cellsOf(rows[--at] as Row))) left--;
    return at;
  }

  #finish(rows: readonly Row[]): void {
    const all = rows.map((row) => this.handlers.cellsOf(row));
    const isTable = this.reading.skipFooter !== 0;
    // A footer begins with the last full row at the earliest.
    const lastFull = all.findLastIndex(isFullRow);
    let stray: Stray | undefined;
    for (const [at, row] of rows.entries()) {
      const cells = all[at] as Cells;
      if (!stray && isTable && at >= lastFull && !isEmpty(cells)) {
        const found = this.#footer(row, cells, at > 0 && isEmpty(all[at - 1] as Cells));
        if (found) this.#requireAll();
        const count = all.slice(at).filter((each) => !isEmpty(each)).length + (this.reading.skipFooter ?? 0);
        stray = found && footer(found, count, this.reading);
      }
      if (!stray) this.#take(row);
      else if (!isEmpty(cells)) this.handlers.doubt(row, stray);
    }
  }

  #footer(row: Row, cells: Cells, isApart: boolean): Found | undefined {
    const { skipFooter, strayRows } = this.reading;
    if (this.head.width === 1)
      return ROW_COUNT.test(cells[0] ?? '') ? { what: 'a note', evidence: 'likely' } : undefined;
    const totals = this.#totals(row, cells);
    if (totals) return strayRows === 'skip' || (skipFooter && strayRows) ? undefined : { ...totals, what: 'totals' };
    // Who has counted the footer's rows has looked at the end of the file.
    if (skipFooter !== undefined) return undefined;
    if (bareLabel(cells)) return { what: 'totals', evidence: cells.some(isBlank) ? 'likely' : 'possible' };
    const texts = textsIn(cells).length;
    // Amounts of both signs cancel, so any number could be their sum.
    if (texts === 1 && this.#sums.hasNegatives && !cells.some((cell) => DATE.test(cell ?? ''))) this.#requireAll();
    if (texts <= 1 && this.#sums.matches(cells, this.isPartial || this.#hasGaps).some(isBeyondChance))
      return { what: 'totals', evidence: 'likely' };
    const isNote = isLoneText(cells) && (isApart || NOTE.test(cells[0] as string));
    return isNote && !this.#hasLoneText && this.#count > 0 ? { what: 'a note', evidence: 'likely' } : undefined;
  }

  /** What marks totals anywhere in a table. Its label is in one of the first two cells, or else the first filled. */
  #totals(row: Row, cells: Cells): Pick<Stray, 'evidence'> | undefined {
    const isIndented = isBlank(cells[0]) && !this.hasBlankStart;
    const isLabelled =
      isLabel(cells[0]) || isLabel(cells[1]) || (isIndented && isLabel(cells.find((cell) => !isBlank(cell))));
    if (!isLabelled && this.handlers.addsUp?.(row)) return { evidence: 'likely' };
    if (!isLabelled && !(isIndented && textsIn(cells).length === 0 && !isEmpty(cells))) return undefined;
    const bare = bareLabel(cells);
    const fewest = bare || (isLabelled && this.#sums.hasSections) ? 1 : 2;
    const matches = this.#sums.matches(cells).filter(({ terms }) => terms >= fewest);
    if (this.isPartial || this.#hasGaps || matches.some(({ isRounded }) => !isRounded))
      return { evidence: isLabelled ? 'proved' : 'likely' };
    if (isLabelled && (matches.length > 0 || this.handlers.addsUp?.(row))) return { evidence: 'likely' };
    // Some reports put the totals first.
    return bare === 'subtotal' || (bare && this.#count === 0) ? { evidence: 'likely' } : undefined;
  }

  #take(row: Row): void {
    if (this.handlers.isRun?.(row)) {
      this.#hasGaps = true;
      this.handlers.data(row);
      return;
    }
    const { strayRows } = this.reading;
    const cells = this.handlers.cellsOf(row);
    if (strayRows !== 'keep' && isHeaderAgain(this.head.names, cells)) {
      if (strayRows === 'skip' || this.head.isTyped) this.handlers.leftOut?.();
      else this.handlers.doubt(row, HEADER_AGAIN);
      return;
    }
    if (strayRows !== 'keep' && this.#count === 0 && !this.isPartial && this.head.names && isRule(cells)) {
      if (strayRows === 'skip') this.handlers.leftOut?.();
      else this.handlers.doubt(row, RULE);
      return;
    }
    if (
      strayRows !== 'keep' &&
      this.#names.has(cells.at(-1) ?? '') &&
      inOrder(cells) === inOrder(this.head.names ?? [])
    ) {
      this.handlers.doubt(row, HEADER_REORDERED);
      return;
    }
    const isChecked = this.head.width > 1 && !this.isPartial && looksForTotals(this.reading);
    const totals = isChecked && this.#totals(row, cells);
    if (totals && detailsAfter(cells, isLabel(cells[0]) ? 0 : 1).length === 0) {
      this.#requireAll();
      this.#sums.startSection();
      if (strayRows === 'skip') this.handlers.leftOut?.();
      else this.handlers.doubt(row, subtotal(totals.evidence, this.reading));
      return;
    }
    this.#sums.add(cells);
    if (!isBlank(cells[0])) this.#hasLoneText ||= !this.isPartial && isBlank(cells[1]) && isLoneText(cells);
    else this.hasBlankStart ||= !this.isPartial && !isEmpty(cells);
    if (this.#count === 0) this.first = cells;
    if (this.#count > 0 || !isEmpty(cells)) this.#count++;
    this.handlers.data(row);
  }
}

type Found = Pick<Stray, 'evidence'> & { readonly what: string };

const ifData = ({ skipFooter }: Reading): string => (skipFooter ? "strayRows: 'keep'" : 'skipFooter: 0');

const footer = ({ what, evidence }: Found, rows: number, reading: Reading): Stray => ({
  kind: 'footer',
  rows,
  evidence,
  reason: `the row looks like ${what} below the table`,
  hint: `To leave out the footer, give the option skipFooter: ${rows}. If it is data, give ${ifData(reading)}.`,
});

const subtotal = (evidence: Stray['evidence'], reading: Reading): Stray => ({
  kind: 'subtotal',
  evidence,
  reason: 'the row looks like totals of other rows',
  hint: `To leave out such rows, give the option strayRows: 'skip'. If they are data, give ${ifData(reading)}.`,
});

const HEADER_AGAIN: Stray = {
  kind: 'header',
  evidence: 'likely',
  reason: 'the row is the header again',
  hint: "To leave out such rows, give the option strayRows: 'skip'. If they are data, give strayRows: 'keep'.",
};

const RULE: Stray = { ...HEADER_AGAIN, reason: 'the row looks like a line drawn under the header' };

const HEADER_REORDERED: Stray = {
  kind: 'header',
  evidence: 'likely',
  reason: 'the row is the header again, with its columns in another order',
  hint: "Split the file there, and read the parts as a folder. If the row is data, give the option strayRows: 'keep'.",
  isFatal: true,
};
