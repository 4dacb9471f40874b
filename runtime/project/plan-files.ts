import { readFileSync } from 'node:fs';
import { checkComponent } from '../../compiler/entry/compiling.ts';
import type { Diagnostic } from '../../compiler/entry/errors.ts';
import { EtlcError, Problem } from '../../compiler/entry/errors.ts';
import type { LoadedJobs, Params, TypeChecker } from '../../compiler/entry/loading.ts';
import { DOCUMENT, describeThrown, settingOf, thrownPlace, yieldToEventLoop } from '../../compiler/entry/loading.ts';
import type { Job } from '../../dsl/job.ts';
import { inZone } from '../../dsl/local-zone.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { CheckedJob } from './job-planner.ts';
import { JobPlanner, lastComplete } from './job-planner.ts';
import type { ProjectOptions } from './load-project.ts';
import { ParamLayers } from './param-layers.ts';
import type { Engines } from './resolve-engine.ts';
import { namedJobs, selects } from './selection.ts';
import type { Workspace } from './workspace.ts';

// From the loaded modules of some files to their checked jobs.

export interface LoadOptions extends ProjectOptions {
  /** Parameters for just the jobs that declare them. */
  readonly offered?: (job: Job) => Params;
  /** Gives the jobs to plan in place of those that were loaded. */
  readonly jobsOf?: (loaded: LoadedJobs) => LoadedJobs['jobs'];
  readonly checkTypes?: TypeChecker;
  /** The graph is to have the jobs that are not chosen, too. */
  readonly needsPeers?: boolean;
  readonly isWatching?: boolean;
  /** The jobs are about to run. */
  readonly willRun?: boolean;
  /** Plans the last complete interval of each job, and not the first. */
  readonly plansLatest?: boolean;
}

export interface PlannedFiles {
  readonly jobs: readonly CheckedJob[];
  /** The jobs that those read by `fromJob`, and that were not asked for. */
  readonly referenced: readonly CheckedJob[];
  /** Other jobs of its files, where a command needs to know of them, and as far as they compile. */
  readonly peers: readonly CheckedJob[];
  /** All that were asked for, whether they compile or not. */
  readonly attempts: readonly BuildAttempt[];
}

export interface BuildAttempt extends Pick<CheckedJob, 'name' | 'file' | 'shownParams'> {
  readonly declared: Pick<Job, 'hooks'>;
  readonly hasFailed: boolean;
}

interface Planning extends Workspace {
  readonly engines: Engines;
  readonly runTime: TimestampString;
  /** There are other files, which may have the parameters that are named. */
  readonly isPart: boolean;
}

const isChecked = (outcome: CheckedJob | Error): outcome is CheckedJob => !(outcome instanceof Error);

/** Adds what is wrong to `diagnostics`. */
export async function planFiles(
  loaded: LoadedJobs,
  planning: Planning,
  options: LoadOptions,
  diagnostics: Diagnostic[],
): Promise<PlannedFiles> {
  const collecting = <T>(work: () => T): T[] => {
    try {
      return [work()];
    } catch (error) {
      diagnostics.push(...diagnosticsOf(error));
      return [];
    }
  };
  const { kind } = planning.engines[0];
  const { timeZone } = planning.project;
  const ofComponents = (): Diagnostic[] =>
    loaded.components.flatMap((component) =>
      collecting(() => inZone(timeZone, () => checkComponent(component, kind, timeZone))).flat(),
    );
  const [layers] = collecting(() => new ParamLayers(planning.project, options));
  const attemptsOf = (planner?: JobPlanner): BuildAttempt[] =>
    loaded.jobs.flatMap(({ job, file }) => {
      const hasFailed = planner?.outcomes.get(job) instanceof Error;
      const shownParams = planner?.shownParams.get(job) ?? {};
      return hasFailed || selects(options, job) ? { name: job.name, file, declared: job, shownParams, hasFailed } : [];
    });
  if (!layers) {
    diagnostics.push(...ofComponents());
    return { jobs: [], referenced: [], peers: [], attempts: attemptsOf() };
  }
  const hasHooks = [planning.project.config, ...loaded.jobs.map(({ job }) => job)].some(
    ({ hooks = {} }) => Object.keys(hooks).length > 0,
  );
  const planner = new JobPlanner({
    ...planning,
    optimize: options.optimize,
    // A hook may set a variable that a job's functions read.
    keepsPlans: options.willRun && !hasHooks,
    plannedAt: options.plansLatest
      ? (schedule) => lastComplete(schedule, planning.runTime, planning.project.timeZone)
      : undefined,
    loaded: new Map(loaded.jobs.map((entry) => [entry.job, entry])),
    layersOf: (entry) => [...layers.of(entry), ...(options.offered ? [settingOf(options.offered(entry.job))] : [])],
  });
  const checkAll = async (jobs: readonly Job[]): Promise<CheckedJob[]> => {
    for (const job of jobs) {
      planner.check(job);
      await yieldToEventLoop();
    }
    return jobs.map((job) => planner.check(job)).filter(isChecked);
  };

  const chosen = loaded.jobs.filter(({ job }) => options.upstream || options.downstream || selects(options, job));
  const own = new Set(chosen.map(({ job }) => job));
  const jobs = await checkAll([...own]);
  const outcomes = [...planner.outcomes.values()];
  const read = [...planner.outcomes.keys()].filter((job) => !own.has(job));
  if (diagnostics.length === 0 && chosen.length > 0 && !planning.isPart)
    diagnostics.push(
      ...collecting(() => layers.unknown([...chosen, ...read.map((job) => ({ job }))], loaded.jobs)).flat(),
    );
  for (const outcome of new Set(outcomes)) if (!isChecked(outcome)) diagnostics.push(...diagnosticsOf(outcome));
  diagnostics.push(...ofComponents());

  const attempts = attemptsOf(planner);
  if (needsPeers(options, [...own])) await checkAll(loaded.jobs.map(({ job }) => job));
  return {
    jobs,
    attempts,
    referenced: await checkAll(read),
    peers: [...planner.outcomes.values()].slice(outcomes.length).filter(isChecked),
  };
}

/** A job that is not chosen may lie between two that are, or be one that an interval must wait for. */
function needsPeers(options: LoadOptions, chosen: readonly Job[]): boolean {
  return options.needsPeers === true || chosen.length > 1 || chosen.some(({ schedule }) => schedule);
}

/**
 * Where one job is asked for: the files that spell its name, if they have it and it needs to know of no other.
 * Else all of them, since a name may be computed.
 */
export async function filesNeeded(
  files: readonly string[],
  options: LoadOptions,
  loadSome: (files: readonly string[]) => Promise<LoadedJobs>,
): Promise<readonly string[]> {
  const [name, ...others] = namedJobs(options);
  // A file of parameters may serve any job.
  const isWide =
    options.tag ??
    options.exclude ??
    (options.upstream || options.downstream || options.needsPeers || options.paramFiles?.length);
  if (name === undefined || others.length > 0 || isWide || files.length === 1) return files;
  const spellings = ["'", '"', '`'].map((quote) => quote + name + quote);
  const likely = files.filter((file) => {
    const text = DOCUMENT.test(file) ? '' : readFileSync(file, 'utf8');
    return spellings.some((spelling) => text.includes(spelling));
  });
  const found =
    likely.length > 0 ? (await loadSome(likely)).jobs.map(({ job }) => job).filter((job) => job.name === name) : [];
  return found.length > 0 && !needsPeers(options, found) ? likely : files;
}

/** A transform's own code runs when it is checked. Any other error is a fault of etlc's. */
function diagnosticsOf(error: unknown): readonly Diagnostic[] {
  if (error instanceof EtlcError) return error.diagnostics;
  if (error instanceof Problem) return [error.toDiagnostic()];
  const span = thrownPlace(error);
  if (!span && !(error instanceof Error && error.name === 'DeclarationError')) throw error;
  return [describeThrown(error, 'This component threw', span)];
}
