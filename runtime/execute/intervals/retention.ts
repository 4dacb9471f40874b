// Many sources keep only their recent rows. The intervals made of the older ones cannot be computed again, so a run
// that was not asked to must not try.

import { EtlcError, failure } from '../../../compiler/entry/errors.ts';
import { sourceOf } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { asPlanned, boundary } from '../../../dsl/interval.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import { versionFrom } from '../../ground/data-version.ts';
import { intervalAt } from '../../project/job-planner.ts';
import type { IntervalRecord } from '../../state/intervals.ts';
import {
  ALL_TIME,
  covers,
  joined,
  type Oldest,
  onwardFrom,
  overlaps,
  type Range,
  withKept,
} from '../../state/progress.ts';
import { reachOf, spanRead } from './dependence.ts';
import type { IntervalRun, JobTarget } from './interval-run.ts';
import { earliestIn, firstRow } from './probes.ts';
import type { Reading } from './upstreams.ts';

/** A time column by which the job reads a source that may drop its old rows. */
interface Dated {
  /** It shows no name, since that may hold a secret. */
  readonly id: string;
  readonly name: string;
  readonly readBy: (interval: Range) => Range;
  /** The day, or the hour, of its oldest row. Nothing if it cannot be read. */
  readonly oldest: () => Promise<TimestampString | undefined>;
}

interface Loss {
  readonly target: JobTarget;
  readonly source: string;
  readonly intervals: readonly Range[];
}

const isTime = ({ type }: NamedField): boolean => type.kind === 'date' || type.kind === 'timestamp';

/** Whatever is wrong with a source is told by the step that reads it. */
const orNothing = (error: unknown): undefined => {
  if (!(error instanceof EtlcError)) throw error;
  return undefined;
};

export class Retention {
  readonly #dated: readonly Dated[];

  /** The run must know its readings. */
  constructor(private readonly run: IntervalRun) {
    const isGuarded = run.targets.some(({ load }) => load.target.interval) && !run.context.isSandbox;
    const readings = isGuarded && run.schedule.onChange !== 'rebuild' ? run.readings : [];
    this.#dated = readings.filter(({ mayDropRows }) => mayDropRows).flatMap((reading) => this.#datedIn(reading));
  }

  #datedIn({ key, source, windows, fields = [] }: Reading): Dated[] {
    const { schedule, context } = this.run;
    const reach = reachOf(windows, [intervalAt(schedule.start, schedule)]);
    return fields.filter(isTime).flatMap((field) => {
      const column = field.name.toLowerCase();
      const [window, own] = [windows[column], reach[column]];
      if (!window?.to || !own) return [];
      const readBy = (interval: Range): Range => spanRead(interval, own);
      const look = async (): Promise<TimestampString> => {
        const unit = schedule.every === 'hour' && field.type.kind !== 'date' ? 'hour' : 'day';
        const since = asPlanned(onwardFrom(boundary((window.from ?? ALL_TIME.start) as TimestampString, unit)), unit);
        const time = await earliestIn(context.request, { source, fields }, field.name, [since]);
        return time ? boundary(time, unit) : ALL_TIME.end;
      };
      let found: Promise<TimestampString | undefined> | undefined;
      const oldest = (): Promise<TimestampString | undefined> => (found ??= look().catch(orNothing));
      return { id: versionFrom(key, column).id.slice(0, 12), name: source.name, readBy, oldest };
    });
  }

  /** How far back each source has gone. It is looked up once, and again when the user has that time computed anew. */
  async oldest(known: Oldest = {}, asked: readonly Range[] = []): Promise<Oldest> {
    const found: Record<string, TimestampString> = {};
    for (const { id, readBy, oldest } of this.#dated) {
      const before = known[id];
      const isOutdated = !before || asked.map(readBy).some(({ start, end }) => start <= before && before < end);
      const time = isOutdated ? await oldest() : before;
      if (time && time !== ALL_TIME.end) found[id] = time;
    }
    return found;
  }

  /**
   * Stops the run if computing what the records now lack would erase rows, or with `onChange: 'keep'` marks those
   * intervals as done. `held` has for each target the spans that may hold rows of earlier runs.
   */
  async guard(records: readonly IntervalRecord[], held: readonly (readonly Range[])[]): Promise<void> {
    const { run } = this;
    const { job, request, isSandbox } = run.context;
    if (isSandbox || run.schedule.onChange === 'rebuild') return;
    const perTarget = records.map((record) => record.progressOf(job.name));
    const due = run.scheduler.missing(perTarget);
    const wanted = run.scheduler.wanted(perTarget, request.force);
    const unasked = due.filter((interval) => interval.start < run.scheduler.present && !covers(wanted, interval));
    for (const target of run.targets.filter(({ load }) => load.target.interval)) {
      const atStake = unasked.filter((interval) => covers(held[target.at] ?? [], interval));
      const known = perTarget[target.at]?.oldest ?? {};
      const loss =
        atStake.length > 0 && ((await this.#dropped(target, atStake, known)) ?? (await this.#emptied(target, atStake)));
      if (loss) this.#settle(loss, records);
    }
    if (due.length === 0 || request.use !== 'run') return;
    const asked = run.scheduler.options.range || request.force ? wanted : [];
    for (const record of records) {
      const progress = record.progressOf(job.name);
      record.set(job.name, { ...progress, oldest: await this.oldest(progress.oldest, asked) });
    }
  }

  #settle({ target, source, intervals }: Loss, records: readonly IntervalRecord[]): void {
    const { run } = this;
    const { job, request } = run.context;
    const lost = `${source} no longer has the rows from which job "${job.name}" made ${run.describe(intervals)} of ${target.load.target.name}`;
    if (run.schedule.onChange !== 'keep')
      throw failure(
        'publish',
        `${lost}. Computing that again would lose them, and it is due since ${[...run.causes].join(', and ') || 'it is not recorded as done'}.`,
        "To leave such intervals as they are, give the job onChange: 'keep'. To compute them from what is left, run it once with --force, or give it onChange: 'rebuild'.",
      );
    request.log?.info(`${lost}, so that stays as it is.`);
    for (const record of records)
      record.set(job.name, withKept(record.progressOf(job.name), joined(intervals), record.stamp));
  }

  /** Those that have read the time between where a source began and where it begins now. */
  async #dropped(target: JobTarget, atStake: readonly Range[], known: Oldest): Promise<Loss | undefined> {
    for (const { id, name, readBy, oldest } of this.#dated) {
      const start = known[id];
      const end = start && (await oldest());
      if (!start || !end || end <= start) continue;
      const intervals = atStake.filter((interval) => overlaps(readBy(interval), { start, end }));
      if (await this.#firstWithRows(target, intervals)) return { target, source: name, intervals };
    }
    return undefined;
  }

  /** Where it is not known how far back a source went: the first intervals that hold rows, if they would now get none. */
  async #emptied(target: JobTarget, atStake: readonly Range[]): Promise<Loss | undefined> {
    const { readings, context } = this.run;
    if (target.isSide) return undefined;
    for (const { name, readBy, oldest } of this.#dated) {
      const end = await oldest();
      const intervals = atStake.filter((interval) => end && readBy(interval).end <= end);
      const first = await this.#firstWithRows(target, intervals);
      if (first && (await this.#getsNoRow(target, first))) return { target, source: name, intervals };
    }
    // No filter shows which rows an interval reads.
    const [source] = [...readings.map((reading) => reading.source), ...(context.job.plans[0]?.queries ?? [])];
    if (!source || this.#dated.length > 0 || readings.some(({ mayDropRows }) => !mayDropRows)) return undefined;
    const first = await this.#firstWithRows(target, atStake);
    if (!first || !(await this.#getsNoRow(target, first))) return undefined;
    let [empty, full] = [atStake.indexOf(first), atStake.length];
    while (full - empty > 1) {
      const middle = (empty + full) >> 1;
      if (await this.#getsNoRow(target, atStake[middle] as Range)) empty = middle;
      else full = middle;
    }
    return { target, source: readings.length > 1 ? 'A source' : source.name, intervals: atStake.slice(0, full) };
  }

  async #firstWithRows({ load, place }: JobTarget, intervals: readonly Range[]): Promise<Range | undefined> {
    const { context, schedule } = this.run;
    const field = load.schema.find(({ name }) => name === load.target.interval?.time);
    if (!field || intervals.length === 0) return undefined;
    const source = sourceOf({ ...load.target, name: place.name });
    const spans = joined(intervals).map((span) => asPlanned(span, schedule.every));
    const time = await earliestIn(context.request, { source, fields: [field] }, field.name, spans).catch(orNothing);
    return time && intervals.find(({ end }) => time < end);
  }

  async #getsNoRow({ at }: JobTarget, interval: Range): Promise<boolean> {
    const { job, request } = this.run.context;
    const bound = job.during(interval);
    const step = bound.sinks.filter(({ load }) => load)[at]?.step;
    return (
      step !== undefined && (await firstRow(request, step, bound).then((row) => row === undefined, orNothing)) === true
    );
  }
}
