import type { LoadStep } from '../compiler/compiled-plan.ts';
import { failure } from '../compiler/diagnostics/etlc-error.ts';
import type { NamedField } from '../dsl/data-type.ts';
import type { Output } from '../dsl/loads.ts';
import type { ExactRow } from './engines/engine.ts';
import type { EngineAddress } from './project/engine-address.ts';
import { loadProject, noJob, type ProjectOptions } from './project/load-project.ts';
import { fetchRows, toJavaScript } from './read-rows.ts';
import { type EngineOptions, Session } from './session.ts';

export const DEFAULT_LIMIT = 20;

export interface PreviewOptions extends ProjectOptions, EngineOptions {
  /** The most rows to give; 20 by default, and 0 for all. */
  readonly limit?: number;
}

/** The rows of a job's first load. Each iteration runs the query, and streams its rows. */
export interface Preview extends AsyncIterable<Record<string, unknown>> {
  readonly job: string;
  readonly schema: readonly NamedField[];
  /** The same rows as arrays, in batches, with every digit: 64-bit numbers as `bigint`, decimals as text. */
  exact(): AsyncIterable<readonly ExactRow[]>;
}

/** Builds a job, and gives the rows of its first load without writing anything. */
export async function preview(file: string, options: PreviewOptions = {}): Promise<Preview> {
  const { limit = DEFAULT_LIMIT, signal, onProgress } = options;
  if (!Number.isSafeInteger(limit) || limit < 0)
    throw failure('usage', `The limit cannot be ${limit}.`, 'Give a whole number; 0 means all rows.');
  const { project, engines, jobs, files, runTime, log } = await loadProject([file], [options.engine], options);
  const [job, ...others] = jobs;
  if (!job) throw noJob(files[0] as string);
  if (others.length > 0)
    throw failure(
      'usage',
      `${file} has ${jobs.length} jobs: ${jobs.map(({ name }) => name).join(', ')}.`,
      'Choose one with --job.',
    );

  const first = job.outputs[0] as Output;
  const sink =
    limit === 0
      ? first
      : { ...first, step: { kind: 'limit', count: limit, input: first.step, site: undefined } as const };
  const { schema } = job.plans.flatMap((plan) => plan.steps).find((step) => step.kind === 'load') as LoadStep;
  const request = {
    job: job.name,
    sinks: [sink],
    address: engines[0] as EngineAddress,
    root: project.root,
    runTime,
    optimize: options.optimize,
    signal,
    onProgress,
    log,
  };
  const exact = (): AsyncGenerator<readonly ExactRow[]> =>
    Session.stream(
      { ...request, purpose: 'fetch', readOnly: true, skipsAudits: true, streams: true },
      async function* (session) {
        await session.runChecks();
        yield* fetchRows(session, session.loads[0] as LoadStep);
      },
    );
  return {
    job: job.name,
    schema,
    exact,
    async *[Symbol.asyncIterator]() {
      for await (const rows of exact()) for (const row of rows) yield toJavaScript(row, schema);
    },
  };
}
