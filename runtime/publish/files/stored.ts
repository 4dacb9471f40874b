// What a file target holds, for the modes that keep some of it.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Listing } from '../../files/listing.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import type { History } from '../../ground/version-history.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import type { StoredFile } from '../../stores/files/file-store.ts';
import { isData, listingOf } from '../../stores/local/list-files.ts';
import { currentOf } from '../history.ts';
import { addedColumns, asStoredColumns, type StoredColumn } from '../schema-change.ts';
import { keepsType, otherColumns } from '../update.ts';

export interface StoredRows {
  readonly files: readonly StoredFile[];
  readonly listing: Listing;
  /** In the order in which they are stored. */
  readonly columns: readonly string[];
  readonly added: readonly NamedField[];
  /** Those that an update leaves alone. */
  readonly others: readonly NamedField[];
  /** Of those, the ones in JSON files whose types nothing tells. */
  readonly untyped: readonly string[];
}

/** Gives nothing if there is nothing to keep. Refuses rows that do not fit what is there. */
export async function storedRows(
  engine: FileEngine,
  load: LoadStep,
  files: readonly StoredFile[],
  history: History | undefined,
): Promise<StoredRows | undefined> {
  const { target } = load;
  const { name, format, layout } = target;
  const other = layout === 'folder' ? files.find(({ inner }) => !isData(inner, format as FileFormat)) : undefined;
  if (other)
    throw new Problem(
      'schemaChange',
      `${name} holds files of another format, such as ${other.inner}.`,
      "Write it anew with mode: 'replace'.",
    );
  const listing = listingOfOutput(target, files);

  // The one file of an empty result lies at the top, whatever the partitions. An empty JSON file names no column.
  const [first] = files.flatMap(({ path, size }) => (format !== 'json' || size > 0 ? path : [])).sort();
  if (listing.partitionBy.length === 0) {
    if (first === undefined) return undefined;
    if (target.partitionBy.length > 0 && Number((await engine.describe(target, listing, 'count'))[0]?.[0]) === 0)
      return undefined;
  }

  const asColumn = ([column, type]: unknown[]): StoredColumn =>
    format === 'parquet' && !listing.partitionBy.includes(String(column))
      ? actualColumn(String(column), String(type))
      : { name: String(column) };
  const columns = history
    ? asStoredColumns(currentOf(history).columns)
    : (await engine.describe(target, { ...listing, files: first ? [first] : [] }, 'columns')).map(asColumn);
  const added = addedColumns(load, columns, listing.partitionBy);
  const others = otherColumns(load, columns, history ? undefined : (column) => keepsType(engine.dialect, column));
  const untyped =
    format === 'json' && !history
      ? others.map(({ name }) => name).filter((name) => !listing.partitionBy.includes(name))
      : [];
  const long = untyped.length > 0 ? await engine.longNumber(listing) : undefined;
  if (long)
    throw new Problem(
      'schemaChange',
      `An update writes the files of ${name} anew, and would round a number such as ${long} in a column that the rows lack.`,
      'Give the rows all the stored columns, or keep the target as Parquet.',
    );
  return { files, listing, columns: columns.map((column) => column.name), added, others, untyped };
}

export function listingOfOutput(
  { name, location, format, layout }: Target,
  files: readonly Pick<StoredFile, 'path' | 'inner'>[],
): Listing {
  const found = new Map(files.map(({ path, inner }) => [path, inner]));
  const kind = layout === 'file' ? 'file' : 'folder';
  return listingOf({ name, location, format: format as FileFormat, kind, found });
}
