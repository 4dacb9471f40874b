import { dateAdd } from '../../../dsl/functions/time.ts';
import { boundary, type Schedule } from '../../../dsl/interval.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import type { Progress, Range } from '../../state/progress.ts';
import { covers, earlier, freshIn, intervalsUntil, joined, later, overlaps } from '../../state/progress.ts';

// Which intervals of a job are due. It touches nothing.

/** What a run asks of jobs with intervals. */
export interface IntervalOptions {
  /** A scheduler takes it on the clocks of the project's zone, as all its times are. */
  readonly now: TimestampString;
  /** The intervals that hold these two times, and those between, in place of all that are missing. */
  readonly range?: { readonly from: TimestampString; readonly to: TimestampString } | undefined;
  /** With `range`: also each job's `lookback` before it. */
  readonly looksBack?: boolean | undefined;
  /** With `range`: a restatement that was begun is only finished. */
  readonly isResumed?: boolean | undefined;
}

/** How far past its end an interval reads. */
export interface Ahead {
  readonly count: number;
  readonly unit: 'month' | 'second';
}

/** A job upstream, whose intervals must be done first. */
export interface Awaited extends Pick<Schedule, 'every' | 'start'> {
  readonly job: string;
  readonly done: readonly Range[];
  readonly ahead?: Ahead | undefined;
}

export interface Split {
  readonly ready: Range[];
  readonly waiting: Range[];
  /** The jobs that those wait for. */
  readonly on: string[];
}

const lastRead = ({ end }: Range, ahead: Ahead | undefined): TimestampString =>
  ahead ? dateAdd(end, ahead.count, ahead.unit) : end;

export class IntervalScheduler {
  /** Those that are complete, and with `partial` the one in progress. */
  readonly all: readonly Range[];
  /** Where the interval in progress begins. */
  readonly present: TimestampString;
  /** How far it waits for jobs upstream, past its interval. A range also stands for the intervals that waited for it. */
  awaitsAhead: readonly Ahead[] = [];
  readonly #asked: ReadonlySet<Range> | undefined;

  constructor(
    private readonly schedule: Schedule,
    readonly options: IntervalOptions,
  ) {
    const { range, now, looksBack } = options;
    const { every, partial, lookback } = schedule;
    this.present = boundary(now, every);
    this.all = intervalsUntil(schedule, partial && this.present < now ? boundary(now, every, 1) : now);
    if (!range) return;
    const before = this.all.filter(({ end }) => end <= range.from).length;
    const from = this.all.slice(Math.max(0, before - (looksBack ? lookback : 0)));
    this.#asked = new Set(from.filter(({ start }) => start <= range.to));
  }

  /** The spans that the run's range asks for again. */
  asked(progress: Progress): Range[] {
    const asked = joined([...(this.#asked ?? [])]);
    const isBegun =
      this.options.isResumed &&
      progress.spans.some(
        (span) => span.isStale && span.start < this.present && asked.some((range) => overlaps(span, range)),
      );
    return isBegun ? [] : asked;
  }

  /** The spans that the user means to have computed again. After an outage, or with an earlier time, a lookback reaches others. */
  wanted(all: readonly Progress[], isForced = false): Range[] {
    if (this.#asked || isForced) return joined([...(this.#asked ?? this.all)]);
    const { lookback, partial } = this.schedule;
    const isPast = all.some((progress) => freshIn(progress).some(({ end }) => end > this.present));
    return lookback === 0 || isPast ? [] : joined(this.all.slice(-lookback - (partial ? 2 : 1)));
  }

  /** The last intervals that were done, for rows that have come late. */
  late(progress: Progress): Range[] {
    const { lookback, partial } = this.schedule;
    if (lookback === 0 || this.#asked) return [];
    const [ever, fresh] = [joined(progress.spans), joined(freshIn(progress))];
    const computed = this.all.filter((each) => covers(ever, each));
    // The last was still in progress when it was computed, so it is due anyway and uses up no lookback.
    const done = computed.filter((each) => !partial || each !== computed.at(-1) || covers(fresh, each));
    return joined(done.filter(({ start }) => start < this.present).slice(-lookback));
  }

  /** Those that were computed before the end of what they read. */
  early({ asOf }: Progress, ahead: Ahead): Range[] {
    return asOf && asOf < this.options.now ? joined(this.all.filter((each) => lastRead(each, ahead) > asOf)) : [];
  }

  /** Those that some target lacks. With a range, the ones that were never computed count only within it. */
  missing(all: readonly Progress[]): Range[] {
    const states = all.map((progress) => ({ fresh: joined(freshIn(progress)), ever: joined(progress.spans) }));
    const { range } = this.options;
    const isWanted = (interval: Range): boolean =>
      !range ||
      this.#asked?.has(interval) === true ||
      (interval.start <= range.to && this.awaitsAhead.some((ahead) => lastRead(interval, ahead) > range.from));
    return this.all.filter((interval) =>
      states.some(({ fresh, ever }) => !covers(fresh, interval) && (isWanted(interval) || covers(ever, interval))),
    );
  }

  /** Those that can be computed now, and those that wait. With `isOrdered`, none goes before an earlier one. */
  split(intervals: readonly Range[], awaited: readonly Awaited[], isOrdered: boolean): Split {
    const [ready, waiting, on] = [[] as Range[], [] as Range[], new Set<string>()];
    for (const interval of intervals) {
      const behind = awaited.filter(({ start, every, done, ahead }) => {
        // The interval in progress takes what there can be so far.
        const end =
          interval.start < this.present
            ? lastRead(interval, ahead)
            : earlier(interval.end, boundary(this.options.now, every));
        return !covers(done, { start: later(start, interval.start), end });
      });
      for (const { job } of behind) on.add(job);
      (behind.length > 0 || (isOrdered && waiting.length > 0) ? waiting : ready).push(interval);
    }
    return { ready, waiting, on: [...on] };
  }
}
