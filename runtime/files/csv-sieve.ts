// One regular expression passes over the usual rows of a CSV file, many times faster than they can be parsed.

import type { Reading } from '../../dsl/read-options.ts';
import type { CsvLayout } from './csv-layout.ts';
import type { CsvParser, CsvRow } from './csv-parser.ts';
import { NEEDS_ALL } from './file-reader.ts';
import { ANY_CELL, type CellShape, literal, NEVER, oneOf } from './shapes.ts';
import { FOOTER_ROWS, looksForTotals, type StrayRows } from './stray-rows.ts';
import { TOTAL } from './totals.ts';

const ROWS_AT_ONCE = 200;
const LEAST_TAIL = 16 * 1024;
/** Beyond this, compiling the expression costs more than it saves, or fails. */
const LONGEST_EXPRESSION = 150_000;

/** In either case. The flag for that would hold for the whole row. */
const LABEL_WORDS = `${TOTAL}|all`.replace(/\[[^\]]*\]|\p{Ll}/gu, (part) =>
  part.length === 1 ? `[${part}${part.toUpperCase()}]` : `(?:${part}|${part.toUpperCase()})`,
);

export class CsvSieve {
  #usual: { readonly source: string; readonly run: RegExp } | undefined;
  #newLine = '\n';
  /** The characters of the rows that were parsed since the expression was made. */
  #parsed = Infinity;
  #longest = 0;

  /** `shapes` gives the usual cells of each column, by what has been learnt so far. */
  constructor(
    private readonly layout: Pick<CsvLayout, 'delimiter' | 'names' | 'width' | 'skipRows'>,
    private readonly reading: Reading,
    private readonly shapes: () => readonly (CellShape | undefined)[],
  ) {
    // The fence of a code block would pass for a row.
    if (layout.width === 1 && layout.skipRows > 0) throw NEEDS_ALL;
  }

  /** Comes before each chunk. Compiling is dear, so it waits until enough rows have been unusual. */
  tune(parser: CsvParser, strays: StrayRows<CsvRow>, newLine = parser.newLine): void {
    if (newLine === '\r') throw NEEDS_ALL;
    if (newLine && this.#parsed > 4 * (this.#usual?.source.length ?? 0)) {
      const source = this.#row(strays.hasBlankStart) + literal(newLine);
      if (source.length > LONGEST_EXPRESSION) throw NEEDS_ALL;
      if (source !== this.#usual?.source)
        this.#usual = { source, run: new RegExp(`(?:${source}){1,${ROWS_AT_ONCE}}`, 'y') };
      [this.#parsed, this.#newLine] = [0, newLine];
    }
    const tail = Math.max(LEAST_TAIL, 2 * ((this.reading.skipFooter ?? 0) + FOOTER_ROWS) * this.#longest);
    if (this.#usual && strays.hasRows) parser.usual = { run: this.#usual.run, tail };
  }

  /** Of a row that had to be parsed, as the first and the last are. */
  isUsual({ text }: CsvRow): boolean {
    const run = this.#usual?.run;
    this.#longest = Math.max(this.#longest, Math.min(text.length, LEAST_TAIL));
    if (run) run.lastIndex = 0;
    if (run?.test(text + this.#newLine)) return true;
    this.#parsed += text.length + 1;
    return false;
  }

  #row(hasBlankStart: boolean): string {
    const { delimiter, names, width } = this.layout;
    const shapes = this.shapes();
    const mark = literal(delimiter.charAt(0));
    const end = `"?[${mark}\\r\\n]`;
    const among = (texts: readonly string[]): string =>
      oneOf(texts.map((text) => literal(text).replaceAll(literal('"'), '"{1,2}')));
    const hasTotals = width > 1 && looksForTotals(this.reading);
    const named = names?.map((name) => name.trim()).filter(Boolean) ?? [];
    const lastNamed = names?.findLastIndex((name) => name.trim() !== '');

    const cell = (at: number): string => {
      const { value, except = [], mayBeNull, mayBeEmpty } = shapes[at] ?? ANY_CELL;
      // These may be no data, which is for `StrayRows` to say.
      const unusual = [
        ...(except.length > 0 ? [`"?${among(except)}${end}`] : []),
        ...(at === 0 && (width === 1 || (hasTotals && !hasBlankStart)) ? [`"?\\s*${end}`] : []),
        ...(names && (at === lastNamed || at === width - 1) ? [`"?\\s*${among(named)}\\s*${end}`] : []),
        ...(at < 2 && hasTotals && value === undefined
          ? [
              `"?[ *]*(?:${LABEL_WORDS})(?:[ :(*]|${end})`,
              `(?:"(?:[^"]|"")*?|[^${mark}\\r\\n]*?)[ :](?:${LABEL_WORDS})[ :*]*${end}`,
            ]
          : []),
      ];
      const inQuotes = value?.replace(/\\x(?:22|0a|0d)/g, NEVER);
      const forms = [
        inQuotes?.replaceAll(mark, NEVER) ?? `[^${mark}"\\r\\n]+`,
        `"(?!"[${mark}\\r\\n])${inQuotes ?? '[^"\\r]*(?:(?:""|\\r\\n)[^"\\r]*)*'}"`,
        ...(mayBeEmpty ? ['""'] : []),
      ];
      return (unusual.length > 0 ? `(?!${unusual.join('|')})` : '') + oneOf(forms) + (mayBeNull ? '?' : '');
    };

    let [row, mayEnd] = ['', this.reading.padRows === true];
    for (let at = width - 1; at > 0; at--) {
      mayEnd &&= at > 1 && (shapes[at] ?? ANY_CELL).mayBeNull;
      row = literal(delimiter) + cell(at) + row;
      if (mayEnd) row = `(?:${row})?`;
    }
    return cell(0) + row;
  }
}
