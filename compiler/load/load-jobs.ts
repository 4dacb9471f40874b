import { readFileSync } from 'node:fs';
import type { Job } from '../../dsl/job.ts';
import { isOpen, type Step } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { describeThrown } from '../compile/job-sinks.ts';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import type { ModuleLoader } from './module-loader.ts';

export interface LoadedJobs {
  readonly jobs: readonly { readonly job: Job; readonly file: string }[];
  /** The exported filters, mappings, transforms and joiners. */
  readonly components: readonly object[];
  readonly diagnostics: readonly Diagnostic[];
}

export async function loadJobs(files: readonly string[], load: ModuleLoader): Promise<LoadedJobs> {
  const jobs = new Map<Job, string>();
  const components = new Set<object>();
  const diagnostics: Diagnostic[] = [];
  const modules = await Promise.allSettled(files.map((file) => load(file)));
  for (const [at, module] of modules.entries()) {
    const file = files[at] as string;
    if (module.status === 'rejected') {
      const { thrownPlace } = await import('./thrown-place.ts');
      diagnostics.push(
        describeThrown(module.reason, 'This module could not be loaded', thrownPlace(module.reason) ?? startOf(file)),
      );
      continue;
    }
    for (const value of Object.values(module.value).flat()) {
      const kind = (value as { kind?: unknown } | undefined)?.kind;
      if (kind === 'job' && !jobs.has(value as Job)) jobs.set(value as Job, file);
      if (kind === 'transform' || kind === 'joiner' || (kind === 'dataset' && isOpen((value as { step: Step }).step)))
        components.add(value as object);
    }
  }
  const names = new Map<string, string>();
  for (const [job, file] of jobs) {
    // Each job gets a file, and file systems may ignore case.
    const taken = names.get(job.name.toLowerCase());
    if (taken)
      diagnostics.push(
        diagnostic(
          'noJob',
          `Another job is also named "${taken}".`,
          'Give each job a name of its own.',
          spanOfCall(job.site, job.name) ?? startOf(file),
        ),
      );
    names.set(job.name.toLowerCase(), job.name);
  }
  return { jobs: [...jobs].map(([job, file]) => ({ job, file })), components: [...components], diagnostics };
}

export function startOf(file: string): Span {
  return { source: { file, text: readFileSync(file, 'utf8') }, start: 0, end: 0 };
}
