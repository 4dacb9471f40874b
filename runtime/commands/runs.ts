import { resolve } from 'node:path';
import type { RunRecord } from '../../dsl/observe.ts';
import { readRuns } from '../observe/run-history.ts';
import { projectRoot } from '../project/config.ts';
import { findConfig } from '../project/config-file.ts';

export interface RunsOptions {
  /** Only the runs of this job. */
  readonly job?: string;
  /** The most runs to give; 20 by default, and 0 for all. */
  readonly limit?: number;
  /** A file or folder of the project, if that is not the working folder's. */
  readonly path?: string | undefined;
  /** The working folder; by default the process's. */
  readonly cwd?: string;
}

/**
 * The runs of a project, newest first.
 *
 * @example
 * const [last] = await runs({ job: 'revenue' });
 */
export async function runs({
  job,
  limit = 20,
  path = '.',
  cwd = process.cwd(),
}: RunsOptions = {}): Promise<RunRecord[]> {
  const all = (await readRuns(projectRoot(findConfig(resolve(cwd, path), cwd), cwd))).filter(
    (run) => job === undefined || run.job === job,
  );
  return limit === 0 ? all : all.slice(0, limit);
}
