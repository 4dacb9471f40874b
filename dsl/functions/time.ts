import type { DateString, TimestampString } from '../row-types.ts';
import {
  addMonths,
  asDate,
  DAY_UNITS,
  fractionOf,
  fromMicroseconds,
  isDay,
  MICROSECONDS,
  MONTHS,
  TIME_UNITS,
  type Time,
  type TimeUnit,
  toMicroseconds,
} from './instant.ts';
import { type NullIf, requireChoice, unlessNull } from './library.ts';
import { splitTimePattern } from './time-pattern.ts';

type MaybeTime = Time | null | undefined;

/** A day for a day, and a time for a time. */
type Same<T> = T extends TimestampString ? TimestampString : T extends DateString ? DateString : null;

export const TIME_PARTS = [
  'year',
  'quarter',
  'month',
  'week',
  'day',
  'weekday',
  'dayOfYear',
  'hour',
  'minute',
  'second',
  'millisecond',
  'microsecond',
] as const;

export type TimePartName = (typeof TIME_PARTS)[number];

export const EPOCH_UNITS = ['second', 'millisecond', 'microsecond'] as const;

/**
 * The day of a time.
 *
 * @example
 * toDate('2024-01-31 10:30:00'); // '2024-01-31'
 */
export function toDate<T extends MaybeTime>(time: T): NullIf<T, DateString> {
  return unlessNull(time, (value) => value.slice(0, 10) as DateString);
}

/**
 * The midnight at which a day begins.
 *
 * @example
 * toTimestamp('2024-01-31'); // '2024-01-31 00:00:00'
 */
export function toTimestamp<T extends MaybeTime>(day: T): NullIf<T, TimestampString> {
  return unlessNull(day, (value) => fromMicroseconds(toMicroseconds(value)));
}

/**
 * One part of a time. Weeks and weekdays are ISO's: Monday is 1 and Sunday 7.
 *
 * @example
 * datePart('2024-01-07', 'weekday'); // 7
 */
export function datePart<T extends MaybeTime>(time: T, part: TimePartName): NullIf<T, number> {
  requireChoice(part, TIME_PARTS);
  return unlessNull(time, (value) => partOf(value, part));
}

function partOf(time: Time, part: TimePartName): number {
  const date = asDate(time);
  const parts: Record<TimePartName, () => number> = {
    year: () => date.getUTCFullYear(),
    quarter: () => Math.floor(date.getUTCMonth() / 3) + 1,
    month: () => date.getUTCMonth() + 1,
    // A week belongs to the year of its Thursday.
    week: () => Math.ceil(partOf(dateAdd(time, 4 - parts.weekday(), 'day'), 'dayOfYear') / 7),
    day: () => date.getUTCDate(),
    weekday: () => date.getUTCDay() || 7,
    dayOfYear: () => dateDiff(`${time.slice(0, 4)}-01-01` as DateString, time, 'day') + 1,
    hour: () => date.getUTCHours(),
    minute: () => date.getUTCMinutes(),
    second: () => date.getUTCSeconds(),
    millisecond: () => Math.floor(fractionOf(time) / 1000),
    microsecond: () => fractionOf(time),
  };
  return parts[part]();
}

export const TRUNCATION_UNITS = [...DAY_UNITS, 'hour', 'minute', 'second'];

/**
 * The start of the unit in which a time lies. A week starts on Monday.
 *
 * @example
 * dateTrunc('2024-01-31', 'week'); // '2024-01-29'
 */
export function dateTrunc<T extends MaybeTime>(
  time: T,
  unit: Exclude<TimeUnit, 'millisecond' | 'microsecond'>,
): Same<T> {
  requireChoice(unit, TRUNCATION_UNITS);
  return unlessNull(time, (value) => {
    const moved =
      unit === 'week'
        ? dateAdd(value as Time, 1 - partOf(value, 'weekday'), 'day')
        : unit === 'quarter'
          ? addMonths(value, -((partOf(value, 'month') - 1) % 3))
          : value;
    const kept = { year: 4, quarter: 7, month: 7, week: 10, day: 10, hour: 13, minute: 16, second: 19 }[unit];
    return (moved.slice(0, kept) + '0000-01-01 00:00:00'.slice(kept)).slice(0, isDay(value) ? 10 : 19);
  }) as Same<T>;
}

/**
 * Moves a time by a whole number of units. A day that the new month lacks becomes its last.
 *
 * @example
 * dateAdd('2024-01-31', 1, 'month'); // '2024-02-29'
 */
export function dateAdd<T extends MaybeTime>(time: T, count: number, unit: TimeUnit): Same<T> {
  return unlessNull(time, (value) => {
    requireChoice(unit, isDay(value) ? DAY_UNITS : TIME_UNITS);
    if (!Number.isInteger(count)) throw new RangeError(`dateAdd() takes a whole number, not ${count}.`);
    if (unit in MONTHS) return addMonths(value, count * MONTHS[unit as keyof typeof MONTHS]);
    const moved = fromMicroseconds(
      toMicroseconds(value) + BigInt(count) * BigInt(MICROSECONDS[unit as keyof typeof MICROSECONDS]),
    );
    return isDay(value) ? moved.slice(0, 10) : moved;
  }) as Same<T>;
}

/**
 * The whole units from one time to another: from 23:00 to 01:00 there are 0 days. Negative if `to` is earlier. With
 * `'boundaries'` it counts the starts of a unit that are crossed, as many warehouses do.
 *
 * @example
 * dateDiff('2024-01-31 23:00:00', '2024-02-01 01:00:00', 'day'); // 0
 * dateDiff('2024-01-31 23:00:00', '2024-02-01 01:00:00', 'day', 'boundaries'); // 1
 */
export function dateDiff<A extends MaybeTime, B extends MaybeTime>(
  from: A,
  to: B,
  unit: TimeUnit,
  counting?: 'boundaries',
): NullIf<A | B, number> {
  requireChoice(unit, TIME_UNITS);
  if (counting !== undefined) requireChoice(counting, ['boundaries']);
  const marked = (time: Time): Time => {
    if (!counting || unit === 'microsecond') return time;
    return unit === 'millisecond'
      ? fromMicroseconds(toMicroseconds(time) - BigInt(fractionOf(time) % 1000))
      : dateTrunc(time, unit);
  };
  const between = (start: Time, end: Time): number => {
    if (!(unit in MONTHS))
      return Number(
        (toMicroseconds(end) - toMicroseconds(start)) / BigInt(MICROSECONDS[unit as keyof typeof MICROSECONDS]),
      );
    const months = (partOf(end, 'year') - partOf(start, 'year')) * 12 + partOf(end, 'month') - partOf(start, 'month');
    const overshoot = Math.sign(Number(toMicroseconds(addMonths(start, months)) - toMicroseconds(end)));
    return (
      Math.trunc(
        (overshoot === Math.sign(months) ? months - overshoot : months) / MONTHS[unit as keyof typeof MONTHS],
      ) + 0
    );
  };
  return unlessNull(from, (start) => unlessNull(to, (end) => between(marked(start), marked(end)))) as NullIf<
    A | B,
    number
  >;
}

/**
 * Each time from `from` up to and with `to`, in steps of one unit. Empty if `to` is earlier.
 *
 * @example
 * datesBetween('2024-01-31', '2024-03-31', 'month').join(); // '2024-01-31,2024-02-29,2024-03-31'
 */
export function datesBetween<A extends MaybeTime, B extends MaybeTime>(
  from: A,
  to: B,
  unit: TimeUnit,
): NullIf<A | B, Same<NonNullable<A>>[]> {
  requireChoice(unit, TIME_UNITS);
  const between = (start: Time, end: Time): Time[] => {
    requireChoice(unit, isDay(start) ? DAY_UNITS : TIME_UNITS);
    const length = toMicroseconds(end) < toMicroseconds(start) ? 0 : dateDiff(start, end, unit) + 1;
    return Array.from({ length }, (_, count) => dateAdd(start, count, unit));
  };
  return unlessNull(from, (start) => unlessNull(to, (end) => between(start, end))) as never;
}

const PATTERN_PARTS: Readonly<Record<string, TimePartName>> = {
  y: 'year',
  M: 'month',
  d: 'day',
  H: 'hour',
  m: 'minute',
  s: 'second',
  SSS: 'millisecond',
  SSSSSS: 'microsecond',
};

/** The part of a time that a run of a pattern's letters stands for. */
export function patternPart(letters: string): TimePartName {
  return PATTERN_PARTS[letters] ?? (PATTERN_PARTS[letters.charAt(0)] as TimePartName);
}

/**
 * Writes a time by a pattern of the letters that `parseTimestamp` reads.
 *
 * @example
 * formatTime('2024-01-31 10:30:00', 'dd/MM HH:mm'); // '31/01 10:30'
 */
export function formatTime<T extends MaybeTime>(time: T, pattern: string): NullIf<T, string> {
  const parts = splitTimePattern(pattern);
  const write = (value: Time, letters: string): string =>
    String(partOf(value, patternPart(letters))).padStart(letters.length, '0');
  return unlessNull(time, (value) => parts.map(({ text, unit }) => (unit ? write(value, text) : text)).join(''));
}

/**
 * The time in UTC of a whole number of units since 1970.
 *
 * @example
 * fromEpoch(1500, 'millisecond'); // '1970-01-01 00:00:01.5'
 */
export function fromEpoch<T extends number | bigint | null | undefined>(
  count: T,
  unit: (typeof EPOCH_UNITS)[number],
): NullIf<T, TimestampString> {
  requireChoice(unit, EPOCH_UNITS);
  return unlessNull(count, (value) => fromMicroseconds(BigInt(value) * BigInt(MICROSECONDS[unit])));
}

/**
 * The units from 1970 to a time in UTC, rounded down.
 *
 * @example
 * toEpoch('1970-01-02 00:00:00', 'second'); // 86400
 */
export function toEpoch<T extends MaybeTime>(time: T, unit: (typeof EPOCH_UNITS)[number]): NullIf<T, number> {
  requireChoice(unit, EPOCH_UNITS);
  return unlessNull(
    time,
    (value) =>
      (asDate(value).getTime() / 1000) * (1e6 / MICROSECONDS[unit]) +
      Math.floor(fractionOf(value) / MICROSECONDS[unit]),
  );
}
