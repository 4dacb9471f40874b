import { makesTarget } from '../../dsl/loads.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { inPiecesOrWhole } from './incremental/decide.ts';
import { runIntervals } from './intervals/backfill.ts';
import type { IntervalJob } from './intervals/interval-run.ts';
import type { SessionRequest } from './request.ts';
import type { RunEngine } from './run-engine.ts';
import type { JobStats, RunSummary } from './run-job.ts';
import { runWhole } from './run-whole.ts';
import type { Sandbox } from './sandbox/sandbox.ts';
import type { Skipping } from './skipping.ts';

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
    return perform(() =>
      runIntervals({
        ...context,
        job,
        request,
        stats,
        manifests: skipping.manifests,
        isSandbox: sandbox !== undefined,
      }),
    );

  stats.enter('prepare');
  const decision = await skipping.decide(job).finally(() => stats.enter());
  [stats.work, stats.reason] = [decision.work, decision.reason];
  if (decision.work === 'none') [stats.audits, stats.metrics] = [[...decision.last.audits], decision.last.metrics];
  else {
    const [manifest, isOutdated] = [decision.recorder, given.isOutdated || decision.isOutdated];
    const whole = { ...request, ...job.bound, manifest, isOutdated };
    await perform(() => inPiecesOrWhole(job, decision, whole, stats, (own) => runWhole(job, context, own, stats)));
  }
  return stats.summary(job.name, elapsed());
}
