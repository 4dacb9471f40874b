import { isAbsolute } from 'node:path';
import type { Sink } from '../../compiler/entry/compiling.ts';
import { compile } from '../../compiler/entry/compiling.ts';
import { failure, suggest } from '../../compiler/entry/errors.ts';
import type { LoadedJobs } from '../../compiler/entry/loading.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { EngineOptions } from '../execute/request.ts';
import { Sandbox } from '../execute/sandbox/sandbox.ts';
import { type EngineAddress, pathResolver } from '../ground/engine-address.ts';
import { loadsIn, sourcesOf } from '../project/job-graph.ts';
import { type LoadedProject, loadProject, noJob, type ProjectOptions } from '../project/load-project.ts';
import type { LoadOptions } from '../project/plan-files.ts';
import { lookingAt } from './looking-at.ts';
import { type Rows, streamedRows } from './streamed-rows.ts';
import { type WatchOptions, watchProject } from './watch.ts';

const DEFAULT_LIMIT = 20;

export interface PreviewOptions extends ProjectOptions, EngineOptions {
  /** The most rows to give; 20 by default, and 0 for all. */
  readonly limit?: number;
  /** The name of a dataset that the file exports, to show in place of a job. A file with no job needs it only if it has several. */
  readonly dataset?: string;
  /** Reads from this sandbox what has been built there. */
  readonly sandbox?: string;
}

/** The rows of a job's first load. */
export interface Preview extends Rows {
  readonly job: string;
}

/**
 * Builds a job, and gives the rows of its first load, or of an exported dataset, without writing anything.
 *
 * @example
 * for await (const row of await preview('revenue.etl.ts', { limit: 0 })) console.log(row);
 */
export async function preview(file: string, options: PreviewOptions = {}): Promise<Preview> {
  return previewOf(file, await loadProject([file], [options.engine], forPreview(options)), options);
}

/**
 * As `preview`, again after each change to the job or to its local files. Each round has `rows` or an `error`.
 *
 * @example
 * for await (const { rows } of watchPreview('revenue.etl.ts', { signal: AbortSignal.timeout(60_000) })) console.log(rows?.schema);
 */
export async function* watchPreview(
  file: string,
  options: PreviewOptions & WatchOptions,
): AsyncGenerator<{ readonly rows?: Preview; readonly error?: unknown }> {
  const filesOf = ({ jobs, engines: [address] }: LoadedProject): string[] =>
    jobs
      .flatMap((job) =>
        sourcesOf(job).flatMap(({ source }) =>
          source.kind === 'file'
            ? pathResolver(address as EngineAddress, job.root)(source.name.replace(/[^/]*[*?].*/, ''))
            : [],
        ),
      )
      .filter(isAbsolute);
  for await (const { project, error } of watchProject([file], [options.engine], forPreview(options), filesOf))
    yield await Promise.resolve()
      .then(async () => (project ? { rows: await previewOf(file, project, options) } : { error }))
      .catch((thrown: unknown) => ({ error: thrown }));
}

const forPreview = <T extends PreviewOptions>(options: T): T & LoadOptions => ({
  ...options,
  jobsOf: (loaded) => jobsToShow(loaded, options),
  plansLatest: true,
  needsPeers: options.sandbox !== undefined,
});

function jobsToShow({ jobs, datasets }: LoadedJobs, { dataset, job }: PreviewOptions): LoadedJobs['jobs'] {
  if (dataset === undefined && (jobs.length > 0 || datasets.length === 0 || job !== undefined)) return jobs;
  const names = datasets.map(({ name }) => name);
  const found = datasets.find(({ name }) => (dataset === undefined ? names.length === 1 : name === dataset));
  if (found) return [{ job: lookingAt(found.name, () => found.step), file: found.file, defaults: [] }];
  throw dataset === undefined
    ? failure('usage', `This file exports ${names.length} datasets: ${names.join(', ')}.`, 'Choose one with --dataset.')
    : failure(
        'usage',
        `This file exports no dataset "${dataset}".`,
        names.length > 0 ? suggest(dataset, names, 'datasets') : 'Declare it outside the plan, with export const.',
      );
}

async function previewOf(file: string, loaded: LoadedProject, options: PreviewOptions): Promise<Preview> {
  const { project, engines, jobs, files, runTime, log } = loaded;
  const { limit = DEFAULT_LIMIT, signal, onProgress } = options;
  if (!Number.isSafeInteger(limit) || limit < 0)
    throw failure('usage', `The limit cannot be ${limit}.`, 'Give a whole number; 0 means all rows.');

  const [job, ...others] = jobs;
  if (!job) throw noJob(files[0] as string);
  if (others.length > 0)
    throw failure(
      'usage',
      `${file} has ${jobs.length} jobs: ${jobs.map(({ name }) => name).join(', ')}.`,
      'Choose one with --job.',
    );

  const { bound } = job;
  const { step, load, site } = bound.sinks.find((sink) => sink.load) ?? (bound.sinks[0] as Sink);
  const first = { step, load, site };
  const address = engines[0];
  const sandbox =
    options.sandbox === undefined
      ? undefined
      : await Sandbox.open(options.sandbox, loaded, { jobs, writes: false, signal });
  const sink =
    limit === 0
      ? first
      : { ...first, step: { kind: 'limit', count: limit, input: first.step, site: undefined } as const };
  const plan = load ? job.plans[0] : compile(job.name, [first], { ...bound, engine: address.kind, root: project.root });
  const { schema } = loadsIn(plan)[0] as LoadStep;
  const request = {
    ...bound,
    redirect: sandbox?.redirectFor(job),
    job: job.name,
    sinks: [sink],
    address,
    root: project.root,
    runTime,
    optimize: options.optimize,
    signal,
    onProgress,
    log,
  };
  return { job: job.name, ...streamedRows(request, schema, loaded.secrets) };
}
