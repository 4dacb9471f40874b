// Copies the usual rows of a CSV file as they are, for the engine to read. Only the others are read here.

import type { CsvPart } from '../../compiler/entry/plans.ts';
import { aliasAmong } from '../../compiler/entry/plans.ts';
import { cellsOf } from './bind-columns.ts';
import { ColumnForm } from './column-form.ts';
import type { CsvLayout } from './csv-layout.ts';
import { type CsvParser, type CsvRow, csvCell } from './csv-parser.ts';
import { CsvReader } from './csv-reader.ts';
import { CsvSieve } from './csv-sieve.ts';
import { type BadRow, type FileRequest, NEEDS_ALL, type RowSink, type SievedReader } from './file-reader.ts';
import { ANY_CELL, type CellShape, literal } from './shapes.ts';
import type { StrayRows } from './stray-rows.ts';

const WITHOUT_MARKS: CellShape = { ...ANY_CELL, value: `(?:\\w|${literal('-')})+` };

export class SievedCsvReader extends CsvReader implements SievedReader {
  readonly #forms: readonly ColumnForm[];
  readonly #sieve: CsvSieve;
  #isOn = false;
  #hasQuotes = false;

  constructor(request: FileRequest, layout: CsvLayout) {
    super(request, layout);
    this.#forms = this.binding.bound.map(({ field, reader }) => new ColumnForm(field, reader, request.reading));
    this.#sieve = new CsvSieve(layout, request.reading, () => this.#shapes());
  }

  startSieving(): void {
    // The header must have been seen, since it tells how the lines end and what quotes mean.
    if (this.newLine === undefined) throw NEEDS_ALL;
    this.#isOn = true;
    this.cells.restart();
  }

  get isUpheld(): boolean {
    return this.#forms.every(({ isUpheld }) => isUpheld);
  }

  #shapes(): CellShape[] {
    const { bound, unreadNumbers, required } = this.binding;
    const shapes: CellShape[] = [];
    // They may yet show the file's decimal mark.
    for (const { at, reader } of unreadNumbers) if (reader.mark.majority === undefined) shapes[at] = WITHOUT_MARKS;
    for (const [index, { field, at }] of bound.entries()) {
      const { shape } = this.#forms[index] as ColumnForm;
      if (bound.some((other) => other.at === at && other.field !== field)) throw NEEDS_ALL;
      shapes[at] = this.mayBeQuotedNull(field) ? { ...shape, mayBeEmpty: false } : shape;
    }
    if (required !== undefined) shapes[required] = { ...(shapes[required] ?? ANY_CELL), mayBeNull: false };
    return shapes;
  }

  protected override beforeChunk(parser: CsvParser, strays: StrayRows<CsvRow>): void {
    if (this.#isOn) this.#sieve.tune(parser, strays, this.newLine);
  }

  protected override read(row: CsvRow, sink: RowSink): BadRow | undefined {
    if (!row.isRun && !this.#sieve.isUsual(row)) return super.read(row, sink);
    this.#write(row.text, sink);
    return undefined;
  }

  protected override write(row: CsvRow, values: readonly (string | null)[], sink: RowSink): void {
    const { width, delimiter } = this.layout;
    const cells = Array<string>(width).fill('');
    for (const [index, { at }] of this.binding.bound.entries()) {
      const [form, value] = [this.#forms[index] as ColumnForm, values[index] ?? null];
      form.learn(row.cells[at] ?? null, value);
      const cell = this.#isOn ? form.write(value) : null;
      cells[at] = cell?.includes(delimiter.charAt(0)) ? `"${cell.replaceAll('"', '""')}"` : csvCell(cell);
    }
    if (!this.#isOn) return;
    // The engine would pass over an empty line.
    if (width === 1 && cells[0] === '') throw NEEDS_ALL;
    this.#write(cells.join(delimiter), sink);
  }

  #write(text: string, sink: RowSink): void {
    this.#hasQuotes ||= this.request.reading.padRows === true && text.includes('"');
    sink.row(this.newLine === '\n' ? text : `${text}\r`);
  }

  override part(): Omit<CsvPart, 'files' | 'longest'> {
    const { request, layout, binding } = this;
    const forms = binding.bound.map(({ field }, at) => [aliasAmong(request.record, field), this.#forms[at]?.form]);
    return {
      delimiter: layout.delimiter,
      width: layout.width,
      hasHeader: false,
      newLine: this.newLine as string,
      cells: cellsOf(request, binding.bound),
      forms: Object.fromEntries(forms),
      shortRows: request.reading.padRows ? (this.#hasQuotes ? 'quoted' : 'unquoted') : undefined,
    };
  }
}
