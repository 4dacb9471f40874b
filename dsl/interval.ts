import { normalizeTimestamp } from './calendar.ts';
import type { CallSite } from './call-site.ts';
import { DeclarationError } from './call-site.ts';
import { dateAdd, dateTrunc, toDate } from './functions/time.ts';
import type { DateString, TimestampString } from './row-types.ts';

// The spans of time that a job with `every` computes.

export const INTERVAL_UNITS = ['hour', 'day', 'month'] as const;
export type IntervalUnit = (typeof INTERVAL_UNITS)[number];

/** On the clocks of the project's `timeZone`, or else in UTC. `end` lies outside it. */
export interface Interval<Time extends string = DateString | TimestampString> {
  readonly start: Time;
  readonly end: Time;
}

export interface Schedule {
  readonly every: IntervalUnit;
  /** The start of the first interval. */
  readonly start: TimestampString;
  readonly lookback: number;
  readonly onChange?: 'keep' | 'rebuild' | undefined;
  readonly partial?: boolean | undefined;
}

/** Reads a date, or a time in UTC to the minute or finer, which may be in ISO form. */
export function timeFrom(text: unknown): TimestampString | null {
  const [, day, minute = '00:00', rest = ':00'] =
    /^(.{10})(?:[ T](\d\d:\d\d)(:[\d.]+)?(?:Z|\+00:?00)?)?$/.exec(typeof text === 'string' ? text : '') ?? [];
  return normalizeTimestamp(`${day} ${minute}${rest}`);
}

/** The start of the interval that holds a time, moved by `count` intervals. */
export function boundary(time: TimestampString, every: IntervalUnit, count = 0): TimestampString {
  return dateAdd(dateTrunc(time, every), count, every);
}

/** As a plan is given it: days and months are dates. */
export function asPlanned({ start, end }: Interval<TimestampString>, every: IntervalUnit): Interval {
  return every === 'hour' ? { start, end } : { start: toDate(start), end: toDate(end) };
}

export function describeSchedule(
  { every, start, lookback, onChange, partial }: Partial<Omit<Schedule, 'start'>> & { readonly start?: string },
  site: CallSite | undefined,
): Schedule | undefined {
  const refusal = (message: string, hint: string): Error => new DeclarationError(message, hint, site);
  if (every === undefined) {
    const given = Object.entries({ 'a start': start, 'a lookback': lookback, onChange, partial });
    const [stray] = given.find(([, value]) => value !== undefined) ?? [];
    if (!stray) return undefined;
    throw refusal(`Only a job with intervals has ${stray}.`, "Add every: 'day'.");
  }
  if (!INTERVAL_UNITS.includes(every))
    throw refusal(`An interval cannot be a "${every}".`, `Give one of ${INTERVAL_UNITS.join(', ')}.`);
  const first = timeFrom(start);
  if (!first)
    throw refusal('A job with intervals needs a start.', "Write start: '2024-01-01', or '2024-01-01 06:00:00' in UTC.");
  if (first < '1000') throw refusal(`No job can start in the year ${first.slice(0, 4)}.`, 'Correct the start.');
  if (boundary(first, every) !== first)
    throw refusal(
      `No ${every} begins at ${start}.`,
      `Write start: '${asPlanned({ start: boundary(first, every), end: first }, every).start}'.`,
    );
  if (lookback !== undefined && !(Number.isSafeInteger(lookback) && lookback >= 0))
    throw refusal(`The lookback cannot be ${lookback}.`, 'Give a number of intervals, 0 or more.');
  if (onChange !== undefined && onChange !== 'keep' && onChange !== 'rebuild')
    throw refusal(`onChange cannot be "${onChange}".`, "Give 'keep' or 'rebuild', or leave it out.");
  if (partial !== undefined && typeof partial !== 'boolean')
    throw refusal(`partial cannot be ${JSON.stringify(partial)}.`, 'Give true, or leave it out.');
  return { every, start: first, lookback: lookback ?? 0, onChange, partial };
}
