import { EtlcError } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { Interval } from '../../dsl/interval.ts';
import type { AuditResult, LoadSummary, MetricValue, RunRecord, Work } from '../../dsl/observe.ts';
import type { CheckedLoad, StagedLoad } from '../ground/destination.ts';
import { throwIfStopped } from '../ground/stopping.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { type Findings, runAudits } from './audit.ts';
import type { SessionRequest } from './request.ts';
import type { Session } from './session.ts';
import { withSession } from './with-session.ts';

export interface RunSummary {
  readonly job: string;
  /** In a dry run, what would be done. */
  readonly work: Work;
  /** Why, in words. */
  readonly reason: string;
  readonly loads: readonly LoadSummary[];
  /** With the metrics, a skipped job has those of its last run. */
  readonly audits: readonly AuditResult[];
  readonly metrics: Readonly<Record<string, MetricValue>>;
  readonly seconds: number;
  /** Of a job with intervals: those that it computed, or in a dry run would. */
  readonly intervals?: readonly Interval[];
}

type Phase = keyof RunRecord['phases'];

/** How far a job has come. It is filled in as the job goes, so that it is there after a failure too. */
export class JobStats implements Findings {
  audits: AuditResult[] = [];
  metrics: Record<string, MetricValue> = {};
  readonly loads: LoadSummary[] = [];
  readonly phases: Partial<Record<Phase, number>> = {};
  intervals: RunRecord['intervals'];
  work: Work | undefined;
  reason: string | undefined;
  #phase: { name: Phase; elapsed: () => number } | undefined;

  /** Ends the phase before, and begins this one. */
  enter(name?: Phase): void {
    const last = this.#phase;
    if (last) this.phases[last.name] = (this.phases[last.name] ?? 0) + last.elapsed();
    this.#phase = name && { name, elapsed: stopwatch() };
  }

  summary(job: string, seconds: number): RunSummary {
    const { work = 'full', reason = '', loads, audits, metrics } = this;
    return { job, work, reason, loads, audits, metrics, seconds };
  }
}

/** Runs a job, or with the use `validate` has the engine analyse it. */
export async function runJob(request: SessionRequest, stats = new JobStats()): Promise<RunSummary> {
  const elapsed = stopwatch();
  stats.enter('prepare');
  try {
    await withSession(request, async (session) => {
      if (!session.isDone) await perform(session, stats);
      else if (!request.openRecorder) [stats.work, stats.reason] = ['none', 'its loads have landed already'];
      await session.during({ title: 'note what is done' }, async () => session.recorder?.end());
    });
  } finally {
    stats.enter();
  }
  return stats.summary(request.job, elapsed());
}

async function perform(session: Session, stats: JobStats): Promise<void> {
  const { fullRefresh = false, use, incremental } = session.request;
  const elapsed = stopwatch();
  const staged = await incremental?.compute(session);
  const before = incremental ? elapsed() : 0;
  const checked = new Map<LoadStep, CheckedLoad>();
  for (const load of session.loads) {
    const ready = staged?.get(load.target.name);
    checked.set(
      load,
      ready
        ? { stage: async () => ready, checkRights: async () => undefined }
        : await session.during(load, async () => (await session.target(load)).check(load, { mayLose: fullRefresh })),
    );
  }
  await (use === 'run' ? write(session, checked, stats, before) : validate(session, checked, stats));
  await incremental?.end();
}

async function validate(session: Session, checked: ReadonlyMap<LoadStep, CheckedLoad>, stats: JobStats): Promise<void> {
  for (const step of [...session.steps('check'), ...session.steps('audit'), ...session.steps('metrics')])
    await session.during(step, () => session.engine.validate(step.sql));
  const loads: LoadSummary[] = [];
  for (const [load, checkedLoad] of checked) {
    const elapsed = stopwatch();
    await session.during(load, async () => {
      await session.engine.validate(load.sql);
      const isPlain =
        session.steps('audit').length + session.steps('metrics').length === 0 && session.loads.length === 1;
      await checkedLoad.checkRights({ makesHelpers: !isPlain || load.target.mode === 'replacePartitions' });
    });
    loads.push({ target: load.target.name, seconds: elapsed() });
  }
  stats.loads.push(...loads);
}

/** Every load is staged and audited before the first is published. That is also charged the seconds spent `before`. */
async function write(
  session: Session,
  checked: ReadonlyMap<LoadStep, CheckedLoad>,
  stats: JobStats,
  before: number,
): Promise<void> {
  const { destinations, commits, recorder, runTime: time } = session;
  const { manifest } = session.request;
  manifest?.begin();
  const loads = session.loads.filter((load) => !commits.hasLanded(load));
  const staged = new Map<LoadStep, { load: StagedLoad; seconds: number }>();
  const stage = async (steps: readonly LoadStep[]): Promise<void> => {
    stats.enter('stage');
    for (const step of steps) {
      const elapsed = stopwatch();
      const load = await session.during(step, () =>
        (checked.get(step) as CheckedLoad).stage({
          isOnly: session.loads.length === 1 && !recorder?.beforePublishing,
          time,
        }),
      );
      staged.set(step, { load, seconds: elapsed() + (step === loads[0] ? before : 0) });
    }
  };
  const stageAndAudit = async (): Promise<void> => {
    // A load that the audits do not read is staged after them, so that a failure spares the work.
    await stage(session.loads.filter(({ exposes }) => exposes));
    stats.enter('audit');
    await runAudits(session, stats);
    await stage(loads.filter(({ exposes }) => !exposes));
  };
  try {
    stats.enter('check');
    await session.sources.whileUnchanged(session, () => session.checkedAround(stageAndAudit));

    stats.enter('publish');
    await session.during({ title: 'look at the sources' }, async () => manifest?.beforePublishing(session));
    await session.during({ title: 'publish' }, async () => throwIfStopped(session.request.signal));
    await session.during({ title: 'note what is done' }, async () => recorder?.beforePublishing?.());
    for (const step of loads) await session.during(step, () => destinations.verify(step.target));
    for (const step of loads) {
      const { load, seconds } = staged.get(step) as { load: StagedLoad; seconds: number };
      const elapsed = stopwatch();
      session.restart.isAllowed &&= load.isLazy === true;
      const published = await session
        .during(step, () => commits.publish(step, load))
        .catch((error: unknown) => Promise.reject(afterOthers(error, stats.loads)));
      session.restart.hasPublished = true;
      stats.loads.push({ target: step.target.name, ...published, seconds: seconds + elapsed() });
    }
  } finally {
    for (const { load } of [...staged.values()].reverse())
      await load
        .cleanUp()
        .catch((error: Error) => session.request.log?.debug(`The next run will clear what is left: ${error.message}`));
  }
  await manifest?.end(session, new Map(loads.map((step) => [step, staged.get(step)?.load as StagedLoad])), stats);
}

/** Publishing goes load by load, so whoever runs again must know which have landed. */
function afterOthers(error: unknown, published: readonly LoadSummary[]): unknown {
  if (!(error instanceof EtlcError) || published.length === 0) return error;
  const note = ` Already published: ${published.map(({ target }) => target).join(', ')}.`;
  return new EtlcError(error.diagnostics.map((found) => ({ ...found, message: found.message + note })));
}
