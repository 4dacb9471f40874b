// What a job's rows are made from, apart from the versions that only the stores can tell.

import { hash } from 'node:crypto';
import { fingerprintOf, planJob, type Redirect } from '../../compiler/entry/compiling.ts';
import { EtlcError } from '../../compiler/entry/errors.ts';
import type { Fingerprint, StoredSource, Unpinned } from '../../compiler/entry/plans.ts';
import { sourceOf } from '../../compiler/entry/plans.ts';
import { type EngineAddress, pathResolver } from '../ground/engine-address.ts';
import type { LocatedSource } from '../ground/stores.ts';
import { type JobGraph, loadsOf, sourcesOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { slowDigest } from '../state/slow-digest.ts';

/** A source or a target, under the name that the run gives it. */
export interface Place extends LocatedSource {
  /** Equal for all the ways to name it. */
  readonly key: string;
}

export interface Places {
  readonly sources: readonly Place[];
  /** Those of its side loads too. */
  readonly targets: readonly Place[];
}

export function placeOf(
  job: CheckedJob,
  graph: JobGraph<CheckedJob>,
  address: EngineAddress,
  source: StoredSource,
): Place {
  const { kind, name, version } = source;
  const key = [graph.keyOf(job, name, kind === 'table'), kind === 'file' && source.format, version];
  return {
    source,
    location: kind === 'table' ? name : pathResolver(address, job.root)(name),
    key: JSON.stringify(key),
  };
}

export function placesOf(
  job: CheckedJob,
  graph: JobGraph<CheckedJob>,
  address: EngineAddress,
  redirect?: Redirect,
): Places {
  const placed = (role: 'source' | 'target', source: StoredSource): Place => {
    const name = source.version === undefined ? redirect?.[role](source.name, source.kind === 'table') : undefined;
    return placeOf(job, graph, address, { ...source, name: name ?? source.name });
  };
  const queries = (job.plans[0]?.queries ?? []).map(
    ({ name, probe }): Place => ({ source: { kind: 'table', name }, location: name, query: probe, key: probe }),
  );
  return {
    sources: [...sourcesOf(job).map(({ source }) => placed('source', source)), ...queries],
    targets: loadsOf(job).map(({ target }) => placed('target', sourceOf(target))),
  };
}

/** Plans a job again, with what its functions now close over. Gives nothing if that fails, which its run will tell. */
export function fingerprintNow(job: CheckedJob, { kind }: EngineAddress): Fingerprint | undefined {
  const { name, root, bound } = job;
  const { sinks, ...around } = bound;
  try {
    const found = fingerprintOf(planJob(name, sinks, { ...around, root, engine: kind }));
    return job.holdsSecret ? { ...found, job: found.job.replace(/\w+$/, (fast) => slowDigest(fast, name)) } : found;
  } catch (error) {
    if (error instanceof EtlcError) return undefined;
    throw error;
  }
}

const UNPINNED: Readonly<Record<Unpinned['kind'], string | undefined>> = {
  // The manifest has the time.
  now: undefined,
  nodeFunction: 'it calls a nodeFunction, which may give other values each time',
  engineFunction: 'it calls an engineFunction, which may give other values each time',
  fromIterable: 'it reads an iterable, which has no version',
  // It is among the sources, with a version or with none.
  fromSql: undefined,
};

/** Why the same plan and sources would not leave the job's targets as they are. */
export function whyAlwaysRun(job: CheckedJob, graph: JobGraph<CheckedJob>): string | undefined {
  const targets = loadsOf(job).map(({ target }) => target);
  if (targets.length === 0) return 'it has no target to keep a manifest with';
  const appended = targets.find(({ mode }) => mode === 'append');
  if (appended) return `it appends to ${appended.name}`;
  const own = sourcesOf(job).find(({ source }) =>
    graph
      .writersOf(graph.keyOf(job, source.name, source.kind === 'table'))
      .some((writer) => writer.job.name === job.name),
  );
  if (own) return `it reads its own target, ${own.source.name}`;
  return job.fingerprint.unpinned.map(({ kind }) => UNPINNED[kind]).find(Boolean);
}

/** Of the settings that can alter rows. A server may show each user and role other ones. */
export function settingsDigest({ kind, user, role, session = {}, catalogs = [] }: EngineAddress): string {
  const properties = Object.entries(session).map(([name, value]) => [name, String(value)]);
  const attached = catalogs.map(({ name, url, warehouse }) => [name, url.split('?')[0], warehouse]);
  // A session's property may be a password.
  return digestOf([kind, user, role, properties.sort(), attached.sort()], properties.length > 0 ? kind : undefined);
}

/** With a `salt` it is slow, for parts that may hold a secret. */
export function digestOf(parts: object, salt?: string): string {
  const text = JSON.stringify(parts);
  return salt === undefined ? hash('sha256', text).slice(0, 16) : slowDigest(text, salt);
}
