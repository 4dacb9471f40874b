// Spreads the checking of a large project over the machine's cores.

import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ownFolder } from '../../compiler/entry/errors.ts';
import { createModuleLoader, DOCUMENT, typeCheck } from '../../compiler/entry/loading.ts';
import type { Job } from '../../dsl/job.ts';
import { findConfig } from './config-file.ts';
import type { GraphJob } from './job-graph.ts';
import { JobGraph } from './job-graph.ts';
import { lintJobs } from './lint.ts';
import type { ProjectOptions } from './load-project.ts';
import { runTimeOf, warnOf } from './load-project.ts';
import { ParamLayers } from './param-layers.ts';
import type { Engines } from './resolve-engine.ts';
import { resolveEngines } from './resolve-engine.ts';
import { isSelective } from './selection.ts';
import type { Shard, ShardJob } from './shard.ts';
import { planShard } from './shard.ts';
import { openWorkspace, requireNode } from './workspace.ts';

/** A thread loads etlc and warms it up again, which costs about as much as this many files. */
const FILES_A_THREAD = 300;
const MOST_THREADS = 6;

function threadsFor(files: number): number {
  const stated = Number(process.env.ETLC_THREADS);
  if (Number.isSafeInteger(stated) && stated > 0) return Math.min(stated, files);
  // Up to some thousand files, the type checker keeps one core busy throughout.
  const cores = availableParallelism() - (files < 10 * FILES_A_THREAD ? 1 : 0);
  return Math.min(Math.floor(files / FILES_A_THREAD), cores, MOST_THREADS);
}

/** The jobs of a whole project, in their order. Gives nothing if it is small, or has an error: `loadProject` is for those. */
export async function checkInThreads(
  files: readonly string[],
  engineNames: readonly (string | undefined)[],
  given: ProjectOptions,
): Promise<{ jobs: GraphJob[]; engines: Engines } | undefined> {
  const count = threadsFor(files.length);
  if (
    count < 2 ||
    isSelective(given) ||
    given.exclude ||
    given.upstream ||
    given.downstream ||
    files.some((file) => DOCUMENT.test(file))
  )
    return undefined;
  requireNode();
  const { cwd = process.cwd(), env, params, paramFiles, optimize, logLevel, logFormat } = given;
  const options = { cwd, env, params, paramFiles, optimize, logLevel, logFormat, now: runTimeOf(given) };
  const near = dirname(files[0] as string);
  const size = Math.ceil(files.length / count);
  const [own, ...others] = Array.from({ length: count }, (_, at) => ({
    files: files.slice(at * size, (at + 1) * size),
    near,
    engines: engineNames,
    options,
  }));
  const [types, ...shards] = await Promise.all([
    typeCheck([...files, ...[findConfig(near, cwd) ?? []].flat()]),
    ...others.map(inWorker),
    planShard(own as Shard),
  ]);
  if (types.syntax.length + types.types.length > 0 || shards.includes(undefined)) return undefined;

  // A job that two files export, or that another shard reads, is one job.
  const found = new Map<string, ShardJob>();
  const all = [shards.at(-1), ...shards.slice(0, -1)].flatMap((shard) => shard ?? []);
  for (const job of [...all.filter((each) => !each.isReferenced), ...all]) {
    const key = JSON.stringify([job.name, job.place]);
    if (!found.has(key)) found.set(key, job);
  }
  const { project, log } = await openWorkspace(near, options, createModuleLoader());
  const engines = resolveEngines(engineNames, project);
  const graph = new JobGraph([...found.values()], engines[0]);
  const unknown = new ParamLayers(project, options).unknown(
    graph.jobs.map((job) => ({ file: job.file, job: job as unknown as Job })),
  );
  if (found.size === 0 || unknown.length > 0 || graph.problems().length > 0) return undefined;
  const jobs = graph.order.filter(({ isReferenced }) => !isReferenced);
  warnOf([...jobs.flatMap(({ plans }) => plans[0]?.warnings ?? []), ...lintJobs(graph, jobs)], log);
  return { jobs, engines };
}

function inWorker(shard: Shard): Promise<ShardJob[] | undefined> {
  return new Promise<ShardJob[] | undefined>((resolve) => {
    const worker = new Worker(join(ownFolder(), 'dist/bundle/shard-worker.js'), { workerData: shard });
    worker.once('message', (jobs) => {
      resolve(jobs);
      // A module may have left a timer running.
      void worker.terminate();
    });
    for (const event of ['error', 'exit']) worker.once(event, () => resolve(undefined));
  }).catch(() => undefined);
}
