import { dirname } from 'node:path';
import { type Diagnostic, EtlcError, failure, mergeTypeErrors } from '../../compiler/entry/errors.ts';
import type { LoadedJobs } from '../../compiler/entry/loading.ts';
import {
  createModuleLoader,
  DOCUMENT,
  findFiles,
  loadJobs,
  startOf,
  type TypeChecker,
  typeCheck,
} from '../../compiler/entry/loading.ts';
import type { CompiledPlan } from '../../compiler/entry/plans.ts';
import { now } from '../../dsl/functions/zones.ts';
import { timeFrom } from '../../dsl/interval.ts';
import type { Logger } from '../../dsl/observe.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { findConfig } from './config-file.ts';
import { JobGraph } from './job-graph.ts';
import type { CheckedJob } from './job-planner.ts';
import { lintJobs } from './lint.ts';
import type { ParamOptions } from './param-layers.ts';
import type { LoadOptions, PlannedFiles } from './plan-files.ts';
import { filesNeeded, planFiles } from './plan-files.ts';
import type { Engines } from './resolve-engine.ts';
import { resolveEngines } from './resolve-engine.ts';
import type { Selection } from './selection.ts';
import { excludes, isSelective, namedJobs, picks, requireKnownJobs } from './selection.ts';
import { type OpenOptions, openWorkspace, requireNode, type Workspace } from './workspace.ts';

/** What every command takes. */
export interface ProjectOptions extends OpenOptions, ParamOptions, Selection {
  /** The time of the run in UTC, which `now()` gives and by which intervals are complete; by default the clock's. */
  readonly now?: string;
  /** With false, the optimizer's rules are off. The rows are the same. */
  readonly optimize?: boolean;
}

export interface LoadedFiles extends Workspace, PlannedFiles {
  readonly engines: Engines;
  readonly files: readonly string[];
  /** What `now()` gave the jobs' plans. */
  readonly runTime: TimestampString;

  /** The modules that its pipelines and contracts name. */
  readonly named: readonly string[];
  readonly hasComponents: boolean;
}

/** Its `jobs` are those chosen, each after those that it reads from. */
export interface LoadedProject extends LoadedFiles {
  readonly graph: JobGraph<CheckedJob>;
}

/** Type-checks, loads and compiles. Rejects with every error found, or gives jobs that have none. */
export async function loadProject(
  paths: readonly string[],
  engineNames: readonly (string | undefined)[],
  options: LoadOptions,
): Promise<LoadedProject> {
  return linkJobs(await loadFiles(findFiles(paths, options.cwd ?? process.cwd()), engineNames, options), options);
}

/** Checks jobs against each other, and picks those that are asked for. */
export function linkJobs(loaded: LoadedFiles, selection: Selection): LoadedProject {
  const { upstream, downstream } = selection;
  if ((upstream || downstream) && !isSelective(selection))
    throw failure('usage', 'Upstream and downstream of which job?', 'Name it with --job.');
  const address = loaded.engines[0];
  const checked = new JobGraph([...loaded.jobs, ...loaded.referenced], address);
  const graph = loaded.peers.length > 0 ? new JobGraph([...checked.jobs, ...loaded.peers], address) : checked;
  const problems = checked.problems();
  if (problems.length === 0 && graph !== checked) problems.push(...graph.cycle());
  if (problems.length > 0) throw new EtlcError(loaded.secrets.diagnostics(problems));
  const named = loaded.jobs.filter((job) => picks(selection, job.declared));
  warnOf(lintJobs(graph, named), loaded.log);
  const chosen = new Set([
    ...named,
    ...(upstream ? graph.reach(named, 'upstream') : []),
    ...(downstream ? graph.reach(named, 'downstream') : []),
  ]);
  const jobs = graph.order.filter((job) => chosen.has(job) && !excludes(selection, job));
  if (jobs.length === 0 && [selection.exclude ?? []].flat().length > 0)
    throw failure('usage', 'No job is left.', 'Exclude fewer, or pick more.');
  if (loaded.jobs.length === 0 && !loaded.hasComponents) throw noJob(loaded.files[0] as string);
  return { ...loaded, graph, jobs };
}

/** Checks each job by itself. With `isPart` there are other files, which may have the job and the parameters that are named. */
export async function loadFiles(
  files: readonly string[],
  engineNames: readonly (string | undefined)[],
  options: LoadOptions,
  isPart = false,
): Promise<LoadedFiles> {
  const { loaded, errors } = await checkFiles(files, engineNames, options, isPart);
  if (errors.length > 0) throw new EtlcError(errors);
  return loaded;
}

/** As `loadFiles`, but it gives the errors, beside the jobs that have none. A syntax error hides all others. */
export async function checkFiles(
  files: readonly string[],
  engineNames: readonly (string | undefined)[],
  options: LoadOptions,
  isPart: boolean,
): Promise<{ loaded: LoadedFiles; errors: readonly Diagnostic[]; hasSyntaxError: boolean }> {
  const { cwd = process.cwd(), checkTypes = typeCheck } = options;
  requireNode();
  const near = dirname(files[0] as string);
  const configFile = findConfig(near, cwd);
  const load = createModuleLoader();
  const typesOf = (some: readonly string[]): { modules: string[]; checking: ReturnType<TypeChecker> } => {
    const modules = [...some.filter((file) => !DOCUMENT.test(file)), ...(configFile && !isPart ? [configFile] : [])];
    const checking = checkTypes(modules);
    // A usage error below must not leave this rejection unhandled.
    checking.catch(() => undefined);
    return { modules, checking };
  };
  // Watching keeps all files, whichever job it shows.
  const early = namedJobs(options).length === 1 && !options.isWatching ? undefined : typesOf(files);
  const workspace = await openWorkspace(near, options, load);
  const { project, log } = workspace;
  const engines = resolveEngines(engineNames, project);
  const loadSome = (some: readonly string[]): Promise<LoadedJobs> => loadJobs(some, load, project.environment);
  const needed = early ? files : await filesNeeded(files, options, loadSome);
  const { modules, checking } = early ?? typesOf(needed);
  const found = await loadSome(needed);
  const loaded = options.jobsOf && found.diagnostics.length === 0 ? { ...found, jobs: options.jobsOf(found) } : found;
  const runTime = runTimeOf(options);

  const diagnostics: Diagnostic[] = [...loaded.diagnostics];
  const planned = await planFiles(loaded, { ...workspace, engines, runTime, isPart }, options, diagnostics);
  warnOf(
    planned.jobs.flatMap(({ plans }) => plans[0]?.warnings ?? []),
    log,
  );

  const checked = [await checking, await checkTypes(loaded.named.filter((file) => !modules.includes(file)))];
  const syntax = checked.flatMap((each) => each.syntax);
  const errors =
    syntax.length > 0
      ? syntax
      : mergeTypeErrors(
          diagnostics,
          checked.flatMap(({ types }) => types),
        );
  if (!isPart && errors.length === 0)
    requireKnownJobs(
      options,
      loaded.jobs.map(({ job }) => job),
    );
  return {
    hasSyntaxError: syntax.length > 0,
    loaded: {
      ...workspace,
      engines,
      files,
      runTime,
      ...planned,
      named: loaded.named,
      hasComponents: loaded.components.length > 0,
    },
    errors: workspace.secrets.diagnostics(errors),
  };
}

export const runTimeOf = (options: ProjectOptions): TimestampString =>
  options.now === undefined ? now() : timeOption('--now', options.now);

export function warnOf(warnings: NonNullable<CompiledPlan['warnings']>, log: Logger): void {
  const texts = warnings.map(({ message, place }) =>
    place ? `${place.file}:${place.line}:${place.column}: ${message}` : message,
  );
  for (const text of new Set(texts)) log.warn(text);
}

export function timeOption(name: string, given: string): TimestampString {
  const time = timeFrom(given);
  if (time) return time;
  throw failure('usage', `${name} cannot be "${given}".`, "Write it as 2024-01-31 or '2024-01-31 10:30:00', in UTC.");
}

export function noJob(file: string): EtlcError {
  return failure(
    'noJob',
    'This file exports no job.',
    "Add export default job('name', { plan: () => … }).",
    startOf(file),
  );
}
