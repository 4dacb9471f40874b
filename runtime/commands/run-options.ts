import { failure } from '../../compiler/entry/errors.ts';
import { isDate } from '../../dsl/calendar.ts';
import type { Job } from '../../dsl/job.ts';
import type { IntervalOptions } from '../execute/intervals/scheduler.ts';
import type { EngineOptions } from '../execute/request.ts';
import type { RunSummary } from '../execute/run-job.ts';
import type { ApplicationOptions } from '../project/given-jobs.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject, ProjectOptions } from '../project/load-project.ts';
import { timeOption } from '../project/load-project.ts';
import { namedJobs } from '../project/selection.ts';

export interface RunOptions extends ProjectOptions, EngineOptions {
  /** Has the engine validate the plan, and writes nothing. No hook or reporter is called. */
  readonly dryRun?: boolean;
  /** What to call this run in its record; by default the job's name. */
  readonly name?: string;
  /** How many independent jobs run at once: by default 4, or 1 for a single file. */
  readonly parallel?: number;
  /** Runs each job in full, even if nothing that it is made from has changed. */
  readonly force?: boolean;
  /** Goes on from a run of these paths that failed: leaves out the jobs that it finished, and the loads that landed. */
  readonly resume?: boolean;
  /** Names this run for all its tries. An append that has landed under the key is left out, whatever machine it came from. */
  readonly runKey?: string;
  /**
   * Makes each target anew from nothing, whatever its mode, even if a table loses part of its definition that way.
   * A job that keeps a history must be named in `job`.
   */
  readonly fullRefresh?: boolean;
  /** Computes again the intervals from the one that holds this time, and then what lies downstream unless `downstream` is false. */
  readonly from?: string;
  /** The same, up to and with the interval that holds this time. A date means all of that day. */
  readonly to?: string;
  /** With `from`: also each job's `lookback` before it. */
  readonly lookback?: boolean;
  /** Writes each target into the schema or folder of this name, and reads from there what has been built there. */
  readonly sandbox?: string;
  /** Only the jobs that differ from this git ref or build folder, and those after them. */
  readonly changed?: string;
  /** Called once the jobs are built, before any runs. */
  readonly onBuilt?: () => void;
  /** Called as each job ends well, so that its result is known even if a later one fails. Secrets are masked. */
  readonly onJob?: (summary: RunSummary) => void;
}

/** For jobs that a program has imported. A parameter that is left out comes from the config, a variable or its default. */
export interface RunJobOptions<Params> extends Omit<RunOptions, 'params' | 'changed'>, ApplicationOptions {
  readonly params?: Partial<Params>;
}

/** The parameters of all of some jobs. */
type ParamsOf<Jobs> = (Jobs extends Job<infer Params> ? (params: Params) => void : never) extends (
  params: infer All,
) => void
  ? All
  : never;

export type RunOptionsFor<Jobs> = RunJobOptions<ParamsOf<Jobs extends readonly (infer Each)[] ? Each : Jobs>>;

export function requireJobs(given: readonly unknown[], { changed }: RunOptions): Job[] {
  if (given.some((each) => (each as Job | undefined)?.kind !== 'job'))
    throw failure(
      'usage',
      'run() takes either jobs or paths.',
      "Put a load into job('name', { plan: () => … }). For the rows of a dataset, use collect().",
    );
  if (changed !== undefined)
    throw failure(
      'usage',
      'Only the jobs of files can be compared with a git ref.',
      'Give paths, or leave out changed.',
    );
  return [...new Set(given as Job[])];
}

/** The times of `from` and `to`. The one that is missing is as far as it can be. */
export function rangeOf({ from, to }: Pick<RunOptions, 'from' | 'to'>): IntervalOptions['range'] {
  if (from === undefined && to === undefined) return undefined;
  const range = {
    from: timeOption('--from', from ?? '1000-01-01'),
    to: timeOption('--to', to === undefined ? '9999-01-01' : isDate(to) ? `${to} 23:59:59` : to),
  };
  if (range.from > range.to)
    throw failure('usage', `--from ${from} lies after --to ${to}.`, 'Give the earlier time first.');
  return range;
}

export function checkOptions({ parallel = 1, runKey, fullRefresh, from, to }: RunOptions): void {
  if (!Number.isSafeInteger(parallel) || parallel < 1)
    throw failure('usage', `${parallel} jobs cannot run at once.`, 'Give a whole number, 1 or more.');
  if (runKey !== undefined && (typeof runKey !== 'string' || !/^[^\p{Cc}]{1,500}$/u.test(runKey)))
    throw failure('usage', `${JSON.stringify(runKey)} cannot be a run key.`, 'Give a short text on one line.');
  if (fullRefresh && (from ?? to) !== undefined)
    throw failure(
      'usage',
      'A full refresh computes every interval, and so takes no range.',
      'Leave out --full-refresh, or --from and --to.',
    );
}

/** Refuses to wipe rows that the job cannot make again. */
export function checkRefresh({ graph }: LoadedProject, jobs: readonly CheckedJob[], options: RunOptions): void {
  for (const job of jobs)
    for (const { target } of loadsOf(job)) {
      if (target.mode === 'history' && !namedJobs(options).includes(job.name))
        throw failure(
          'usage',
          `A full refresh would wipe the history in ${target.name}, which cannot be made again. Nothing was run.`,
          `If that is meant, name it: --job ${job.name}. Else pick the other jobs with --job or --tag.`,
        );
      const other = graph
        .writersOf(graph.keyOf(job, target.name, target.layout === 'table'))
        .find((writer) => writer.job !== job);
      if (other)
        throw failure(
          'usage',
          `A full refresh of "${job.name}" would wipe the rows that "${other.job.name}" has added to ${target.name}. Nothing was run.`,
          'Drop the target, and run them both.',
        );
    }
}
