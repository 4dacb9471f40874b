import { compile } from '../../compiler/entry/compiling.ts';
import type { Diagnostic } from '../../compiler/entry/errors.ts';
import { EtlcError } from '../../compiler/entry/errors.ts';
import type { LoadStep, PlanSource, StoredSource } from '../../compiler/entry/plans.ts';
import { sourceKey } from '../../compiler/entry/plans.ts';
import { columnName } from '../../dsl/data-type.ts';
import { withEngine } from '../connect/connect.ts';
import { explaining } from '../execute/explain-failure.ts';
import { fetchRows } from '../execute/read-rows.ts';
import { withSession } from '../execute/with-session.ts';
import { type EngineAddress, pathResolver } from '../ground/engine-address.ts';
import { sameName } from '../ground/same-name.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import { located } from '../project/located.ts';

/** Text has no schema, so this many rows are read. */
const SAMPLE_ROWS = 1000;

/** Compares all the fields of every source's record with the real thing, whether the job reads them or not. */
export async function checkLive(project: LoadedProject): Promise<void> {
  const drift: Diagnostic[] = [];
  for (const address of project.engines) {
    const seen = new Set<string>();
    const unread = new Map<string, readonly string[]>();
    for (const job of project.jobs)
      for (const entry of compile(job.name, job.bound.sinks, {
        ...job.bound,
        engine: address.kind,
        root: job.root,
        use: 'validate',
      }).sources) {
        const key =
          sourceKey(entry.source) + JSON.stringify(entry.record?.map(({ name, type, column }) => [name, type, column]));
        if (seen.has(key) || 'rejectsOf' in entry.source) continue;
        seen.add(key);
        const surplus = await compare(project, job, entry, address).catch((error: unknown) => {
          if (!(error instanceof EtlcError) || error.code === 'ETL409' || error.code === 'ETL001') throw error;
          drift.push(...error.diagnostics.map((found) => ({ ...found, ...located(job.root, entry.place) })));
        });
        const { name, kind } = entry.source;
        // Another record of the source may have what this one leaves out.
        if (surplus && project.graph.writersOf(project.graph.keyOf(job, name, kind === 'table')).length === 0)
          unread.set(name, unread.get(name)?.filter((column) => surplus.includes(column)) ?? surplus);
      }
    for (const [name, columns] of unread)
      if (columns.length > 0)
        project.log.warn(
          `${name} has ${columns.length === 1 ? 'a column' : 'columns'} that no record names: ${columns.map((column) => `"${column}"`).join(', ')}.`,
        );
  }
  if (drift.length > 0) throw new EtlcError(drift);
}

/** Whether a source is the target of a job of the project, and is not there yet. */
export async function isUnwritten(
  { graph }: LoadedProject,
  job: CheckedJob,
  source: StoredSource,
  address: EngineAddress,
): Promise<boolean> {
  const isTable = source.kind === 'table';
  const own = loadsOf(job).find(
    ({ target }) => graph.keyOf(job, target.name, target.layout === 'table') === graph.keyOf(job, source.name, isTable),
  );
  const { target } = own ?? graph.linksInto(job).find((link) => link.source.source.name === source.name)?.load ?? {};
  if (!target) return false;
  const location = isTable ? target.name : pathResolver(address, job.root)(target.name);
  const exists = (): Promise<boolean> =>
    withEngine(address, { readOnly: true }, async ({ stores }) =>
      (await stores.destination({ ...target, location })).exists(),
    );
  return !(await explaining({ job: job.name, engine: address.kind, root: job.root }, `open ${source.name}`, exists));
}

/** Gives the columns of a table or of Parquet files that the record lacks. */
async function compare(
  project: LoadedProject,
  job: CheckedJob,
  { source, record = [] }: PlanSource,
  address: EngineAddress,
): Promise<string[] | undefined> {
  const { log } = project;
  if (await isUnwritten(project, job, source, address))
    return void log.info(`${source.name} has not been written yet.`);
  const step = {
    kind: 'limit',
    count: SAMPLE_ROWS,
    site: undefined,
    input: { kind: 'source', source, fields: record, site: undefined },
  } as const;
  return withSession(
    { job: job.name, sinks: [{ step }], address, root: job.root, use: 'fetch', log },
    async (session) => {
      await session.runChecks();
      for await (const _ of fetchRows(session, session.loads[0] as LoadStep));
      if (source.kind === 'file' && source.format !== 'parquet') return undefined;
      const { columns = [] } = session.sources.factsOf(source)?.schema ?? {};
      const named = record.flatMap((field) => [field.name, columnName(field)]);
      return columns.flatMap(({ name }) => (!named.some((own) => sameName(own, name)) ? name : []));
    },
  );
}
