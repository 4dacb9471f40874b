// Jobs that a program has imported. Its own build has checked their types, and their files need not be there.

import { type Diagnostic, EtlcError } from '../../compiler/entry/errors.ts';
import { createModuleLoader, spanOfCall } from '../../compiler/entry/loading.ts';
import type { Config } from '../../dsl/config.ts';
import type { Job } from '../../dsl/job.ts';
import { type LoadedFiles, runTimeOf, warnOf } from './load-project.ts';
import { ParamLayers, type ParamOptions } from './param-layers.ts';
import { type LoadOptions, planFiles } from './plan-files.ts';
import { resolveEngines } from './resolve-engine.ts';
import { requireKnownJobs } from './selection.ts';
import { type OpenOptions, openWorkspace, type Workspace } from './workspace.ts';

export interface ApplicationOptions {
  /** In place of `etlc.config.ts`. Relative paths then start at `cwd`. */
  readonly config?: Config;
}

export function openApplication(options: OpenOptions & ApplicationOptions): Promise<Workspace> {
  return openWorkspace(options.cwd ?? process.cwd(), options, createModuleLoader(), options.config);
}

/** A key of the config or of a variable may be for a job that the program runs elsewhere, and so is never unknown. */
function strayParams({ project }: Workspace, options: ParamOptions, jobs: readonly Job[]): Diagnostic[] {
  try {
    return new ParamLayers({ ...project, config: {} }, options, {}).unknown(jobs.map((job) => ({ job })));
  } catch (error) {
    if (error instanceof EtlcError) return [...error.diagnostics];
    throw error;
  }
}

/** As `checkFiles`. */
export async function checkJobs(
  given: readonly Job[],
  options: LoadOptions & ApplicationOptions & { readonly engine?: string },
): Promise<{ loaded: LoadedFiles; errors: readonly Diagnostic[] }> {
  requireKnownJobs(options, given);
  const workspace = await openApplication(options);
  const [engines, runTime] = [resolveEngines([options.engine], workspace.project), runTimeOf(options)];
  const jobs = given.map((job) => ({ job, file: spanOfCall(job.site)?.source.file ?? '', defaults: [] }));
  const found: Diagnostic[] = [];
  const planned = await planFiles(
    { jobs, components: [], datasets: [], named: [], diagnostics: [] },
    { ...workspace, engines, runTime, isPart: true },
    options,
    found,
  );
  warnOf(
    planned.jobs.flatMap(({ plans }) => plans[0]?.warnings ?? []),
    workspace.log,
  );
  const strays = strayParams(workspace, options, [...given, ...planned.referenced.map(({ declared }) => declared)]);
  const files = [...new Set(jobs.map(({ file }) => file))];
  return {
    loaded: { ...workspace, ...planned, engines, runTime, files, named: [], hasComponents: false },
    errors: workspace.secrets.diagnostics([...strays, ...found]),
  };
}
