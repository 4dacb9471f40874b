import { EtlcError, Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { asPlanned } from '../../../dsl/interval.ts';
import { stopwatch } from '../../ground/stopwatch.ts';
import { withoutVersions } from '../../publish/history.ts';
import type { IntervalRecord } from '../../state/intervals.ts';
import { covers, describeRange, freshIn, type Progress } from '../../state/progress.ts';
import type { StateRecorder } from '../request.ts';
import type { RunSummary } from '../run-job.ts';
import type { Session } from '../session.ts';
import { withDestinations } from '../with-destinations.ts';
import type { Batch } from './batches.ts';
import { type IntervalJob, IntervalRun, type JobTarget } from './interval-run.ts';
import { rebuild } from './rebuild.ts';
import { review } from './review.ts';

// Computes the intervals that are due, batch by batch. A batch is noted after its commit, so a kill between the two
// has it computed again. A load that would take its rows twice lands under a key, or is known by its version.

/** Those that another interval may well not have: a bad value, a throw, a row outside, an audit. */
const OF_THE_ROWS = ['ETL402', 'ETL403', 'ETL405', 'ETL411'];

/** After these the engine is still there, and no commit is in doubt: also a missing source, or columns that do not fit. */
const LEAVE_THE_TARGET = [...OF_THE_ROWS, 'ETL401', 'ETL412'];

/** After so many, the fault is taken to lie with the job. */
const MOST_FAILURES = 3;

/** Of the versions that one run makes, so many of the last stay. Each holds all the intervals before it. */
const KEPT_VERSIONS = 5;
const MOST_VERSIONS = 40;

/** Runs a job with intervals. */
export async function runIntervals(context: IntervalJob): Promise<RunSummary> {
  const { request, stats } = context;
  const elapsed = stopwatch();
  const run = new IntervalRun(context);
  const prepared = request.fromNothing ? 'a full refresh was asked for' : await prepare(run);
  const isAnew = typeof prepared === 'string';
  if (isAnew) run.causes.clear();
  if (isAnew && !request.fromNothing) request.log?.info(`${context.job.name}: ${prepared}, so it is made anew.`);
  try {
    await (isAnew ? rebuild(run) : new Backfill(run, prepared).all());
  } finally {
    const count = run.computed.length;
    const due = [`${count === 1 ? '1 interval was' : `${count} intervals were`} due`, [...run.causes].join(', and ')];
    if (count > 0) stats.work = isAnew || count === run.scheduler.all.length ? 'full' : 'incremental';
    if (count > 0) stats.reason = isAnew ? prepared : due.filter(Boolean).join(': ');
  }
  stats.work ??= 'none';
  stats.reason ??= 'no interval is due';
  const intervals = run.computed.map((interval) => asPlanned(interval, run.schedule.every));
  return { ...stats.summary(context.job.name, elapsed()), intervals };
}

/** Gives the progress in each target, or why they must be made anew. */
function prepare(run: IntervalRun): Promise<Progress[] | string> {
  const { job, request } = run.context;
  return run.withRecords(async (records, connection) => {
    const why = await review(run, records, connection);
    if (why) return why;
    const perTarget = records.map((record) => record.progressOf(job.name));
    const { ready } = run.split(run.scheduler.missing(perTarget));
    if (request.use !== 'run') run.simulate(records, ready);
    else
      for (const { at, load } of run.targets) {
        const record = records[at] as IntervalRecord;
        // After a kill, the run's own last commit must not be taken for someone else's.
        if (ready.length > 0 && !load.target.versioned) record.change({ version: undefined });
        await record.save();
      }
    return perTarget;
  });
}

class Backfill {
  /** The ids of the versions that it has made and still keeps. */
  readonly #versions: string[] = [];

  constructor(
    private readonly run: IntervalRun,
    private perTarget: readonly Progress[],
  ) {}

  async all(): Promise<void> {
    const { run } = this;
    const { scheduler } = run;
    const due = run.split(scheduler.missing(this.perTarget));
    run.reportWaiting(due);
    run.record(this.perTarget[0] as Progress);
    if (run.context.request.use !== 'run') {
      for (const interval of due.ready) run.computed.push(interval);
      if (due.ready.length > 0) await run.perform(run.batch(due.ready, 1).bound);
      return;
    }

    const errors: EtlcError[] = [];
    let [ready, most] = [due.ready, run.largestBatch];
    while (ready.length > 0 && errors.length < (run.isOrdered ? 1 : MOST_FAILURES)) {
      const batch = run.batch(ready, most);
      const isLast = batch.intervals.length === ready.length;
      try {
        await run.perform({ ...batch.bound, openRecorder: (session) => this.#recorder(session, batch, isLast) });
        most = Math.min(2 * most, run.largestBatch);
      } catch (error) {
        if (!(error instanceof EtlcError)) throw error;
        const isOfRows = OF_THE_ROWS.includes(error.code);
        // Halved until the bad interval is alone, so that the others land.
        most = Math.ceil(batch.intervals.length / 2);
        if (isOfRows && batch.intervals.length > 1) continue;
        const where = `In ${describeRange(batch, run.schedule.every)}: `;
        errors.push(new EtlcError(error.diagnostics.map((found) => ({ ...found, message: where + found.message }))));
        if (!isOfRows) break;
      }
      ready = run.split(scheduler.missing(this.perTarget)).ready.filter(({ start }) => start >= batch.end);
      run.record(this.perTarget[0] as Progress);
      run.reportProgress(batch, run.computed.length, run.computed.length + ready.length + errors.length);
      if (this.#versions.length > (ready.length > 0 ? MOST_VERSIONS : KEPT_VERSIONS)) await this.#dropVersions();
    }
    if (errors.length === 0) return;
    if (errors.every(({ code }) => LEAVE_THE_TARGET.includes(code))) await this.#leaveAfterFailure();
    throw new EtlcError(errors.flatMap(({ diagnostics }) => diagnostics));
  }

  /** The last batch would have noted the targets' versions. Without them, no write by someone else would be seen. */
  async #leaveAfterFailure(): Promise<void> {
    const { run } = this;
    const { request } = run.context;
    await withDestinations(
      { ...request, title: 'note what is done', readOnly: false },
      async (destinations, engine) => {
        await destinations.lockAll(run.targets.map(({ place }) => place));
        const records = await run.openRecords(destinations);
        for (const target of run.targets) {
          const record = records[target.at] as IntervalRecord;
          if (target.load.target.versioned || record.body.version !== undefined) continue;
          await run.leave(target, record, { destinations, engine });
          await record.save();
        }
      },
    ).catch((error: Error) => request.log?.debug(`The targets' versions were not noted: ${error.message}`));
  }

  async #recorder(session: Session, batch: Batch, isLast: boolean): Promise<StateRecorder | undefined> {
    const { run } = this;
    const { name: job } = run.context.job;
    const { runId } = session.engine;
    const records = await run.openRecords(session.destinations);
    const recordOf = ({ at }: JobTarget): IntervalRecord => records[at] as IntervalRecord;
    const versioned = run.targets.filter(({ load }) => load.target.versioned);
    for (const target of versioned) {
      const seen = await run.sight(target, session);
      if (seen.isThere) recordOf(target).reconcile(seen);
    }
    this.perTarget = records.map((record) => record.progressOf(job));
    if (this.perTarget.some(({ isUnsure }) => isUnsure))
      throw new Problem('conflict', 'A full refresh of this job was cut off meanwhile.', 'Run it again.');
    const isDone = (target: JobTarget): boolean => covers(freshIn(recordOf(target).progressOf(job)), batch);
    // Another run may have had its turn first.
    if (run.targets.every(isDone)) return undefined;

    const written = new Map<JobTarget, (stamp: number) => Progress>();
    for (const target of run.targets.filter((each) => !each.addsUp || !isDone(each))) {
      const note = await run.noting(batch, target, session);
      written.set(target, (stamp) => note(recordOf(target).progressOf(job), stamp));
    }
    const targetOf = (load: LoadStep): JobTarget =>
      run.targets.find(({ place }) => place.name === load.target.name) as JobTarget;
    const announce = async (): Promise<void> => {
      for (const [target, after] of written) {
        const record = recordOf(target);
        if (!versioned.includes(target)) continue;
        record.announce(runId, { ...record.body.jobs, [job]: after(record.stamp) });
        await record.save();
      }
    };
    return {
      hasLanded: (load) => !written.has(targetOf(load)),
      keyOf: (load) =>
        targetOf(load).addsUp && !load.target.versioned
          ? `interval ${recordOf(targetOf(load)).progressOf(job).generation} ${batch.start}`
          : undefined,
      ...(versioned.length > 0 ? { beforePublishing: announce } : {}),
      end: async () => {
        for (const target of run.targets) {
          const [record, after] = [recordOf(target), written.get(target)];
          if (after) record.set(job, after(record.stamp));
          if (versioned.includes(target)) record.change(after ? { version: `version ${runId}` } : {});
          else if (isLast) await run.leave(target, record, session);
          else record.change({ version: undefined });
          await record.save();
        }
        if (versioned.length > 0) this.#versions.push(runId);
        for (const interval of batch.intervals) run.computed.push(interval);
        this.perTarget = records.map((record) => record.progressOf(job));
      },
    };
  }

  /** Without this, a long backfill would keep each of its intervals once for every later one. Named versions stay. */
  async #dropVersions(): Promise<void> {
    const { request } = this.run.context;
    const gone = this.#versions.splice(0, this.#versions.length - KEPT_VERSIONS);
    const targets = this.run.targets.filter(({ load: { target } }) => target.versioned && target.version === undefined);
    for (const { place } of targets)
      await withDestinations({ ...request, title: 'tidy up', readOnly: false }, async (destinations) => {
        const { versions } = await destinations.open(place, { writes: true });
        const history = await versions.read();
        if (!history) return;
        const kept = withoutVersions(history, gone);
        await versions.commit(kept);
        await versions.collect(kept);
      }).catch((error: Error) => request.log?.debug(`Versions of ${place.name} are left to prune: ${error.message}`));
  }
}
