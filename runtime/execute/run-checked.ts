import { makesTarget } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { ownLoads } from '../project/job-planner.ts';
import { mayRefresh, StoredFormula } from './formulas.ts';
import { runIntervals } from './intervals/backfill.ts';
import type { IntervalJob } from './intervals/interval-run.ts';
import type { SessionRequest } from './request.ts';
import type { RunSummary } from './run-job.ts';
import { type JobStats, runJob } from './run-job.ts';
import type { Sandbox } from './sandbox/sandbox.ts';
import { placeOfTarget, withDestinations } from './with-destinations.ts';

/** How long a run that a scheduler may have begun beside many others waits for its turn, unless the engine says. */
const PATIENT_SECONDS = 6 * 3600;

/** What the jobs of one run share. */
export interface RunContext extends Pick<IntervalJob, 'graph' | 'intervalOptions' | 'expected'> {
  readonly sandbox: Sandbox | undefined;
}

/** Runs one job of a project, by intervals if it has them. */
export async function runChecked(
  job: CheckedJob,
  context: RunContext,
  given: Omit<SessionRequest, 'sinks'>,
  stats: JobStats,
): Promise<RunSummary> {
  const { sandbox } = context;
  const { schedule } = job.declared;
  const isPatient = schedule !== undefined || given.runKey !== undefined;
  const request = {
    ...given,
    address: isPatient ? { lockTimeout: PATIENT_SECONDS, ...given.address } : given.address,
    redirect: sandbox?.redirectFor(job),
    fromNothing: given.fullRefresh,
  };
  if (given.use === 'run') await sandbox?.copyUpdated(job, given.signal);
  const summary = await (schedule
    ? runIntervals({ ...context, job, request, stats, renewsOutdated: sandbox !== undefined })
    : runWhole(job, { ...request, ...job.bound }, stats));
  sandbox?.noteBuilt(summary.loads);
  return summary;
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
