import type { StagedLoad } from './engines/engine.ts';
import { throwIfStopped } from './engines/stopping.ts';
import type { EngineAddress } from './project/engine-address.ts';
import { loadProject, noJob, type ProjectOptions } from './project/load-project.ts';
import { type EngineOptions, Session, type SessionRequest } from './session.ts';

export interface RunOptions extends ProjectOptions, EngineOptions {
  /** Has the engine validate the plan, and writes nothing. */
  readonly dryRun?: boolean;
  /** Called as each job ends well, so that its result is known even if a later one fails. */
  readonly onJob?: (summary: RunSummary) => void;
}

export interface LoadSummary {
  /** The path or the table, as the job wrote it. */
  readonly target: string;
  /** Missing in a dry run. */
  readonly rows?: number;
  readonly seconds: number;
}

export interface RunSummary {
  readonly job: string;
  readonly loads: readonly LoadSummary[];
  readonly seconds: number;
}

/**
 * Builds the jobs of a file, runs them one after another, and publishes their loads. If a job
 * fails, it rejects with an `EtlcError`, and that job's earlier outputs are as they were.
 */
export async function run(file: string, options: RunOptions = {}): Promise<RunSummary[]> {
  const { project, engines, jobs, files, runTime } = await loadProject([file], [options.engine], options);
  if (jobs.length === 0) throw noJob(files[0] as string);
  const summaries: RunSummary[] = [];
  for (const { name, outputs } of jobs) {
    const { signal, onProgress, dryRun = false } = options;
    const summary = await runJob({
      job: name,
      sinks: outputs,
      address: engines[0] as EngineAddress,
      root: project.root,
      readOnly: dryRun,
      runTime,
      optimize: options.optimize,
      signal,
      onProgress,
    });
    options.onJob?.(summary);
    summaries.push(summary);
  }
  return summaries;
}

/** A read-only request validates in place of running. */
export async function runJob(request: SessionRequest): Promise<RunSummary> {
  const elapsed = stopwatch();
  const session = await Session.open(request);
  try {
    for (const load of session.loads) await session.during(load, () => session.engine.checkTarget(load));
    const loads = request.readOnly ? await validate(session) : await write(session, request.signal);
    return { job: request.job, loads, seconds: elapsed() };
  } finally {
    await session.close();
  }
}

async function validate(session: Session): Promise<LoadSummary[]> {
  for (const step of session.steps('check')) await session.during(step, () => session.engine.validate(step.sql));
  const summaries: LoadSummary[] = [];
  for (const load of session.loads) {
    const elapsed = stopwatch();
    await session.during(load, () => session.engine.validate(load.sql));
    summaries.push({ target: load.target.name, seconds: elapsed() });
  }
  return summaries;
}

/** Every load is staged before the first is published. */
async function write(session: Session, signal: AbortSignal | undefined): Promise<LoadSummary[]> {
  await session.runChecks();
  const { loads, engine } = session;
  const staged: { load: StagedLoad; seconds: number }[] = [];
  try {
    for (const step of loads) {
      const elapsed = stopwatch();
      staged.push({
        load: await session.during(step, () => engine.stage(step, loads.length === 1)),
        seconds: elapsed(),
      });
    }
    await session.during({ title: 'publish' }, async () => throwIfStopped(signal));
    const summaries: LoadSummary[] = [];
    for (const [at, step] of loads.entries()) {
      const { load, seconds } = staged[at] as (typeof staged)[number];
      const elapsed = stopwatch();
      summaries.push({
        target: step.target.name,
        rows: await session.during(step, () => load.publish()),
        seconds: seconds + elapsed(),
      });
    }
    return summaries;
  } finally {
    for (const { load } of staged.reverse()) await load.cleanUp().catch(() => undefined);
  }
}

function stopwatch(): () => number {
  const start = performance.now();
  return () => (performance.now() - start) / 1000;
}
