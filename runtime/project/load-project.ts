import { dirname } from 'node:path';
import { checkComponent } from '../../compiler/compile/check-component.ts';
import { compile } from '../../compiler/compile/compile.ts';
import { describeThrown, jobOutputs } from '../../compiler/compile/job-sinks.ts';
import type { CompiledPlan } from '../../compiler/compiled-plan.ts';
import { type Diagnostic, diagnostic } from '../../compiler/diagnostics/diagnostic.ts';
import { EtlcError, failure } from '../../compiler/diagnostics/etlc-error.ts';
import { mergeTypeErrors } from '../../compiler/diagnostics/merge-type-errors.ts';
import { suggest } from '../../compiler/diagnostics/suggest.ts';
import { findFiles } from '../../compiler/load/find-files.ts';
import { loadJobs, startOf } from '../../compiler/load/load-jobs.ts';
import { createModuleLoader } from '../../compiler/load/module-loader.ts';
import { thrownPlace } from '../../compiler/load/thrown-place.ts';
import { typeCheck } from '../../compiler/load/type-check.ts';
import { type Params, resolveParams, unknownParams } from '../../compiler/plan/params.ts';
import { now } from '../../dsl/functions/zones.ts';
import type { Output } from '../../dsl/loads.ts';
import type { JobHooks } from '../../dsl/observe.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { findConfig } from './config.ts';
import { type EngineAddress, pathResolver, resolveEngine, serverOf } from './engine-address.ts';
import { type OpenOptions, openWorkspace, type Workspace } from './workspace.ts';

/** What every command takes. */
export interface ProjectOptions extends OpenOptions {
  /** Only the job of this name. */
  readonly job?: string;
  /** The jobs' parameters. A text is read as the field's type, as on the command line. */
  readonly params?: Params;

  /** With false, the optimizer's rules are off. The rows are the same. */
  readonly optimize?: boolean;
}

export interface CheckedJob {
  readonly name: string;
  readonly file: string;
  readonly outputs: readonly Output[];
  readonly hooks: JobHooks;
  /** Its parameters, without secrets. */
  readonly shownParams: Params;
  /** One for each engine asked for, with paths as the job wrote them. */
  readonly plans: readonly CompiledPlan[];
}

export interface LoadedProject extends Workspace {
  readonly engines: readonly EngineAddress[];
  readonly files: readonly string[];
  /** What `now()` gave the jobs' plans. */
  readonly runTime: TimestampString;
  readonly jobs: readonly CheckedJob[];
}

/** Type-checks, loads and compiles. Rejects with every error found, or gives jobs that have none. */
export async function loadProject(
  paths: readonly string[],
  engineNames: readonly (string | undefined)[],
  options: ProjectOptions,
): Promise<LoadedProject> {
  const { cwd = process.cwd(), params = {} } = options;
  const files = findFiles(paths, cwd);
  const configFile = findConfig(dirname(files[0] as string), cwd);
  const checking = typeCheck(configFile ? [...files, configFile] : files);
  // A usage error below must not leave this rejection unhandled.
  checking.catch(() => undefined);
  const load = createModuleLoader();
  const { project, log, secrets } = await openWorkspace(dirname(files[0] as string), options, load);
  const engines = engineNames.map((name) => resolveEngine(name, project));
  const loaded = await loadJobs(files, load);

  const runTime = now();
  const diagnostics: Diagnostic[] = [...loaded.diagnostics];
  const collecting = <T>(work: () => T): T[] => {
    try {
      return [work()];
    } catch (error) {
      diagnostics.push(...(error instanceof EtlcError ? error.diagnostics : rethrowOwn(error)));
      return [];
    }
  };
  const chosen = loaded.jobs.filter(({ job }) => options.job === undefined || job.name === options.job);
  if (diagnostics.length === 0)
    diagnostics.push(
      ...unknownParams(
        chosen.map(({ job }) => job),
        params,
      ),
    );
  const jobs = chosen.flatMap(({ job, file }) =>
    collecting(() => {
      const shownParams = secrets.take(job.params, resolveParams(job, params, []));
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
      return { name: job.name, file, outputs, plans, hooks: job.hooks, shownParams };
    }),
  );
  diagnostics.push(
    ...loaded.components.flatMap((component) =>
      collecting(() => checkComponent(component, (engines[0] as EngineAddress).kind)).flat(),
    ),
  );

  const { syntax, types } = await checking;
  const errors = syntax.length > 0 ? syntax : mergeTypeErrors(diagnostics, types);
  if (errors.length > 0) throw new EtlcError(errors);
  if (options.job !== undefined && jobs.length === 0) {
    throw failure(
      'usage',
      `There is no job "${options.job}".`,
      suggest(
        options.job,
        loaded.jobs.map(({ job }) => job.name),
        'jobs',
      ),
    );
  }
  if (jobs.length === 0 && loaded.components.length === 0) throw noJob(files[0] as string);
  return { project, engines, files, runTime, jobs, log, secrets };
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
function rethrowOwn(error: unknown): Diagnostic[] {
  const span = thrownPlace(error);
  if (!span && !(error instanceof Error && error.name === 'DeclarationError')) throw error;
  return [describeThrown(error, 'This component threw', span)];
}
