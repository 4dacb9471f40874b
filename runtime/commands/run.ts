import { resolve } from 'node:path';
import { EtlcError, failure } from '../../compiler/entry/errors.ts';
import { Checkpoint } from '../execute/checkpoint.ts';
import { observer } from '../execute/observer.ts';
import type { EngineOptions, SessionRequest } from '../execute/request.ts';
import { type RunSummary, runJob } from '../execute/run-job.ts';
import { schedule } from '../execute/schedule.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { type CheckedJob, loadProject, noJob, type ProjectOptions } from '../project/load-project.ts';

export interface RunOptions extends ProjectOptions, EngineOptions {
  /** Has the engine validate the plan, and writes nothing. No hook or reporter is called. */
  readonly dryRun?: boolean;
  /** What to call this run in its record; by default the job's name. */
  readonly name?: string;
  /** How many independent jobs run at once: by default 4, or 1 for a single file. */
  readonly parallel?: number;
  /** Goes on from a run of these paths that failed: leaves out the jobs that it finished, and the loads that landed. */
  readonly resume?: boolean;
  /** Names this run for all its tries. A load that has landed under the key is left out, whatever machine it came from. */
  readonly runKey?: string;
  /** Lets `replace` make a table anew, though it loses part of its definition that way. */
  readonly fullRefresh?: boolean;
  /** Called as each job ends well, so that its result is known even if a later one fails. Secrets are masked. */
  readonly onJob?: (summary: RunSummary) => void;
}

const DEFAULT_PARALLEL = 4;

/**
 * Builds the jobs of files or folders, runs each after those that it reads from, and publishes their
 * loads. A job that fails leaves its earlier outputs as they were, and those that depend on it are
 * skipped. Once the others have ended, it rejects with an `EtlcError` that has every failure.
 *
 * @example
 * const [summary] = await run('revenue.etl.ts', { params: { floor: 10 } });
 */
export async function run(paths: string | readonly string[], options: RunOptions = {}): Promise<RunSummary[]> {
  const building = stopwatch();
  const loaded = await loadProject([paths].flat(), [options.engine], options);
  const { project, graph, files, runTime, log, secrets } = loaded;
  const {
    signal,
    onProgress,
    optimize,
    runKey,
    dryRun = false,
    parallel = files.length === 1 ? 1 : DEFAULT_PARALLEL,
  } = options;
  if (loaded.jobs.length === 0) throw noJob(files[0] as string);
  if (!Number.isSafeInteger(parallel) || parallel < 1)
    throw failure('usage', `${parallel} jobs cannot run at once.`, 'Give a whole number, 1 or more.');

  if (runKey !== undefined && (typeof runKey !== 'string' || !/^[^\p{Cc}]{1,500}$/u.test(runKey)))
    throw failure('usage', `${JSON.stringify(runKey)} cannot be a run key.`, 'Give a short text on one line.');

  const checkpoint = new Checkpoint(
    loaded,
    [paths].flat().map((path) => resolve(options.cwd ?? '.', path)),
    options.job !== undefined,
  );
  const jobs = options.resume ? checkpoint.remaining() : loaded.jobs;
  if (jobs.length < loaded.jobs.length)
    log.info(`Resuming: ${loaded.jobs.length - jobs.length} of ${loaded.jobs.length} jobs are already done.`);
  const watcher = dryRun ? undefined : observer(loaded, { name: options.name, buildSeconds: building() });
  const summaries = new Map<CheckedJob, RunSummary>();
  let hasProgress = false;
  const runOne = async (job: CheckedJob): Promise<void> => {
    // In a dry run no job has written what the next would read.
    const planned = dryRun
      ? graph.linksInto(job).flatMap(({ writer, source }) => (jobs.includes(writer) ? source.source.name : []))
      : [];
    const request: SessionRequest = {
      job: job.name,
      sinks: job.outputs,
      address: loaded.engines[0] as EngineAddress,
      root: project.root,
      use: dryRun ? 'validate' : 'run',
      planned,
      fullRefresh: options.fullRefresh,
      runKey,
      checkpoint: (target) => checkpoint.ledger(job, target, runKey !== undefined),
      onLanded: () => {
        hasProgress = true;
      },
      runTime,
      optimize,
      signal,
      onProgress,
      log,
    };
    const summary = await (watcher ? watcher.aroundJob(job, (tally) => runJob(request, tally)) : runJob(request));
    if (!dryRun) checkpoint.note(job);
    summaries.set(job, summary);
    options.onJob?.({ ...summary, loads: secrets.scrub(summary.loads), metrics: secrets.metrics(summary.metrics) });
  };
  const runAll = async (): Promise<RunSummary[]> => {
    if (!dryRun) checkpoint.begin(jobs, options.resume ?? false);
    const { failed, skipped } = await schedule(jobs, graph, { width: parallel, signal }, runOne);
    for (const [job, cause] of signal?.aborted ? [] : skipped)
      log.warn(`Skipped "${job.name}", which depends on "${cause.name}".`);
    const errors = [...failed.values()];
    if (errors.length === 0 && !dryRun) checkpoint.end();
    if (errors.length === 0) return jobs.flatMap((job) => summaries.get(job) ?? []);
    if (hasProgress) log.info('To go on from here, run it again with --resume.');
    throw (
      errors.find((error) => !(error instanceof EtlcError)) ??
      new EtlcError((errors as EtlcError[]).flatMap(({ diagnostics }) => diagnostics))
    );
  };
  return watcher ? watcher.aroundRun(jobs, runAll) : runAll();
}
