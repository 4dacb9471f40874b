import { createModuleLoader, loadJobs } from '../../compiler/entry/loading.ts';
import type { Job } from '../../dsl/job.ts';
import type { GraphJob } from './job-graph.ts';
import { runTimeOf } from './load-project.ts';
import type { LoadOptions } from './plan-files.ts';
import { planFiles } from './plan-files.ts';
import { resolveEngines } from './resolve-engine.ts';
import { openWorkspace } from './workspace.ts';

// One thread's shard of a large build. Only plain data comes back.

export interface Shard {
  readonly files: readonly string[];
  /** The folder from which the whole build finds its config. */
  readonly near: string;
  readonly engines: readonly (string | undefined)[];
  readonly options: LoadOptions;
}

export interface ShardJob extends GraphJob {
  readonly file: string;
  readonly params: Job['params'];
  /** A job of other files, which one of these reads. */
  readonly isReferenced: boolean;
}

/** Gives nothing if anything is wrong, or is more than modules with jobs. One thread then does all, and tells why. */
export async function planShard({ files, near, engines: names, options }: Shard): Promise<ShardJob[] | undefined> {
  const load = createModuleLoader();
  const workspace = await openWorkspace(near, options, load);
  const loaded = await loadJobs(files, load, workspace.project.environment);
  const engines = resolveEngines(names, workspace.project);
  const diagnostics = [...loaded.diagnostics];
  const { jobs, referenced } = await planFiles(
    loaded,
    { ...workspace, engines, runTime: runTimeOf(options), isPart: true },
    options,
    diagnostics,
  );
  if (diagnostics.length > 0) return undefined;
  return [...jobs, ...referenced].map(({ name, root, place, plans, file, holdsSecret, declared }, at) => ({
    ...{ name, root, place, plans, file, holdsSecret },
    params: declared.params,
    isReferenced: at >= jobs.length,
  }));
}
