// Plans a job as a run would, after a look at its sources.

import { type CompileOptions, compile } from '../../compiler/entry/compiling.ts';
import type { CompiledPlan, SourceFacts, StoredSource } from '../../compiler/entry/plans.ts';
import { withSession } from '../execute/with-session.ts';
import { type EngineAddress, pathResolver, serverOf } from '../ground/engine-address.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import { isUnwritten } from './check-live.ts';

/** The plan is one for a script, so it reads each source by its own name, and not a run's copies or lists of files. */
export async function planLive(
  project: LoadedProject,
  job: CheckedJob,
  address: EngineAddress,
  options: Pick<CompileOptions, 'optimize' | 'explain'>,
): Promise<CompiledPlan> {
  const { name, bound, root, plans } = job;
  const planned: string[] = [];
  for (const { source } of plans[0]?.sources ?? [])
    if (await isUnwritten(project, job, source, address)) planned.push(source.name);
  const { optimize, explain } = options;
  const request = { ...bound, job: name, address, root, use: 'validate', optimize, planned, log: project.log } as const;
  const sources = await withSession(request, async (session) => session.sources);
  return compile(name, bound.sinks, {
    ...bound,
    engine: address.kind,
    root,
    server: serverOf(address),
    locate: pathResolver(address),
    optimize,
    explain,
    facts: (source) => forScript(source, sources.factsOf(source)),
  });
}

function forScript(source: StoredSource, facts: SourceFacts | undefined): SourceFacts | undefined {
  const { schema, statistics, access } = facts ?? {};
  if (!schema || schema.hasRenamed || access?.parquetParts || (source.kind === 'file' && source.format !== 'parquet'))
    return undefined;
  // Its schema is that of the run's own query.
  if (access?.query) return statistics && { statistics };
  return { schema, statistics, access: { isFolder: access?.isFolder, partitionBy: access?.partitionBy } };
}
