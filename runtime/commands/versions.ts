// Lists, moves and prunes the versions of a file's versioned loads.

import { dirname } from 'node:path';
import { failure, Problem, suggest } from '../../compiler/entry/errors.ts';
import { pipelineFileIn } from '../../compiler/entry/loading.ts';
import type { Target } from '../../compiler/entry/plans.ts';
import type { EngineOptions } from '../execute/request.ts';
import { SandboxGuard } from '../execute/sandbox/guard.ts';
import { targetsOf } from '../execute/sandbox/layout.ts';
import { placeOfTarget, withDestinations } from '../execute/with-destinations.ts';
import type { VersionStore } from '../ground/destination.ts';
import { type EngineAddress, isInMemory } from '../ground/engine-address.ts';
import type { Stores } from '../ground/stores.ts';
import type { History, Version } from '../ground/version-history.ts';
import type { Project } from '../project/config.ts';
import { loadsOf } from '../project/job-graph.ts';
import { loadProject, type ProjectOptions } from '../project/load-project.ts';
import { resolveEngine } from '../project/resolve-engine.ts';
import {
  currentOf,
  partitionNames,
  pruned,
  rowsIn,
  slicesOf,
  versionBefore,
  versionNamed,
} from '../publish/history.ts';
import { readPipelineFolder } from './deploy/pipeline-folder.ts';

export interface VersionsOptions extends ProjectOptions, Pick<EngineOptions, 'engine' | 'signal'> {
  /** Only the load into this path or table. */
  readonly target?: string;
}

export interface VersionInfo {
  readonly target: string;
  readonly version: string;
  /** In UTC. */
  readonly time: string;
  readonly isCurrent: boolean;
  /** All that it shows. */
  readonly rows: number;
  /** Those that it wrote, such as `day=2024-01-31`. */
  readonly partitions: readonly string[];
}

interface VersionedTarget {
  readonly target: Target;
  readonly store: VersionStore;
  readonly history: History;
}

/**
 * The versions of each versioned load of a file, oldest first.
 *
 * @example
 * console.log(await versions('revenue.etl.ts'));
 */
export function versions(file: string, options: VersionsOptions = {}): Promise<VersionInfo[]> {
  return withHistories(file, options, 'list versions', async (all) =>
    all.flatMap((kept) => kept.history.versions.map((version) => describe(kept, version))),
  );
}

/**
 * Points each versioned load at the version that its current one followed, or at `to`. Gives the versions now current.
 *
 * @example
 * await rollback('revenue.etl.ts');
 */
export function rollback(
  file: string,
  options: VersionsOptions & { readonly to?: string } = {},
): Promise<VersionInfo[]> {
  return withHistories(file, options, 'roll back', async (all) => {
    // Every target must have the version before any is moved.
    const moves = all.map((kept) => ({
      ...kept,
      version: options.to === undefined ? previous(kept) : versionNamed(kept.target.name, kept.history, options.to),
    }));
    const moved: VersionInfo[] = [];
    for (const { version, ...kept } of moves) {
      const history = { ...kept.history, current: version.id };
      await kept.store.commit(history);
      moved.push(describe({ ...kept, history }, version));
    }
    return moved;
  });
}

/**
 * Deletes all versions but the newest `keep` and the current one, and the data that only they use. Gives those deleted.
 *
 * @example
 * await prune('revenue.etl.ts', { keep: 3 });
 */
export function prune(file: string, options: VersionsOptions & { readonly keep: number }): Promise<VersionInfo[]> {
  if (!Number.isSafeInteger(options?.keep) || options.keep < 1)
    return Promise.reject(
      failure('usage', `${options?.keep} versions cannot be kept.`, 'Give a whole number, 1 or more.'),
    );
  return withHistories(file, options, 'prune', async (all) => {
    const deleted: VersionInfo[] = [];
    for (const kept of all) {
      const history = pruned(kept.history, options.keep);
      const gone = kept.history.versions.filter(({ id }) => !history.versions.some((version) => version.id === id));
      if (gone.length > 0) await kept.store.commit(history);
      await kept.store.collect(history);
      deleted.push(...gone.map((version) => describe(kept, version)));
    }
    return deleted;
  });
}

function previous({ target, history }: VersionedTarget): Version {
  const found = versionBefore(history, currentOf(history));
  if (found) return found;
  throw new Problem(
    'version',
    `${target.name} is at ${currentOf(history).name}, the oldest version of its line.`,
    'To go to another, name it with --to.',
  );
}

function describe({ target, history }: VersionedTarget, version: Version): VersionInfo {
  return {
    target: target.name,
    version: version.name,
    time: version.time,
    isCurrent: version.id === history.current,
    rows: rowsIn(slicesOf(history, version).flatMap(({ partitions }) => partitions)),
    partitions: partitionNames(version.partitionBy, version.partitions),
  };
}

async function withHistories<T>(
  file: string,
  options: VersionsOptions,
  title: 'list versions' | 'roll back' | 'prune',
  work: (all: VersionedTarget[]) => Promise<T>,
): Promise<T> {
  const { project, engines, jobs, files, log } = await loadProject([file], [options.engine], options);
  let address = engines[0];
  const versioned = jobs.flatMap(loadsOf).flatMap(({ target }) => (target.versioned ? target : []));
  const targets = versioned.filter(({ name }) => (options.target ?? name) === name);
  if (versioned.length === 0)
    throw failure('version', `${file} has no versioned load.`, 'Add versioned: true to a load.');
  if (targets.length === 0)
    throw failure(
      'usage',
      `No versioned load writes "${options.target}".`,
      suggest(options.target ?? '', versioned, 'targets'),
    );

  const readOnly = title === 'list versions';
  const tables = targets.flatMap(({ layout, name }) => (layout === 'table' ? name : []));
  if (tables.length > 0 && isInMemory(address))
    address = pipelineEngine(files[0] as string, project, options, tables[0] as string);
  const task = {
    job: jobs[0]?.name ?? '',
    address,
    root: project.root,
    signal: options.signal,
    log,
    title,
    readOnly,
    tables,
    guard: (stores: Stores) => new SandboxGuard({ address, root: project.root }).check(stores, jobs.flatMap(targetsOf)),
  };
  return withDestinations(task, async (destinations) => {
    const all: VersionedTarget[] = [];
    for (const target of targets.map((each) => ({ ...each, ...placeOfTarget(task, each) }))) {
      const { versions: store } = await destinations.open(target, { writes: !readOnly });
      const history = await store.read();
      if (history) all.push({ target, store, history });
      else if (title === 'roll back')
        throw new Problem('version', `${target.name} has no versions yet.`, 'Run the job first.');
    }
    return work(all);
  });
}

/** A database in memory has no tables, so the engine that is meant is the one in the folder's `pipeline.yaml`. */
function pipelineEngine(file: string, project: Project, options: VersionsOptions, table: string): EngineAddress {
  const folder = dirname(file);
  const named =
    options.engine === undefined && pipelineFileIn(folder) ? readPipelineFolder(folder, folder).engine : undefined;
  const address = named === undefined ? undefined : resolveEngine(named, project);
  if (address && !isInMemory(address)) return address;
  throw failure(
    'usage',
    `This DuckDB is in memory, and so has no table ${table}.`,
    'Name the engine that has it with --engine.',
  );
}
