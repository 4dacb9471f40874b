import type { CsvPart, RowGuard } from '../../compiler/entry/plans.ts';
import { isNumeric } from '../../compiler/entry/plans.ts';
import { columnName, type NamedField } from '../../dsl/data-type.ts';
import type { Binding } from './bind-columns.ts';
import { bindColumns, cellsOf, partOfCopy } from './bind-columns.ts';
import { BadCell, CellReaders } from './cell-reader.ts';
import { hasOrdinaryEnd } from './csv-ends.ts';
import type { CsvLayout } from './csv-layout.ts';
import { CsvParser, type CsvRow, csvCell, isEmptyRow } from './csv-parser.ts';
import { type BadRow, badRowProblem, type FileReader, type FileRequest, type RowSink } from './file-reader.ts';
import { isVeryLong } from './limits.ts';
import { looksForTotals, StrayRows } from './stray-rows.ts';
import { detailsAfter, LABEL_PATTERN } from './totals.ts';
import { isOptional } from './unknown-keys.ts';

export const FENCE = /^(```|~~~)\w*\s*$/;

export const QUOTED_EMPTY = {
  reason: 'the file quotes every value, so "" could be null or empty text',
  hint: "For null, give the option nullValues: ['']. For empty text, give nullValues: [].",
};

export function quotesAll({ cells, text }: CsvRow, delimiter: string): boolean {
  return cells.length > 1 && text === cells.map((cell) => `"${cell?.replaceAll('"', '""')}"`).join(delimiter);
}

export class CsvReader implements FileReader {
  readonly cells: CellReaders;
  protected readonly binding: Binding;
  protected newLine: string | undefined;
  #strays: StrayRows<CsvRow> | undefined;
  /** Whether the header is quoted throughout, and no option says what `""` then means. */
  #mayQuoteNulls = false;

  constructor(
    protected readonly request: FileRequest,
    protected readonly layout: CsvLayout,
  ) {
    const { file, reading, usualDelimiter } = request;
    const { delimiter, skipRows } = layout;
    this.cells = new CellReaders(reading, delimiter);
    this.binding = bindColumns(file.name, layout, request, this.cells);
    if (reading.delimiter === undefined && delimiter !== usualDelimiter)
      this.cells.note('delimiter', `'${delimiter.replace('\t', '\\t')}'`);
    if (reading.skipRows === undefined && skipRows > 0) this.cells.note('skipRows', String(skipRows));
  }

  /** How DuckDB is to read the file itself, or its plain copy. */
  part(isCopy: boolean): Omit<CsvPart, 'files' | 'longest'> {
    const { layout } = this;
    if (isCopy) return partOfCopy(this.request, this.binding.bound);
    const isChecked = this.binding.required !== undefined && layout.width > 1;
    return {
      delimiter: layout.delimiter,
      width: layout.width,
      hasHeader: layout.names !== undefined,
      newLine: this.newLine ?? '\n',
      cells: cellsOf(this.request, this.binding.bound),
      required: isChecked ? this.binding.required : undefined,
    };
  }

  async endSample(): Promise<boolean> {
    this.#strays?.flush();
    return this.cells.settle() && hasOrdinaryEnd(this.request.file, this.layout, this.request.reading);
  }

  /** After a sample: the cells further down that DuckDB would read with no error, and this reader might not. */
  get guards(): RowGuard[] {
    const { names, width } = this.layout;
    const { reading } = this.request;
    // A word fails by itself in a column that is read as a number or a date.
    const typed = this.binding.bound.flatMap(({ field, at }) => (/string|binary/.test(field.type.kind) ? [] : at));
    const guards: RowGuard[] = [];
    const last = names?.findLastIndex((name) => name !== '') ?? -1;
    const failsAsHeader = typed.some((at) => /^\p{L}/u.test(names?.[at] ?? ''));
    if (names && last !== -1 && reading.strayRows !== 'keep' && !failsAsHeader)
      guards.push({ kind: 'among', at: last, texts: [...names.filter(Boolean), `\uFEFF${names[0]}`] });
    if (width > 1 && looksForTotals(reading)) {
      for (const at of [0, 1])
        if (!typed.includes(at))
          guards.push({
            kind: 'matches',
            at,
            pattern: LABEL_PATTERN,
            unlessFilled: detailsAfter(this.#strays?.first ?? [], at),
          });
      if (!this.#strays?.hasBlankStart && this.binding.required !== 0) guards.push({ kind: 'indent', at: 0 });
    }
    for (const { field, at } of this.binding.bound) {
      if (isNumeric(field.type) && this.cells.mayHideThousands) guards.push({ kind: 'like', at, text: '%.___' });
      if (this.mayBeQuotedNull(field)) guards.push({ kind: 'equals', at, text: '' });
    }
    return guards;
  }

  begin(sink: RowSink): (chunk: string, isLast: boolean) => void {
    const { file, reading } = this.request;
    const { delimiter, skipRows, names } = this.layout;
    const parser = new CsvParser(file.name, delimiter, skipRows);
    if (skipRows > 0 || reading.skipFooter) sink.needsCopy();
    const strays = new StrayRows<CsvRow>({ ...this.layout, isTyped: this.binding.isTyped }, reading, {
      cellsOf: ({ cells }) => cells,
      isRun: ({ isRun }) => isRun,
      data: (row) => {
        const bad = this.read(row, sink);
        if (bad) sink.bad(bad);
      },
      doubt: ({ line, text }, { reason, hint, isFatal }) => {
        if (isFatal) throw badRowProblem(file.name, { line, text, reason, hint });
        sink.bad({ line, text, reason, hint });
      },
      leftOut: () => {
        sink.needsCopy();
        if (!reading.strayRows) this.cells.note('strayRows', 'the header left out where it comes again');
      },
    });
    this.#strays = strays;
    let isHeader = names !== undefined;
    return (chunk, isLast) => {
      this.beforeChunk(parser, strays);
      const rows = parser.push(chunk, isLast);
      this.newLine = parser.newLine ?? this.newLine;
      const header = isHeader ? rows.shift() : undefined;
      if (header) {
        if (header.isIrregular || names?.some((name) => /[\r\n]/.test(name))) sink.needsCopy();
        this.#mayQuoteNulls = !reading.nullValues && quotesAll(header, delimiter);
        isHeader = false;
      }
      strays.push(skipRows > 0 ? rows.filter(({ text }) => !FENCE.test(text)) : rows, isLast);
    };
  }

  protected beforeChunk(_parser: CsvParser, _strays: StrayRows<CsvRow>): void {}

  protected mayBeQuotedNull(field: NamedField): boolean {
    return this.#mayQuoteNulls && field.type.kind === 'string' && isOptional(field);
  }

  /** Passes on a good row, with the plain value of each column that is read. */
  protected write(_row: CsvRow, values: readonly (string | null)[], sink: RowSink): void {
    if (sink.writes) sink.row(`,${values.map(csvCell).join(',')}`);
  }

  protected read(row: CsvRow, sink: RowSink): BadRow | undefined {
    const { cells, line, text } = row;
    const { width } = this.layout;
    if (row.isIrregular || isVeryLong(text)) sink.needsCopy();
    if (this.#isSkipped(row)) {
      if (text !== '' || width === 1) sink.needsCopy();
      return undefined;
    }
    const bad = (reason: string, hint: string, column?: string, value?: string | null): BadRow => ({
      line,
      text,
      column,
      value,
      reason,
      hint,
    });
    if (row.fault) return bad(row.fault, 'Inside quotes, a quote is written twice.');
    if (cells.length !== width) {
      if (cells.length < width || cells.slice(width).some((cell) => cell?.trim())) {
        // A header that ends in a delimiter does not make its rows short.
        const isShort =
          cells.length > width ||
          !(this.request.reading.padRows || this.layout.names?.slice(cells.length).every((name) => name.trim() === ''));
        if (isShort)
          return bad(
            `the row has ${cells.length} values, where ${this.layout.names ? 'the header' : 'the first'} has ${width}`,
            cells.length < width
              ? 'Mend the row, or check the option delimiter. If the last values are simply left out, give the option padRows: true.'
              : 'A value that holds the delimiter must be in quotes. Mend the row, or check the option delimiter.',
          );
      }
      sink.needsCopy();
    }
    const values: (string | null)[] = [];
    for (const { field, at, reader } of this.binding.bound) {
      const raw = cells[at] ?? null;
      const value = reader.read(raw);
      if (value instanceof BadCell) return bad(value.reason, value.hint, columnName(field), value.value);
      if (value !== raw) sink.needsCopy();
      if (value === '' && this.mayBeQuotedNull(field) && quotesAll(row, this.layout.delimiter))
        return bad(QUOTED_EMPTY.reason, QUOTED_EMPTY.hint, columnName(field), value);
      values.push(value);
    }
    for (const { at, reader } of this.binding.unreadNumbers)
      if (reader.mark.majority === undefined) reader.read(cells[at] ?? null);
    // DuckDB would stop here, though this column is not read.
    if (this.binding.required !== undefined && cells[this.binding.required] === null) sink.needsCopy();
    this.write(row, values, sink);
    return undefined;
  }

  /** In a file of one column, an empty line is how a null is written. */
  #isSkipped(row: CsvRow): boolean {
    const { cells, text } = row;
    if (this.layout.width === 1)
      return (
        this.binding.required !== undefined &&
        (text === '' || (text.trim() === '' && this.binding.bound[0]?.field.type.kind !== 'string'))
      );
    if (cells.length === 1) return text.trim() === '';
    return this.binding.required !== undefined && (cells[this.binding.required] ?? null) === null && isEmptyRow(row);
  }
}
