// The parsers of libraries cannot tell "" from nothing, or lose the line, or are a tenth as fast.
import { Problem } from '../../compiler/entry/errors.ts';
import { LONGEST_ROW, MOST_COLUMNS } from './limits.ts';

export interface CsvRow {
  /** An empty cell is null, and `""` is empty text. */
  readonly cells: (string | null)[];
  /** Where it starts, from 1. */
  readonly line: number;
  readonly text: string;
  /** Whether it is written in a way that DuckDB may read otherwise. */
  readonly isIrregular: boolean;
  readonly fault?: string | undefined;
  /** Whether it stands for usual rows, which are in `text` up to their last line end, and were not parsed. */
  readonly isRun?: true;
}

const [QUOTE, SPACE, CR, LF] = [34, 32, 13, 10];

export class CsvParser {
  /** The line end of the first row. */
  newLine: string | undefined;
  /** What matches usual rows with their line ends, and the characters at the file's end that are parsed anyway. */
  usual: { readonly run: RegExp; readonly tail: number } | undefined;
  readonly #mark: string;
  /** Whether a space belongs to each delimiter. */
  readonly #isSpaced: boolean;
  #rest = '';
  #line = 1;
  #skip: number;

  /** The first `skipLines` lines are not parsed, so they may hold anything. */
  constructor(
    private readonly name: string,
    delimiter: string,
    skipLines = 0,
  ) {
    [this.#mark, this.#isSpaced, this.#skip] = [delimiter.charAt(0), delimiter.length > 1, skipLines];
  }

  /** Gives the rows that this chunk completes. */
  push(chunk: string, isLast = false): CsvRow[] {
    const text = this.#rest + chunk;
    const rows: CsvRow[] = [];
    const find = (what: string, from: number): number => text.indexOf(what, from) >>> 0;
    let [start, quote, cr, lf] = [0, -1, -1, -1];
    const usual = isLast ? undefined : this.usual;
    const early = usual ? text.slice(0, -usual.tail) : text;
    while (start < early.length) {
      const passed = usual ? this.#pass(usual.run, early, start, rows) : start;
      if (passed > start) {
        start = passed;
        continue;
      }
      if (quote < start) quote = find('"', start);
      if (cr < start) cr = find('\r', start);
      if (lf < start) lf = find('\n', start);
      const lineEnd = Math.min(cr, lf, text.length);
      const quoted =
        this.#skip === 0 && (quote < lineEnd || this.#isSpaced) ? this.#quoted(text, start, isLast) : undefined;
      const end = quoted?.end ?? lineEnd;
      // A carriage return at the very end may be half of a line end.
      if (!isLast && (end >= text.length || (end === text.length - 1 && text.charCodeAt(end) === CR))) break;
      const ending = text.charCodeAt(end) === LF ? '\n' : text.charCodeAt(end + 1) === LF ? '\r\n' : text.charAt(end);
      const own = text.slice(start, end);
      if (this.#skip > 0) this.#skip--;
      else {
        this.newLine ??= ending || '\n';
        const cells = quoted?.cells ?? this.#split(own);
        this.#checkSize(own.length, cells.length);
        const isIrregular = quoted?.isIrregular || ending === '\r' || (ending !== '' && ending !== this.newLine);
        rows.push({ cells, line: this.#line, text: own, isIrregular, fault: quoted?.fault });
      }
      this.#line += quoted ? (own.match(/\r\n?|\n/g)?.length ?? 0) + 1 : 1;
      start = end + ending.length;
    }
    this.#rest = text.slice(start);
    this.#checkSize(this.#rest.length, 0);
    return rows;
  }

  /** Gives where the usual rows from `start` on end. */
  #pass(run: RegExp, text: string, start: number, rows: CsvRow[]): number {
    run.lastIndex = start;
    if (!run.test(text)) return start;
    const end = run.lastIndex;
    const own = text.slice(start, end - (this.newLine as string).length);
    this.#checkSize(own.length, 0);
    rows.push({ cells: [], line: this.#line, text: own, isIrregular: false, isRun: true });
    for (let at = start; at < end; at = text.indexOf('\n', at) + 1) this.#line++;
    return end;
  }

  #split(text: string): (string | null)[] {
    const cells: (string | null)[] = text.split(this.#mark, MOST_COLUMNS + 1);
    for (let at = 0; at < cells.length; at++) if (cells[at] === '') cells[at] = null;
    return cells;
  }

  /** A row that is not complete yet ends at the end of the text. */
  #quoted(
    text: string,
    start: number,
    isLast: boolean,
  ): Pick<CsvRow, 'cells' | 'isIrregular' | 'fault'> & { end: number } {
    const mark = this.#mark.charCodeAt(0);
    const cells: (string | null)[] = [];
    const isEnd = (at: number): boolean => {
      const code = text.charCodeAt(at);
      return code === mark || code === LF || code === CR || at >= text.length;
    };
    const pastSpaces = (from: number): number => {
      let at = from;
      while (mark !== SPACE && text.charCodeAt(at) === SPACE) at++;
      return at;
    };
    let isIrregular = this.#isSpaced;
    let fault: string | undefined;
    for (let at = start; ; at++) {
      if (this.#isSpaced && at > start && text.charCodeAt(at) === SPACE) at++;
      const open = pastSpaces(at);
      let cell: string | null | undefined;
      if (text.charCodeAt(open) === QUOTE) {
        let close = text.indexOf('"', open + 1);
        while (close !== -1 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2);
        if (close === -1 && !isLast) return { cells, isIrregular, end: text.length };
        const after = pastSpaces(close + 1);
        isIrregular ||= open > at || (close !== -1 && after > close + 1);
        if (close !== -1 && isEnd(after)) [cell, at] = [text.slice(open + 1, close).replaceAll('""', '"'), after];
        else if (open === at)
          fault ??=
            close === -1 ? 'a quote is opened and never closed' : 'a quoted value goes on after its closing quote';
      }
      if (cell === undefined) {
        const from = at;
        while (!isEnd(at)) at++;
        cell = at === from ? null : text.slice(from, at);
      }
      if (cells.push(cell) > MOST_COLUMNS || text.charCodeAt(at) !== mark)
        return { cells, isIrregular, fault, end: at };
    }
  }

  #checkSize(characters: number, cells: number): void {
    const where = `${this.name}, line ${this.#line}`;
    if (characters > LONGEST_ROW)
      throw new Problem(
        'badValue',
        `${where}: the row is longer than the limit of ${LONGEST_ROW.toLocaleString('en-US')} characters.`,
        'Look for a quote that is never closed, or for missing line ends.',
      );
    if (cells > MOST_COLUMNS)
      throw new Problem(
        'badValue',
        `${where}: the row has more than the limit of ${MOST_COLUMNS.toLocaleString('en-US')} columns.`,
        'Check the delimiter, and the file’s line ends.',
      );
  }
}

export function isEmptyRow({ cells }: CsvRow): boolean {
  return cells.every((cell) => cell === null || cell.trim() === '');
}

export function csvCell(value: string | null): string {
  return value === null
    ? ''
    : value === '' || /[",\r\n]|^[ \uFEFF]/.test(value)
      ? `"${value.replaceAll('"', '""')}"`
      : value;
}
