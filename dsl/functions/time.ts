import { normalizeTimestamp } from '../calendar.ts';
import type { DateString, TimestampString } from '../row-types.ts';
import { markLibrary } from './library.ts';
import { arrangeIso, parseTimePattern } from './time-pattern.ts';

/**
 * Reads a time by a pattern of `yyyy MM M dd d HH H mm ss SSS SSSSSS`. Gives null if the text does
 * not match it exactly, or names no real time.
 *
 * @example
 * parseTimestamp('31-01-2024 10:30', 'dd-MM-yyyy HH:mm'); // '2024-01-31 10:30:00'
 */
export function parseTimestamp(text: string | null | undefined, pattern: string): TimestampString | null {
  const parts = parseTimePattern(pattern);
  const match = new RegExp(`^${parts.map((part) => part.shape).join('')}$`).exec(text ?? '');
  return match && normalizeTimestamp(arrangeIso(parts, (index) => (match[index] ?? '').padStart(2, '0')));
}
markLibrary('parseTimestamp', parseTimestamp);

/**
 * The day of a time.
 *
 * @example
 * toDate('2024-01-31 10:30:00'); // '2024-01-31'
 */
export function toDate(time: TimestampString | DateString): DateString;
export function toDate(time: TimestampString | DateString | null | undefined): DateString | null;
export function toDate(time: TimestampString | DateString | null | undefined): DateString | null {
  return time === null || time === undefined ? null : (time.slice(0, 10) as DateString);
}
markLibrary('toDate', toDate);
