// The versions of one target. A version holds the partitions that it wrote, and shares the rest with its parent.

import { Problem, suggest } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { storedSchema } from '../../compiler/entry/plans.ts';
import { countPartitions, type Sql } from '../../compiler/entry/statements.ts';
import type { Outcome, Published } from '../ground/destination.ts';
import { startOfRun } from '../ground/run-id.ts';
import type { History, Partition, Slice, Version } from '../ground/version-history.ts';
import { HISTORY_FORMAT_VERSION } from '../ground/version-history.ts';
import type { SqlSession } from '../stores/sql-session.ts';

export function currentOf({ versions, current }: History): Version {
  return versions.find(({ id }) => id === current) as Version;
}

export function versionNamed(target: string, history: History | undefined, name: string): Version {
  const found = history?.versions.find((version) => version.name === name);
  if (found) return found;
  const names = history?.versions.map((version) => version.name).reverse();
  throw new Problem(
    'version',
    `${target} has no version "${name}".`,
    names ? suggest('', names, 'versions') : 'Only a load with versioned: true keeps versions.',
  );
}

export const partitionKey = ({ values }: Pick<Partition, 'values'>): string => JSON.stringify(values);

export function rowsIn(partitions: readonly Partition[]): number {
  return partitions.reduce((sum, { rows }) => sum + rows, 0);
}

export async function countBy(session: SqlSession, by: readonly string[], from: Sql): Promise<Partition[]> {
  return (await session.select(countPartitions(session.dialect, by, from)))
    .map(([rows, ...values]) => ({
      values: values.map((value) => (value === null ? null : String(value))),
      rows: Number(rows),
    }))
    .sort((a, b) => partitionKey(a).localeCompare(partitionKey(b), 'en', { numeric: true }));
}

export function partitionNames(partitionBy: readonly string[], partitions: readonly Partition[]): string[] {
  return partitionBy.length === 0
    ? []
    : partitions.map(({ values }) => partitionBy.map((name, at) => `${name}=${values[at]}`).join('/'));
}

/** All that a version shows, its own partitions first. */
export function slicesOf({ versions }: History, version: Version): Slice[] {
  const byId = new Map(versions.map((each) => [each.id, each]));
  const replaced = new Set<string>();
  const slices: Slice[] = [];
  const cleared: NonNullable<Version['cleared']>[] = [];
  const isGone = (partition: Partition): boolean =>
    replaced.has(partitionKey(partition)) ||
    cleared.some(({ time, start, end }) => {
      const value = partition.values[version.partitionBy.indexOf(time)] ?? '';
      return start <= value && value < end;
    });
  const take = ({ id, partitions }: Slice): unknown =>
    slices.push({ id, partitions: partitions.filter((partition) => !isGone(partition)) });
  for (let at: Version | undefined = version; at; at = byId.get(at.parent ?? '')) {
    take(at);
    if (at.mode === 'replacePartitions') for (const partition of at.partitions) replaced.add(partitionKey(partition));
    if (at.cleared) cleared.push(at.cleared);
    at.inherited?.forEach(take);
  }
  return slices.filter(({ partitions }) => partitions.length > 0);
}

/** Whether a load replaces an interval that is made of whole partitions. */
export const clearsPartitions = ({ interval, partitionBy }: LoadStep['target']): boolean =>
  interval !== undefined && partitionBy.includes(interval.time);

/** Adds a version, and makes it current. With `isPartial` it builds on the current one. */
export function withVersion(
  history: History | undefined,
  { target, schema }: LoadStep,
  made: {
    readonly id: string;
    readonly time: string;
    readonly partitions: readonly Partition[];
    readonly isPartial: boolean;
    readonly rows: number;
  },
): { history: History; published: Published } {
  const { id, time, partitions } = made;
  const earlier = history?.versions ?? [];
  const free = (wanted: string): string => {
    let name = wanted;
    for (let suffix = 2; earlier.some((version) => version.name === name); suffix++) name = `${wanted}~${suffix}`;
    return name;
  };
  const name = target.version ?? free(`${time.slice(0, 19).replace(/[-:]/g, '').replace(' ', 'T')}Z`);
  const parent = history && made.isPartial ? currentOf(history) : undefined;
  const version: Version = {
    id,
    name,
    time,
    mode: target.mode ?? 'replace',
    columns: storedSchema(schema, target.mode).map(({ name, type }) => ({ name, type })),
    partitionBy: target.partitionBy,
    partitions,
    base: parent?.base ?? id,
    parent: parent?.id,
    cleared: parent && target.interval,
    follows: history?.current ?? null,
  };
  // A name that comes again, as in a repeated run, goes to the new version. The older keeps its rows.
  const versions = [...earlier.map((other) => (other.name === name ? { ...other, name: free(name) } : other)), version];
  return {
    history: { formatVersion: HISTORY_FORMAT_VERSION, began: history?.began ?? id, current: id, versions },
    published: {
      rows: made.rows,
      version: name,
      ...(target.partitionBy.length > 0 ? { partitions: partitionNames(target.partitionBy, partitions) } : {}),
    },
  };
}

/** A version's id is the receipt of its commit. */
export function outcomeIn(history: History | undefined, id: string): Outcome {
  const versions = history?.versions ?? [];
  if (versions.some((version) => [version, ...(version.inherited ?? [])].some((slice) => slice.id === id)))
    return { is: 'landed' };
  const isWhole = !history || versions[0]?.id === history.began;
  const reachesBack = versions.some(
    (version) => startOfRun(version.id) < startOfRun(id) && version.id !== history?.current,
  );
  return {
    is:
      isWhole || reachesBack || versions.every((version) => startOfRun(version.id) < startOfRun(id))
        ? 'absent'
        : 'unknown',
  };
}

/** What was current when a version was made, or else what came before that and has not been pruned. */
export function versionBefore({ versions }: History, version: Version): Version | undefined {
  const id =
    version.follows === undefined ? (version.parent ?? versions[versions.indexOf(version) - 1]?.id) : version.follows;
  return versions.find((other) => other.id === id);
}

/** Keeps the newest versions, and the current one in any case. */
export function pruned(history: History, keep: number): History {
  return withoutVersions(
    history,
    history.versions.slice(0, Math.max(0, history.versions.length - keep)).map(({ id }) => id),
  );
}

/** The current one stays in any case. */
export function withoutVersions(history: History, ids: readonly string[]): History {
  const gone = new Set(ids);
  const kept = history.versions.filter(({ id }) => id === history.current || !gone.has(id));
  const versions = kept.map((version) => {
    let before = versionBefore(history, version);
    while (before && !kept.includes(before)) before = versionBefore(history, before);
    const linked = { ...version, follows: before?.id ?? null };
    return version.parent === undefined || kept.some(({ id }) => id === version.parent)
      ? linked
      : { ...linked, parent: undefined, inherited: slicesOf(history, version).filter(({ id }) => id !== version.id) };
  });
  return { ...history, versions };
}
