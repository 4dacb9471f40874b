// Works out a record from all the rows of a CSV or JSON file.

import { Names } from '../../compiler/entry/statements.ts';
import { type DataType, MAX_PRECISION, type NamedField } from '../../dsl/data-type.ts';
import { countDigits } from '../../dsl/decimal-text.ts';
import { dateFormatOf, type Reading } from '../../dsl/read-options.ts';
import type { InputFile } from './bytes.ts';
import { isMissing } from './cell-reader.ts';
import { findLayout, usualDelimiter } from './csv-layout.ts';
import { CsvParser, isEmptyRow } from './csv-parser.ts';
import { headOf, textOf, withEncoding } from './encoding.ts';
import { digitsOf, JsonParser, parseJson } from './json-parser.ts';
import { readNumber, withMark } from './numbers.ts';
import { isoTime, patternReader, readTime } from './times.ts';

const SAMPLE = 64 * 1024;
/** A number with more places than money has is taken for a measurement. */
const MOST_DECIMAL_PLACES = 2;
const MONEY_PRECISION = 18;

/** What the values of one column, or of one place in the objects, have been. */
class Shape {
  #values = 0;
  #nulls = 0;
  /** The words for a missing value, which are text in a column of text. */
  #blanks = 0;
  #kinds = new Set<'boolean' | 'number' | 'date' | 'timestamp' | 'string' | 'array' | 'struct'>();
  #whole = 0;
  #places = 0;

  #isFloating = false;
  #element: Shape | undefined;
  readonly members = new Map<string, Shape>();

  constructor(
    private readonly reading: Reading,
    private readonly name = '',
  ) {}

  member(name: string): Shape {
    const shape = this.members.get(name) ?? new Shape(this.reading, name);
    this.members.set(name, shape);
    return shape;
  }

  addJson(value: unknown): void {
    const digits = digitsOf(value);
    if (value === null || typeof value === 'string') {
      this.addText(value, false);
      return;
    }
    this.#values++;
    if (digits !== undefined) this.#addNumber(digits);
    else if (typeof value === 'boolean') this.#kinds.add('boolean');
    else if (Array.isArray(value)) {
      this.#kinds.add('array');
      this.#element ??= new Shape(this.reading);
      for (const element of value) this.#element.addJson(element);
    } else {
      this.#kinds.add('struct');
      for (const [name, part] of Object.entries(value as object)) this.member(name).addJson(part);
    }
  }

  /** In JSON a text is never a number or a boolean. */
  addText(raw: string | null, isCell: boolean): void {
    this.#values++;
    if (raw === null || this.reading.nullValues?.includes(raw)) return void this.#nulls++;
    if (this.#kinds.has('string')) return;
    const text = raw.trim();
    if (text === '' || isMissing(text)) return void this.#blanks++;
    // A leading zero or a plus marks a code, and more than 18 digits an account.
    const number =
      isCell && !/^(0\d|\+\d{6}|\d{19}|\d+e\d+$|\d{3} \d{3} \d{3}$)/i.test(text) ? readNumber(text) : undefined;
    if (number) {
      const { decimalMark } = this.reading;
      // A double holds a doubtful number either way, and reading the file settles which.
      const plain = number.doubt && !decimalMark ? undefined : withMark(number, decimalMark ?? number.shows ?? '.');
      this.#addNumber(plain ?? 'NaN');
      return;
    }
    const pattern = dateFormatOf(this.reading, this.name);
    const time = (pattern && patternReader(pattern)(text)) || (/^\d+$/.test(text) ? undefined : readTime(text));
    const isTime = time && (isoTime(time, 'month first') ?? (time.isUnordered && isoTime(time, 'day first')));
    this.#kinds.add(
      isTime
        ? time.rest === ''
          ? 'date'
          : 'timestamp'
        : isCell && /^(true|false)$/i.test(text)
          ? 'boolean'
          : 'string',
    );
  }

  #addNumber(plain: string): void {
    const { whole, places } = countDigits(plain);
    this.#kinds.add('number');
    this.#isFloating ||= /[a-z]/i.test(plain);
    this.#whole = Math.max(this.#whole, whole);
    this.#places = Math.max(this.#places, places, Math.min(plain.split('.')[1]?.length ?? 0, MOST_DECIMAL_PLACES));
  }

  /** `rows` is how often it could have been there. */
  type(rows: number): DataType {
    if (this.#kinds.has('timestamp')) this.#kinds.delete('date');
    const [only = 'string', other] = this.#kinds;
    const kind = other || (only === 'struct' && this.members.size === 0) ? 'string' : only;
    const nullable = this.#values < rows || this.#nulls > 0 || rows === 0 || (kind !== 'string' && this.#blanks > 0);
    if (kind === 'array')
      return { kind, element: (this.#element as Shape).type((this.#element as Shape).#values), nullable };
    if (kind === 'struct') return { kind, fields: this.fields(this.#values - this.#nulls), nullable };
    if (kind !== 'number') return { kind, nullable };
    if (this.#isFloating || this.#places > MOST_DECIMAL_PLACES || this.#whole + this.#places > MAX_PRECISION)
      return { kind: 'double', nullable };
    if (this.#places === 0 && this.#whole < 19)
      return { kind: this.#whole < 10 ? 'int' : this.#whole < 16 ? 'long' : 'bigint', nullable };
    const scale = this.#places && MOST_DECIMAL_PLACES;
    return {
      kind: 'decimal',
      precision: this.#whole + scale > MONEY_PRECISION ? MAX_PRECISION : MONEY_PRECISION,
      scale,
      nullable,
    };
  }

  fields(rows: number): NamedField[] {
    return fieldsNamed([...this.members].map(([name, shape]) => ({ name, type: shape.type(rows) })));
  }
}

/** Gives each column a name that code can use. The column's own is kept in `column`, where it differs. */
export function fieldsNamed(columns: readonly NamedField[]): NamedField[] {
  const names = new Names();
  return columns.map((column) => {
    const words = column.name.match(/[\p{L}\p{N}]+/gu) ?? ['column'];
    const cased = (word: string, at: number): string => {
      const own = word === word.toUpperCase() ? word.toLowerCase() : word;
      return (at === 0 ? own.charAt(0).toLowerCase() : own.charAt(0).toUpperCase()) + own.slice(1);
    };
    const name = names.take(
      /^(?!\p{Lu}\p{Ll})[\p{L}_][\p{L}\p{N}_]*$/u.test(column.name)
        ? column.name
        : words
            .map(cased)
            .join('')
            .replace(/^\p{N}/u, '_$&'),
    );
    return name === column.name ? column : { ...column, name, column: column.name };
  });
}

export async function inferRecord(
  files: readonly InputFile[],
  format: 'csv' | 'json',
  reading: Reading,
): Promise<NamedField[]> {
  const root = new Shape(reading);
  let rows = 0;
  for (const file of files) {
    // The encoding is settled first, so that no row counts twice.
    const encoding = await withEncoding(file, reading.encoding, async (tried) => {
      for await (const _ of textOf(file, tried));
      return tried;
    });
    const push = format === 'csv' ? await csvRows(file, encoding, reading, root) : jsonRows(file, root);
    for await (const chunk of textOf(file, encoding)) rows += push(chunk, false);
    rows += push('', true);
  }
  return root.fields(rows);
}

/** Gives the number of rows in the chunk. Bad rows are passed over: reading the file with its record reports them. */
type Push = (chunk: string, isLast: boolean) => number;

async function csvRows(file: InputFile, encoding: string, reading: Reading, root: Shape): Promise<Push> {
  const layout = findLayout({
    name: file.name,
    ...(await headOf(file, encoding, SAMPLE)),
    fields: [],
    reading,
    usual: usualDelimiter(file.path),
  });
  if (!layout) return () => 0;
  const names = layout.names ?? Array.from({ length: layout.width }, (_, at) => `column${at + 1}`);
  // A column with no name, or the name of another, cannot be bound.
  const shapes = names.map((name) =>
    name.trim() === '' || names.indexOf(name) !== names.lastIndexOf(name) ? undefined : root.member(name.trim()),
  );
  const parser = new CsvParser(file.name, layout.delimiter, layout.skipRows);
  let headers = layout.names ? 1 : 0;
  return (chunk, isLast) => {
    const rows = parser.push(chunk, isLast).filter((row) => headers-- <= 0 && !row.fault && !isEmptyRow(row));
    for (const { cells } of rows) for (const [at, shape] of shapes.entries()) shape?.addText(cells[at] ?? null, true);
    return rows.length;
  };
}

function jsonRows(file: InputFile, root: Shape): Push {
  const parser = new JsonParser(file.name);
  return (chunk, isLast) =>
    parser.push(chunk, isLast).filter(({ text }) => {
      try {
        if (text.startsWith('{')) root.addJson(parseJson(text).value);
        return text.startsWith('{');
      } catch {
        return false;
      }
    }).length;
}
