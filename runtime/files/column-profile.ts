// What the values of one column, or of one place in the objects, have been.

import { Names } from '../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import { dateFormatOf } from '../../dsl/read-options.ts';
import { isMissing } from './cell-reader.ts';
import { digitsOf } from './json-parser.ts';
import { JSON_NUMBER, type Path, quoted } from './json-sieve.ts';
import { NumberEvidence, spellingOf } from './number-evidence.ts';
import type { Mark } from './numbers.ts';
import { type CellShape, MOST_LEARNT, NEVER, oneOf, oneSequenceOf, wordsShape } from './shapes.ts';
import { TimeShapes } from './time-shapes.ts';
import { isoTime, type Order, patternOf, patternReader, readTime, type WrittenTime } from './times.ts';
import { isLabel } from './totals.ts';

type Storage = 'typed' | 'digits' | 'formatted';
type Kind = 'boolean' | 'number' | 'date' | 'timestamp' | 'string' | 'array' | 'struct';

/** With points and no leading zeros, three numbers are as likely a version. */
const VERSION = /^(\d\d?\.\d\d?\.\d\d|\d{4}\.\d\d?\.\d\d?)$/;
const PADDED = /^(\d\d\.\d\d\.\d\d|\d{4}\.\d\d\.\d\d)$/;

const MOST_SPELLINGS = 500;

const DATE_NAME = /\b(date|datum|fecha|since)\b|^day$|\b(at|on)$/i;
/** The days from 1970 to 2100. */
const isSerial = (text: string): boolean => Number(text) >= 25_569 && Number(text) <= 73_051;

/** What holds for a whole file, and what its columns are found to need. */
export interface FileContext {
  readonly mark: Mark | undefined;
  /** Whether its writer stores numbers as text, so that a text of digits need not be a code. */
  readonly quotesNumbers: boolean;
  readonly needs: { mark?: true; zone?: true; readonly patterns: Map<ColumnProfile, string> };
}

export class ColumnProfile {
  readonly members = new Map<string, ColumnProfile>();
  readonly numbers = new NumberEvidence();
  #values = 0;
  #nulls = 0;
  /** The words for a missing value, which are text in a column of text. */
  #blanks = 0;
  readonly #kinds = new Set<Kind>();
  #hasTypedNumbers = false;
  /** Of a file that tells numbers from texts: how this column's texts spell numbers. */
  #quoted: 'digits' | 'formatted' | undefined;
  #onlySerials = true;
  #element: ColumnProfile | undefined;
  readonly #orders = new Set<Order>(['day first', 'month first']);
  #unordered: WrittenTime | undefined;
  #hasOffset = false;
  /** Some date with points has no leading zero where it could, or none has one. */
  #dotted: 'unpadded' | 'padded' | 'zeros' | undefined;
  /** Cells whose like can show nothing more: words, the spellings of numbers, and those of times. */
  readonly #words = new Set<string>();
  readonly #spellings = new Map<string, readonly string[]>();
  readonly #typedSpellings = new Map<string, readonly string[]>();
  #times: TimeShapes | undefined;

  /** `owner` is the column that it is, or lies in. */
  constructor(
    private readonly reading: Reading,
    readonly name = '',
    readonly owner?: ColumnProfile,
  ) {}

  member(name: string, isColumn = true): ColumnProfile {
    const profile =
      this.members.get(name) ?? new ColumnProfile(this.reading, name, isColumn ? undefined : (this.owner ?? this));
    this.members.set(name, profile);
    return profile;
  }

  /** Its one kind, before the numbers and the dates are examined. */
  get kind(): Kind {
    const [only = 'string', other] = [...this.#kinds].filter(
      (kind) => kind !== 'date' || !this.#kinds.has('timestamp'),
    );
    return other || (only === 'struct' && this.members.size === 0) ? 'string' : only;
  }

  get hasValues(): boolean {
    return this.#values > this.#nulls;
  }

  keepAsText(): void {
    this.#kinds.add('string');
  }

  /** One that its file holds as a number, and so in no country's way. */
  addNumber(digits: string): void {
    this.#values++;
    this.#kinds.add('number');
    this.#hasTypedNumbers = true;
    this.#onlySerials &&= isSerial(digits);
    this.numbers.addPlain(digits);
  }

  /** With `learns` it also finds what is usual. */
  addJson(value: unknown, isRow: boolean, learns: boolean): void {
    const digits = digitsOf(value);
    if (value === null || typeof value === 'string') {
      this.addText(value, false);
      if (learns) this.learn(value);
      return;
    }
    if (digits !== undefined) {
      this.addNumber(digits);
      const spelling = learns && /\d/.test(digits) && this.#typedSpellings.size < MOST_SPELLINGS && spellingOf(digits);
      if (spelling) this.#typedSpellings.set(spelling.join(''), spelling);
      return;
    }
    this.#values++;
    if (typeof value === 'boolean') this.#kinds.add('boolean');
    else if (Array.isArray(value)) {
      this.#kinds.add('array');
      this.#element ??= new ColumnProfile(this.reading, this.name, this.owner ?? this);
      for (const element of value) this.#element.addJson(element, false, learns);
    } else {
      this.#kinds.add('struct');
      for (const [name, part] of Object.entries(value as object)) this.member(name, isRow).addJson(part, false, learns);
    }
  }

  /** `isCell` if the file has nothing but texts. In JSON and in a sheet, a text is never a boolean. */
  addText(raw: string | null, isCell: boolean): void {
    this.#values++;
    if (raw === null || this.reading.nullValues?.includes(raw)) return void this.#nulls++;
    if (this.#kinds.has('string')) return;
    const text = raw.trim();
    if (text === '' || (!this.reading.nullValues && isMissing(text))) return void this.#blanks++;
    const isVersion = /version|release/i.test(this.name) && text.includes('.');
    this.#kinds.add(
      (!isVersion || /\d{4}/.test(text) ? this.#time(text) : undefined) ??
        (!isVersion && this.#number(text, isCell)
          ? 'number'
          : isCell && /^(true|false)$/i.test(text)
            ? 'boolean'
            : 'string'),
    );
  }

  /** Takes a cell that `addText` has had. */
  learn(raw: string | null): void {
    if (raw === null || this.#isText) return;
    const pattern = dateFormatOf(this.reading, this.name);
    if (!/\d/.test(raw) || this.reading.nullValues?.includes(raw)) {
      if (this.#words.size < MOST_LEARNT) this.#words.add(raw);
    } else if (this.kind !== 'number') {
      this.#times ??= new TimeShapes(pattern, false);
      this.#times.learn(raw, this.#hasOffset);
    } else if (this.#spellings.size < MOST_SPELLINGS) {
      const spelling = spellingOf(raw);
      const mayBeTime = pattern !== undefined && patternReader(pattern)(raw.trim().replace(/\d/g, '1'));
      if (spelling && !mayBeTime) this.#spellings.set(spelling.join(''), spelling);
    }
  }

  get #isText(): boolean {
    return this.kind === 'string' && this.#kinds.size > 0;
  }

  /** The cells that would change nothing of what it has found. */
  get usual(): CellShape {
    const mayBeNull = this.#nulls > 0;
    const except = mayBeNull ? [] : this.reading.nullValues;
    if (this.#isText) return { except, mayBeNull, mayBeEmpty: true };
    const [order, other] = this.#orders;
    const isOpen = this.#dotted === 'padded' || (this.#times?.isUnordered && !this.#unordered);
    const calendar = { order: other ? undefined : order, isPadded: this.#dotted === 'zeros' };
    const values =
      this.kind === 'number'
        ? oneSequenceOf(this.isSerialDates ? [] : [...this.#spellings.values()])
        : ((isOpen ? undefined : this.#times?.shape(calendar)) ?? NEVER);
    const words = wordsShape([...this.#words].filter((word) => !isLabel(word)));
    return { value: oneOf([values, words]), except, mayBeNull, mayBeEmpty: this.#words.has('') };
  }

  /** As `usual`, for the values at a path of JSON. */
  usualAt([key, ...rest]: Path): string {
    if (key !== undefined) return (key === null ? this.#element : this.members.get(key))?.usualAt(rest) ?? NEVER;
    const { usual } = this;
    return oneOf([
      `(?=${JSON_NUMBER}[^\\d.eE])${oneSequenceOf([...this.#typedSpellings.values()])}`,
      quoted(usual),
      ...(this.#kinds.has('boolean') ? ['true', 'false'] : []),
      ...(usual.mayBeNull ? ['null'] : []),
    ]);
  }

  #number(text: string, isCell: boolean): boolean {
    if (!this.numbers.add(text)) return false;
    this.#onlySerials &&= isSerial(text);
    if (!isCell && this.#quoted !== 'formatted') this.#quoted = /^\d+$/.test(text) ? 'digits' : 'formatted';
    return true;
  }

  /** How the numbers in it and its parts are stored. */
  get storage(): Storage[] {
    const parts = [...this.members.values(), ...(this.#element ? [this.#element] : [])];
    const own: Storage | undefined = this.#hasTypedNumbers
      ? 'typed'
      : this.kind === 'number'
        ? this.#quoted
        : undefined;
    return [...(own ? [own] : []), ...parts.flatMap((part) => part.storage)];
  }

  /** Whether it is named as a date, and holds only what a spreadsheet shows for dates that have lost their format. */
  get isSerialDates(): boolean {
    return (
      this.kind === 'number' && this.#onlySerials && DATE_NAME.test(this.name.replace(/(?<=[a-z])(?=[A-Z])|_/g, ' '))
    );
  }

  #time(text: string): Kind | undefined {
    const pattern = dateFormatOf(this.reading, this.name);
    const stated = pattern === undefined ? undefined : patternReader(pattern)(text);
    const time = stated ?? (/^[\d.,]{0,5}$|^\d+([.,]\d+)?$/.test(text) ? undefined : readTime(text));
    const orders = [...this.#orders].filter((order) => time && isoTime(time, time.isUnordered ? order : 'month first'));
    if (!time || orders.length === 0) return undefined;
    for (const order of this.#orders) if (!orders.includes(order)) this.#orders.delete(order);
    if (time.isUnordered && time.first !== time.second) this.#unordered ??= time;
    if (!stated && VERSION.test(text) && this.#dotted !== 'unpadded')
      this.#dotted = !PADDED.test(text) ? 'unpadded' : /(^|\.)0/.test(text) ? 'zeros' : (this.#dotted ?? 'padded');
    this.#hasOffset ||= isoTime(time, time.isUnordered ? (orders[0] as Order) : 'month first')?.offset !== 0;
    return time.rest === '' ? 'date' : 'timestamp';
  }

  /** `rows` is how often it could have been there. */
  type(rows: number, file: FileContext): DataType {
    const isAbsent = this.#values < rows || this.#nulls > 0 || rows === 0;
    return this.#typed(isAbsent || this.#blanks > 0, file) ?? { kind: 'string', nullable: isAbsent };
  }

  #typed(nullable: boolean, file: FileContext): DataType | undefined {
    const { kind } = this;
    const element = this.#element as ColumnProfile;
    if (kind === 'string') return undefined;
    // A word in the place of an array or an object is no null.
    if (kind === 'array')
      return this.#blanks > 0 ? undefined : { kind, element: element.type(element.#values, file), nullable };
    if (kind === 'struct')
      return this.#blanks > 0 ? undefined : { kind, fields: this.fields(this.#values - this.#nulls, file), nullable };
    if (kind === 'boolean') return { kind, nullable };
    if (kind === 'number') {
      if (this.#quoted === 'digits' && !this.#hasTypedNumbers && !file.quotesNumbers) return undefined;
      const type = this.numbers.digits(file.mark)?.type(nullable);
      if (type && this.numbers.needs(file.mark ?? '.')) file.needs.mark = true;
      return type;
    }
    if (this.#dotted === 'unpadded' || this.#dotted === 'padded') return undefined;
    if (this.#unordered && this.#orders.size > 1) {
      // No country writes the month first with points. With slashes, the column does not say.
      if (!this.#unordered.shape?.includes('.') || this.owner) return undefined;
      file.needs.patterns.set(this, patternOf(this.#unordered, 'day first'));
    }
    if (this.#hasOffset) file.needs.zone = true;
    return { kind, nullable };
  }

  /** Whether it would be dates, if it showed their order. */
  get isUndecided(): boolean {
    return (
      (this.kind === 'date' || this.kind === 'timestamp') &&
      this.#unordered !== undefined &&
      this.#orders.size > 1 &&
      !this.#dotted
    );
  }

  fields(rows: number, file: FileContext): NamedField[] {
    return fieldsNamed([...this.members].map(([name, profile]) => ({ name, type: profile.type(rows, file) })));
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
