import { basename, resolve } from 'node:path';
import { EtlcError, failure } from '../../compiler/entry/errors.ts';
import { findFiles } from '../../compiler/entry/loading.ts';
import { Checkpoint } from '../execute/checkpoint.ts';
import { observer, observeUnbuilt } from '../execute/observer.ts';
import type { SessionRequest } from '../execute/request.ts';
import type { RunContext } from '../execute/run-checked.ts';
import { runChecked } from '../execute/run-checked.ts';
import { JobStats, type RunSummary } from '../execute/run-job.ts';
import { SandboxGuard } from '../execute/sandbox/guard.ts';
import { namesIn } from '../execute/sandbox/layout.ts';
import { Sandbox } from '../execute/sandbox/sandbox.ts';
import { schedule } from '../execute/schedule.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { checkFiles, type LoadedProject, linkJobs, noJob } from '../project/load-project.ts';
import { isSelective, namedJobs } from '../project/selection.ts';
import { changedJobs } from './diff/changed-jobs.ts';
import type { RunOptions } from './run-options.ts';
import { checkOptions, checkRefresh, rangeOf } from './run-options.ts';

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
  checkOptions(options);
  const range = rangeOf(options);
  const found = findFiles([paths].flat(), options.cwd ?? process.cwd());
  const wanted = {
    ...options,
    downstream: options.downstream ?? (range !== undefined && isSelective(options)),
    needsPeers: options.fullRefresh || options.sandbox !== undefined,
  };
  const built = await checkFiles(found, [options.engine], wanted, false);
  const watcher = options.dryRun
    ? undefined
    : observer(built.loaded, { name: options.name, sandbox: options.sandbox, buildSeconds: building() });
  let loaded: LoadedProject;
  try {
    if (built.errors.length > 0) throw new EtlcError(built.errors);
    loaded = linkJobs(built.loaded, wanted);
  } catch (error) {
    const names = options.job ? namedJobs(options) : [basename(found[0] as string).replace(/\..*/, '')];
    if (watcher && error instanceof EtlcError && error.code !== 'ETL001')
      await observeUnbuilt(watcher, built.loaded.attempts, names, error);
    throw error;
  }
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
  if (range && !loaded.jobs.some(({ declared }) => declared.schedule))
    throw failure(
      'usage',
      'None of these jobs has intervals, so there is no range to compute.',
      'Leave out --from and --to.',
    );
  const chosen =
    options.changed === undefined ? loaded.jobs : await changedJobs(options.changed, [paths].flat(), loaded, options);
  if (chosen.length === 0) log.info(`No job differs from ${options.changed}.`);
  if (options.fullRefresh && options.sandbox === undefined) checkRefresh(loaded, chosen, options);

  const checkpoint = new Checkpoint(
    { ...loaded, jobs: chosen },
    [paths].flat().map((path) => resolve(options.cwd ?? '.', path)),
    isSelective(options) || options.exclude !== undefined,
    options.sandbox,
  );
  const jobs = options.resume ? checkpoint.remaining() : chosen;
  if (jobs.length < chosen.length)
    log.info(`Resuming: ${chosen.length - jobs.length} of ${chosen.length} jobs are already done.`);
  const sandbox =
    options.sandbox === undefined
      ? undefined
      : await Sandbox.open(options.sandbox, loaded, { jobs, writes: !dryRun, signal });
  const intervalOptions = { now: runTime, range, looksBack: options.lookback, isResumed: options.resume };
  const context: RunContext = { graph, intervalOptions, sandbox, expected: new Map() };
  const guard = new SandboxGuard({ address: loaded.engines[0], root: project.root });
  const summaries = new Map<CheckedJob, RunSummary>();
  let hasProgress = false;
  const runOne = async (job: CheckedJob): Promise<void> => {
    // In a dry run no job has written what the next would read.
    const planned = (dryRun ? graph.linksInto(job) : []).flatMap(({ writer, source: { source } }) =>
      jobs.includes(writer)
        ? (sandbox?.redirectFor(job).source(source.name, source.kind === 'table') ?? source.name)
        : [],
    );
    const request: Omit<SessionRequest, 'sinks'> = {
      job: job.name,
      address: loaded.engines[0],
      root: project.root,
      use: dryRun ? 'validate' : 'run',
      planned,
      fullRefresh: options.fullRefresh,
      runKey,
      checkpoint: (target) => checkpoint.ledger(job, target, runKey !== undefined),
      guard: sandbox ? undefined : (stores) => guard.check(stores, namesIn(job)),
      onLanded: () => {
        hasProgress = true;
      },
      runTime,
      optimize,
      signal,
      onProgress,
      log,
    };
    const work = (stats: JobStats): Promise<RunSummary> => runChecked(job, context, request, stats);
    const summary = await (watcher ? watcher.aroundJob(job, work) : work(new JobStats()));
    if (!dryRun) checkpoint.markDone(job);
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
  const running = watcher ? watcher.aroundRun(jobs, runAll).finally(() => sandbox?.seal()) : runAll();
  return running.catch(secrets.rethrow);
}
