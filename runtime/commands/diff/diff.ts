import { failure } from '../../../compiler/entry/errors.ts';
import { findFiles } from '../../../compiler/entry/loading.ts';
import type { CompiledPlan } from '../../../compiler/entry/plans.ts';
import type { EngineOptions } from '../../execute/request.ts';
import { Sandbox } from '../../execute/sandbox/sandbox.ts';
import { matchNames } from '../../files/match-names.ts';
import { JobGraph, sourcesOf } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import { ownLoads } from '../../project/job-planner.ts';
import { loadFiles, type ProjectOptions } from '../../project/load-project.ts';
import { isSelective, selects } from '../../project/selection.ts';
import { baseline } from './baseline.ts';
import { type Change, type ComparedLoad, comparedLoads, comparePlans } from './compare-plans.ts';
import { compareRows, type RowChanges } from './compare-rows.ts';

export interface DiffOptions extends ProjectOptions, Pick<EngineOptions, 'engine' | 'signal'> {
  /** The files or folders of the jobs; by default the working folder. */
  readonly paths?: readonly string[];
  /** Also compares the rows of each changed job, or of the one that `job` names, with those published. */
  readonly rows?: boolean;
  /** With `rows`: compares what this sandbox holds, for every job that was built there, and computes nothing. */
  readonly sandbox?: string;
  /** The columns by which a changed row is known; by default the load's key, or those of an `expectUnique`. */
  readonly key?: readonly string[];
}

export interface JobDiff {
  readonly job: string;
  /** `same` only where its rows were compared. */
  readonly status: 'added' | 'removed' | 'changed' | 'same';
  /** `readers` are the jobs that read what has changed. */
  readonly changes: readonly (Change & { readonly readers: readonly string[] })[];
  /** All the jobs that its rows reach. */
  readonly downstream: readonly string[];
  readonly rows?: readonly RowChanges[];
}

export interface Diff {
  readonly base: string;
  readonly jobs: readonly JobDiff[];
  readonly isBreaking: boolean;
}

/**
 * Says what has changed since a git ref, or since a build was written into a folder. It writes nothing.
 *
 * @example
 * const { isBreaking } = await diff('origin/main');
 */
export async function diff(base: string, options: DiffOptions = {}): Promise<Diff> {
  const { paths = ['.'], cwd = process.cwd(), signal } = options;
  if (options.sandbox !== undefined && !options.rows)
    throw failure('usage', 'A sandbox holds rows, and none are being compared.', 'Add --rows.');
  // The jobs are not checked against each other: a broken reader is what this is to show.
  const loaded = await loadFiles(findFiles(paths, cwd), [options.engine], { ...options, downstream: true });
  const address = loaded.engines[0];
  const old = await baseline(base, paths, loaded, options);
  const graph = new JobGraph(loaded.jobs, address);
  const sandbox =
    options.sandbox === undefined
      ? undefined
      : await Sandbox.open(options.sandbox, { ...loaded, graph }, { jobs: loaded.jobs, writes: false, signal });
  const finder = (plans: readonly (CompiledPlan | undefined)[]): ((target: string) => ComparedLoad | undefined) => {
    const loads = new Map(plans.flatMap(comparedLoads).map((load) => [load.target.name, load]));
    return (target) => loads.get(target);
  };
  const elsewhere = { before: finder([...old.values()]), after: finder(loaded.jobs.map(({ plans }) => plans[0])) };
  const current = new Map(loaded.jobs.map((job) => [job.name, job]));

  const readersOf = (writer: string, { target, column }: Change): CheckedJob[] => {
    const load = target === undefined ? undefined : (elsewhere.after(target) ?? elsewhere.before(target));
    const isOfTarget = (reader: CheckedJob, { source }: ReturnType<typeof sourcesOf>[number]): boolean =>
      load !== undefined &&
      graph
        .keyOf(reader, source.name, source.kind === 'table')
        .startsWith(graph.keyOf(reader, load.target.name, load.target.layout === 'table'));
    return loaded.jobs.filter(
      (reader) =>
        reader.name !== writer &&
        sourcesOf(reader).some(
          (entry) => isOfTarget(reader, entry) && (column === undefined || matchNames(entry.fields, [column]).size > 0),
        ),
    );
  };

  const jobs: JobDiff[] = [];
  for (const name of new Set([...graph.order.map((job) => job.name), ...current.keys(), ...old.keys()])) {
    const [before, job] = [old.get(name), current.get(name)];
    const changes = comparePlans(before, job?.plans[0], elsewhere);
    const status = !before ? 'added' : !job ? 'removed' : changes.length > 0 ? 'changed' : 'same';
    const compared = (job && options.rows ? ownLoads(job) : []).flatMap((load) => {
      const built = sandbox?.builtAs({ name: load.target.name, isTable: load.target.layout === 'table' });
      return sandbox && built === undefined ? [] : { load, built };
    });
    if (isSelective(options) && !(job && selects(options, job.declared))) continue;
    if (status === 'same' && !(compared.length > 0 && (sandbox || isSelective(options)))) continue;
    const readers = changes.map((change) => readersOf(name, change));
    const rows: RowChanges[] = [];
    for (const { load, built } of compared)
      rows.push(
        await compareRows(loaded, job as CheckedJob, load, elsewhere.before(load.target.name), {
          ...options,
          built,
        }).catch(loaded.secrets.rethrow),
      );
    jobs.push({
      job: name,
      status,
      changes: changes.map((change, at) => ({ ...change, readers: readers[at]?.map((reader) => reader.name) ?? [] })),
      downstream: [...graph.reach([...(job ? [job] : []), ...readers.flat()], 'downstream')]
        .filter((other) => other !== job)
        .map((other) => other.name),
      ...(rows.length > 0 ? { rows } : {}),
    });
  }
  return {
    base,
    jobs: loaded.secrets.scrub(jobs),
    isBreaking: jobs.some(({ changes }) => changes.some(({ isBreaking }) => isBreaking)),
  };
}
