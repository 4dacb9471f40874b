import { failure } from '../../compiler/entry/errors.ts';
import type { Params } from '../../compiler/entry/loading.ts';
import type { StoredSource } from '../../compiler/entry/plans.ts';
import { dateDiff } from '../../dsl/functions/time.ts';
import { boundary, type Interval, type IntervalUnit, type Schedule } from '../../dsl/interval.ts';
import type { TimestampString } from '../../dsl/row-types.ts';

// What is done of a job's intervals in one target, as it is stored there.

export type Range = Interval<TimestampString>;

/** How a load's rows were computed, with what it takes to plan the job again as it was planned then. */
export interface Formula {
  /** The digest of the load in that plan. */
  readonly id: string;
  readonly runTime: TimestampString;
  /** Where the interval that was planned begins. */
  readonly start?: TimestampString | undefined;
  /** The digest of its SQL without any date. An interval that has other SQL gets a formula of its own. */
  readonly shape?: string | undefined;
  /** The digest of the code with which its intervals were last seen to be alike. */
  readonly code?: string | undefined;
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
  /** It took the place of rows that were there before. */
  readonly isRedone?: true;
}

/** By column: how many seconds before an interval's start and after its end rows are read. Null is no limit. */
export type Reach = Readonly<Record<string, { readonly before: number | null; readonly after: number | null }>>;

/** Another job's target, as the intervals that are done have read it. */
export interface Input {
  /** Missing if its name may hold a secret. */
  readonly source?: StoredSource | undefined;
  /** The widest of all those intervals'. */
  readonly reach: Reach;
  /** It holds all the intervals that have read it. */
  readonly readBy: Range;
  /** That of its record of intervals. What was written later has a greater one. */
  readonly stamp: number;
  /** Its version, where no such record accounts for its rows. */
  readonly version?: string | undefined;
  /** The digest of its rows at that version, where its store can tell. */
  readonly digest?: string | undefined;
}

/** By a source and its time column: the day, or the hour, of its oldest row when the job first read it. */
export type Oldest = Readonly<Record<string, TimestampString>>;

export interface Progress {
  /** Changes when the target begins anew, so that earlier appends no longer count as landed. */
  readonly generation: number;
  /** In order, and apart. */
  readonly spans: readonly Span[];
  readonly formulas: readonly Formula[];
  /** By the key of their place. A record of release 0.2.0 has `saw` instead, and nothing below it but the last two. */
  readonly inputs?: Readonly<Record<string, Input>> | undefined;
  /** By a job upstream and its target: the greatest stamp that has been taken into account. */
  readonly saw?: Readonly<Record<string, number>> | undefined;
  readonly schedule?: Pick<Schedule, 'every' | 'start'> & { readonly timeZone?: string | undefined };
  /** Where the job is declared, from the project's folder. */
  readonly file?: string;
  /** The load would take an interval's rows twice. */
  readonly addsUp?: boolean;
  /** The columns whose value lay in the span, in every row that a commit has added or removed. */
  readonly times?: readonly string[];
  /** Of a job that reads ahead of its interval: the time of its last run. */
  readonly asOf?: TimestampString | undefined;
  readonly oldest?: Oldest | undefined;
  /** A full refresh may or may not have replaced the rows, so the next run does it again. */
  readonly isUnsure?: true | undefined;
  /** The targets in which full refreshes gather their rows. */
  readonly scratch?: readonly string[] | undefined;
}

/** So many of the latest spans keep a stamp of their own. A reader that is further behind computes more again than it must. */
const MOST_EXACT = 200;

export const noProgress = (generation: number): Progress => ({ generation, spans: [], formulas: [], inputs: {} });

export const ALL_TIME: Range = { start: '0001-01-01 00:00:00', end: '9999-12-01 00:00:00' };

export const onwardFrom = (start: TimestampString): Range => ({ start, end: ALL_TIME.end });

export const later = (...times: TimestampString[]): TimestampString => times.sort().at(-1) as TimestampString;
export const earlier = (...times: TimestampString[]): TimestampString => times.sort()[0] as TimestampString;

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

/** The parts of a range that none of the others holds. Those are in order. */
export function outside(range: Range, others: readonly Range[]): Range[] {
  const edges = [ALL_TIME.start, ...others.flatMap(({ start, end }) => [start, end]), ALL_TIME.end];
  return edges
    .flatMap((start, at) => (at % 2 === 0 ? { start, end: edges[at + 1] as TimestampString } : []))
    .map(({ start, end }) => ({ start: later(start, range.start), end: earlier(end, range.end) }))
    .filter(({ start, end }) => start < end);
}

export function withDone(progress: Progress, given: Span, formula?: Formula): Progress {
  const done: Span = progress.spans.some((span) => overlaps(span, given)) ? { ...given, isRedone: true } : given;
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
  const formulas = [...progress.formulas.filter(({ id }) => id !== formula?.id), ...(formula ? [formula] : [])];
  return { ...progress, spans, formulas: formulas.filter(({ id }) => spans.some((span) => span.formula === id)) };
}

/** Takes for done what the target holds in these ranges. */
export function withKept(progress: Progress, ranges: readonly Range[], stamp: number): Progress {
  const fresh = ({ isStale: _, ...span }: Span): Span[] => [span];
  const spans = ranges.reduce((so, range) => within(so, range, fresh), progress.spans);
  return ranges
    .flatMap((range) => outside(range, joined(spans)))
    .reduce<Progress>((so, range) => withDone(so, { ...range, stamp, formula: '', run: '' }), { ...progress, spans });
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

/** It is 34 years of hours. */
const MOST_INTERVALS = 300_000;

/** The intervals of a job that are complete at a time. */
export function intervalsUntil({ every, start: first }: Schedule, time: TimestampString): Range[] {
  const count = Math.max(0, dateDiff(first, time, every));
  if (count > MOST_INTERVALS)
    throw failure(
      'declaration',
      `There are ${count} ${every}s from ${first} to ${time}, and a job can have ${MOST_INTERVALS} intervals at most.`,
      'Correct its start, or give it longer intervals.',
    );
  const date = new Date(`${first.replace(' ', 'T')}Z`);
  const next = (): TimestampString => {
    if (every === 'month') date.setUTCMonth(date.getUTCMonth() + 1);
    else date.setUTCHours(date.getUTCHours() + (every === 'day' ? 24 : 1));
    return date.toISOString().slice(0, 19).replace('T', ' ') as TimestampString;
  };
  const found: Range[] = [];
  while (found.length < count) found.push({ start: found.at(-1)?.end ?? first, end: next() });
  return found;
}

/** Such as `2024-01-01 to 2024-01-03`, which names the first interval and the last. */
export function describeRange({ start, end }: Range, every: IntervalUnit): string {
  const [first, last] = [start, boundary(end, every, -1)].map((time) =>
    time.slice(0, { hour: 16, day: 10, month: 7 }[every]),
  );
  return first === last ? `${first}` : `${first} to ${last}`;
}
