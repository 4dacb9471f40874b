import { failure } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import type { Job } from '../../dsl/job.ts';
import { runAudits } from '../execute/audit.ts';
import { fetchObjects } from '../execute/read-rows.ts';
import type { EngineOptions, SessionRequest } from '../execute/request.ts';
import { streamSession } from '../execute/with-session.ts';
import { type ApplicationOptions, openApplication } from '../project/given-jobs.ts';
import { JobPlanner } from '../project/job-planner.ts';
import { type ProjectOptions, runTimeOf } from '../project/load-project.ts';
import { ParamLayers } from '../project/param-layers.ts';
import { resolveEngine } from '../project/resolve-engine.ts';
import type { OpenOptions, Workspace } from '../project/workspace.ts';

/** Its `params` are for the jobs that the dataset reads by `fromJob`. */
export interface CollectOptions
  extends OpenOptions,
    EngineOptions,
    ApplicationOptions,
    Pick<ProjectOptions, 'params' | 'now' | 'optimize'> {}

/**
 * Gives all the rows of a dataset, once its audits have passed. It writes nothing.
 *
 * @example
 * const rows = await collect(fromCsv('sales.csv', record({ id: t.string(), amount: t.int() })).limit(10));
 */
export async function collect<R>(dataset: Dataset<R>, options: CollectOptions = {}): Promise<R[]> {
  const rows: R[] = [];
  for await (const batch of batchesOf(dataset, options)) for (const row of batch) rows.push(row);
  return rows;
}

/**
 * As `collect`, but it yields the rows as the engine gives them. Leaving the loop cancels the query.
 *
 * @example
 * for await (const { id } of stream(fromTable('sales', record({ id: t.string() })))) console.log(id);
 */
export function stream<R>(dataset: Dataset<R>, options: CollectOptions = {}): AsyncIterableIterator<R> {
  // A generator would take several promises for each row, and so nearly as long as the engine does.
  const batches = batchesOf(dataset, options);
  let [rows, at, isDone] = [[] as R[], 0, false];
  let filling: Promise<void> | undefined;
  const fill = async (): Promise<void> => {
    try {
      const batch = await batches.next();
      if (batch.done) isDone = true;
      else if (!isDone) [rows, at] = [batch.value, 0];
    } finally {
      filling = undefined;
    }
  };
  const next = (): Promise<IteratorResult<R>> => {
    if (at < rows.length) return Promise.resolve({ value: rows[at++] as R, done: false });
    if (isDone) return Promise.resolve({ value: undefined, done: true });
    filling ??= fill();
    return filling.then(next);
  };
  return {
    next,
    async return() {
      [rows, isDone] = [[], true];
      await batches.return(undefined);
      return { value: undefined, done: true };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

async function* batchesOf<R>(dataset: Dataset<R>, options: CollectOptions): AsyncGenerator<R[]> {
  if (dataset?.kind !== 'dataset')
    throw failure(
      'usage',
      'Only a dataset has rows to give.',
      'Leave out into(). For what a job has published, pass fromJob(job).',
    );
  const workspace = await openApplication(options);
  try {
    yield* streamSession(requestFor(dataset, workspace, options), async function* (session) {
      await session.runChecks();
      await runAudits(session, { audits: [], metrics: {} });
      yield* fetchObjects(session, session.loads[0] as LoadStep) as AsyncGenerator<R[]>;
    });
  } catch (error) {
    throw workspace.secrets.error(error);
  }
}

function requestFor<R>({ step }: Dataset<R>, workspace: Workspace, options: CollectOptions): SessionRequest {
  const { project, log } = workspace;
  const { signal, onProgress, optimize } = options;
  const [address, runTime] = [resolveEngine(options.engine, project), runTimeOf(options)];
  const layers = new ParamLayers(project, options);
  const planner = new JobPlanner({
    ...workspace,
    engines: [address],
    runTime,
    takesAnyEngine: true,
    loaded: new Map(),
    layersOf: (entry) => layers.of(entry),
  });
  return {
    ...{ address, runTime, optimize, signal, onProgress, log },
    job: 'collect',
    sinks: [{ step, site: step.site }],
    use: 'fetch',
    streams: true,
    root: project.root,
    schemas: project.schemas,
    timeZone: project.timeZone,
    targetsOfJob: (job: Job) => planner.targetsOfJob(job, new Set()),
  };
}
