import { readFileSync } from 'node:fs';
import { isComponent } from '../../dsl/component.ts';
import type { Job } from '../../dsl/job.ts';
import type { Step } from '../../dsl/step.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { DOCUMENT, readDocument } from './documents/read-document.ts';
import { yieldToEventLoop } from './event-loop.ts';
import { describeThrown } from './job-outputs.ts';
import type { ModuleLoader } from './module-loader.ts';
import type { AssembledJob } from './pipelines/assemble.ts';
import { Exports } from './pipelines/exports.ts';
import { thrownPlace } from './thrown-place.ts';

export interface LoadedJob extends AssembledJob {
  readonly file: string;
}

export interface LoadedJobs {
  readonly jobs: readonly LoadedJob[];
  /** The exported filters, mappings, transforms and joiners. */
  readonly components: readonly object[];
  /** The exported datasets that have a source, each by its name. */
  readonly datasets: readonly { readonly name: string; readonly step: Step; readonly file: string }[];
  /** The modules that documents name. */
  readonly named: readonly string[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Loads modules, pipelines and contracts. */
export async function loadJobs(
  files: readonly string[],
  load: ModuleLoader,
  environment: string | undefined,
): Promise<LoadedJobs> {
  const jobs = new Map<Job, LoadedJob>();
  const components = new Set<object>();
  const datasets: LoadedJobs['datasets'][number][] = [];
  const diagnostics: Diagnostic[] = [];
  const exports = new Exports(load);
  const assemble = async (file: string): Promise<AssembledJob | undefined> => {
    // Most builds have no document, and need not load these.
    const [{ isContract }, { assembleContract }, { assemblePipeline }] = await Promise.all([
      import('./pipelines/contract-schema.ts'),
      import('./pipelines/contract.ts'),
      import('./pipelines/pipeline.ts'),
    ]);
    const document = readDocument(file);
    return isContract(document)
      ? assembleContract(file, document, exports, environment)
      : assemblePipeline(file, document, exports);
  };

  const loadOne = async (file: string): Promise<{ assembled?: AssembledJob | undefined; module?: object }> =>
    DOCUMENT.test(file) ? { assembled: await assemble(file) } : { module: await load(file) };
  const loading: Promise<PromiseSettledResult<Awaited<ReturnType<typeof loadOne>>>[]>[] = [];
  for (const file of files) {
    loading.push(Promise.allSettled([loadOne(file)]));
    await yieldToEventLoop();
  }
  const results = (await Promise.all(loading)).flat();
  for (const [at, result] of results.entries()) {
    const file = files[at] as string;
    if (result.status === 'rejected') {
      const { reason } = result;
      diagnostics.push(
        reason instanceof Problem
          ? reason.toDiagnostic(startOf(file))
          : describeThrown(reason, 'This module could not be loaded', thrownPlace(reason) ?? startOf(file)),
      );
      continue;
    }
    const { assembled, module = {} } = result.value;
    if (assembled) jobs.set(assembled.job, { ...assembled, file });
    for (const [name, value] of Object.entries(module))
      if (value?.kind === 'dataset' && value.step && !isComponent(value))
        datasets.push({ name, step: value.step, file });
    for (const value of Object.values(module).flat()) {
      const kind = (value as { kind?: unknown } | undefined)?.kind;
      if (kind === 'job' && !jobs.has(value as Job)) jobs.set(value as Job, { job: value as Job, file, defaults: [] });
      if (kind === 'joiner' || isComponent(value)) components.add(value as object);
    }
  }
  return { jobs: [...jobs.values()], components: [...components], datasets, named: [...exports.modules], diagnostics };
}

export function startOf(file: string): Span {
  return { source: { file, text: readFileSync(file, 'utf8') }, start: 0, end: 0 };
}
