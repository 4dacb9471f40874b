import type { CompiledPlan } from '../../../compiler/entry/plans.ts';
import { asPlanned, type Schedule } from '../../../dsl/interval.ts';
import { isRepeatable } from '../../../dsl/loads.ts';
import type { LoadSummary } from '../../../dsl/observe.ts';
import { pathResolver, serverOf } from '../../ground/engine-address.ts';
import type { JobGraph } from '../../project/job-graph.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { IntervalState, type JobTarget } from '../../state/intervals.ts';
import type { Formula, Progress, Range } from '../../state/progress.ts';
import { describeRange, freshIn, joined, withDone } from '../../state/progress.ts';
import { addAudits } from '../audit.ts';
import type { SessionRequest } from '../request.ts';
import { JobStats, type RunSummary, runJob } from '../run-job.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import { type Batch, batchingOf, firstBatch, readsItself } from './batches.ts';
import { type IntervalOptions, IntervalScheduler, type LoadSchedule, type Upstream } from './scheduler.ts';

// What the two ways of running a job with intervals share: its targets, what is due, and the sum of its batches.

export interface IntervalJob {
  readonly job: CheckedJob;
  readonly graph: JobGraph<CheckedJob>;
  readonly intervalOptions: IntervalOptions;
  /** For one batch, but for its sinks. */
  readonly request: Omit<SessionRequest, 'sinks'>;
  readonly stats: JobStats;
  /** In a dry run: what the jobs so far would have done, by target. */
  readonly expected: Map<string, Progress>;
  /** Rows that other formulas made are computed again, and not just warned of. */
  readonly renewsOutdated: boolean;
}

export class IntervalRun {
  readonly targets: readonly JobTarget[];
  readonly schedule: LoadSchedule;
  readonly computed: Range[] = [];
  readonly #loads = new Map<string, LoadSummary>();

  constructor(readonly context: IntervalJob) {
    const { job } = context;
    const loads = ownLoads(job).map(({ target }) => target);
    this.targets = this.#targetsOf(job, 'target');
    this.schedule = {
      ...(job.declared.schedule as Schedule),
      isOrdered:
        readsItself(job.plans[0] as CompiledPlan) ||
        loads.some(({ mode, key }) => mode === undefined || key !== undefined),
      isRepeatable: loads.some(isRepeatable),
    };
  }

  /** Reads what is done here and upstream. Unless it is a dry run, `work` holds the job's targets. */
  withStates<T>(
    work: (scheduler: IntervalScheduler, states: IntervalState[], destinations: Destinations) => Promise<T>,
  ): Promise<T> {
    const { request, intervalOptions } = this.context;
    const readOnly = request.use !== 'run';
    return withDestinations({ ...request, title: 'read what is done', readOnly }, async (destinations) => {
      if (!readOnly) await destinations.lockAll(this.targets.map(({ place }) => place));
      const states = await IntervalState.openAll(destinations, this.targets);
      for (const state of states) await state.reconcile(destinations);
      const upstreams = await this.#upstreams(destinations);
      return work(new IntervalScheduler(this.schedule, intervalOptions, upstreams), states, destinations);
    });
  }

  batch(intervals: readonly Range[], most: number): Batch {
    const { job, request } = this.context;
    const { address, root, runTime } = request;
    const options = { engine: address.kind, root, runTime, server: serverOf(address), locate: pathResolver(address) };
    return firstBatch(batchingOf(job.plans[0] as CompiledPlan, job, options), intervals, most);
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

  reportWaiting({ waiting, on }: ReturnType<IntervalScheduler['split']>): void {
    const { job, request } = this.context;
    if (waiting.length > 0)
      request.log?.info(
        `${job.name}: ${this.describe(waiting)} must wait for ${on.map((name) => `"${name}"`).join(', ')}.`,
      );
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

  #targetsOf(job: CheckedJob, role: 'source' | 'target'): JobTarget[] {
    const { graph, request } = this.context;
    return ownLoads(job).map(({ target: { name, layout, versioned } }) => ({
      place: placeOfTarget(request, { layout, name: request.redirect?.[role](name, layout === 'table') ?? name }),
      job: job.name,
      writers: graph.writersOf(graph.keyOf(job, name, layout === 'table')).map((writer) => writer.job.name),
      isVersioned: versioned === true,
    }));
  }

  async #upstreams(destinations: Destinations): Promise<Upstream[]> {
    const { job, graph, expected } = this.context;
    const hasIntervals = ({ declared }: CheckedJob): boolean => declared.schedule !== undefined;
    const links = graph.linksInto(job);
    const isConfined = (other: CheckedJob): boolean =>
      links.every(({ writer, source }) =>
        writer === other
          ? job.plans[0]?.interval?.confines.includes(source.source.name)
          : hasIntervals(writer) || !graph.upstreamAmong(writer, hasIntervals).includes(other),
      );
    const upstreams: Upstream[] = [];
    for (const other of graph.upstreamAmong(job, hasIntervals))
      for (const target of this.#targetsOf(other, 'source')) {
        const key = keyOf(target);
        const progress =
          expected.get(key) ??
          (await (await IntervalState.open(destinations, target)).reconcile(destinations)).progress;
        const { start } = other.declared.schedule as Schedule;
        upstreams.push({ job: other.name, target: key, start, progress, isConfined: isConfined(other) });
      }
    return upstreams;
  }

  /** In a dry run: notes for the jobs downstream what these intervals would leave. */
  simulate(states: readonly IntervalState[], ranges: readonly Range[], formula: Formula): void {
    for (const { target, progress, stamp } of states) {
      const after = joined(ranges).reduce(
        (so, range) => withDone(so, { ...range, stamp, formula: formula.id, run: '' }, formula),
        progress,
      );
      this.context.expected.set(keyOf(target), after);
    }
  }
}

const keyOf = ({ job, place }: JobTarget): string => `${job} ${place.name}`;

function sumOf(before: LoadSummary | undefined, load: LoadSummary): LoadSummary {
  if (!before) return load;
  return {
    ...load,
    rows: (before.rows ?? 0) + (load.rows ?? 0),
    seconds: before.seconds + load.seconds,
    ...(load.partitions ? { partitions: [...new Set([...(before.partitions ?? []), ...load.partitions])] } : {}),
  };
}
