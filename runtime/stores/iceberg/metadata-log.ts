// The version of an Iceberg table on a server. Neither server shows the ids of its fields, and a column that is dropped
// and added again is null under the same snapshot. But each change of any kind writes a new metadata file.

import { type DataVersion, OVERWRITTEN, versionFrom } from '../../ground/data-version.ts';
import type { LandedLoad } from '../table-store.ts';

/** A row of the table's log of metadata files, all as text. */
export type LogEntry = readonly [file: unknown, time: unknown, snapshot: unknown];

/** The whole log counts, since the clocks of two writers may not tell which file is the last. */
export const versionOfLog = (log: readonly LogEntry[]): DataVersion =>
  versionFrom(log.map(([file, time]) => `${file} ${time}`).sort());

/** A snapshot's id, its parent's, and its operation. */
export type SnapshotEntry = readonly unknown[];

/** The last snapshot that changed rows, though it may have expired. A compaction's operation is `replace`. */
export function lastWriteIn(snapshots: readonly SnapshotEntry[], current: string): string | undefined {
  const parents = new Map(
    snapshots.flatMap(([id, parent, operation]) => (operation === 'replace' && parent ? [[`${id}`, `${parent}`]] : [])),
  );
  let id = current;
  while (parents.has(id)) id = parents.get(id) as string;
  return id || undefined;
}

/** What a table showed after its log was read. */
export interface Afterwards {
  /** The id of the main snapshot, and the receipt of the commit that made it. */
  readonly main: readonly unknown[] | undefined;
  /** Whether `rowsLeft` gave one. */
  readonly hasRowsLeft: boolean;
}

/** `ownFiles` are the most metadata files that one statement writes. Any more under its snapshot have changed the columns. */
export function versionOfCommit(
  log: readonly LogEntry[],
  { main: [id = '', tag] = [], hasRowsLeft }: Afterwards,
  { receipt, before, isEmptied, laterCommits }: LandedLoad,
  ownFiles: number,
): DataVersion {
  const since = log.filter(([, , snapshot]) => snapshot === id).length;
  // A statement that changes no row may make no snapshot.
  const isAsLeft = tag === receipt ? since > 0 && since <= ownFiles + laterCommits : id === before || isEmptied;
  if (isAsLeft && !hasRowsLeft) return versionOfLog(log);
  return tag ? OVERWRITTEN : { reason: 'does not show which run wrote it last' };
}
