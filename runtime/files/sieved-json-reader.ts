// Writes flat JSON objects as CSV. The values of the usual ones are copied as they are, for the engine to read.

import { aliasAmong, type CsvPart, isNumeric } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { partOfCopy } from './bind-columns.ts';
import type { CellReader } from './cell-reader.ts';
import { ColumnForm } from './column-form.ts';
import { csvCell } from './csv-parser.ts';
import { type FileRequest, NEEDS_ALL, type RowSink, type SievedReader } from './file-reader.ts';
import { digitsOf } from './json-parser.ts';
import { JsonReader } from './json-reader.ts';
import { ANY_VALUE, JSON_NUMBER, JsonSieve, type Outline, quoted, type Usual } from './json-sieve.ts';
import { matchNames } from './match-names.ts';
import { plainNumbers } from './number-shapes.ts';
import { oneOf } from './shapes.ts';

export class SievedJsonReader extends JsonReader implements SievedReader {
  readonly #columns: readonly { readonly field: NamedField; readonly alias: string; readonly form: ColumnForm }[];
  readonly #sieve = new JsonSieve((outline) => this.#usualOf(outline));
  #isOn = false;

  constructor(request: FileRequest) {
    super(request);
    const { fields, record, reading } = request;
    // In the copy a number looks like a text, which such a word would make null.
    if (fields.some(({ type }) => /array|map|struct/.test(type.kind)) || /\d/.test(String(reading.nullValues)))
      throw NEEDS_ALL;
    this.#columns = fields.map((field) => ({
      field,
      alias: aliasAmong(record, field),
      form: new ColumnForm(field, this.readers.get(field) as CellReader, reading),
    }));
  }

  startSieving(): void {
    // A number of JSON has a point, whatever the texts beside it have.
    if (this.cells.marks.includes(',')) throw NEEDS_ALL;
    this.#isOn = true;
    this.cells.restart();
  }

  get isUpheld(): boolean {
    return !this.cells.marks.includes(',') && this.#columns.every(({ form }) => form.isUpheld);
  }

  protected override sieve(): JsonSieve | undefined {
    return this.#isOn ? this.#sieve : undefined;
  }

  #keysOf(keys: readonly string[]): (string | undefined)[] {
    const found = matchNames(this.request.record, keys);
    return this.#columns.map(({ field }) => keys[found.get(field)?.[0] ?? -1]);
  }

  #usualOf({ keys, paths }: Outline): Usual | undefined {
    const own = this.#keysOf(keys);
    const places = own.map((key) => paths.findIndex((path) => path.length === 1 && path[0] === key));
    if (places.some((place, at) => place === -1 && own[at] !== undefined)) return undefined;
    const shapes = paths.map(() => ANY_VALUE);
    for (const [at, { field, form }] of this.#columns.entries()) {
      const { shape } = form;
      const bare = isNumeric(field.type)
        ? [`(?=${JSON_NUMBER}[^\\d.eE])${plainNumbers(field.type)}`]
        : field.type.kind === 'boolean'
          ? [`(?=(?:true|false)\\b)${shape.value}`]
          : shape.value === undefined
            ? [JSON_NUMBER]
            : [];
      if (places[at] !== -1)
        shapes[places[at] as number] = `(?:(${oneOf([...bare, quoted(shape)])})${shape.mayBeNull ? '|null' : ''})`;
    }
    // A column with no key gets a group that is not there.
    const groups = places.map((place) =>
      place === -1 ? paths.length + 1 : places.filter((other) => other !== -1 && other <= place).length,
    );
    return { shapes, rowOf: (found) => rowOf(found, groups) };
  }

  protected override write(text: string, object: Record<string, unknown>, plain: unknown, sink: RowSink): void {
    const keys = this.#keysOf(Object.keys(object));
    const cells = this.#columns.map(({ alias, form }, at) => {
      const value = (plain as Record<string, string | null>)[alias] ?? null;
      const raw = keys[at] === undefined ? null : object[keys[at]];
      if (raw !== null && digitsOf(raw) === undefined) form.learn(String(raw), value);
      return this.#isOn ? csvCell(form.write(value)) : '';
    });
    this.#sieve.learn(text);
    sink.row(`,${cells.join(',')}`);
  }

  part(): Omit<CsvPart, 'files' | 'longest'> {
    const columns = this.#columns;
    return {
      ...partOfCopy(this.request, columns),
      forms: Object.fromEntries(columns.map(({ alias, form }) => [alias, form.form])),
    };
  }
}

/** A text of JSON without escapes is a cell of CSV already. */
function rowOf(found: RegExpExecArray, groups: readonly number[]): string | undefined {
  const hasEscapes = found[0].includes('\\');
  let row = '';
  for (const group of groups) {
    const value = found[group] ?? '';
    const text: string | undefined = hasEscapes && value.includes('\\') ? JSON.parse(value) : undefined;
    if (text !== undefined && /\p{Cs}/u.test(text)) return undefined;
    row += `,${text === undefined ? value : csvCell(text)}`;
  }
  return row || ',';
}
