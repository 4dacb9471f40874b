import { relative } from 'node:path';
import type { CompileOptions } from '../../../compiler/entry/compiling.ts';
import { failure } from '../../../compiler/entry/errors.ts';
import type { CompiledPlan, LoadStep, StoredSource } from '../../../compiler/entry/plans.ts';
import { sourceOf } from '../../../compiler/entry/plans.ts';
import { now } from '../../../dsl/functions/zones.ts';
import { asPlanned, boundary, type Schedule } from '../../../dsl/interval.ts';
import { isRepeatable } from '../../../dsl/loads.ts';
import { settledTime } from '../../../dsl/local-zone.ts';
import type { LoadSummary } from '../../../dsl/observe.ts';
import { pathResolver, serverOf } from '../../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../../ground/engine-traits.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { type JobGraph, loadsOf } from '../../project/job-graph.ts';
import { type CheckedJob, intervalAt } from '../../project/job-planner.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { IntervalRecord, type Sighting } from '../../state/intervals.ts';
import type { Manifests } from '../../state/manifests.ts';
import type { Formula, Input, Progress, Range } from '../../state/progress.ts';
import { describeRange, earlier, freshIn, joined, onwardFrom, withDone, withStale } from '../../state/progress.ts';
import { addAudits } from '../audit.ts';
import type { SessionRequest } from '../request.ts';
import { JobStats, type RunSummary, runJob } from '../run-job.ts';
import { mayBeSame } from '../session.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import { type Batch, batchingOf, firstBatch, LARGEST_BATCH, readsItself } from './batches.ts';
import { formulaFor } from './changed-formulas.ts';
import { aheadOf, reachOf, type Seen, widened } from './dependence.ts';
import { type Ahead, type Awaited, type IntervalOptions, IntervalScheduler, type Split } from './scheduler.ts';
import { type Connection, digestAt, sight } from './sighting.ts';
import { type Reading, Upstreams } from './upstreams.ts';

// What the two ways of running a job with intervals share: its targets, what it reads, and the sum of its batches.

export interface IntervalJob {
  readonly job: CheckedJob;
  readonly graph: JobGraph<CheckedJob>;
  readonly intervalOptions: IntervalOptions;
  /** For one batch, but for its sinks. */
  readonly request: Omit<SessionRequest, 'sinks'>;
  readonly stats: JobStats;
  readonly manifests: Manifests;
  /** In a dry run: what the jobs so far would have left, by the key of their target. */
  readonly expected: Map<string, Seen>;
  readonly isSandbox: boolean;
}

/** One load of the job. */
export interface JobTarget {
  /** Its position among the loads. */
  readonly at: number;
  readonly load: LoadStep;
  readonly place: TargetPlace;
  readonly writers: readonly string[];
  /** A job with no intervals adds to it too. */
  readonly hasPlainWriter: boolean;
  /** It takes an audit's failures or a source's bad rows. */
  readonly isSide: boolean;
  /** It states no mode, and replaces its interval. */
  readonly isInferred: boolean;
  /** It would take an interval's rows twice. */
  readonly addsUp: boolean;
  /** The columns that tell which interval a row is in. */
  readonly times: readonly string[];
  /** Those that are known to be the job's of now. */
  readonly formulas: Formula[];
}

export class IntervalRun {
  readonly targets: readonly JobTarget[];
  readonly schedule: Schedule;
  readonly scheduler: IntervalScheduler;
  /** A later interval overrides an earlier one or builds on it, so it must be computed after it. */
  readonly isOrdered: boolean;
  readonly options: CompileOptions;
  readonly largestBatch: number;
  readonly computed: Range[] = [];
  /** Why intervals that were done are computed again. */
  readonly causes = new Set<string>();
  /** Those of the first interval. This and the next are known once the records have been read. */
  readings: readonly Reading[] = [];
  /** How far it reads past its interval in sources that no job writes. */
  aheadOutside: readonly Ahead[] = [];
  #awaited: readonly Awaited[] = [];
  readonly #upstreams: Upstreams;
  /** Each as it was before this run first read it. */
  readonly #seen = new Map<string, Seen | undefined>();
  readonly #loads = new Map<string, LoadSummary>();

  constructor(readonly context: IntervalJob) {
    const { job, request, intervalOptions } = context;
    const { address, root, runTime } = request;
    this.schedule = job.declared.schedule as Schedule;
    const { every } = this.schedule;
    this.options = { engine: address.kind, root, runTime, server: serverOf(address), locate: pathResolver(address) };
    this.#upstreams = new Upstreams(context, this.options);
    this.targets = loadsOf(job).map((load, at) => this.#targetOf(load, at));
    const adding = this.schedule.partial && this.targets.find(({ addsUp }) => addsUp);
    if (adding)
      throw failure(
        'declaration',
        `Job "${job.name}" cannot compute the interval in progress, since ${adding.load.target.name} would take those rows again at each run.`,
        "Give that load mode: 'replaceInterval', or leave out partial.",
      );
    this.isOrdered = readsItself(job.plans[0] as CompiledPlan) || loadsOf(job).some(({ target }) => target.key);
    this.largestBatch = LARGEST_BATCH[every] * (ENGINE_TRAITS[address.kind].isEmbedded ? 4 : 1);
    const { timeZone } = job.bound;
    const time = settledTime(earlier(intervalOptions.now, now()), timeZone);
    this.scheduler = new IntervalScheduler(this.schedule, { ...intervalOptions, now: time });
    if (boundary(settledTime(intervalOptions.now, timeZone), every) > time)
      request.log?.info(
        `${job.name}: it is only ${time.slice(0, 16)} in ${timeZone ?? 'UTC'}, so later intervals must wait.`,
      );
  }

  #targetOf(load: LoadStep, at: number): JobTarget {
    const { job, graph, request } = this.context;
    const { target } = load;
    const { name, layout } = target;
    const stated = job.bound.sinks.filter((sink) => sink.load)[at]?.load;
    const isRead = job.plans[0]?.sources.some(({ source }) => mayBeSame(source, target));
    const writers = graph.writersOf(graph.keyOf(job, name, layout === 'table')).map((writer) => writer.job);
    return {
      ...{ at, load, formulas: [] },
      place: placeOfTarget(request, { layout, name: request.redirect?.target(name, layout === 'table') ?? name }),
      writers: writers.map((writer) => writer.name),
      hasPlainWriter: writers.some(({ declared }) => !declared.schedule),
      isSide: !stated,
      isInferred: stated !== undefined && stated.options.mode === undefined && target.interval !== undefined,
      // What a merge has made from its own earlier rows cannot be taken back.
      addsUp: !isRepeatable(target) || (isRead === true && target.key !== undefined),
      times: job.plans[0]?.interval?.times[at] ?? [],
    };
  }

  /** Reads what is done here and upstream. Unless it is a dry run, `work` holds the job's targets. */
  withRecords<T>(work: (records: IntervalRecord[], connection: Connection) => Promise<T>): Promise<T> {
    const { request } = this.context;
    const readOnly = request.use !== 'run';
    return withDestinations({ ...request, title: 'read what is done', readOnly }, async (destinations, engine) => {
      if (!readOnly) await destinations.lockAll(this.targets.map(({ place }) => place));
      await this.#lookUpstream({ destinations, engine });
      return work(await this.openRecords(destinations), { destinations, engine });
    });
  }

  async openRecords(destinations: Destinations): Promise<IntervalRecord[]> {
    const records: IntervalRecord[] = [];
    for (const { place } of this.targets) records.push(await IntervalRecord.open(destinations, place));
    return records;
  }

  sight({ place, load }: JobTarget, connection: Connection): Promise<Sighting> {
    return sight(connection, place, this.options.engine, load.target.versioned === true);
  }

  /** Notes how the run leaves a target, so that the next one can tell whether someone else has written it. */
  async leave(target: JobTarget, record: IntervalRecord, connection: Connection): Promise<void> {
    const { version, history } = await this.sight(target, connection);
    const options = { earlier: record.body.contents };
    const digest = version && !history ? await digestAt(connection, target.place, options) : undefined;
    record.change({ version, contents: version && digest ? { ...digest, version } : undefined });
  }

  /** Of the rows that a job with no intervals has left, as this run has seen them. */
  digestOf(source: StoredSource, seen: Seen, connection: Connection): Promise<string | undefined> {
    return this.#upstreams.digestOf(source, seen, connection);
  }

  async #lookUpstream(connection: Connection): Promise<void> {
    const { plans, following } = this.context.job;
    const end = boundary(this.schedule.start, this.schedule.every, 1);
    this.readings = await this.#upstreams.readBy(plans[0] as CompiledPlan, connection);
    const mayReadAhead = this.readings.some(({ windows }) => Object.values(windows).some(({ to = end }) => to > end));
    const next = following && mayReadAhead ? await this.#upstreams.readBy(following, connection) : [];
    const [awaited, outside] = [[] as Awaited[], [] as Ahead[]];
    for (const reading of this.readings) {
      const ahead = (columns: readonly string[]): Ahead | undefined =>
        aheadOf(reading.windows, next.find(({ key }) => key === reading.key)?.windows ?? {}, columns, end);
      const seen = reading.isOutside ? undefined : await this.look(reading, connection);
      const jobs = seen ? this.#upstreams.awaitedIn(reading, seen) : [];
      awaited.push(...jobs.map((job) => ({ ...job, ahead: ahead(job.times) })));
      if (reading.isOutside) outside.push(...[ahead(Object.keys(reading.windows)) ?? []].flat());
    }
    [this.#awaited, this.aheadOutside] = [awaited, outside];
    this.scheduler.awaitsAhead = awaited.flatMap(({ ahead }) => ahead ?? []);
  }

  async look({ key, source }: Pick<Reading, 'key' | 'source'>, connection: Connection): Promise<Seen | undefined> {
    if (!this.#seen.has(key)) this.#seen.set(key, await this.#upstreams.look(source, connection));
    return this.#seen.get(key);
  }

  /** A job between tells its readers of a change by its version, to which a load that adds up pays no heed. */
  counts({ isOutside, isIndirect }: Reading, { addsUp }: JobTarget): boolean {
    return !isOutside && (!isIndirect || addsUp);
  }

  async inputsOf({ plan }: Batch, target: JobTarget, connection: Connection): Promise<Reading[]> {
    return (await this.#upstreams.readBy(plan, connection)).filter((reading) => this.counts(reading, target));
  }

  /** What the first interval reads is noted even if that is never computed, so that it is not found anew by each run. */
  async firstInputs(target: JobTarget, connection: Connection): Promise<Record<string, Input>> {
    const readBy = intervalAt(this.schedule.start, this.schedule);
    const inputs: Record<string, Input> = {};
    for (const reading of this.readings.filter((each) => this.counts(each, target))) {
      const { stamp, version } = (await this.look(reading, connection)) ?? { stamp: 0 };
      const [source, reach] = [this.storable(reading.source), reachOf(reading.windows, [readBy])];
      inputs[reading.key] = { source, reach, readBy, stamp, version };
    }
    return inputs;
  }

  storable(source: StoredSource): StoredSource | undefined {
    return this.context.job.holdsSecret ? undefined : source;
  }

  split(intervals: readonly Range[]): Split {
    return this.scheduler.split(intervals, this.#awaited, this.isOrdered);
  }

  batch(intervals: readonly Range[], most: number): Batch {
    const { job } = this.context;
    return firstBatch(batchingOf(job.plans[0] as CompiledPlan, job, this.options), intervals, most);
  }

  /** With what the job's readers, and its own later runs, must know of it. */
  described({ addsUp, times }: JobTarget, progress: Progress): Progress {
    const { root, file, bound } = this.context.job;
    const { every, start } = this.schedule;
    // A record with no schedule is of release 0.2.0, which knew only UTC.
    const kept = progress.spans.length > 0 ? { every, ...progress.schedule } : { every, timeZone: bound.timeZone };
    return {
      ...progress,
      schedule: { ...kept, start },
      file: relative(root, file).replaceAll('\\', '/'),
      addsUp,
      times: progress.spans.length > 0 ? (progress.times ?? times) : times,
      asOf: this.aheadOutside.length > 0 ? this.scheduler.options.now : undefined,
    };
  }

  /** Gives what notes a batch as done. It must be called before the batch reads its sources. */
  async noting(
    batch: Batch,
    target: JobTarget,
    connection: Connection,
  ): Promise<(progress: Progress, stamp: number) => Progress> {
    const { start, end, intervals, plan } = batch;
    const read: [Reading, Seen | undefined][] = [];
    for (const reading of await this.inputsOf(batch, target, connection))
      read.push([reading, await this.look(reading, connection)]);
    const formula = formulaFor(this, target, batch, target.formulas);
    return (progress, stamp) => {
      const inputs = { ...progress.inputs };
      for (const [{ key, source, windows }, seen] of read) {
        const [reach, readBy] = [reachOf(windows, intervals), { start, end }];
        const first = { source: this.storable(source), reach, readBy, stamp: seen?.stamp ?? 0, version: seen?.version };
        inputs[key] = widened(inputs[key] ?? first, reach, readBy);
      }
      const times = (progress.times ?? []).filter((name) => plan.interval?.times[target.at]?.includes(name));
      const span = { start, end, stamp, formula: formula.id, run: connection.engine.runId };
      const done = withDone({ ...progress, inputs, times }, span, formula);
      const { present } = this.scheduler;
      const open = [...(end > present ? [{ start: present, end }] : []), ...(this.isOrdered ? [onwardFrom(end)] : [])];
      return target.addsUp ? done : withStale(done, open);
    };
  }

  /** Runs one session. With `isCounted` false its loads are not the job's result. */
  async perform(more: Partial<SessionRequest> & Pick<SessionRequest, 'sinks'>, isCounted = true): Promise<RunSummary> {
    const { request, stats } = this.context;
    const own = new JobStats();
    try {
      return await runJob({ ...request, runKey: undefined, checkpoint: undefined, ...more }, own);
    } finally {
      for (const [phase, seconds] of Object.entries(own.phases) as [keyof JobStats['phases'], number][])
        stats.phases[phase] = (stats.phases[phase] ?? 0) + seconds;
      for (const load of isCounted ? own.loads : [])
        this.#loads.set(load.target, sumOf(this.#loads.get(load.target), load));

      stats.loads.splice(0, Infinity, ...this.#loads.values());
      stats.audits = addAudits(stats.audits, own.audits);
      Object.assign(stats.metrics, own.metrics);
    }
  }

  /** Says how far a run of several batches has come. */
  reportProgress(batch: Batch, done: number, total: number): void {
    const { job, request } = this.context;
    const step = `${describeRange(batch, this.schedule.every)}: ${done} of ${total} intervals done`;
    request.onProgress?.({ job: job.name, step, fraction: done / total });
    if (batch.intervals.length < total) request.log?.info(`${job.name}: ${step}.`);
  }

  reportWaiting({ waiting, on }: Split): void {
    const { job, request, stats } = this.context;
    if (waiting.length === 0) return;
    stats.reason = `${this.describe(waiting)} must wait for ${on.map((name) => `"${name}"`).join(', ')}`;
    request.log?.info(`${job.name}: ${stats.reason}.`);
  }

  describe(ranges: readonly Range[]): string {
    const parts = joined(ranges).map((range) => describeRange(range, this.schedule.every));
    return parts.length > 5 ? `${parts.slice(0, 5).join(', ')} and more` : parts.join(', ');
  }

  /** Puts the state into the run's record. */
  record(progress: Progress): void {
    const done = joined(freshIn(progress)).map((range) => asPlanned(range, this.schedule.every));
    this.context.stats.intervals = { computed: this.computed.length, done };
  }

  /** In a dry run: notes for the jobs downstream what these intervals would leave. */
  simulate(records: readonly IntervalRecord[], ranges: readonly Range[]): void {
    const { job, expected } = this.context;
    for (const { at, load, place } of this.targets) {
      const record = records[at] as IntervalRecord;
      const { stamp } = record;
      const after = joined(ranges).reduce(
        (so, range) => withDone(so, { ...range, stamp, formula: '', run: '' }),
        record.progressOf(job.name),
      );
      record.set(job.name, withStale(after, [onwardFrom(this.scheduler.present)]));
      expected.set(this.#upstreams.keyOf(sourceOf({ ...load.target, name: place.name })), {
        stamp,
        record: record.body,
      });
    }
  }
}

function sumOf(before: LoadSummary | undefined, load: LoadSummary): LoadSummary {
  if (!before) return load;
  return {
    ...load,
    rows: (before.rows ?? 0) + (load.rows ?? 0),
    seconds: before.seconds + load.seconds,
    ...(load.partitions ? { partitions: [...new Set([...(before.partitions ?? []), ...load.partitions])] } : {}),
  };
}
