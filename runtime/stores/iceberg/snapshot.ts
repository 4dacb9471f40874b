// Makes one snapshot of those that DuckDB has drafted, of which there is one for each statement.

import { randomBytes, randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { headerOf, readAvro, writeAvro } from './avro.ts';
import { type Manifest, type MetadataFolder, storeManifest } from './manifests.ts';
import { type Snapshot, snapshotOf, type TableMetadata } from './metadata.ts';

export interface Drafted {
  readonly snapshots: readonly Snapshot[];
  /** The local folder of their manifests. */
  readonly folder: string;
  /** They hold all the rows that the table is to have. */
  readonly isWhole: boolean;
  readonly schemaId: number;
}

/** Gives nothing if the table's rows stay as they are. */
export async function storeSnapshot(
  folder: MetadataFolder,
  table: TableMetadata,
  { snapshots, isWhole, schemaId, folder: local }: Drafted,
): Promise<Snapshot | undefined> {
  const [last, current] = [snapshots.at(-1), snapshotOf(table)];
  const emptied = isWhole && current?.['manifest-list'];
  const list = last
    ? readAvro<Manifest>(await readFile(last['manifest-list']))
    : emptied && { header: headerOf(await folder.read(emptied)), rows: [] };
  if (!list) return undefined;

  const formatVersion = table['format-version'];
  const id = randomBytes(8).readBigUInt64LE() >> 1n;
  const sequence = formatVersion < 2 ? 0 : (last?.['sequence-number'] ?? (table['last-sequence-number'] ?? 0) + 1);
  const isDrafted = ({ manifest_path: path }: Manifest): boolean => path.startsWith(local);
  // In format 1 DuckDB notes that the earlier manifests have no files, and other readers then skip them.
  const earlier = formatVersion < 2 && !isWhole && current?.['manifest-list'];
  const kept = earlier ? readAvro<Manifest>(await folder.read(earlier)) : list;
  let rows = kept.rows.filter((manifest) => !isDrafted(manifest));
  for (const drafted of list.rows.filter(isDrafted)) {
    const own = { id, sequence: BigInt(sequence), formatVersion };
    const { made, folded } = await storeManifest(folder, own, drafted, rows);
    rows = [made, ...rows.filter((manifest) => manifest !== folded)];
  }
  const header = Object.fromEntries(Object.entries(kept.header).filter(([key]) => !/snapshot|sequence|row/.test(key)));
  return {
    'snapshot-id': id,
    // As after `create or replace`, one that keeps no file has no parent. So an expiry looks for all the old files.
    'parent-snapshot-id': isWhole ? undefined : current?.['snapshot-id'],
    'sequence-number': sequence,
    // A catalog refuses a commit that seems much older than the last.
    'timestamp-ms': Math.max(Date.now(), table['last-updated-ms'] + 1),
    'schema-id': schemaId,
    'manifest-list': await folder.write(`snap-${id}-${randomUUID()}.avro`, writeAvro({ header, rows })),
    summary: summaryOf(snapshots, isWhole && current !== undefined),
    ...(formatVersion >= 3 && rowIds(table, last)),
  };
}

function summaryOf(snapshots: readonly Snapshot[], overwrites: boolean): Snapshot['summary'] {
  const summary: Record<string, string> = snapshots.length > 0 ? {} : { 'total-records': '0', 'total-data-files': '0' };
  for (const [key, value] of snapshots.flatMap((snapshot) => Object.entries(snapshot.summary)))
    summary[key] = /^(added|deleted|removed)-/.test(key) ? String(Number(summary[key] ?? 0) + Number(value)) : value;
  const [operation, other] = new Set(snapshots.map((snapshot) => snapshot.summary.operation));
  return { ...summary, operation: overwrites || other || !operation ? 'overwrite' : operation };
}

function rowIds(table: TableMetadata, last: Snapshot | undefined): Pick<Snapshot, 'first-row-id' | 'added-rows'> {
  const first = table['next-row-id'] ?? 0;
  return {
    'first-row-id': first,
    'added-rows': (last?.['first-row-id'] ?? first) + (last?.['added-rows'] ?? 0) - first,
  };
}
