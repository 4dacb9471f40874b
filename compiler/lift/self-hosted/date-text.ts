import { failRun } from './fail-run.ts';
import { daysOfIsoDate, lowerAscii, named, wholeOfDigits } from './steps.ts';

// `Date.parse`, as V8 has it. A text is a time in a known form, or is sure to be none, or else fails the run.

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
/** From four hours behind UTC to eight. */
const US_ZONES = 'edt     est cdt cst mdt mst pdt pst';

const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = String.raw`(?:0[1-9]|[12]\d|3[01])`;
const HOUR = String.raw`(?:[01]\d|2[0-3])`;
const MINUTES = String.raw`:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?`;
const CLOCK = String.raw`(?:${HOUR}${MINUTES}|24:00(?::00(?:\.0+)?)?)`;
const OFFSET = String.raw`[+-]\d\d(?::?[0-5]\d)?`;
const ZONE_NAME = '(?:z|utc?|gmt|[ecmp][sd]t)';

/** These need no rewriting. */
const PLAIN = /^(?:[1-9]\d{3}-\d\d-\d\d \d\d:\d\d[\d:.+-]*Z?|\d{4}(?:-\d\d(?:-\d\d(?:[Tt][\d:.+Zz-]*)?)?)?)$/;

const ISO = String.raw`\d{4}(?:-${MONTH}(?:-${DAY}(?:[Tt]${CLOCK}(?:[Zz]|[+-]${HOUR}:?[0-5]\d)?)?)?)?`;
/** What V8 reads beyond ISO's form, once it is rewritten. It would take a year below 100 for a month. */
const LOOSE = String.raw`(?:0[1-9]|[1-9]\d)\d\d-${MONTH}-${DAY} (?:${CLOCK}[Zz]|(?:${CLOCK}|(?:0\d|1[0-2])${MINUTES} [ap]m)(?: ?${OFFSET}| ${ZONE_NAME})?) ?`;
const VALID = new RegExp(`^(?:${ISO}|${LOOSE})$`);
const LOCAL = /^[^:]*:[\d:.]+(?: [ap]m)? ?$/;

const GAP = '(?:[-./]|[.,]? +)';
const NAMED = '([a-z]{3})[a-z]*';
const BEFORE_YEAR = String.raw`^(\d\d?(?:-[a-z]{3}-|/\d\d?/))`;

/** In this order they lead from the forms that people write to `2024-01-31 10:30 +0100 `. */
const REWRITES: readonly (readonly [RegExp, string])[] = [
  [/^ *(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +|^ +| +(?:\([^()]*\) *)?$/g, ''],
  // The C library puts the year last.
  [/^([a-z]+ +\d\d?)( \d+:\d\d:\d\d(?: [a-z]+| [+-]\d{4})?)( \d{4})$/g, '$1$3$2'],
  // A year of two digits lies from 1950 to 2049.
  [new RegExp(String.raw`${BEFORE_YEAR}([0-4]\d(?: |$))`, 'g'), '$0120$2'],
  [new RegExp(String.raw`${BEFORE_YEAR}([5-9]\d(?: |$))`, 'g'), '$0119$2'],
  [new RegExp(String.raw`^(\d\d?)${GAP}${NAMED}${GAP}(\d{4})\b`, 'g'), '$3-$2-$1'],
  [new RegExp(String.raw`^(?:${NAMED}${GAP}|(\d\d?)[-./])(\d\d?)${GAP}(\d{4})\b`, 'g'), '$4-$1$2-$3'],
  [/^(\d{4})[-./](\w+)[-./](\d+)(?:,? +|$)/g, '$1-$2-$3 '],
  [/([ :+-])(\d)\b/g, '$010$2'],
  [new RegExp(String.raw`^(\d{4}-\w+-\d\d) ?(${ZONE_NAME}|)$`, 'g'), '$1 00:00 $2'],
  // Of two zones the last counts.
  [/ (?:gmt|utc?)([+-][\d:]+)$| [+-]\d{4}( (?:gmt|utc|[ecmp][sd]t))$/g, '$1$2'],
];

const NOT_A_MONTH = String.raw`(?:0+|0*(?:1[3-9]|[2-9]\d|[1-9]\d\d+))`;
const NOT_A_DAY = String.raw`(?:0+|0*(?:3[2-9]|[4-9]\d|[1-9]\d\d+))`;

/** Of a text in which `@` stands for a month's name, and the other words that V8 knows are left out. */
const INVALID = new RegExp(
  [
    // What stands in parentheses is a comment.
    String.raw`^[^\d(]*\([^()]*\)\D*$|^\D*$`,
    // An unknown word after a number, or right before the first.
    String.raw`^[^(]*\d[^(]*[a-z\u00c0-\u167f\u3001-\ud7a3]|^[^(\d]*[a-z]\d`,
    // A time with no day, and a number that is too large for a year.
    String.raw`^ *(?:\d\d?${MINUTES} *|[1-9]\d{6}[^@]*)$`,
    // A number before a colon is taken for an hour: the year in Apache's logs, and the month in EXIF.
    String.raw`^\d\d?/[^(:+-]*[1-9]\d\d+:|^\d{4}:\d\d:[0-3]\d \d\d:`,
    // An offset with no time.
    String.raw`^[1-9]\d{3}-\d\d-\d\d[+-][^@]*$`,
    // Parts out of range. The first is the year if it can be no day, and else the month.
    String.raw`^ *(?:(?:\d+[-./]${NOT_A_DAY}|${NOT_A_DAY}[-./](?:${NOT_A_MONTH}|\d+[-./]${NOT_A_DAY})|(?:1[3-9]|2\d|3[01])[-./]\d+)(?:[^\d:@][^@]*)?)$`,
    String.raw`^\d+[-./]\d+[-./]\d+ (?:(?:2[5-9]|[3-9]\d):|24:(?:0[1-9]|[1-9]\d)|\d+:(?:\d\d:)?[6-9]\d)[^@]*$`,
  ].join('|'),
);

/** A time that a comma or `am` follows with no space, and one with `pm` after an hour beyond 12. */
const INVALID_CLOCK = /^[^(:]*\d +(?:\d\d?:[0-5]\d(?::[0-5]\d(?::\d{1,3})?)?(?:,|[ap]m)|(?:1[3-9]|2\d):[\d:]+ [ap]m$)/;

/** These are read as a month. A time after a year or a month alone, or in a year of six digits, is as little judged here. */
const NAMES = new RegExp(String.raw`(?:${MONTHS.join('|')})[^\0-@]*|^(?:\d{4}(?:-\d\d)?|[+-]\d{6}[\d-]*)t`, 'g');
const OTHER_WORDS = new RegExp(`[ap]m|${ZONE_NAME}`, 'g');

function rewritten(text: string): string {
  let written = lowerAscii(text);
  for (const [pattern, replacement] of REWRITES) written = written.replace(pattern, replacement);
  for (const [at, name] of MONTHS.entries()) written = written.replaceAll(`-${name}-`, `-${`0${at + 1}`.slice(-2)}-`);
  // The last space keeps it from being taken for ISO's form. Many programs write the first day for no time at all.
  const result = `${written} `.replace(/^0001(-01-01 )/g, '2001$1').replaceAll('  ', ' ');
  return named('js_date_rewrite', 'a time as people write it, in the form 2024-01-31 10:30 +0100', text, result);
}

function isInvalid(text: string): boolean {
  const lower = lowerAscii(text);
  const result = INVALID.test(lower.replace(NAMES, '@').replace(OTHER_WORDS, ' ')) || INVALID_CLOCK.test(lower);
  return named('js_date_is_invalid', 'whether Date.parse() is sure to give NaN', text, result);
}

function minutesAhead(afterMinutes: string): number {
  const offset = afterMinutes.replace(/^[^+-]+|[: ]/g, '');
  const size = wholeOfDigits(offset.slice(1, 3)) * 60 + wholeOfDigits(offset.slice(3, 5));
  if (offset !== '') return offset.startsWith('-') ? -size : size;
  const at = afterMinutes.endsWith('t ') ? US_ZONES.indexOf(afterMinutes.slice(-4, -1)) : -1;
  return at < 0 ? 0 : -60 * (4 + Math.floor(at / 8));
}

/** `fromLocal` is given where the local zone is known, and is not UTC. */
export function timeOfText(given: string, isLocalUtc: boolean, fromLocal?: (time: number) => number): number {
  const isPlain = named('js_date_is_plain', 'whether a time needs no rewriting', given, PLAIN.test(given));
  const text = isPlain ? given : rewritten(given);
  const isValid = named(
    'js_date_is_valid',
    'whether Date.parse() reads a plain or rewritten time',
    text,
    VALID.test(text),
  );
  // V8 miscounts the places of a fraction that begins with 0 and has more than nine.
  if (isValid ? /\.0\d{9}/.test(text) || (!isLocalUtc && !fromLocal && LOCAL.test(text)) : !isInvalid(given))
    failRun(
      `A Date cannot be made of "${given}": give it a form and a zone such as 2024-01-31T10:30:00Z, or use parseTimestamp()`,
    );
  if (!isValid) return Number.NaN;
  const date = `${text}-01-01`;
  const days = daysOfIsoDate(`${date.slice(0, 7)}-01`) + wholeOfDigits(date.slice(8, 10)) - 1;
  const rest = text.slice(16);
  const written = wholeOfDigits(text.slice(11, 13));
  const hour = rest.includes('pm') ? (written % 12) + 12 : rest.includes('am') ? written % 12 : written;
  const minutes = (days * 24 + hour) * 60 + wholeOfDigits(text.slice(14, 16)) - minutesAhead(rest);
  const time = minutes * 60_000 + wholeOfDigits(`${rest.replace(/^:(\d\d)\.?(\d*).*|^.+/g, '$1$2')}00000`.slice(0, 5));
  const read = named('js_date_parse', 'Date.parse() of a valid time, from its text and its parts', text, time);
  return fromLocal && LOCAL.test(text) ? fromLocal(read) : read;
}
