import { DeclarationError } from '../call-site.ts';
import type { TimestampString } from '../row-types.ts';
import { fromMicroseconds, MICROSECONDS, toMicroseconds } from './instant.ts';
import { type NullIf, unlessNull } from './library.ts';

type MaybeTimestamp = TimestampString | null | undefined;

/** The zone's name as every engine spells it. Throws a RangeError if there is no such zone. */
export function zoneName(zone: string): string {
  const { timeZone } = new Intl.DateTimeFormat('en-US', { timeZone: zone }).resolvedOptions();
  if (timeZone !== 'UTC' && !zone.includes('/'))
    throw new RangeError(`Name the zone "${zone}" by its region, such as Europe/Paris.`);
  return timeZone;
}

function offsetAt(instant: bigint, zone: string): bigint {
  const name = new Intl.DateTimeFormat('en-US', { timeZone: zoneName(zone), timeZoneName: 'longOffset' }).format(
    Math.floor(Number(instant) / 1000),
  );
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(name) ?? [];
  return BigInt((sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds))) * 1_000_000n;
}

/**
 * What the clocks of a zone show at a time in UTC.
 *
 * @example
 * fromUtc('2024-07-01 12:00:00', 'Europe/Paris'); // '2024-07-01 14:00:00'
 */
export function fromUtc<T extends MaybeTimestamp>(time: T, zone: string): NullIf<T, TimestampString> {
  return unlessNull(time, (value) => fromMicroseconds(toMicroseconds(value) + offsetAt(toMicroseconds(value), zone)));
}

/**
 * The time in UTC at which the clocks of a zone show `time`. If they skip it or show it twice, the offset before the change holds.
 *
 * @example
 * toUtc('2024-07-01 12:00:00', 'Europe/Paris'); // '2024-07-01 10:00:00'
 */
export function toUtc<T extends MaybeTimestamp>(time: T, zone: string): NullIf<T, TimestampString> {
  return unlessNull(time, (value) => {
    const local = toMicroseconds(value);
    const [before, after] = [-1n, 1n].map((side) => offsetAt(local + side * BigInt(MICROSECONDS.day), zone)) as [
      bigint,
      bigint,
    ];
    const holds = (offset: bigint): boolean => offsetAt(local - offset, zone) === offset;
    return fromMicroseconds(local - (!holds(before) && holds(after) ? after : before));
  });
}

const RUN_TIME = Symbol.for('etlc.runTime');
const TIMES_ASKED = Symbol.for('etlc.timesAsked');
/** The loader keeps a function here, which says whether its caller is a module's top level. */
export const IS_LOADING = Symbol.for('etlc.isLoading');

/**
 * The time of the run in UTC, the same for every row and step. A module’s top level has no run, and cannot call it. In hooks and tests it is the clock's.
 *
 * @example
 * dateAdd(now(), -7, 'day');
 */
export function now(): TimestampString {
  Reflect.set(globalThis, TIMES_ASKED, timesAsked() + 1);
  const runTime = Reflect.get(globalThis, RUN_TIME);
  if (runTime === undefined && Reflect.get(globalThis, IS_LOADING)?.())
    throw new DeclarationError(
      'now() is called as this module loads, before there is a run whose time it could give.',
      'Call it inside the job’s plan, or inside a function of a row.',
      undefined,
    );
  return runTime ?? fromMicroseconds(BigInt(Date.now()) * 1000n);
}

/** How often `now()` has been called. */
export const timesAsked = (): number => Reflect.get(globalThis, TIMES_ASKED) ?? 0;

/** Runs synchronous work with `now()` fixed. */
export function atRunTime<T>(time: TimestampString | undefined, work: () => T): T {
  Reflect.set(globalThis, RUN_TIME, time);
  try {
    return work();
  } finally {
    Reflect.deleteProperty(globalThis, RUN_TIME);
  }
}
