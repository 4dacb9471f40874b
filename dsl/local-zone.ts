// A project's time zone, as the zone of JavaScript's own local times.

import { DeclarationError } from './call-site.ts';
import { dateAdd, dateTrunc } from './functions/time.ts';
import { fromUtc, zoneName } from './functions/zones.ts';
import type { TimestampString } from './row-types.ts';

const isLocal = (zone: string): boolean => new Intl.DateTimeFormat().resolvedOptions().timeZone === zoneName(zone);

/** Makes it the zone of the process. Gives what undoes that. */
export function enterZone(zone: string | undefined): () => void {
  if (zone === undefined || isLocal(zone)) return () => undefined;
  const { env } = process;
  const before = env.TZ;
  const leave = (): void =>
    void (before === undefined ? Reflect.deleteProperty(env, 'TZ') : Reflect.set(env, 'TZ', before));
  env.TZ = zoneName(zone);
  if (isLocal(zone)) return leave;
  leave();
  throw new DeclarationError(
    `The project's timeZone is ${zone}, and JavaScript cannot take on another zone here, as in a worker thread or under Jest.`,
    `Start Node with TZ=${zone}.`,
    undefined,
  );
}

let ownsProcess = false;

/** For the command line, where a project's modules then load in its zone, as their functions run in it. */
export function takeProjectZones(): void {
  ownsProcess = true;
}

export function offerZone(zone: string | undefined): void {
  if (ownsProcess) enterZone(zone);
}

/** Runs synchronous work in a zone, so that the rest of an application never sees it. */
export function inZone<T>(zone: string | undefined, work: () => T): T {
  const leave = enterZone(zone);
  try {
    return work();
  } finally {
    leave();
  }
}

/** The time on a zone's clocks, or an earlier one if they are about to be put back: all before it is over for good. */
export function settledTime(time: TimestampString, zone: string | undefined): TimestampString {
  if (zone === undefined) return time;
  // Clocks change on a quarter of an hour, and go back by two hours at most.
  const quarters = Array.from({ length: 12 }, (_, at) => dateAdd(dateTrunc(time, 'hour'), 15 * (at + 1), 'minute'));
  const shown = [time, ...quarters.filter((each) => each > time)].map((each) => fromUtc(each, zone));
  return shown.sort()[0] as TimestampString;
}
