// How one column is written, as far as its reader has seen. The engine reads the cells that are written so.

import { type CellForm, isNumeric } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { dateFormatOf, type Reading } from '../../dsl/read-options.ts';
import type { CellReader } from './cell-reader.ts';
import { NEEDS_ALL } from './file-reader.ts';
import { NumberShapes } from './number-shapes.ts';
import { type CellShape, MOST_LEARNT, NEVER, oneOf, wordsShape } from './shapes.ts';
import { PLAIN_CLOCK, plainTimes, rivalsPlain, TimeShapes } from './time-shapes.ts';
import { isLabel } from './totals.ts';
import { isOptional } from './unknown-keys.ts';

export class ColumnForm {
  readonly #nulls: Set<string>;
  readonly #words = new Map<string, boolean>();
  readonly #numbers: NumberShapes | undefined;
  readonly #times: { readonly shapes: TimeShapes; readonly plain: string; readonly isPlain: RegExp } | undefined;

  constructor(
    private readonly field: NamedField,
    private readonly reader: CellReader,
    private readonly reading: Reading,
  ) {
    const { type } = field;
    this.#nulls = new Set(reading.nullValues);
    this.#numbers = isNumeric(type) ? new NumberShapes(type) : undefined;
    if (type.kind !== 'date' && type.kind !== 'timestamp') return;
    const [pattern, isDay] = [dateFormatOf(reading, field.name), type.kind === 'date'];
    if (pattern !== undefined && rivalsPlain(pattern)) throw NEEDS_ALL;
    const plain = plainTimes(isDay);
    this.#times = { shapes: new TimeShapes(pattern, isDay), plain, isPlain: new RegExp(`^${plain}$`) };
  }

  /** Takes a cell with what its reader has made of it. */
  learn(raw: string | null, value: string | null): void {
    const { kind } = this.field.type;
    if (raw === null) return;
    if (this.#isNull(value)) {
      if (this.#nulls.size < MOST_LEARNT) this.#nulls.add(raw);
    } else if (kind === 'boolean') {
      if (this.#words.size < MOST_LEARNT) this.#words.set(raw, value?.toLowerCase() === 'true');
    } else if (this.#times?.isPlain.test(raw) === false) this.#times.shapes.learn(raw, Boolean(this.reading.timeZone));
    else this.#numbers?.learn(raw);
  }

  #isNull(value: string | null): boolean {
    return value === null || (value === '' && !/string|binary/.test(this.field.type.kind));
  }

  /** The cells of which the engine makes what the reader would, and that would tell the reader nothing new. */
  get shape(): CellShape {
    const { field } = this;
    const [nulls, mayBeNull] = [[...this.#nulls], isOptional(field)];
    const mayBeEmpty = this.#nulls.has('') ? mayBeNull : field.type.kind === 'string' && !field.type.values;
    const value = this.#value();
    if (!mayBeNull || value === undefined) return { value, except: mayBeNull ? [] : nulls, mayBeNull, mayBeEmpty };
    // A stated word may be a value's spelling too.
    const isValue = (word: string): boolean => new RegExp(`^${value}$`).test(word);
    const words = nulls.filter((word) => !isLabel(word) && !(/\d/.test(word) && isValue(word)));
    return { value: words.length > 0 ? oneOf([value, wordsShape(words)]) : value, mayBeNull, mayBeEmpty };
  }

  #value(): string | undefined {
    const { reader } = this;
    const { type } = this.field;
    const words = (all: Iterable<string>): string => wordsShape([...all].filter((word) => !isLabel(word)));
    if (type.kind === 'string') return type.values && words(type.values);
    if (type.kind === 'boolean') return words(this.#words.keys());
    if (type.kind === 'time') return PLAIN_CLOCK;
    if (this.#numbers) return this.#numbers.shape(reader.expectMark(), reader.relyOnMarks());
    if (!this.#times) return NEVER;
    const calendar = { order: reader.order.expect(), years: reader.shortYears };
    return oneOf([this.#times.plain, this.#times.shapes.shape(calendar)]);
  }

  /** A plain value, as a cell among the usual ones. */
  write(value: string | null): string | null {
    if (value === null || this.#isNull(value)) return null;
    const { trueValues, falseValues } = this.reading;
    const cell = this.#numbers ? value.replace('.', this.reader.expectMark()) : value;
    const opposites = this.field.type.kind !== 'boolean' ? [] : /^t/i.test(value) ? falseValues : trueValues;
    if (this.#nulls.has(cell) || opposites?.includes(cell)) throw NEEDS_ALL;
    return cell;
  }

  /** Once the reader has settled: whether the whole column has borne out what its usual cells were taken for. */
  get isUpheld(): boolean {
    const { reader } = this;
    return reader.isAsExpected && !(this.#times?.shapes.isUnordered && !reader.order.majority);
  }

  get form(): CellForm {
    const words = [...this.#words].filter(([raw, value]) => raw !== String(value));
    const wordsFor = (wanted: boolean): string[] => words.flatMap(([raw, value]) => (value === wanted ? raw : []));
    return {
      ...(this.#nulls.size > 0 ? { nullValues: [...this.#nulls] } : {}),
      ...(words.length > 0 ? { trueValues: wordsFor(true), falseValues: wordsFor(false) } : {}),
      ...this.#numbers?.form(this.reader.expectMark()),
      ...(this.#times ? { formats: this.#times.shapes.formats(this.reader.order.majority) } : {}),
    };
  }
}
