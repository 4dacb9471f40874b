import type { Params } from '../../compiler/entry/loading.ts';
import { dateAdd } from '../../dsl/functions/time.ts';
import { boundary, type Interval, type IntervalUnit, type Schedule } from '../../dsl/interval.ts';
import type { TimestampString } from '../../dsl/row-types.ts';

// What is done of a job's intervals in one target, as it is stored there.

export type Range = Interval<TimestampString>;

/** A job's formulas as they once were. Its parameters and the time are kept, since those alone are no change. */
export interface Formula {
  readonly id: string;
  /** Of the id, if the job's SQL holds a secret. */
  readonly salt?: string | undefined;
  readonly release: string;
  readonly runTime: TimestampString;
  /** Where the interval that was planned begins. */
  readonly start?: TimestampString | undefined;
  /** By job, without secrets. */
  readonly params: Readonly<Record<string, Params>>;
}

/** Intervals that were computed together. */
export interface Span extends Range {
  /** Greater for a later computation. */
  readonly stamp: number;
  readonly formula: string;
  /** The run that wrote it, which is also its version in a versioned target. */
  readonly run: string;
  /** It is to be computed again. */
  readonly isStale?: true;
}

export interface Progress {
  /** Changes when the target begins anew, so that earlier appends no longer count as landed. */
  readonly generation: number;
  /** In order, and apart. */
  readonly spans: readonly Span[];
  /** By target upstream: the greatest stamp that has been taken into account. */
  readonly saw: Readonly<Record<string, number>>;
  readonly formulas: readonly Formula[];
  /** A full refresh may or may not have replaced the rows, so the next run does it again. */
  readonly isUnsure?: true;
  /** The targets in which full refreshes gather their rows. */
  readonly scratch?: readonly string[];
}

/** So many of the latest spans keep a stamp of their own. A reader that is further behind computes more again than it must. */
const MOST_EXACT = 200;

export const noProgress = (generation: number): Progress => ({ generation, spans: [], saw: {}, formulas: [] });

export const later = (...times: TimestampString[]): TimestampString => times.sort().at(-1) as TimestampString;
const earlier = (...times: TimestampString[]): TimestampString => times.sort()[0] as TimestampString;

export const overlaps = (a: Range, b: Range): boolean => a.start < b.end && b.start < a.end;

export function covers(spans: readonly Range[], { start, end }: Range): boolean {
  let reached = start;
  for (const span of spans) if (span.start <= reached && reached < span.end) reached = span.end;
  return reached >= end;
}

export const freshIn = ({ spans, isUnsure }: Progress): Span[] =>
  isUnsure ? [] : spans.filter(({ isStale }) => !isStale);

/** Gives what lies within a range to `change`, and keeps the rest. */
function within(spans: readonly Span[], range: Range, change: (part: Span) => Span[]): Span[] {
  return spans.flatMap((span) => {
    if (!overlaps(span, range)) return span;
    const [start, end] = [later(span.start, range.start), earlier(span.end, range.end)];
    const parts = [{ ...span, end: start }, ...change({ ...span, start, end }), { ...span, start: end }];
    return parts.filter((part) => part.start < part.end);
  });
}

export function withStale(progress: Progress, ranges: readonly Range[]): Progress {
  const stale = (spans: readonly Span[], range: Range): Span[] =>
    spans.flatMap((span) => (span.isStale ? span : within([span], range, (part) => [{ ...part, isStale: true }])));
  return { ...progress, spans: ranges.reduce(stale, progress.spans) };
}

export function withDone(progress: Progress, done: Span, formula: Formula): Progress {
  const all = [...within(progress.spans, done, () => []), done].sort((a, b) => (a.start < b.start ? -1 : 1));
  const oldest = all.map(({ stamp }) => stamp).sort((a, b) => b - a)[MOST_EXACT] ?? 0;
  const spans: Span[] = [];
  for (const span of all) {
    const last = spans.at(-1);
    const isAlike = last?.end === span.start && last.formula === span.formula && last.isStale === span.isStale;
    if (isAlike && Math.max(last.stamp, span.stamp) <= oldest)
      spans[spans.length - 1] = { ...(last.stamp > span.stamp ? last : span), start: last.start, end: span.end };
    else spans.push(span);
  }
  const formulas = [...progress.formulas.filter(({ id }) => id !== formula.id), formula];
  return { ...progress, spans, formulas: formulas.filter(({ id }) => spans.some((span) => span.formula === id)) };
}

/** Ranges in order, with those that touch made one. */
export function joined(ranges: readonly Range[]): Range[] {
  const found: Range[] = [];
  for (const { start, end } of ranges) {
    const last = found.at(-1);
    if (last?.end === start) found[found.length - 1] = { start: last.start, end };
    else found.push({ start, end });
  }
  return found;
}

/** The intervals of a job that are complete at a time. */
export function intervalsUntil({ every, start: first }: Schedule, time: TimestampString): Range[] {
  const found: Range[] = [];
  for (let start = first, end = dateAdd(start, 1, every); end <= time; [start, end] = [end, dateAdd(end, 1, every)])
    found.push({ start, end });
  return found;
}

/** Such as `2024-01-01 to 2024-01-03`, which names the first interval and the last. */
export function describeRange({ start, end }: Range, every: IntervalUnit): string {
  const [first, last] = [start, boundary(end, every, -1)].map((time) =>
    time.slice(0, { hour: 16, day: 10, month: 7 }[every]),
  );
  return first === last ? `${first}` : `${first} to ${last}`;
}
