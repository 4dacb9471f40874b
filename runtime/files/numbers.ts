// Numbers as people write them.
import type { DataType } from '../../dsl/data-type.ts';
import { countDigits } from '../../dsl/decimal-text.ts';

export type Mark = '.' | ',';

/** A number's sign, digits and exponent, before it is known which mark means what. */
interface WrittenNumber {
  readonly sign: string;
  readonly body: string;
  readonly exponent: string;
  /** The decimal mark, if the number by itself shows it. */
  readonly shows?: Mark | undefined;
  /** The one mark of a number such as `1,234`, which could be either kind. */
  readonly doubt?: Mark | undefined;
}

export const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.');
const SIGNED = /^(?:([+-]?) ?([\d.,' ]+?)([eE][+-]?\d{1,4})?|\( ?([\d.,' ]+?) ?\)|([\d.,' ]+?) ?-)$/;

export function readNumber(given: string): WrittenNumber | undefined {
  const text = /[^ -~]/.test(given) ? given.normalize('NFKC').replace(/[−–]/g, '-').replaceAll('’', "'") : given;
  const [, sign, plain, exponent = '', bracketed, trailed] = SIGNED.exec(text) ?? [];
  const written = plain ?? bracketed ?? trailed;
  if (written === undefined || !/\d/.test(written)) return undefined;
  const isSpaced = /[ ']/.test(written);
  if (isSpaced && !/^\d{1,3}([ ']\d{3})+([.,]\d*)?$/.test(written)) return undefined;
  const body = isSpaced ? written.replace(/[ ']/g, '') : written;
  const number = { sign: plain === undefined ? '-' : (sign as string), body, exponent };
  const last = Math.max(body.lastIndexOf('.'), body.lastIndexOf(','));
  if (last === -1) return number;
  const mark = body[last] as Mark;
  if (!isSpaced && !exponent && /^[1-9]\d{0,2}[.,]\d{3}$/.test(body)) return { ...number, doubt: mark };
  const shows = body.indexOf(mark) < last ? otherMark(mark) : mark;
  return withMark(number, shows) === undefined ? undefined : { ...number, shows };
}

const CURRENCY = String.raw`(?:[A-Z]{1,2}\$|\p{Sc}|EUR|USD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Ft|円|元)`;
const AMOUNT = new RegExp(
  String.raw`^([(+-]?)\s*(${CURRENCY})\s*([\d.,(+−–-][^\p{Sc}]*)$|^([\d.,(+−–-][^\p{Sc}]*?)\s*(${CURRENCY})(\)?)$`,
  'u',
);

/** An amount's one currency sign, and the rest of it. */
export function splitCurrency(text: string): { sign: string; bare: string } | undefined {
  const found = AMOUNT.exec(text);
  if (!found) return undefined;
  const [before, sign, after] = (found[2] ? found.slice(1, 4) : found.slice(4)) as [string, string, string];
  return { sign, bare: before + after };
}

/** The number in plain form, if it can be read with this decimal mark. */
export function withMark({ sign, body, exponent }: WrittenNumber, mark: Mark): string | undefined {
  const [whole = '', fraction, ...more] = body.split(mark);
  const groups = whole.split(otherMark(mark));
  // In India the groups above the thousands have two digits.
  const isGrouped = groups.length === 1 || /^[1-9]\d{0,2}([.,]\d{3})+$|^[1-9]\d?(,\d\d)+,\d{3}$/.test(whole);
  if (more.length > 0 || !isGrouped || /\D/.test(fraction ?? '')) return undefined;
  return sign + groups.join('') + (fraction === undefined ? '' : `.${fraction}`) + exponent;
}

/** From this size on a spreadsheet shortens a whole number to a few digits and an exponent. */
const SHORTENED_DIGITS = 12;

/** A plain number as its type stores it; nothing if a digit would be lost. */
export function fitNumber(plain: string, type: DataType): string | undefined {
  if (type.kind === 'double') return Number.isFinite(Number(plain)) ? plain : undefined;
  const text = /e/i.test(plain) ? withoutExponent(plain, type.kind === 'decimal') : plain;
  if (text === undefined) return undefined;
  const { whole, places } = countDigits(text);
  if (type.kind === 'decimal')
    return places <= type.scale && whole <= type.precision - type.scale
      ? text.replace(/^([+-]?)\./, type.scale === 0 ? '$10.' : '$&')
      : undefined;
  if (places > 0 || whole > 19) return undefined;
  const digits = text.replace(/\..*/, '').replace(/^[+-]?$/, '0');
  const value = BigInt(digits.replace('+', ''));
  return BigInt.asIntN(type.kind === 'int' ? 32 : 64, value) === value
    ? /\d\.0*$/.test(text)
      ? text
      : digits
    : undefined;
}

function withoutExponent(plain: string, isDecimal: boolean): string | undefined {
  const [, sign, whole = '', fraction = '', exponent] = /^([+-]?)(\d*)\.?(\d*)e(.*)$/i.exec(plain) ?? [];
  const [digits, point] = [whole + fraction, whole.length + Number(exponent)];
  // A code such as 12E3 is not a number, and 1.23E+15 has lost its last digits.
  if ((!isDecimal && !/[.]|e[+-]/i.test(plain)) || (point > digits.length && point >= SHORTENED_DIGITS) || point < -40)
    return undefined;
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  return point >= digits.length
    ? sign + digits.padEnd(point, '0')
    : `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
}
