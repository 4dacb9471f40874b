import { trimZeros } from './decimal-text.ts';
import type { DateString, TimestampString } from './row-types.ts';

export function isDate(text: string): text is DateString {
  if (!/^\d{4}-\d\d-\d\d$/.test(text) || text.startsWith('0000')) return false;
  const day = new Date(`${text}T00:00:00Z`);
  return !Number.isNaN(day.getTime()) && day.toISOString().startsWith(text);
}

/** Rewrites an ISO time with no zone in the one form that etlc uses; null if it is none. */
export function normalizeTimestamp(text: string): TimestampString | null {
  const [, day = '', time = ''] = /^(.{10})[ T]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?)$/.exec(text) ?? [];
  return isDate(day) ? (`${day} ${trimZeros(time)}` as TimestampString) : null;
}

export function isTimestamp(text: string): text is TimestampString {
  return normalizeTimestamp(text) === text;
}
