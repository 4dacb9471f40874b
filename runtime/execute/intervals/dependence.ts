// From what a plan reads and what a commit upstream has touched, to the intervals that no longer hold.

import type { PlanInterval } from '../../../compiler/entry/plans.ts';
import { dateDiff } from '../../../dsl/functions/time.ts';
import { boundary, type IntervalUnit } from '../../../dsl/interval.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import type { StoredIntervals } from '../../state/intervals.ts';
import { ALL_TIME, earlier, type Input, later, type Range, type Reach } from '../../state/progress.ts';
import type { Ahead } from './scheduler.ts';

export type Windows = PlanInterval['reads'][number];

/** Another job's target as it is now. */
export interface Seen extends Pick<Input, 'stamp' | 'version'> {
  readonly record?: StoredIntervals | undefined;
}

const millisecondsOf = (time: string): number => Date.parse(`${time.replace(' ', 'T')}Z`);
const secondsBetween = (from: string, to: string): number =>
  Math.ceil((millisecondsOf(to) - millisecondsOf(from)) / 1000);

/** Of each of the intervals that one plan computes. A bound that is not the span's own is the same for them all. */
export function reachOf(windows: Windows, intervals: readonly Range[]): Reach {
  const [first, last] = [intervals[0], intervals.at(-1)] as [Range, Range];
  return Object.fromEntries(
    Object.entries(windows).map(([column, { from, to }]) => [
      column,
      {
        before: from === undefined ? null : from === first.start ? 0 : secondsBetween(from, last.start),
        after: to === undefined ? null : to === last.end ? 0 : secondsBetween(first.end, to),
      },
    ]),
  );
}

/** An input that more intervals have read, as far as `reach`. */
export function widened(input: Input, reach: Reach, readBy: Range): Input {
  const most = (a: number | null, b: number | null): number | null =>
    a === null || b === null ? null : Math.max(a, b);
  const shared = Object.entries(input.reach).flatMap(([column, { before, after }]) => {
    const other = Object.hasOwn(reach, column) ? reach[column] : undefined;
    return other ? [[column, { before: most(before, other.before), after: most(after, other.after) }]] : [];
  });
  return {
    ...input,
    reach: Object.fromEntries(shared),
    readBy: { start: earlier(input.readBy.start, readBy.start), end: later(input.readBy.end, readBy.end) },
  };
}

/**
 * The spans that have read rows which were written since. `restated` are those of them where a job upstream has made
 * its intervals again, and not just added to them.
 */
export function touchedSince(input: Input, seen: Seen, every: IntervalUnit): { all: Range[]; restated: Range[] } {
  const found = { all: [] as Range[], restated: [] as Range[] };
  if (seen.version !== input.version || (seen.record?.disturbed ?? 0) > input.stamp) found.all.push(input.readBy);
  for (const { spans, times = [], generation } of Object.values(seen.record?.jobs ?? {}))
    for (const span of spans.filter(({ stamp }) => stamp > input.stamp)) {
      let { start, end } = input.readBy;
      for (const [, { before, after }] of Object.entries(input.reach).filter(([column]) => times.includes(column))) {
        if (after !== null) start = later(start, boundary(moved(span.start, -after), every));
        if (before !== null) end = earlier(end, boundary(moved(span.end, before - 1), every, 1));
      }
      if (start >= end) continue;
      found.all.push({ start, end });
      if (span.isRedone || generation > input.stamp) found.restated.push({ start, end });
    }
  return found;
}

/** The times that an interval reads of one column. */
export const spanRead = ({ start, end }: Range, { before, after }: Reach[string]): Range => ({
  start: before === null ? ALL_TIME.start : moved(start, -before),
  end: after === null ? ALL_TIME.end : moved(end, after),
});

function moved(time: TimestampString, seconds: number): TimestampString {
  const [least, most] = [ALL_TIME.start, '9999-01-01 00:00:00'].map(millisecondsOf) as [number, number];
  const date = new Date(Math.min(most, Math.max(least, millisecondsOf(time) + seconds * 1000)));
  return date.toISOString().slice(0, 19).replace('T', ' ') as TimestampString;
}

/** How far an interval reads past its `end`, by the windows of its plan and the next one's. A fixed bound does not count. */
export function aheadOf(
  own: Windows,
  next: Windows,
  columns: readonly string[],
  end: TimestampString,
): Ahead | undefined {
  const moving = columns.flatMap((column) => {
    const [to, then] = [own[column]?.to, next[column]?.to];
    return to && then && to < then ? [[to, then] as TimestampString[]] : [];
  });
  const [bounds] = moving.sort();
  const to = bounds?.[0];
  if (!to || to <= end) return undefined;
  return [end, ...bounds].every((time) => boundary(time, 'month') === time)
    ? { count: dateDiff(end, to, 'month'), unit: 'month' }
    : { count: secondsBetween(end, to), unit: 'second' };
}
