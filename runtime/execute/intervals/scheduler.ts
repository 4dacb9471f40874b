import { boundary, type Schedule } from '../../../dsl/interval.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import type { Progress, Range } from '../../state/progress.ts';
import { covers, freshIn, intervalsUntil, joined, later, overlaps, withStale } from '../../state/progress.ts';

// Which intervals of a job are due. It touches nothing.

/** What a run asks of jobs with intervals. */
export interface IntervalOptions {
  readonly now: TimestampString;
  /** The intervals that hold these two times, and those between, in place of all that are missing. */
  readonly range?: { readonly from: TimestampString; readonly to: TimestampString } | undefined;
  /** With `range`: also each job's `lookback` before it. */
  readonly looksBack?: boolean | undefined;
  /** With `range`: a restatement that was begun is only finished. */
  readonly isResumed?: boolean | undefined;
}

/** One target of a job upstream that has intervals. */
export interface Upstream {
  readonly job: string;
  readonly target: string;
  readonly start: TimestampString;
  readonly progress: Progress;
  /** Whether each interval reads just its own span of it. */
  readonly isConfined: boolean;
}

/** What a job's loads allow. */
export interface LoadSchedule extends Schedule {
  /** A later interval overrides an earlier one or builds on it, so it must be computed after it. */
  readonly isOrdered: boolean;
  /** Some load can take an interval again. */
  readonly isRepeatable: boolean;
}

const END_OF_TIME = '9999-12-31 00:00:00';

export const onwardFrom = (start: TimestampString): Range => ({ start, end: END_OF_TIME });

export class IntervalScheduler {
  readonly complete: readonly Range[];
  readonly #asked: ReadonlySet<Range> | undefined;

  constructor(
    readonly schedule: LoadSchedule,
    private readonly options: IntervalOptions,
    private readonly upstreams: readonly Upstream[],
  ) {
    const { range, now, looksBack } = options;
    this.complete = intervalsUntil(schedule, now);
    const from = range && boundary(range.from, schedule.every, looksBack ? -schedule.lookback : 0);
    this.#asked = from && new Set(this.complete.filter(({ start }) => from <= start && start <= range.to));
  }

  /** Marks all that is to be computed again. That is stored first, so that a run which is killed leaves it due. */
  invalidate(progress: Progress): Progress {
    const saw = Object.fromEntries(
      this.upstreams.map(({ target, progress: { spans } }) => [
        target,
        Math.max(0, ...spans.map(({ stamp }) => stamp)),
      ]),
    );
    const outdated = this.schedule.isRepeatable ? this.outdated(progress) : [];
    const [first] = outdated.map(({ start }) => start).sort();
    return { ...withStale(progress, this.schedule.isOrdered && first ? [onwardFrom(first)] : outdated), saw };
  }

  /** The spans that are done, and should be done again. */
  outdated(progress: Progress): Range[] {
    const fresh = freshIn(progress);
    const { lookback } = this.schedule;
    const asked = joined([...(this.#asked ?? [])]);
    const isBegun =
      this.options.isResumed &&
      progress.spans.some((span) => span.isStale && asked.some((range) => overlaps(span, range)));
    const late =
      lookback > 0 && !this.#asked
        ? this.complete.filter((interval) => covers(progress.spans, interval)).slice(-lookback)
        : [];
    const again = [...(isBegun ? [] : asked), ...late].filter((range) => fresh.some((span) => overlaps(span, range)));
    return [...again, ...this.restated(progress)];
  }

  /** The spans that are done, from rows that a job upstream has since made again. */
  restated(progress: Progress): Range[] {
    const fresh = freshIn(progress);
    return this.upstreams
      .flatMap(({ target, isConfined, progress: { spans } }) =>
        spans
          .filter(({ stamp }) => stamp > (progress.saw[target] ?? Infinity))
          .map((span) => (isConfined ? span : onwardFrom(span.start))),
      )
      .filter((range) => fresh.some((span) => overlaps(span, range)));
  }

  /** Those that some target lacks. With a range, the ones that were never computed count only within it. */
  missing(all: readonly Progress[]): Range[] {
    const states = all.map((progress) => ({ fresh: joined(freshIn(progress)), ever: joined(progress.spans) }));
    return this.complete.filter((interval) =>
      states.some(
        ({ fresh, ever }) =>
          !covers(fresh, interval) && (!this.#asked || this.#asked.has(interval) || covers(ever, interval)),
      ),
    );
  }

  /** Those that can be computed now, and those that wait for a job upstream. */
  split(intervals: readonly Range[]): { ready: Range[]; waiting: Range[]; on: string[] } {
    const available = this.upstreams.map(({ job, start, progress }) => ({
      job,
      start,
      fresh: joined(freshIn(progress)),
    }));
    const [ready, waiting, on] = [[] as Range[], [] as Range[], new Set<string>()];
    for (const interval of intervals) {
      const behind = available.filter(
        ({ start, fresh }) => !covers(fresh, { ...interval, start: later(start, interval.start) }),
      );
      for (const { job } of behind) on.add(job);
      (behind.length > 0 || (this.schedule.isOrdered && waiting.length > 0) ? waiting : ready).push(interval);
    }
    return { ready, waiting, on: [...on] };
  }
}
