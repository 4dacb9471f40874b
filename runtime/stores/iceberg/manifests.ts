// Turns the manifests that DuckDB has drafted on this machine into those of a snapshot.

import { isUtf8 } from 'node:buffer';
import { hash, randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { type AvroFile, readAvro, writeAvro } from './avro.ts';
import { type Partitioned, type PartitionSummary, partitionTypes, withWholeDecimals } from './partitions.ts';

/** The folder of a table's metadata. */
export interface MetadataFolder {
  read(path: string): Promise<Buffer>;
  /** Gives the path. */
  write(name: string, bytes: Buffer): Promise<string>;
}

/** A row of a manifest list. */
export interface Manifest {
  readonly manifest_path: string;
  readonly manifest_length: bigint;
  readonly partition_spec_id: number;
  readonly content?: number;
  readonly added_snapshot_id: bigint;
  readonly sequence_number: bigint;
  readonly min_sequence_number: bigint;
  readonly partitions: readonly PartitionSummary[] | null;
}

/** A row of a manifest. What is null it has from that. */
interface Entry {
  readonly status: number;
  readonly snapshot_id: bigint | null;
  readonly sequence_number: bigint | null;
  readonly file_sequence_number: bigint | null;
  readonly data_file: Partitioned['data_file'] & {
    readonly record_count: bigint;
    readonly lower_bounds: readonly { readonly key: number; readonly value: Buffer }[] | null;
  };
}

const [EXISTING, ADDED, DELETED] = [0, 1, 2];

/** A manifest of etlc's is folded into the next until it is this large, so that reading a table takes few requests. */
const FOLDED_BYTES = 64_000;

export interface NewSnapshot {
  readonly id: bigint;
  readonly sequence: bigint;
  readonly formatVersion: number;
}

/** Stores a drafted manifest. Gives its row for the list, and the one of `stored` that it takes the place of, if any. */
export async function storeManifest(
  folder: MetadataFolder,
  { id, sequence, formatVersion }: NewSnapshot,
  drafted: Manifest,
  stored: readonly Manifest[],
): Promise<{ readonly made: Manifest; readonly folded: Manifest | undefined }> {
  const { header, rows } = withWholeDecimals(
    readAvro<Entry>(await readFile(drafted.manifest_path)),
    drafted.partitions,
  );
  const types = partitionTypes(header);
  // The name tells which manifests have rows of one kind.
  const kind = [header['avro.schema'], drafted.partition_spec_id, drafted.content].join();
  const stem = `etlc-${hash('sha256', kind).slice(0, 12)}-`;
  // In format 3 a file has its row ids from its place in the manifest.
  const mayFold = formatVersion === 2 && types.every((type) => type in ORDERS);
  const folded = stored.find(
    (other) => mayFold && other.manifest_path.includes(`/${stem}`) && other.manifest_length < FOLDED_BYTES,
  );

  const texts = textFields(header);
  const own = rows.map((entry): Entry => {
    const bounds = entry.data_file.lower_bounds?.map(({ key, value }) => ({
      key,
      value: texts.has(key) ? wholeCharacters(value) : value,
    }));
    const fresh = entry.status === ADDED && { snapshot_id: id, sequence_number: null, file_sequence_number: null };
    return { ...entry, ...fresh, data_file: { ...entry.data_file, lower_bounds: bounds ?? null } };
  });
  const summaries = drafted.partitions?.map((summary, at) => {
    const { lower_bound: lower } = summary;
    const mended = { ...summary, lower_bound: lower && types[at] === 'string' ? wholeCharacters(lower) : lower };
    const other = folded?.partitions?.[at];
    return other ? covering(mended, other, ORDERS[types[at] as string] as Order) : mended;
  });

  const entries = folded ? [...own, ...(await carriedOver(folder, folded, id))] : own;
  const bytes = writeAvro({ header, rows: entries });
  const least = folded?.min_sequence_number ?? (own.some(isOld) ? drafted.min_sequence_number : sequence);
  const made = {
    ...drafted,
    ...counts('added', entries, ADDED),
    ...counts('existing', entries, EXISTING),
    ...counts('deleted', entries, DELETED),
    manifest_path: await folder.write(`${stem}${randomUUID()}.avro`, bytes),
    manifest_length: BigInt(bytes.length),
    added_snapshot_id: id,
    sequence_number: sequence,
    min_sequence_number: least,
    partitions: summaries ?? null,
  };
  return { made, folded };
}

const isOld = ({ status }: Entry): boolean => status !== ADDED;

async function carriedOver(folder: MetadataFolder, manifest: Manifest, id: bigint): Promise<Entry[]> {
  return readAvro<Entry>(await folder.read(manifest.manifest_path)).rows.map((entry) => ({
    ...entry,
    status: entry.snapshot_id === id ? ADDED : EXISTING,
    sequence_number: entry.sequence_number ?? manifest.sequence_number,
    file_sequence_number: entry.file_sequence_number ?? manifest.sequence_number,
  }));
}

function counts(name: string, entries: readonly Entry[], status: number): object {
  const files = entries.filter((entry) => entry.status === status);
  const rows = files.reduce((sum, { data_file }) => sum + data_file.record_count, 0n);
  // Lists of older writers have the second name.
  return {
    [`${name}_files_count`]: files.length,
    [`${name}_data_files_count`]: files.length,
    [`${name}_rows_count`]: rows,
  };
}

/** DuckDB cuts a lower bound after 16 bytes, even within a character, and then no reader can decode it. */
const wholeCharacters = (bound: Buffer): Buffer => (isUtf8(bound) ? bound : wholeCharacters(bound.subarray(0, -1)));

/** The ids of the table's fields that hold text, at any depth. */
function textFields(header: AvroFile<Entry>['header']): Set<number> {
  const ids = new Set<number>();
  JSON.parse(String(header.schema), function (this: Record<string, number>, key, value) {
    if (value === 'string') ids.add(this[key === 'type' ? 'id' : `${key}-id`] as number);
    return value;
  });
  return ids;
}

type Order = (a: Buffer, b: Buffer) => number;

const ORDERS: Readonly<Record<string, Order>> = {
  int: (a, b) => a.readInt32LE() - b.readInt32LE(),
  long: (a, b) => Number(a.readBigInt64LE() - b.readBigInt64LE()),
  string: Buffer.compare,
};

function covering(a: PartitionSummary, b: PartitionSummary, order: Order): PartitionSummary {
  const sorted = (...bounds: (Buffer | null)[]): Buffer[] => bounds.filter((bound) => bound !== null).sort(order);
  return {
    ...a,
    contains_null: a.contains_null || b.contains_null,
    lower_bound: sorted(a.lower_bound, b.lower_bound)[0] ?? null,
    upper_bound: sorted(a.upper_bound, b.upper_bound).at(-1) ?? null,
  };
}
