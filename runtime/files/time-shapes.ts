// The ways in which one column writes its times, learnt from its cells: as a shape, and as formats for the engine.

import { dateParts, SHORT_YEAR } from '../../dsl/read-options.ts';
import { literal, MOST_LEARNT, NEVER, oneOf } from './shapes.ts';
import { isoTime, MONTHS, type Order, patternReader, readTime, type WrittenTime } from './times.ts';

/** Pattern letters, or else a text. `1` and `2` are the day and the month, in an order that may be unknown yet. */
type Piece = string | { readonly text: string };

interface Spelling {
  readonly shape: string;
  readonly format: string;
}

/** What the column has shown. */
export interface Calendar {
  readonly order?: Order | undefined;
  /** The only years of two digits that are usual. */
  readonly years?: readonly string[] | undefined;
  /** Whether a day and a month must have two digits. */
  readonly isPadded?: boolean;
}

const COLON = literal(':');
const SIXTY = '[0-5]\\d';
const HOUR = '(?:[01]\\d|2[0-3])';
const FRACTION = '\\d{1,6}';
const CLOCK_PIECES: Readonly<Record<string, Spelling>> = {
  HH: { shape: HOUR, format: '%H' },
  H: { shape: '(?:[01]?\\d|2[0-3])', format: '%H' },
  h: { shape: '(?:0?[1-9]|1[0-2])', format: '%I' },
  mm: { shape: SIXTY, format: '%M' },
  ss: { shape: SIXTY, format: '%S' },
  SSS: { shape: '\\d{3}', format: '%f' },
  SSSSSS: { shape: '\\d{6}', format: '%f' },
  S: { shape: FRACTION, format: '%f' },
  a: { shape: '[AaPp][Mm]', format: '%p' },
  Z: { shape: `(?:${literal('+')}|${literal('-')})[01]\\d(?:${COLON}?${SIXTY})?`, format: '%z' },
};
const DATE_FORMATS: Readonly<Record<string, string>> = { yyyy: '%Y', yy: '%y', MM: '%m', M: '%m', dd: '%d', d: '%d' };

const EVERY_MONTH = '0[1-9]|1[0-2]';
/** The real days: each with its months, and whether it needs a leap year. */
const REAL_DAYS: readonly (readonly [days: string, months: string, isLeap?: true])[] = [
  ['0[1-9]|1\\d|2[0-8]', EVERY_MONTH],
  ['29|30', '0[13-9]|1[0-2]'],
  ['31', '0[13578]|1[02]'],
  ['29', '02', true],
];
const LEAP = '(?:0[48]|[2468][048]|[13579][26])';

const ISO_DAY: readonly Piece[] = ['yyyy', { text: '-' }, 'MM', { text: '-' }, 'dd'];
export const PLAIN_CLOCK = `${HOUR}${COLON}${SIXTY}(?:${COLON}${SIXTY}(?:${literal('.')}${FRACTION})?)?`;

/** The dates or times that the engine reads with no format. */
export const plainTimes = (isDay: boolean): string =>
  dateShape(ISO_DAY, {}) + (isDay ? '' : `(?:(?:${literal(' ')}|T)${PLAIN_CLOCK})?`);

/** Whether it would take a plain time for another. */
export function rivalsPlain(pattern: string): boolean {
  const units = dateParts(pattern).flatMap(({ unit }) => unit ?? []);
  return pattern.startsWith('yyyy-') && !'year,month,day,hour,minute,second,fraction'.startsWith(units.join());
}

function monthNames(months: string): string {
  const names = MONTHS.filter((_, at) => new RegExp(`^(?:${months})$`).test(String(at + 1).padStart(2, '0')));
  const spelt = names.flatMap((name) => [name, name.slice(0, 3)]);
  const titled = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);
  return oneOf([...new Set(spelt.flatMap((name) => [titled(name), name.toUpperCase(), name]))]);
}

function inOrder(pieces: readonly Piece[], order: Order | undefined): Piece[] {
  const [first, second] = order === 'day first' ? ['d', 'M'] : ['M', 'd'];
  return pieces.map((piece) => (piece === '1' ? first : piece === '2' ? second : piece));
}

function dateShape(given: readonly Piece[], { order, years, isPadded }: Calendar, century = '[1-9]\\d'): string {
  const pieces = inOrder(given, order);
  // While the order is unknown, a date that would show it is unusual.
  const isOpen = given.includes('1') && !order;
  const hasDay = pieces.includes('d') || pieces.includes('dd');
  const all = isOpen || !hasDay ? [[EVERY_MONTH, EVERY_MONTH] as const] : REAL_DAYS;
  const shapes = all.map(([days, months, isLeap]) => {
    const short = (numbers: string): string => `(?:${isPadded ? numbers : numbers.replace(/^0/, '0?')})`;
    const year = isLeap ? LEAP : '\\d\\d';
    const shapeOf = (piece: Piece): string => {
      if (typeof piece !== 'string') return literal(piece.text);
      if (piece === 'MMM') return monthNames(months);
      const ofDate = {
        yyyy: century + year,
        yy: years ? `(?=${year})${oneOf(years)}` : year,
        MM: `(?:${months})`,
        M: short(months),
        dd: `(?:${days})`,
        d: short(days),
      }[piece];
      return ofDate ?? CLOCK_PIECES[piece]?.shape ?? NEVER;
    };
    return pieces.map(shapeOf).join('');
  });
  return oneOf(shapes);
}

const formatOf = (pieces: readonly Piece[], month: string): string =>
  pieces
    .map((piece) =>
      typeof piece === 'string'
        ? (DATE_FORMATS[piece] ?? CLOCK_PIECES[piece]?.format ?? month)
        : piece.text.replaceAll('%', '%%'),
    )
    .join('');

/** The pieces of a date that `readTime` has read. Gives nothing for one with a weekday, or the likes of `1st`. */
function piecesOfDate(text: string, { isUnordered, first }: WrittenTime): Piece[] | undefined {
  if (/^\d{8}$/.test(text)) return ['yyyy', 'MM', 'dd'];
  const [word, ...others] = text.match(/[a-z]+/gi) ?? [];
  const month = MONTHS[Number(first) - 1];
  if (others.length > 0 || (word && ![month, month?.slice(0, 3)].includes(word.toLowerCase()))) return undefined;
  const units = isUnordered ? ['1', '2'] : word ? ['d'] : ['yyyy', 'M', 'd'];
  return (text.match(/\d+|[a-z]+|./gi) ?? []).map((token) =>
    /\d/.test(token) ? (units.shift() ?? 'y'.repeat(token.length)) : token === word ? 'MMM' : { text: token },
  );
}

function piecesOfClock(rest: string, isUtc: boolean, hasZone: boolean): Piece[] | undefined {
  const found = /^(\D*)\d\d?:\d\d(:\d\d)?(?:([.,])\d{1,6})?(?:( ?)[ap]m)?( ?)([+-][\d:]+|Z|UTC|GMT)?$/i.exec(rest);
  if (!found) return undefined;
  const [, before = '', seconds, point, beforeHalf, gap = '', zone = ''] = found;
  const isShifted = hasZone && /^[+-]/.test(zone);
  if (!isUtc && !isShifted) return undefined;
  return [
    ...[{ text: before }, beforeHalf === undefined ? 'H' : 'h', { text: ':' }, 'mm'],
    ...(seconds ? [{ text: ':' }, 'ss'] : []),
    ...(point ? [{ text: point }, 'S'] : []),
    ...(beforeHalf === undefined ? [] : [{ text: beforeHalf }, 'a']),
    ...[{ text: gap }, isShifted ? 'Z' : { text: zone }],
  ];
}

/** It keeps to one way of writing the date, so that no format can misread what another is for. */
export class TimeShapes {
  #date: readonly Piece[] | undefined;
  /** What may follow the date. */
  readonly #clocks = new Map<string, readonly Piece[]>();
  #isPadded = false;
  readonly #byPattern: ((text: string) => WrittenTime | undefined) | undefined;

  /** With `isDay` the only time is midnight. */
  constructor(
    private readonly pattern: string | undefined,
    private readonly isDay: boolean,
  ) {
    this.#byPattern = pattern === undefined ? undefined : patternReader(pattern);
  }

  get isUnordered(): boolean {
    return this.#date?.includes('1') === true;
  }

  /** With `hasZone` a time may have any offset. */
  learn(raw: string, hasZone: boolean): void {
    const text = raw.replace(/^ +| +$/g, '');
    const time = /^[ -~年月日]+$/.test(text) ? (this.#byPattern ?? readTime)(text) : undefined;
    const iso = time && (isoTime(time, 'month first') ?? isoTime(time, 'day first'));
    if (!iso || this.#clocks.size >= MOST_LEARNT) return;
    const stated = this.#stated();
    const hasHour = stated?.some((piece) => piece === 'H' || piece === 'HH');
    const rest = hasHour ? '' : time.rest;
    const date = stated ?? piecesOfDate(text.slice(0, text.length - rest.length), time);
    const isMidnight = !hasHour && iso.time === '00:00:00' && iso.offset === 0;
    const clock = this.isDay
      ? isMidnight && [{ text: rest }]
      : rest === ''
        ? []
        : piecesOfClock(rest, iso.offset === 0, hasZone);
    if (!date || !clock || (this.#date && JSON.stringify(this.#date) !== JSON.stringify(date))) return;
    this.#date = date;
    this.#isPadded ||= text !== raw;
    this.#clocks.set(JSON.stringify(clock), clock);
  }

  #stated(): Piece[] | undefined {
    const { pattern } = this;
    if (pattern === undefined) return undefined;
    return dateParts(pattern).map(({ text, unit }) =>
      unit ? (unit === 'year' && SHORT_YEAR.test(pattern) ? 'yy' : text) : { text },
    );
  }

  shape(calendar: Calendar): string {
    if (!this.#date) return NEVER;
    const clocks = [...this.#clocks.values()];
    // An offset must not take a time past the year 9999.
    const century = clocks.some((clock) => clock.includes('Z')) ? '[1-8]\\d' : undefined;
    const shapeOf = (piece: Piece): string =>
      typeof piece === 'string' ? (CLOCK_PIECES[piece] as Spelling).shape : literal(piece.text);
    const padding = this.#isPadded ? `${literal(' ')}*` : '';
    const clock = oneOf(clocks.map((pieces) => pieces.map(shapeOf).join('')));
    return padding + dateShape(this.#date, calendar, century) + clock + padding;
  }

  /** For `strptime`. */
  formats(order: Order | undefined): string[] {
    const date = inOrder(this.#date ?? [], order);
    const all = [...this.#clocks.values()].flatMap((clock) =>
      ['%b', '%B'].map((month) => formatOf([...date, ...clock], month).trimEnd()),
    );
    return [...new Set(all)];
  }
}
