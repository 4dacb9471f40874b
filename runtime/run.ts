import { type Observer, observer } from './observe/observer.ts';
import type { EngineAddress } from './project/engine-address.ts';
import { loadProject, noJob, type ProjectOptions } from './project/load-project.ts';
import { type RunSummary, runJob, stopwatch } from './run-job.ts';
import type { EngineOptions } from './session.ts';

export interface RunOptions extends ProjectOptions, EngineOptions {
  /** Has the engine validate the plan, and writes nothing. No hook or reporter is called. */
  readonly dryRun?: boolean;
  /** What to call this run in its record; by default the job's name. */
  readonly name?: string;
  /** Called as each job ends well, so that its result is known even if a later one fails. */
  readonly onJob?: (summary: RunSummary) => void;
}

/**
 * Builds the jobs of a file, runs them one after another, and publishes their loads. If a job
 * fails, it rejects with an `EtlcError`, and that job's earlier outputs are as they were.
 */
export async function run(file: string, options: RunOptions = {}): Promise<RunSummary[]> {
  const building = stopwatch();
  const loaded = await loadProject([file], [options.engine], options);
  const { project, jobs, files, runTime, log } = loaded;
  if (jobs.length === 0) throw noJob(files[0] as string);
  const { signal, onProgress, optimize, dryRun = false } = options;
  const address = loaded.engines[0] as EngineAddress;
  const watcher: Observer | undefined = dryRun
    ? undefined
    : observer(loaded, { name: options.name, buildSeconds: building() });
  const runAll = async (): Promise<RunSummary[]> => {
    const summaries: RunSummary[] = [];
    for (const job of jobs) {
      const request = {
        job: job.name,
        sinks: job.outputs,
        address,
        root: project.root,
        readOnly: dryRun,
        runTime,
        optimize,
        signal,
        onProgress,
        log,
      };
      const summary = await (watcher ? watcher.aroundJob(job, (tally) => runJob(request, tally)) : runJob(request));
      options.onJob?.(summary);
      summaries.push(summary);
    }
    return summaries;
  };
  return watcher ? watcher.aroundRun(jobs, runAll) : runAll();
}
