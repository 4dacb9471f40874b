// Before a run computes anything: which of the intervals that are done no longer hold. They are marked as due in the
// record first, so that a run which is killed leaves them so.

import { failure } from '../../../compiler/entry/errors.ts';
import { type StoredSource, sourceOf, withoutSlash } from '../../../compiler/entry/plans.ts';
import { asPlanned, boundary, timeFrom } from '../../../dsl/interval.ts';
import { intervalAt } from '../../project/job-planner.ts';
import type { IntervalRecord } from '../../state/intervals.ts';
import type { Input, Progress, Range } from '../../state/progress.ts';
import {
  ALL_TIME,
  covers,
  freshIn,
  joined,
  noProgress,
  onwardFrom,
  overlaps,
  withStale,
} from '../../state/progress.ts';
import { mayRefresh } from '../formulas.ts';
import { reviewFormulas } from './changed-formulas.ts';
import { reachOf, touchedSince, widened } from './dependence.ts';
import type { IntervalRun, JobTarget } from './interval-run.ts';
import { claimProgress } from './owner.ts';
import { earliestIn, holdsRows } from './probes.ts';
import { Retention } from './retention.ts';
import { type Connection, excuseMaintenance } from './sighting.ts';

/** Brings the records up to date, without saving them. Gives why, if the targets must be made anew. */
export async function review(
  run: IntervalRun,
  records: readonly IntervalRecord[],
  connection: Connection,
): Promise<string | undefined> {
  const { job } = run.context;
  const [first] = records as [IntervalRecord];
  const released = first.has(job.name) && !first.progressOf(job.name).inputs ? first.progressOf(job.name) : undefined;
  const held: Range[][] = [];
  for (const target of run.targets) {
    const record = records[target.at] as IntervalRecord;
    claimProgress(run, target, record);
    if (record.progressOf(job.name).isUnsure) return 'a full refresh was cut off';
    // Release 0.2.0 kept no record with the loads of audits and bad rows.
    if (released && target.isSide && !record.has(job.name)) record.set(job.name, { ...released, formulas: [] });
    const before = record.progressOf(job.name);
    const review = new Review(run, target, record, connection);
    const why = await review.all();
    if (why) return why;
    held.push(!review.isThere ? [] : before.spans.length > 0 ? joined(before.spans) : [ALL_TIME]);
  }
  await new Retention(run).guard(records, held);
  return undefined;
}

class Review {
  isThere = false;
  #progress: Progress = noProgress(0);
  readonly #digests = new Map<string, string | undefined>();

  constructor(
    private readonly run: IntervalRun,
    private readonly target: JobTarget,
    private readonly record: IntervalRecord,
    private readonly connection: Connection,
  ) {}

  async all(): Promise<string | undefined> {
    const { run, target, record } = this;
    const { scheduler, context } = run;
    const isForeign = await this.#reconcile();
    this.#progress = record.progressOf(context.job.name);
    if (!this.#progress.inputs) await this.#migrate();

    const asked =
      context.request.force && !scheduler.options.range ? joined(scheduler.all) : scheduler.asked(this.#progress);
    this.#redo(asked, context.request.force ? 'it was forced' : 'its range was asked for');
    const why = this.#checkFormulas() ?? (await this.#checkInputs());
    if (why) return why;
    if (isForeign) this.#redo([ALL_TIME], `${target.load.target.name} is no longer as this job left it`);
    const late = scheduler.late(this.#progress);
    this.#redo(late, 'it has a lookback');
    for (const ahead of run.aheadOutside)
      this.#redo(scheduler.early(this.#progress, ahead), 'it reads ahead of its intervals');
    if (run.targets.every(({ addsUp }) => addsUp) && this.#holds([...(scheduler.options.range ? asked : []), ...late]))
      context.request.log?.warn(
        `Job "${context.job.name}" leaves the intervals that it has done as they are, since its load would take their rows twice. Run it with mode: 'replaceInterval'${this.#orRefresh}.`,
      );

    // What no interval that is done has read is of no more account.
    if (freshIn(this.#progress).length === 0) this.#progress = { ...this.#progress, inputs: {} };
    const inputs = { ...(await run.firstInputs(target, this.connection)), ...this.#progress.inputs };
    for (const { key, source } of run.readings) {
      const input = inputs[key];
      if (input && !input.digest && context.request.use === 'run')
        inputs[key] = { ...input, digest: await this.#digestOf(key, source) };
    }
    record.set(context.job.name, run.described(target, { ...this.#progress, inputs }));
    return undefined;
  }

  /** Of a job's target upstream. It costs a scan, so it is taken only where it can spare this load its intervals. */
  async #digestOf(key: string, source: StoredSource): Promise<string | undefined> {
    const { run, connection } = this;
    if (this.target.addsUp && run.schedule.onChange !== 'rebuild') return undefined;
    const seen = await run.look({ key, source }, connection);
    if (seen && !this.#digests.has(key)) this.#digests.set(key, await run.digestOf(source, seen, connection));
    return this.#digests.get(key);
  }

  get #orRefresh(): string {
    return mayRefresh(this.run.context.job) ? ', or with --full-refresh' : '';
  }

  #holds(ranges: readonly Range[]): boolean {
    const fresh = joined(freshIn(this.#progress));
    return ranges.some((range) => fresh.some((span) => overlaps(span, range)));
  }

  #redo(ranges: readonly Range[], cause: string): void {
    const hit = ranges.filter((range) => this.#holds([range]));
    if (this.target.addsUp || hit.length === 0) return;
    const [first] = hit.map(({ start }) => start).sort();
    this.#progress = withStale(this.#progress, this.run.isOrdered && first ? [onwardFrom(first)] : hit);
    this.run.causes.add(cause);
  }

  /** Gives whether someone else has written the target. */
  async #reconcile(): Promise<boolean> {
    const { run, target, record } = this;
    const { job, request } = run.context;
    const { name, mode } = target.load.target;
    const seen = await run.sight(target, this.connection);
    this.isThere = seen.isThere;
    await excuseMaintenance(this.connection, target.place, record, seen);
    const before = freshIn(record.progressOf(job.name)).length;
    const isForeign = record.reconcile(seen);
    if (freshIn(record.progressOf(job.name)).length < before)
      run.causes.add(`${name} was ${seen.isThere ? 'rolled back' : 'deleted'}`);
    if (!target.addsUp || mode === 'update' || !seen.isThere) return isForeign;

    const source = sourceOf({ ...target.load.target, name: target.place.name });
    const { schema } = target.load;
    const hasRows = (): Promise<boolean> => holdsRows(request, { source, fields: schema.slice(0, 1) });
    if (isForeign && mode === 'append' && !(await hasRows())) record.forget();
    const time = schema.find((field) => target.times.includes(field.name.toLowerCase()));
    const due = joined(run.scheduler.missing([noProgress(0)])).map((span) => asPlanned(span, run.schedule.every));
    const isUnrecorded = record.latest === 0 && !record.has(job.name) && !target.hasPlainWriter && !request.force;
    if (!isUnrecorded || due.length === 0) return isForeign;
    if (await (time ? earliestIn(request, { source, fields: [time] }, time.name, due) : hasRows()))
      throw failure(
        'publish',
        `${name} has rows ${time ? `whose ${time.name} lies in` : 'that may be of'} the intervals of job "${job.name}", and no record says who wrote them. They might be added twice.`,
        `To replace them, use mode: 'replaceInterval'${this.#orRefresh}. To add to them, run it once with --force.`,
      );
    return isForeign;
  }

  /** A record of release 0.2.0 knows only the jobs with intervals upstream, and not what was read of them. */
  async #migrate(): Promise<void> {
    const { run, target, connection } = this;
    const { saw = {}, ...progress } = this.#progress;
    const inputs: Record<string, Input> = {};
    const last = progress.spans.at(-1);
    for (const time of last ? [run.schedule.start, boundary(last.end, run.schedule.every, -1)] : []) {
      const interval = intervalAt(time, run.schedule);
      for (const reading of await run.inputsOf(run.batch([interval], 1), target, connection)) {
        const { key, source, windows, writers } = reading;
        const [seen, reach] = [await run.look(reading, connection), reachOf(windows, [interval])];
        const stamps = writers.flatMap(
          ({ job }) => saw[`${job.name} ${source.name}`] ?? saw[`${job.name} ${withoutSlash(source.name)}`] ?? [],
        );
        const marks = { stamp: Math.min(seen?.stamp ?? 0, ...stamps), version: seen?.version };
        inputs[key] = widened(
          inputs[key] ?? { source: run.storable(source), reach, readBy: ALL_TIME, ...marks },
          reach,
          ALL_TIME,
        );
      }
    }
    this.#progress = { ...progress, inputs };
    // That release let each interval replace all, and marked intervals as done that had not ended.
    if (target.isInferred) this.#redo([ALL_TIME], `${target.load.target.name} has held only the last interval`);
    const unended = progress.spans.flatMap(({ stamp, end }) => {
      const start = boundary(timeFrom(new Date(stamp).toISOString()) ?? end, run.schedule.every);
      return start < end ? { start, end } : [];
    });
    this.#redo(unended, 'intervals were marked as done before their end');
  }

  #checkFormulas(): string | undefined {
    const { run, target } = this;
    const { job, request, isSandbox } = run.context;
    const { every, start, onChange } = run.schedule;
    const { progress, current } = reviewFormulas(run, target, this.#progress);
    this.#progress = progress;
    target.formulas.push(...current);
    const was = progress.schedule?.every ?? every;
    const isRezoned = (progress.schedule?.timeZone ?? 'UTC') !== (job.bound.timeZone ?? 'UTC');
    const isOnGrid = (time: Range['start']): boolean => boundary(time, every) === time;
    const fresh = joined(freshIn(progress));
    const isSplit = fresh.some((span) => !isOnGrid(span.start) || !isOnGrid(span.end));
    const isRescheduled =
      progress.spans.some((span) => was !== every || isRezoned || span.start < start) ||
      (!progress.schedule && isSplit);
    const changed = progress.formulas.filter(({ id }) => !current.some((formula) => formula.id === id));
    const outdated = freshIn(progress).filter((span) => changed.some(({ id }) => id === span.formula));
    if (!isRescheduled && outdated.length === 0) return undefined;

    const what = isRescheduled ? 'schedule' : 'formulas or parameters';
    if (onChange === 'rebuild' || (isSandbox && (isRescheduled || !run.scheduler.options.range)))
      return `its ${what} ${isRescheduled ? 'has' : 'have'} changed`;
    if (isSandbox && !target.addsUp) return void this.#redo(outdated, `its ${what} have changed`);
    if (onChange === 'keep' && target.addsUp && isSplit) {
      const torn = run.scheduler
        .missing([progress])
        .find((interval) => !covers(fresh, interval) && this.#holds([interval]));
      if (torn)
        throw failure(
          'acrossJobs',
          `Job "${job.name}" has added a part of ${run.describe([torn])} already, and would add those rows twice.`,
          `Finish that ${every} on the old schedule, or give the job onChange: 'rebuild'.`,
        );
    }
    if (onChange === 'keep') return undefined;
    const message = isRescheduled
      ? `Job "${job.name}" has another ${isRezoned ? 'time zone' : was === every && !isSplit ? 'start' : 'length of interval'} than when its rows of ${run.describe(progress.spans)} were made.`
      : `The formulas of job "${job.name}" have changed since its rows of ${run.describe(outdated)} were made, or its parameters have.`;
    const hint = "Give the job onChange: 'rebuild' to make them anew, or 'keep' to leave them as they are.";
    // Where the job's own loads were computed again, the rows that it has set aside do not stop it.
    if (target.addsUp && target.isSide && !isRescheduled) return void request.log?.warn(`${message} ${hint}`);
    throw failure(
      'changed',
      message,
      isRescheduled || target.addsUp ? hint : `${hint} Or run it once with --force, which computes them again.`,
    );
  }

  async #checkInputs(): Promise<string | undefined> {
    const { run, target, connection } = this;
    const { every, onChange } = run.schedule;
    const stored = this.#progress.inputs ?? {};
    const inputs: Record<string, Input> = {};
    const planned = run.readings.filter((reading) => run.counts(reading, target));
    for (const key of new Set([...Object.keys(stored), ...planned.map((reading) => reading.key)])) {
      let input = stored[key];
      const source = planned.find((reading) => reading.key === key)?.source ?? input?.source;
      const seen = source && (await run.look({ key, source }, connection));
      if (!source && input) inputs[key] = input;
      if (!seen) continue;
      if (input?.digest && input.version !== seen.version)
        input =
          input.digest === (await this.#digestOf(key, source))
            ? { ...input, version: seen.version }
            : { ...input, digest: undefined };
      // It was read as an outside source, or not at all.
      const unseen = source.version === undefined ? ALL_TIME : intervalAt(run.schedule.start, run.schedule);
      const { all, restated } = input ? touchedSince(input, seen, every) : { all: [unseen], restated: [] };
      const cause = `${source.name} has changed`;
      if (target.addsUp && onChange === 'rebuild' && this.#holds(all)) return cause;
      if (target.addsUp && !target.isSide && !onChange && this.#holds(restated))
        throw failure(
          'acrossJobs',
          `A job upstream has made again the rows from which job "${run.context.job.name}" made its own, and its load would take those twice.`,
          `Run it with mode: 'replaceInterval'${this.#orRefresh}. Or give the job onChange: 'rebuild', or onChange: 'keep' to leave its rows as they are.`,
        );
      this.#redo(all, cause);
      if (input) inputs[key] = { ...input, stamp: seen.stamp, version: seen.version };
    }
    this.#progress = { ...this.#progress, inputs };
    return undefined;
  }
}
