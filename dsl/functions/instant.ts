// Times as whole microseconds since 1970, in which their arithmetic is exact.
import { trimZeros } from '../decimal-text.ts';
import type { DateString, TimestampString } from '../row-types.ts';

export type Time = DateString | TimestampString;

/** The units of a fixed length, in microseconds. */
export const MICROSECONDS = {
  week: 604_800_000_000,
  day: 86_400_000_000,
  hour: 3_600_000_000,
  minute: 60_000_000,
  second: 1_000_000,
  millisecond: 1000,
  microsecond: 1,
} as const;

export const MONTHS = { year: 12, quarter: 3, month: 1 } as const;

export type TimeUnit = keyof typeof MICROSECONDS | keyof typeof MONTHS;

export const TIME_UNITS = [...Object.keys(MONTHS), ...Object.keys(MICROSECONDS)];

export const DAY_UNITS = ['year', 'quarter', 'month', 'week', 'day'];

export const isDay = (time: Time): time is DateString => time.length === 10;

/** The time to the second. */
export function asDate(time: Time): Date {
  return new Date(`${time.slice(0, 10)}T${time.slice(11, 19) || '00:00:00'}Z`);
}

export function fractionOf(time: Time): number {
  return Number(time.slice(20).padEnd(6, '0'));
}

export function toMicroseconds(time: Time): bigint {
  return BigInt(asDate(time).getTime()) * 1000n + BigInt(fractionOf(time));
}

export function fromMicroseconds(count: bigint): TimestampString {
  const fraction = ((count % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const iso = new Date(Number((count - fraction) / 1000n)).toISOString();
  if (iso.length !== 24 || iso.startsWith('0000')) throw new RangeError('A time must lie in the years 1 to 9999.');
  return trimZeros(`${iso.slice(0, 10)} ${iso.slice(11, 19)}.${String(fraction).padStart(6, '0')}`) as TimestampString;
}

/** A day that the new month lacks becomes its last. */
export function addMonths(time: Time, months: number): Time {
  const start = asDate(time);
  const day = new Date(0);
  day.setUTCFullYear(start.getUTCFullYear(), start.getUTCMonth() + months + 1, 0);
  day.setUTCDate(Math.min(start.getUTCDate(), day.getUTCDate()));
  return (fromMicroseconds(BigInt(day.getTime()) * 1000n).slice(0, 10) + time.slice(10)) as Time;
}
