import { basename, resolve } from 'node:path';
import { EtlcError, failure } from '../../compiler/entry/errors.ts';
import { findFiles } from '../../compiler/entry/loading.ts';
import type { Job } from '../../dsl/job.ts';
import { Checkpoint, type Trace } from '../execute/checkpoint.ts';
import { observer, observeUnbuilt } from '../execute/observer.ts';
import type { SessionRequest } from '../execute/request.ts';
import type { RunContext } from '../execute/run-checked.ts';
import { runChecked } from '../execute/run-checked.ts';
import { RunEngine } from '../execute/run-engine.ts';
import { JobStats, type RunSummary } from '../execute/run-job.ts';
import { SandboxGuard } from '../execute/sandbox/guard.ts';
import { namesIn } from '../execute/sandbox/layout.ts';
import { Sandbox } from '../execute/sandbox/sandbox.ts';
import { schedule } from '../execute/schedule.ts';
import { Skipping } from '../execute/skipping.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { type ApplicationOptions, checkJobs } from '../project/given-jobs.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { checkFiles, type LoadedProject, linkJobs, noJob } from '../project/load-project.ts';
import { isSelective, namedJobs } from '../project/selection.ts';
import { changedJobs } from './diff/changed-jobs.ts';
import type { RunOptions, RunOptionsFor } from './run-options.ts';
import { checkOptions, checkRefresh, rangeOf, requireJobs } from './run-options.ts';

const DEFAULT_PARALLEL = 4;

/** How long a run that a scheduler may have begun beside many others waits for its turn, unless the engine says. */
const PATIENT_SECONDS = 6 * 3600;

/**
 * Takes jobs, or builds those of files or folders. It runs each after those that it reads from, and publishes their
 * loads. A job whose plan, sources and targets are unchanged is skipped. One that fails leaves its earlier outputs as
 * they were, and those that depend on it do not run. Once the others have ended, it rejects with an `EtlcError` that has every failure.
 *
 * @example
 * const [summary] = await run('revenue.etl.ts', { params: { floor: 10 } });
 */
export function run<const Jobs extends Job | readonly Job[]>(
  jobs: Jobs,
  options?: RunOptionsFor<NoInfer<Jobs>>,
): Promise<RunSummary[]>;
/** The same, for the jobs of files or folders. */
export function run(paths: string | readonly string[], options?: RunOptions): Promise<RunSummary[]>;
export async function run(runnable: unknown, options: RunOptions & ApplicationOptions = {}): Promise<RunSummary[]> {
  const given = [runnable].flat();
  const building = stopwatch();
  checkOptions(options);
  const range = rangeOf(options);
  const paths = given.filter((each) => typeof each === 'string');
  const imported = paths.length < given.length ? requireJobs(given, options) : undefined;
  const found = imported ? [] : findFiles(paths, options.cwd ?? process.cwd());
  const wanted = {
    ...options,
    downstream: options.downstream ?? (range !== undefined && isSelective(options)),
    willRun: true,
    needsPeers: options.fullRefresh || options.sandbox !== undefined,
  };
  const built = await (imported ? checkJobs(imported, wanted) : checkFiles(found, [options.engine], wanted, false));
  options.onBuilt?.();
  const observed = { name: options.name, sandbox: options.sandbox, buildSeconds: building() };
  let loaded: LoadedProject;
  try {
    if (built.errors.length > 0) throw new EtlcError(built.errors);
    loaded = linkJobs(built.loaded, wanted);
  } catch (error) {
    const names = options.job
      ? namedJobs(options)
      : (imported?.map(({ name }) => name) ?? [basename(found[0] as string).replace(/\..*/, '')]);
    if (!options.dryRun && error instanceof EtlcError && error.code !== 'ETL001')
      await observeUnbuilt(observer(built.loaded, observed), built.loaded.attempts, names, error);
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
    options.changed === undefined ? loaded.jobs : await changedJobs(options.changed, paths, loaded, options);
  if (chosen.length === 0) log.info(`No job differs from ${options.changed}.`);
  if (options.fullRefresh && options.sandbox === undefined) checkRefresh(loaded, chosen, options);

  const checkpoint = new Checkpoint(
    { ...loaded, jobs: chosen },
    imported?.map(({ name }) => name).sort() ?? paths.map((path) => resolve(options.cwd ?? '.', path)),
    isSelective(options) || options.exclude !== undefined,
    options.sandbox,
  );
  const addressFor = (some: readonly CheckedJob[]): EngineAddress =>
    runKey !== undefined || some.some(({ declared }) => declared.schedule)
      ? { lockTimeout: PATIENT_SECONDS, ...loaded.engines[0] }
      : loaded.engines[0];
  const { force, fullRefresh } = options;
  const shared = { root: project.root, use: dryRun ? 'validate' : 'run', force, fullRefresh, signal, log } as const;
  const unfinished = options.resume ? checkpoint.remaining() : chosen;
  const done = chosen.filter((job) => !unfinished.includes(job));
  const traces = options.resume ? checkpoint.traces() : new Map<CheckedJob, Trace>();
  const outdated = graph.reach(
    await outdatedAmong(done, traces, loaded, addressFor(chosen), options).catch(secrets.rethrow),
    'downstream',
  );
  const jobs = chosen.filter((job) => !done.includes(job) || outdated.has(job));
  if (jobs.length < chosen.length)
    log.info(`Resuming: ${chosen.length - jobs.length} of ${chosen.length} jobs are already done.`);
  const sandbox =
    options.sandbox === undefined
      ? undefined
      : await Sandbox.open(options.sandbox, loaded, { jobs, writes: !dryRun, signal });
  const intervalOptions = { now: runTime, range, looksBack: options.lookback, isResumed: options.resume };
  const engine = new RunEngine({ ...shared, address: addressFor(jobs) });
  const skipping = new Skipping(loaded, engine, { ...shared, runKey, jobs, sandbox });
  const context: RunContext = { graph, intervalOptions, sandbox, expected: new Map(), engine, skipping };
  const callOut = async (work: () => unknown): Promise<unknown> => {
    await engine.release();
    try {
      return await work();
    } finally {
      skipping.forgetVersions();
    }
  };
  const watcher = dryRun ? undefined : observer(loaded, { ...observed, callOut });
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
      ...shared,
      job: job.name,
      address: addressFor([job]),
      planned,
      runKey,
      isOutdated: outdated.has(job),
      checkpoint: (target, isKeyed) => checkpoint.ledger(job, target, isKeyed),
      guard: sandbox ? undefined : (stores) => guard.check(stores, namesIn(job)),
      onLanded: () => {
        hasProgress = true;
      },
      runTime,
      optimize,
      onProgress,
    };
    const work = async (stats: JobStats): Promise<RunSummary> => {
      if (!dryRun) await checkpoint.noteSources(job, () => skipping.sourcesNow(job));
      const summary = await runChecked(job, context, request, stats);
      // A retry after a kill would not find the manifest, and would replace the target once more.
      if (runKey !== undefined) await skipping.flush();
      return summary;
    };
    const summary = await (watcher ? watcher.aroundJob(job, work) : work(new JobStats()));
    if (!dryRun) checkpoint.markDone(job);
    summaries.set(job, summary);
    options.onJob?.({
      ...summary,
      ...secrets.scrub({ reason: summary.reason, loads: summary.loads }),
      metrics: secrets.metrics(summary.metrics),
    });
  };
  const runAll = async (): Promise<RunSummary[]> => {
    if (!dryRun) checkpoint.begin(unfinished, options.resume ?? false);
    const { failed, skipped } = await schedule(jobs, graph, { width: parallel, signal }, runOne);
    await skipping.flush();
    await engine.close();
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

/** Of the jobs that a failed run finished or published a load of, those whose sources or targets have changed since. */
async function outdatedAmong(
  done: readonly CheckedJob[],
  traces: ReadonlyMap<CheckedJob, Trace>,
  loaded: LoadedProject,
  address: EngineAddress,
  { sandbox: name, signal }: RunOptions,
): Promise<CheckedJob[]> {
  const jobs = [...new Set([...done, ...traces.keys()])].filter(({ declared }) => !declared.schedule);
  if (jobs.length === 0) return [];
  const sandbox = name === undefined ? undefined : await Sandbox.open(name, loaded, { jobs, writes: false, signal });
  const engine = new RunEngine({ address, root: loaded.project.root, use: 'validate', signal, log: loaded.log });
  const skipping = new Skipping(loaded, engine, { use: 'validate', signal, jobs, sandbox });
  const isOutdated = async (job: CheckedJob): Promise<boolean> => {
    const trace = traces.get(job);
    if (done.includes(job)) {
      const decision = await skipping.decide(job);
      if (decision.work === 'none') return false;
      if (decision.isOutdated || decision.isOfOtherPlan || (trace && (await skipping.lacksTarget(job)))) return true;
    }
    if (trace?.isOvertaken) return true;
    return trace?.seen !== undefined && trace.seen !== (await skipping.sourcesNow(job));
  };
  const outdated: CheckedJob[] = [];
  try {
    for (const job of jobs) if (await isOutdated(job)) outdated.push(job);
  } finally {
    await engine.close();
  }
  return outdated;
}
