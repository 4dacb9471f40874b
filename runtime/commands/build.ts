import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scriptOf } from '../../compiler/entry/compiling.ts';
import { diagnostic, EtlcError, failure } from '../../compiler/entry/errors.ts';
import { findFiles } from '../../compiler/entry/loading.ts';
import type { CompiledPlan } from '../../compiler/entry/plans.ts';
import { type EngineAddress, serverOf } from '../ground/engine-address.ts';
import { checkInThreads } from '../project/in-threads.ts';
import type { GraphJob } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { type LoadedProject, linkJobs, loadFiles, type ProjectOptions } from '../project/load-project.ts';
import { located } from '../project/located.ts';
import type { WatchOptions } from './watch.ts';

export interface CheckOptions extends ProjectOptions {
  /** One engine or several: each a kind, a URL, or a name from the config. */
  readonly engine?: string | readonly string[];
}

export interface BuildOptions extends CheckOptions {
  /** The folder to write into; `build` by default. */
  readonly out?: string;
}

/** One job, compiled for one engine. */
export interface BuiltJob {
  readonly plan: CompiledPlan;
  /** A script that runs by itself in the engine's own client. */
  readonly sql: string;
}

/** One round of `watch`. It has either an `error`, or the jobs that were compiled again. */
export interface Rebuild {
  readonly error?: unknown;
  readonly built: readonly (BuiltJob & { readonly file?: string })[];
  readonly seconds: number;
}

/**
 * Checks types and schemas, and compiles. It writes nothing, and needs no engine and no data unless
 * `live` has it compare each source with its record. Rejects with an `EtlcError` that lists every error.
 *
 * @example
 * const [first] = await check('revenue.etl.ts', { engine: 'trino' });
 * console.log(first?.sql);
 */
export async function check(
  paths: string | readonly string[] = '.',
  options: CheckOptions & { readonly live?: boolean } = {},
): Promise<BuiltJob[]> {
  const { jobs, engines } = await checked(paths, options);
  return scripted(jobs, engines);
}

const filesOf = (paths: string | readonly string[], { cwd = process.cwd() }: CheckOptions): string[] =>
  findFiles([paths].flat(), cwd);

const loaded = async (files: string[], options: CheckOptions): Promise<LoadedProject> =>
  linkJobs(await loadFiles(files, enginesOf(options), options), options);

async function checked(
  paths: string | readonly string[],
  options: CheckOptions & { readonly live?: boolean },
): Promise<{ readonly jobs: readonly GraphJob[]; readonly engines: readonly EngineAddress[] }> {
  const files = filesOf(paths, options);
  const large = options.live ? undefined : await checkInThreads(files, enginesOf(options), options);
  if (large) return large;
  const project = await loaded(files, options);
  if (options.live) await (await import('./check-live.ts')).checkLive(project).catch(project.secrets.rethrow);
  return project;
}

/**
 * As `check`, and then writes `<out>/<engine>/<job>.sql` and `<job>.plan.json`. It refuses a job whose files would hold a secret.
 * With `live` it looks at the sources, and plans for them as a run does.
 *
 * @example
 * await build('.', { engine: ['duckdb', 'spark'], out: 'sql' });
 */
export async function build(
  paths: string | readonly string[] = '.',
  options: BuildOptions & { readonly live?: boolean } = {},
): Promise<(BuiltJob & { readonly file: string })[]> {
  const project = options.live ? await loaded(filesOf(paths, options), options) : undefined;
  const { jobs, engines } = project ?? (await checked(paths, options));
  const refusal = refusalOf(jobs);
  if (refusal) throw refusal;
  const built = project ? await builtLive(project, options).catch(project.secrets.rethrow) : scripted(jobs, engines);
  return built.map((job) => write(job, options));
}

async function builtLive(project: LoadedProject, options: BuildOptions): Promise<BuiltJob[]> {
  const { planLive } = await import('./plan-live.ts');
  const built: BuiltJob[] = [];
  for (const job of project.jobs)
    for (const [at, address] of project.engines.entries()) {
      // Only the fingerprint of the checked plan is safe to store.
      const plan = { ...(await planLive(project, job, address, options)), fingerprint: job.plans[at]?.fingerprint };
      built.push({ plan, sql: scriptOf(plan, serverOf(address), true) });
    }
  return built;
}

/**
 * Checks again after each change, and only what the change touches. With `out` it builds.
 *
 * @example
 * for await (const { error, built } of watch('.', { signal: AbortSignal.timeout(60_000) })) console.log(error ?? built.length);
 */
export async function* watch(
  paths: string | readonly string[],
  options: BuildOptions & WatchOptions,
): AsyncGenerator<Rebuild> {
  const { watchProject } = await import('./watch.ts');
  let written: readonly CheckedJob[] = [];
  for await (const { error, project, redone, seconds } of watchProject([paths].flat(), enginesOf(options), options)) {
    if (!project || options.out === undefined)
      yield { error, built: scripted(redone, project?.engines ?? []), seconds };
    else {
      const names = new Set(project.jobs.map(({ name }) => name));
      for (const plan of written.filter(({ name }) => !names.has(name)).flatMap(({ plans }) => plans))
        for (const extension of ['sql', 'plan.json']) rmSync(`${stemOf(plan, options)}.${extension}`, { force: true });
      written = project.jobs;
      const open = scripted(
        redone.filter(({ holdsSecret }) => !holdsSecret),
        project.engines,
      );
      const refusal = refusalOf(project.jobs);
      yield { ...(refusal && { error: refusal }), built: open.map((job) => write(job, options)), seconds };
    }
  }
}

function refusalOf(jobs: readonly GraphJob[]): EtlcError | undefined {
  const found = jobs
    .filter(({ holdsSecret }) => holdsSecret)
    .map(({ name, root, place }) => ({
      ...diagnostic(
        'parameter',
        `The files of job "${name}" would hold a secret parameter, or something made from one.`,
        'Use etlc run, which keeps no SQL, or use the secret in a nodeFunction. If it is no secret, give it another name.',
      ),
      ...located(root, place),
    }));
  return found.length > 0 ? new EtlcError(found) : undefined;
}

function enginesOf({ engine = [] }: CheckOptions): (string | undefined)[] {
  return [engine].flat().length > 0 ? [engine].flat() : [undefined];
}

function scripted(jobs: readonly GraphJob[], engines: readonly EngineAddress[]): BuiltJob[] {
  return jobs.flatMap(({ plans }) =>
    plans.map((plan, at) => ({ plan, sql: scriptOf(plan, serverOf(engines[at] as EngineAddress)) })),
  );
}

function stemOf({ engine, job }: CompiledPlan, { cwd = '.', out = 'build' }: BuildOptions): string {
  return join(resolve(cwd, out), engine, job);
}

function write({ plan, sql }: BuiltJob, options: BuildOptions): BuiltJob & { readonly file: string } {
  const stem = stemOf(plan, options);
  try {
    mkdirSync(join(stem, '..'), { recursive: true });
    writeFileSync(`${stem}.sql`, sql);
    writeFileSync(`${stem}.plan.json`, `${JSON.stringify(plan, null, 2)}\n`);
  } catch (error) {
    throw failure(
      'publish',
      `The build cannot be written: ${(error as Error).message}`,
      'Choose a writable folder with --out.',
    );
  }
  return { plan, sql, file: `${stem}.sql` };
}
