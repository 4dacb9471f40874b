import { makesTarget } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { ownLoads } from '../project/job-planner.ts';
import { mayRefresh, StoredFormula } from './formulas.ts';
import { runIntervals } from './intervals/backfill.ts';
import type { IntervalJob } from './intervals/interval-run.ts';
import type { SessionRequest } from './request.ts';
import type { RunEngine } from './run-engine.ts';
import type { RunSummary } from './run-job.ts';
import { type JobStats, runJob } from './run-job.ts';
import type { Sandbox } from './sandbox/sandbox.ts';
import type { Skipping } from './skipping.ts';
import { placeOfTarget, withDestinations } from './with-destinations.ts';

/** What the jobs of one run share. */
export interface RunContext extends Pick<IntervalJob, 'graph' | 'intervalOptions' | 'expected'> {
  readonly sandbox: Sandbox | undefined;
  readonly engine: RunEngine;
  readonly skipping: Skipping;
}

/** Runs one job of a project, by intervals if it has them, or skips it. */
export async function runChecked(
  job: CheckedJob,
  context: RunContext,
  given: Omit<SessionRequest, 'sinks'>,
  stats: JobStats,
): Promise<RunSummary> {
  const { sandbox, engine, skipping } = context;
  const elapsed = stopwatch();
  const request = { ...given, redirect: sandbox?.redirectFor(job), fromNothing: given.fullRefresh };
  const perform = async (work: () => Promise<RunSummary>): Promise<RunSummary> => {
    try {
      const summary = await engine.around(job.name, work);
      sandbox?.noteBuilt(summary.loads);
      return summary;
    } finally {
      if (stats.work !== 'none') await skipping.afterWork(job);
    }
  };
  if (sandbox && given.use === 'run' && loadsOf(job).some(({ target }) => !makesTarget(target))) {
    await sandbox.copyUpdated(job, given.signal);
    skipping.forgetVersions();
  }

  if (job.declared.schedule)
    return perform(async () => {
      const summary = await runIntervals({ ...context, job, request, stats, renewsOutdated: sandbox !== undefined });
      const count = summary.intervals?.length ?? 0;
      stats.work ??= count === 0 ? 'none' : given.fullRefresh ? 'full' : 'incremental';
      stats.reason ??= given.fullRefresh
        ? 'a full refresh was asked for'
        : `${count === 0 ? 'no interval is' : count === 1 ? '1 interval was' : `${count} intervals were`} due`;
      return { ...summary, work: stats.work, reason: stats.reason };
    });

  stats.enter('prepare');
  const decision = await skipping.decide(job).finally(() => stats.enter());
  [stats.work, stats.reason] = [decision.work, decision.reason];
  if (decision.work === 'none') [stats.audits, stats.metrics] = [[...decision.last.audits], decision.last.metrics];
  else {
    const [manifest, isOutdated] = [decision.recorder, given.isOutdated || decision.isOutdated];
    await perform(() => runWhole(job, { ...request, ...job.bound, manifest, isOutdated }, stats));
  }
  return stats.summary(job.name, elapsed());
}

async function runWhole(job: CheckedJob, request: SessionRequest, stats: JobStats): Promise<RunSummary> {
  const { address, redirect, runTime, use, log } = request;
  const kept = ownLoads(job).flatMap(({ target }) => (target.mode && makesTarget(target) ? target : []));
  if (kept.length === 0) return runJob(request, stats);

  const places = kept.map(({ name, layout }) =>
    placeOfTarget(request, { layout, name: redirect?.target(name, layout === 'table') ?? name }),
  );
  const server = [address.kind, address.host, address.port, address.file, address.path];
  const formula = new StoredFormula(
    job,
    runTime as TimestampString,
    places.map(({ layout, location }) => [location, layout === 'table' && server]),
  );
  const holdsRows = (): Promise<boolean> =>
    withDestinations({ ...request, title: 'look at its targets', readOnly: use !== 'run' }, async (destinations) =>
      (await Promise.all(places.map((place) => destinations.exists(place)))).includes(true),
    );
  const isOutdated = formula.hasChanged && !request.fromNothing && (await holdsRows());
  // The old states of a history are meant to stay as they were, and a sandbox's rows are there to be made again.
  const isHistory = kept.some(({ mode }) => mode === 'history');
  const fromNothing = request.fromNothing || (isOutdated && redirect !== undefined);
  if (isOutdated && !fromNothing)
    log?.warn(
      `The formulas of job "${job.name}" have changed since its stored rows were made. ${isHistory ? 'Each row that now differs gets a new state.' : mayRefresh(job) ? 'To make them again, run it with --full-refresh.' : 'Those that it does not write again stay as they are.'}`,
    );
  const summary = await runJob({ ...request, fromNothing }, stats);
  if (use === 'run' && (!isOutdated || fromNothing || isHistory)) formula.save();
  return summary;
}
