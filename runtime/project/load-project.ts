import { dirname } from 'node:path';
import { checkComponent, compile } from '../../compiler/entry/compiling.ts';
import {
  type Diagnostic,
  diagnostic,
  EtlcError,
  failure,
  mergeTypeErrors,
  Problem,
  placeOf,
  suggest,
} from '../../compiler/entry/errors.ts';
import {
  createModuleLoader,
  DOCUMENT,
  describeThrown,
  findFiles,
  jobOutputs,
  type LoadedJob,
  loadJobs,
  type Params,
  resolveParams,
  type Setting,
  settingOf,
  spanOfCall,
  startOf,
  type TypeChecker,
  thrownPlace,
  typeCheck,
} from '../../compiler/entry/loading.ts';
import { now } from '../../dsl/functions/zones.ts';
import type { Job } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { type EngineAddress, pathResolver, serverOf } from '../ground/engine-address.ts';
import { findConfig } from './config.ts';
import { type GraphJob, JobGraph } from './job-graph.ts';
import { ParamLayers, type ParamOptions } from './param-layers.ts';
import { resolveEngine } from './resolve-engine.ts';
import { type OpenOptions, openWorkspace, type Workspace } from './workspace.ts';

/** What every command takes. */
export interface ProjectOptions extends OpenOptions, ParamOptions {
  /** Only the job of this name. */
  readonly job?: string;
  /** With `job`: also all the jobs that it reads from, however indirectly. */
  readonly upstream?: boolean;
  /** With `job`: also all the jobs that read from it. */
  readonly downstream?: boolean;
  /** With false, the optimizer's rules are off. The rows are the same. */
  readonly optimize?: boolean;
}

export interface LoadOptions extends ProjectOptions {
  /** Parameters for just the jobs that declare them. */
  readonly offered?: (job: Job) => Params;
  readonly checkTypes?: TypeChecker;
}

/** Its `plans` are one for each engine asked for, with paths as the job wrote them. */
export interface CheckedJob extends GraphJob {
  readonly file: string;
  readonly declared: Job;
  readonly outputs: readonly Output[];
  /** Its parameters, without secrets. */
  readonly shownParams: Params;
}

export interface LoadedFiles extends Workspace {
  readonly engines: readonly EngineAddress[];
  readonly files: readonly string[];
  /** What `now()` gave the jobs' plans. */
  readonly runTime: TimestampString;
  readonly jobs: readonly CheckedJob[];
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
export function linkJobs(loaded: LoadedFiles, { job: name, upstream, downstream }: ProjectOptions): LoadedProject {
  if ((upstream || downstream) && name === undefined)
    throw failure('usage', 'Upstream and downstream of which job?', 'Name it with --job.');
  const graph = new JobGraph(loaded.jobs, loaded.engines[0] as EngineAddress);
  const problems = graph.problems();
  if (problems.length > 0) throw new EtlcError(problems);
  if (loaded.jobs.length === 0 && !loaded.hasComponents) throw noJob(loaded.files[0] as string);
  const named = loaded.jobs.filter((job) => name === undefined || job.name === name);
  const chosen = new Set([
    ...named,
    ...(upstream ? graph.reach(named, 'upstream') : []),
    ...(downstream ? graph.reach(named, 'downstream') : []),
  ]);
  return { ...loaded, graph, jobs: graph.order.filter((job) => chosen.has(job)) };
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
  const near = dirname(files[0] as string);
  const configFile = findConfig(near, cwd);
  const modules = [...files.filter((file) => !DOCUMENT.test(file)), ...(configFile && !isPart ? [configFile] : [])];
  const checking = checkTypes(modules);
  // A usage error below must not leave this rejection unhandled.
  checking.catch(() => undefined);
  const load = createModuleLoader();
  const workspace = await openWorkspace(near, options, load);
  const { project, log, secrets } = workspace;
  const engines = engineNames.map((name) => resolveEngine(name, project));
  const loaded = await loadJobs(files, load, project.environment);
  const runTime = now();

  const diagnostics: Diagnostic[] = [...loaded.diagnostics];
  const collecting = <T>(work: () => T): T[] => {
    try {
      return [work()];
    } catch (error) {
      diagnostics.push(...diagnosticsOf(error));
      return [];
    }
  };
  const isChosen = ({ job }: LoadedJob): boolean =>
    options.job === undefined || job.name === options.job || Boolean(options.upstream || options.downstream);
  const jobs = collecting(() => {
    const layers = new ParamLayers(project, options);
    const chosen = loaded.jobs.filter(isChosen);
    if (diagnostics.length === 0 && chosen.length > 0 && !isPart)
      diagnostics.push(...layers.unknown(chosen, loaded.jobs));
    const warned = new Set<string>();
    return chosen.flatMap((entry) =>
      collecting((): CheckedJob => {
        const { job, file } = entry;
        const params = boundParams(job, [
          ...layers.of(entry),
          ...(options.offered ? [settingOf(options.offered(job))] : []),
        ]);
        const shownParams = secrets.take(job.params, params);
        const outputs = jobOutputs(job, params, { environment: project.environment, runTime, log }, thrownPlace);
        const plans = engines.map((engine) =>
          compile(job.name, outputs, {
            engine: engine.kind,
            optimize: options.optimize,
            root: project.root,
            server: serverOf(engine),
            locate: pathResolver(engine),
          }),
        );
        for (const { message, place } of plans[0]?.warnings ?? []) {
          const text = place ? `${place.file}:${place.line}:${place.column}: ${message}` : message;
          if (!warned.has(text)) log.warn(text);
          warned.add(text);
        }
        return {
          name: job.name,
          root: project.root,
          place: placeOf(spanOfCall(job.site, job.name) ?? startOf(file)),
          file,
          declared: job,
          outputs,
          plans,
          shownParams,
        };
      }),
    );
  }).flat();
  diagnostics.push(
    ...loaded.components.flatMap((component) =>
      collecting(() => checkComponent(component, (engines[0] as EngineAddress).kind)).flat(),
    ),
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
  const names = loaded.jobs.map(({ job }) => job.name);
  if (options.job !== undefined && !isPart && errors.length === 0 && !names.includes(options.job))
    throw failure('usage', `There is no job "${options.job}".`, suggest(options.job, names, 'jobs'));
  return {
    hasSyntaxError: syntax.length > 0,
    loaded: {
      ...workspace,
      engines,
      files,
      runTime,
      jobs,
      named: loaded.named,
      hasComponents: loaded.components.length > 0,
    },
    errors,
  };
}

export function boundParams(job: Job, layers: readonly Setting[]): Params {
  const diagnostics: Diagnostic[] = [];
  const params = resolveParams(job, layers, diagnostics);
  if (diagnostics.length > 0) throw new EtlcError(diagnostics);
  return params;
}

export function noJob(file: string): EtlcError {
  return new EtlcError([
    diagnostic(
      'noJob',
      'This file exports no job.',
      "Add export default job('name', { plan: () => … }).",
      startOf(file),
    ),
  ]);
}

/** A transform's own code runs when it is checked. Any other error is a fault of etlc's. */
function diagnosticsOf(error: unknown): readonly Diagnostic[] {
  if (error instanceof EtlcError) return error.diagnostics;
  if (error instanceof Problem) return [error.toDiagnostic()];
  const span = thrownPlace(error);
  if (!span && !(error instanceof Error && error.name === 'DeclarationError')) throw error;
  return [describeThrown(error, 'This component threw', span)];
}
