import type { Redirect } from '../../../compiler/entry/compiling.ts';
import type { CompiledPlan } from '../../../compiler/entry/plans.ts';
import type { Schedule } from '../../../dsl/interval.ts';
import { asPlanned } from '../../../dsl/interval.ts';
import { isRepeatable } from '../../../dsl/loads.ts';
import type { LoadSummary } from '../../../dsl/observe.ts';
import { pathResolver, serverOf } from '../../ground/engine-address.ts';
import type { JobGraph } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import { ownLoads } from '../../project/job-planner.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { addAudits } from '../audit.ts';
import type { Formula } from '../formulas.ts';
import type { SessionRequest } from '../request.ts';
import type { RunSummary } from '../run-job.ts';
import { runJob, Tally } from '../run-job.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import type { Nature, Supplier, Wishes } from './agenda.ts';
import { Agenda } from './agenda.ts';
import type { Batch } from './batches.ts';
import { batchingOf, firstBatch, readsItself } from './batches.ts';
import type { Progress, Range } from './progress.ts';
import { describeRange, freshIn, joined, withDone } from './progress.ts';
import type { Station } from './progress-store.ts';
import { openStores, ProgressStore } from './progress-store.ts';

// What the two ways of running a job with intervals share: its targets, its agenda, and the sum of its batches.

export interface Assignment {
  readonly job: CheckedJob;
  readonly graph: JobGraph<CheckedJob>;
  readonly wishes: Wishes;
  /** For one batch, but for its sinks. */
  readonly request: Omit<SessionRequest, 'sinks'>;
  readonly tally: Tally;
  /** In a dry run: what the jobs so far would have done, by target. */
  readonly expected: Map<string, Progress>;
  /** Rows that other formulas made are computed again, and not just warned of. */
  readonly renewsOutdated: boolean;
}

export class IntervalRun {
  readonly stations: readonly Station[];
  readonly nature: Nature;
  readonly computed: Range[] = [];
  readonly #loads = new Map<string, LoadSummary>();

  constructor(readonly assignment: Assignment) {
    const { job } = assignment;
    const targets = ownLoads(job).map(({ target }) => target);
    this.stations = this.#stationsOf(job, 'target');
    this.nature = {
      ...(job.declared.schedule as Schedule),
      isOrdered:
        readsItself(job.plans[0] as CompiledPlan) ||
        targets.some(({ mode }) => mode === undefined || mode === 'merge' || mode === 'history'),
      isRepeatable: targets.some(isRepeatable),
    };
  }

  /** Reads what is done here and upstream. Unless it is a dry run, `work` holds the job's targets. */
  survey<T>(work: (agenda: Agenda, stores: ProgressStore[], destinations: Destinations) => Promise<T>): Promise<T> {
    const { request, wishes } = this.assignment;
    const readOnly = request.use !== 'run';
    return withDestinations({ ...request, title: 'read what is done', readOnly }, async (destinations) => {
      if (!readOnly) await destinations.lockAll(this.stations.map(({ place }) => place));
      const stores = await openStores(destinations, this.stations);
      for (const store of stores) await store.reconcile();
      return work(new Agenda(this.nature, wishes, await this.#suppliers(destinations)), stores, destinations);
    });
  }

  batch(intervals: readonly Range[], most: number): Batch {
    const { job, request } = this.assignment;
    const { address, root, runTime } = request;
    const options = { engine: address.kind, root, runTime, server: serverOf(address), locate: pathResolver(address) };
    return firstBatch(batchingOf(job.plans[0] as CompiledPlan, job, options), intervals, most);
  }

  /** Runs one session. With `isCounted` false its loads are not the job's result. */
  async perform(more: Partial<SessionRequest> & Pick<SessionRequest, 'sinks'>, isCounted = true): Promise<RunSummary> {
    const { request, tally } = this.assignment;
    const own = new Tally();
    try {
      return await runJob({ ...request, runKey: undefined, checkpoint: undefined, ...more }, own);
    } finally {
      for (const [phase, seconds] of Object.entries(own.phases) as [keyof Tally['phases'], number][])
        tally.phases[phase] = (tally.phases[phase] ?? 0) + seconds;
      for (const load of isCounted ? own.loads : [])
        this.#loads.set(load.target, sumOf(this.#loads.get(load.target), load));

      tally.loads.splice(0, Infinity, ...this.#loads.values());
      tally.audits = addAudits(tally.audits, own.audits);
      Object.assign(tally.metrics, own.metrics);
    }
  }

  /** Says how far a run of several batches has come. */
  tell(batch: Batch, done: number, total: number): void {
    const { job, request } = this.assignment;
    const step = `${describeRange(batch, this.nature.every)}: ${done} of ${total} intervals done`;
    request.onProgress?.({ job: job.name, step, fraction: done / total });
    if (batch.intervals.length < total) request.log?.info(`${job.name}: ${step}.`);
  }

  tellWaiting({ waiting, on }: ReturnType<Agenda['split']>): void {
    const { job, request } = this.assignment;
    if (waiting.length > 0)
      request.log?.info(
        `${job.name}: ${this.describe(waiting)} must wait for ${on.map((name) => `"${name}"`).join(', ')}.`,
      );
  }

  describe(ranges: readonly Range[]): string {
    const parts = joined(ranges).map((range) => describeRange(range, this.nature.every));
    return parts.length > 5 ? `${parts.slice(0, 5).join(', ')} and more` : parts.join(', ');
  }

  /** Puts the state into the run's record. */
  record(progress: Progress): void {
    const done = joined(freshIn(progress)).map((range) => asPlanned(range, this.nature.every));
    this.assignment.tally.intervals = { computed: this.computed.length, done };
  }

  #stationsOf(job: CheckedJob, role: keyof Redirect): Station[] {
    const { graph, request } = this.assignment;
    return ownLoads(job).map(({ target: { name, layout, versioned } }) => ({
      place: placeOfTarget(request, { layout, name: request.redirect?.[role](name, layout === 'table') ?? name }),
      job: job.name,
      writers: graph.writersOf(graph.keyOf(job, name, layout === 'table')).map((writer) => writer.job.name),
      isVersioned: versioned === true,
    }));
  }

  async #suppliers(destinations: Destinations): Promise<Supplier[]> {
    const { job, graph, expected } = this.assignment;
    const hasIntervals = ({ declared }: CheckedJob): boolean => declared.schedule !== undefined;
    const links = graph.linksInto(job);
    const isConfined = (other: CheckedJob): boolean =>
      links.every(({ writer, source }) =>
        writer === other
          ? job.plans[0]?.interval?.confines.includes(source.source.name)
          : hasIntervals(writer) || !graph.upstreamAmong(writer, hasIntervals).includes(other),
      );
    const suppliers: Supplier[] = [];
    for (const other of graph.upstreamAmong(job, hasIntervals))
      for (const station of this.#stationsOf(other, 'source')) {
        const target = `${other.name} ${station.place.name}`;
        const progress =
          expected.get(target) ?? (await (await ProgressStore.open(destinations, station)).reconcile()).progress;
        const { start } = other.declared.schedule as Schedule;
        suppliers.push({ job: other.name, target, start, progress, isConfined: isConfined(other) });
      }
    return suppliers;
  }

  /** In a dry run: notes for the jobs downstream what these intervals would leave. */
  pretend(stores: readonly ProgressStore[], ranges: readonly Range[], formula: Formula): void {
    for (const { station, progress, stamp } of stores) {
      const after = joined(ranges).reduce(
        (so, range) => withDone(so, { ...range, stamp, formula: formula.id, run: '' }, formula),
        progress,
      );
      this.assignment.expected.set(`${station.job} ${station.place.name}`, after);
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
