// What the cells of a column say for reading it as numbers. A number is chosen only where no text is as likely.

import type { DataType } from '../../dsl/data-type.ts';
import { MAX_PRECISION } from '../../dsl/data-type.ts';
import { countDigits } from '../../dsl/decimal-text.ts';
import { type Mark, readNumber, splitCurrency, withMark } from './numbers.ts';
import { literal } from './shapes.ts';

/** A number with more places than money has is taken for a measurement. */
const MOST_DECIMAL_PLACES = 2;
const MONEY_PRECISION = 18;
const DOUBLE_DIGITS = 17;

/** A leading zero or a plus marks a code, and more than 18 digits an account. Brackets and dashes around a whole number mark anything. */
const CODE = /^(-?0\d|\+\d{6}|\+\d+ |\d{19}|\d+e\d+$|\d{3} \d{3} \d{3}$|\( ?\d+ ?\)$|\d+ ?-$|\d+[.,]$)/i;
const ADDRESS = /^(\d{1,3}\.){3}\d{1,3}$/;

/**
 * The shapes of a number's characters, where no other number that has them could show more. Gives nothing if its
 * zeros, or its size, are what spares its column a wider type.
 */
export function spellingOf(text: string): string[] | undefined {
  const { length } = text.replace(/\D/g, '').replace(/^0+/, '');
  const isTypical =
    length <= 15
      ? !/[.,]\d\d+0\D*$/.test(text)
      : /^-?\d+$/.test(text)
        ? !Number.isSafeInteger(Number(text))
        : length <= DOUBLE_DIGITS && /^[^.,]*[.,]\d*[1-9]\D*$/.test(text);
  if (!isTypical) return undefined;
  const first = `${text}1`.search(/[1-9]/);
  return [...text].map((each, at) => (at === first ? '[1-9]' : at > first && /\d/.test(each) ? '\\d' : literal(each)));
}

/** The size of some plain numbers. */
export class Digits {
  #whole = 0;
  #places = 0;
  #significant = 0;
  #isFloating = false;

  add(plain: string): void {
    const { whole, places } = countDigits(plain);
    this.#isFloating ||= /[a-z]/i.test(plain);
    this.#whole = Math.max(this.#whole, whole);
    this.#places = Math.max(this.#places, places, Math.min(plain.split('.')[1]?.length ?? 0, MOST_DECIMAL_PLACES));
    // A whole number must come back digit for digit, and a fraction as the double that it was printed from.
    const digits = plain.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '').length;
    this.#significant = Math.max(
      this.#significant,
      /^-?\d+$/.test(plain) && !Number.isSafeInteger(Number(plain)) ? Infinity : digits,
    );
  }

  /** Gives nothing if no type holds them all. */
  type(nullable: boolean): DataType | undefined {
    const fitsDouble = this.#significant <= DOUBLE_DIGITS;
    if (this.#isFloating || (this.#places > MOST_DECIMAL_PLACES && fitsDouble))
      return fitsDouble ? { kind: 'double', nullable } : undefined;
    if (this.#places === 0 && this.#whole < 19)
      return { kind: this.#whole < 10 ? 'int' : this.#whole < 16 ? 'long' : 'bigint', nullable };
    const scale = this.#places && Math.max(this.#places, MOST_DECIMAL_PLACES);
    if (this.#whole + scale > MAX_PRECISION) return undefined;
    return {
      kind: 'decimal',
      precision: this.#whole + scale > MONEY_PRECISION ? MAX_PRECISION : MONEY_PRECISION,
      scale,
      nullable,
    };
  }
}

export class NumberEvidence {
  /** The numbers as they are with each decimal mark, while that reads them all. */
  readonly #under = new Map<Mark, Digits>([
    ['.', new Digits()],
    [',', new Digits()],
  ]);
  /** The marks that some value has before a fraction. */
  readonly #fractions = new Set<Mark>();
  #hasBothMarks = false;
  /** The marks that part thousands, or may. */
  readonly #grouping = new Set<Mark>();
  #hasShortGroup = false;
  #onlyAddresses = true;
  #firstDoubtful: string | undefined;

  /** One that its file holds as a number, and so in no country's way. */
  addPlain(digits: string): void {
    for (const each of this.#under.values()) each.add(digits);
    this.#onlyAddresses = false;
  }

  /** Gives whether the text can be a number. */
  add(written: string): boolean {
    const text = splitCurrency(written)?.bare ?? written;
    const number = CODE.test(text) ? undefined : readNumber(text);
    if (!number) return false;
    const { body, shows, doubt } = number;
    for (const [mark, digits] of this.#under) {
      const plain = withMark(number, mark);
      if (plain === undefined) this.#under.delete(mark);
      else digits.add(plain);
    }
    const hasFraction = shows !== undefined && body.includes(shows);
    const group = doubt ?? (shows && (['.', ','] as const).find((mark) => mark !== shows && body.includes(mark)));
    if (doubt) this.#firstDoubtful ??= text;
    if (hasFraction) this.#fractions.add(shows);
    if (group) this.#grouping.add(group);
    this.#hasBothMarks ||= hasFraction && Boolean(group);
    this.#hasShortGroup ||= Boolean(group) && /^\d\d?[.,]/.test(body);
    this.#onlyAddresses &&= ADDRESS.test(text);
    return this.#under.size > 0;
  }

  /** The decimal mark that it shows. Between commas, `8,10` is as likely a list. */
  markIn(delimiter: string): Mark | undefined {
    const [mark, other] = this.#fractions;
    return other || !this.#under.has(mark as Mark) || (mark === ',' && delimiter.startsWith(',') && !this.#hasBothMarks)
      ? undefined
      : mark;
  }

  /** Whether reading it depends on the mark in a way that a plain reader would not follow. */
  needs(mark: Mark): boolean {
    return mark === ',' ? this.#fractions.size + this.#grouping.size > 0 : this.#grouping.has(',');
  }

  /** Of a column that shows no decimal mark: a number that has a mark, which could be either kind. */
  get doubtful(): string | undefined {
    return this.#under.size > 1 && !this.#onlyAddresses ? this.#firstDoubtful : undefined;
  }

  /** The mark that alone reads all its numbers. */
  get onlyMark(): Mark | undefined {
    return this.#under.size === 1 ? [...this.#under.keys()][0] : undefined;
  }

  /** `mark` is the file's, if it shows one. Gives nothing if the column is better left as text. */
  digits(mark: Mark | undefined): Digits | undefined {
    if (this.#onlyAddresses) return undefined;
    const parts = mark === ',' ? '.' : ',';
    // `100,200` is as likely a list.
    if (this.#grouping.has(parts) && !this.#hasShortGroup && !this.#hasBothMarks) return undefined;
    return this.#under.get(mark ?? '.');
  }
}
