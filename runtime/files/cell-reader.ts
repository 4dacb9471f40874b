// Turns one column's cells into the plain texts that SQL reads, and learns how the column is written.

import { isNumeric, placesOf } from '../../compiler/entry/plans.ts';
import { type DataType, describeExpected, type FieldSpec } from '../../dsl/data-type.ts';
import { parseAs } from '../../dsl/functions/parse.ts';
import { dateFormatOf, type Reading } from '../../dsl/read-options.ts';
import { FormatVote } from './format-vote.ts';
import { plainNumbers } from './number-shapes.ts';
import { fitNumber, type Mark, readNumber, splitCurrency, withMark } from './numbers.ts';
import {
  inUtc,
  isoTime,
  isRealDay,
  type Order,
  patternOf,
  patternReader,
  readTime,
  type WrittenTime,
} from './times.ts';

/** A cell that its field does not allow. */
export class BadCell {
  constructor(
    readonly reason: string,
    readonly value: string | null,
    readonly hint: string,
  ) {}
}

const MISSING = new Set([
  'na',
  'n/a',
  '#n/a',
  'n.a.',
  '<na>',
  'null',
  '(null)',
  'none',
  'nil',
  'nan',
  'nat',
  '\\n',
  '-',
  '--',
  '–',
  '—',
]);
const TRUE = new Set('true t yes y 1 on wahr ja vrai oui verdadero verdadeiro vero sí si sim'.split(' '));
const FALSE = new Set('false f no n 0 off falsch nein faux non falso não'.split(' '));
const PLAIN_BOOLEAN = /^(true|false|True|False|TRUE|FALSE)$/;
const PLAIN_TIME = /^(\d{4})-(\d\d)-(\d\d)([ T]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?)?$/;
const AS_TEXT = 'Mend the data, or read the column as t.string() and parse it in a mapping.';
const LONGEST_SHOWN = 200;

export const isMissing = (text: string): boolean => MISSING.has(text.toLowerCase());

/** The cell readers of one file. */
export class CellReaders {
  readonly #all: CellReader[] = [];
  /** What was inferred: each option, with its values. */
  readonly inferred = new Map<string, Set<string>>();

  /** JSON counts as delimited by commas, since its point is a decimal point. A sheet has the `delimiter` ''. */
  constructor(
    readonly reading: Reading,
    readonly delimiter = ',',
  ) {}

  /** `name` is that of the record's own field that it is, or lies in. */
  add(name: string, field: FieldSpec): CellReader {
    return this.#all[this.#all.push(new CellReader(this, name, field)) - 1] as CellReader;
  }

  note(option: string, value: string): void {
    this.inferred.set(option, (this.inferred.get(option) ?? new Set<string>()).add(value));
  }

  /** Whether a number with a point could be one with a thousands mark, for all that the file has shown. */
  get mayHideThousands(): boolean {
    return !this.delimiter.startsWith(',') && !this.#all.some(({ mark }) => mark.majority === '.');
  }

  /** The decimal marks that its columns show. */
  get marks(): Mark[] {
    return [...new Set(this.#all.flatMap(({ mark }) => mark.majority ?? []))];
  }

  /** Before the file is read again from its top. */
  restart(): void {
    for (const { mark, order } of this.#all) for (const vote of [mark, order]) vote.restart();
  }

  /** Gives whether the file was read rightly. If not, it must be read once more. */
  settle(): boolean {
    const [only, other] = this.marks;
    return this.#all.map((reader) => reader.settle(other ? undefined : only)).every(Boolean);
  }
}

export class CellReader {
  readonly type: DataType;
  readonly mark: FormatVote<Mark>;
  readonly order = new FormatVote<Order>();
  readonly #byPattern: ((text: string) => WrittenTime | undefined) | undefined;
  readonly #fits: RegExp | undefined;
  readonly #doubted = new Set<Mark>();
  /** Some number such as `1,234` has more places than the type holds, if it is a fraction. */
  #hasLongFraction = false;
  #unordered: WrittenTime | undefined;
  #currency: string | undefined;
  /** While all dates are such as `24/01/31`: their distinct first and last parts. */
  #shortEnds: { readonly firsts: Set<string>; readonly lasts: Set<string> } | undefined = {
    firsts: new Set(),
    lasts: new Set(),
  };

  constructor(
    private readonly file: CellReaders,
    private readonly name: string,
    private readonly field: FieldSpec,
  ) {
    const pattern = dateFormatOf(file.reading, name);
    this.type = field.type;
    this.mark = new FormatVote(isNumeric(field.type) ? file.reading.decimalMark : undefined);
    this.#fits = isNumeric(field.type) ? new RegExp(`^${plainNumbers(field.type)}$`) : undefined;
    this.#byPattern = pattern === undefined ? undefined : patternReader(pattern);
  }

  read(raw: string | null): string | null | BadCell {
    const { type, file } = this;
    if (raw === null || file.reading.nullValues?.includes(raw)) return this.#missing(raw);
    if (type.kind === 'string') {
      if (!type.values || type.values.includes(raw)) return raw;
      return type.values.includes(raw.trim()) ? raw.trim() : this.#bad(raw);
    }
    const text = raw.trim();
    if (type.kind === 'binary') return parseAs(text, type) === null ? this.#bad(raw) : text;
    if (text === '') return raw === '' && this.#mayBeMissing ? raw : this.#missing(raw);
    const value =
      type.kind === 'boolean'
        ? this.#boolean(text)
        : isNumeric(type)
          ? this.#number(text)
          : type.kind === 'time'
            ? timeOfDay(text)
            : this.#time(text);
    if (value !== undefined) return value;
    if (file.reading.nullValues || !isMissing(text)) return this.#bad(raw);
    file.note('nullValues', JSON.stringify(text));
    return this.#missing(raw);
  }

  /** A number that JSON holds as one, and so in no country's way. */
  readNumber(digits: string): string | null | BadCell {
    if (this.#fits?.test(digits)) return digits;
    if (!isNumeric(this.type) || !/\d/.test(digits)) return this.read(digits);
    return fitNumber(digits.replace(/^(-?\d+)e/i, '$1.e'), this.type) ?? this.#bad(digits);
  }

  /** `inFile` is the decimal mark that all the file's other columns agree on. */
  settle(inFile: Mark | undefined): boolean {
    const { file, type } = this;
    const [isCommas, isSemicolons] = [file.delimiter.startsWith(','), file.delimiter.startsWith(';')];
    // With nothing to go by, a point is a decimal point only between commas. A comma parts thousands if no fraction fits.
    const usual = this.#doubted.has(',')
      ? !isSemicolons && (this.#hasLongFraction || (isCommas && placesOf(type) === 0))
      : isCommas;
    const borrowed = inFile === ',' && isCommas && this.#doubted.has('.') ? undefined : inFile;
    const wasStated = this.mark.isSettled;
    const held = [
      this.mark.settle(this.#doubted.size === 0 ? undefined : inFile ? borrowed : usual ? '.' : undefined),
      this.#mayBeYearFirst ? this.order.reject() : this.order.settle(),
    ];
    const [mark, order] = [this.mark.majority, this.order.majority];
    if (!wasStated && mark && (mark === ',' || this.#doubted.has(','))) file.note('decimalMark', `'${mark}'`);
    if (this.#unordered && order) file.note('dateFormat', `${this.name}: '${patternOf(this.#unordered, order)}'`);
    return held.every(Boolean);
  }

  /** Fixes the decimal mark of the cells that it will not be shown. */
  expectMark(): Mark {
    const { file, mark } = this;
    return mark.expect() ?? (mark.expect(file.marks[0] ?? (file.delimiter.startsWith(';') ? ',' : '.')) as Mark);
  }

  /** The marks that such a cell may have alone, as in `1,234`. From now on it counts as having had one. */
  relyOnMarks(): Mark[] {
    const [mark, shown, isCommas] = [this.expectMark(), this.file.marks, this.file.delimiter.startsWith(',')];
    // The first comma that parts thousands must be seen, for the log to tell of it.
    const both: Mark[] = mark === ',' || this.#doubted.has(',') ? ['.', ','] : ['.'];
    if (this.mark.majority) return both;
    if (shown.length === 0 ? !isCommas : String(shown) !== mark || (isCommas && mark === ',')) return [];
    this.#doubted.add('.');
    return shown.length === 0 ? ['.'] : both;
  }

  /** Once it is settled. */
  get isAsExpected(): boolean {
    const isOpen = this.#doubted.size > 0 && !this.mark.majority;
    return !isOpen && this.mark.isAsExpected && this.order.isAsExpected;
  }

  /** While its dates could have the year first: the years so far, if it comes last. */
  get shortYears(): string[] | undefined {
    return this.#unordered && this.#shortEnds && [...this.#shortEnds.lasts];
  }

  /** Of the two ends of a column's dates, the day is the one that varies more. */
  get #mayBeYearFirst(): boolean {
    const ends = this.#shortEnds;
    return ends !== undefined && ends.lasts.size > ends.firsts.size;
  }

  get #mayBeMissing(): boolean {
    return this.type.nullable || this.field.default !== undefined;
  }

  #missing(raw: string | null): null | BadCell {
    return this.#mayBeMissing
      ? null
      : this.#bad(raw?.trim() ? raw : null, 'Mend the data, or declare the field .nullable() or with a .default().');
  }

  #bad(raw: string | null, hint = AS_TEXT, why = ''): BadCell {
    return badCell(this.type, raw, hint, why);
  }

  #boolean(text: string): string | undefined {
    const { trueValues, falseValues } = this.file.reading;
    if (trueValues?.includes(text) || falseValues?.includes(text)) return String(trueValues?.includes(text) === true);
    if (PLAIN_BOOLEAN.test(text)) return text;
    const value =
      !trueValues && TRUE.has(text.toLowerCase())
        ? 'true'
        : !falseValues && FALSE.has(text.toLowerCase())
          ? 'false'
          : undefined;
    if (value) this.file.note(`${value}Values`, JSON.stringify(text));
    return value;
  }

  /** Amounts in two currencies are no column of numbers. */
  #amount(text: string): string | BadCell | undefined {
    const amount = splitCurrency(text);
    if (!amount) return undefined;
    const { sign, bare } = amount;
    this.#currency ??= sign;
    return sign === this.#currency
      ? this.#number(bare)
      : this.#bad(text, AS_TEXT, `, in a column of amounts in ${this.#currency}`);
  }

  #number(text: string): string | BadCell | undefined {
    const { type, mark } = this;
    if (type.kind !== 'decimal' && /^-?\d{1,9}$/.test(text)) return text;
    if (type.kind === 'double' && /^([+-]?inf(inity)?|nan)$/i.test(text))
      return /^n/i.test(text) ? 'NaN' : `${text.startsWith('-') ? '-' : ''}Infinity`;
    const number = /^-?\d+\.(\d\d?|\d{4,})$/.test(text)
      ? { sign: '', body: text, exponent: '', shows: '.' as const, doubt: undefined }
      : readNumber(text);
    if (!number) return this.#amount(text);
    if (number.doubt) this.#doubted.add(number.doubt);
    if (number.doubt === ',') this.#hasLongFraction ||= !fitNumber(withMark(number, ',') as string, type);
    const way = number.shows ? mark.show(number.shows) : number.doubt ? mark.doubt('.') : '.';
    const plain =
      way &&
      (way === '.' && number.sign === '' && number.body === text && !text.includes(',') && number.shows === '.'
        ? text
        : withMark(number, way));
    const fitted = plain && fitNumber(plain, type);
    if (fitted) return fitted;
    if (number.doubt && !mark.isSettled) {
      mark.defer();
      return '0';
    }
    if (!way)
      return this.#bad(
        text,
        "Say which with the option decimalMark: ',' or '.'.",
        `, whose "${number.doubt}" could be a decimal mark or part thousands`,
      );
    if (!plain)
      return this.#bad(
        text,
        'Mend the data, or check the option decimalMark.',
        `, though the decimal mark of this column is "${way}"`,
      );
    return this.#bad(
      text,
      number.doubt === '.' ? "If the point parts thousands, give the option decimalMark: ','." : AS_TEXT,
    );
  }

  #time(text: string): string | BadCell | undefined {
    const isDay = this.type.kind === 'date';
    const stated = this.#byPattern?.(text);
    const plain = stated ? null : PLAIN_TIME.exec(text);
    if (plain && !(isDay && plain[4]))
      return isRealDay(Number(plain[1]), Number(plain[2]), Number(plain[3])) ? text : undefined;
    const time = stated ?? (this.#byPattern && !plain ? undefined : readTime(text));
    if (!time) {
      if (/^\d{5}([.,]\d+)?$/.test(text))
        return this.#bad(
          text,
          'Give the column a date format in the spreadsheet, and save it again.',
          ', which looks like a spreadsheet’s serial number',
        );
      return /\d/.test(text)
        ? this.#bad(text, "Give its pattern as the option dateFormat, such as 'dd-MM-yy', or mend the data.")
        : undefined;
    }
    const order = time.isUnordered ? this.#orderOf(time) : 'month first';
    if (!order && !this.order.isSettled) return '2000-01-01';
    const either = (): string =>
      `Say which with the option dateFormat: '${patternOf(time, 'day first')}' or '${this.#mayBeYearFirst ? time.shape?.replace('yy', 'dd').replace('1', 'yy').replace('2', 'MM') : patternOf(time, 'month first')}'.`;
    if (!order) return this.#bad(text, either(), ', and no date of the column shows whether the day comes first');
    const iso = isoTime(time, order);
    if (!iso) return time.isUnordered ? this.#bad(text, AS_TEXT, `, in a column with the ${order}`) : undefined;
    if (iso.offset !== 0 && !this.file.reading.timeZone)
      return this.#bad(text, "A timestamp has no zone. To read such times as UTC, give the option timeZone: 'UTC'.");
    const whole = iso.offset === 0 ? `${iso.day} ${iso.time}` : inUtc(iso);
    if (!isDay) return whole;
    return whole.endsWith(' 00:00:00')
      ? whole.slice(0, 10)
      : this.#bad(text, 'Declare the field t.timestamp(), and take its day with toDate().');
  }

  #orderOf(time: WrittenTime): Order | undefined {
    const [first, second] = [Number(time.first), Number(time.second)];
    this.#unordered ??= time;
    const last = time.year.slice(2);
    if (time.shape?.endsWith('yyyy') || time.first.length < 2 || !isRealDay(2000 + first, second, Number(last)))
      this.#shortEnds = undefined;
    this.#shortEnds?.firsts.add(time.first);
    this.#shortEnds?.lasts.add(last);
    if (first === second || (first > 12 && second > 12)) return 'month first';
    return first > 12
      ? this.order.show('day first')
      : second > 12
        ? this.order.show('month first')
        : this.order.doubt();
  }
}

function timeOfDay(text: string): string | undefined {
  const iso = isoTime({ year: '2000', first: '1', second: '1', rest: ` ${text}` }, 'month first');
  return iso?.offset === 0 ? iso.time : undefined;
}

export function badCell(type: DataType, raw: string | null, hint = AS_TEXT, why = ''): BadCell {
  const found =
    raw === null ? 'nothing' : JSON.stringify(raw.length > LONGEST_SHOWN ? `${raw.slice(0, LONGEST_SHOWN)}…` : raw);
  return new BadCell(`expected ${describeExpected(type)}, found ${found}${why}`, raw, hint);
}
