// For commands that look at files outside any job.

import { describeSource, findNulls } from '../../compiler/entry/duckdb.ts';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import type { FileFormat } from '../../dsl/step.ts';
import type { Listing } from '../files/listing.ts';
import { Scratch } from '../files/scratch.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { actualColumn } from '../ground/parse-type.ts';
import type { Found } from '../stores/files/find-files.ts';
import { findSourceFiles } from '../stores/files/find-files.ts';
import { parquetColumns, schemaGroups } from '../stores/files/parquet-columns.ts';
import { S3Store } from '../stores/s3/store.ts';
import { withEngine } from './connect.ts';

export const IN_MEMORY: EngineAddress = { kind: 'duckdb', path: [] };

/** The copies of files that are not on this machine last as long as the work. */
export async function withFiles<T>(
  name: string,
  location: string,
  format: FileFormat,
  signal: AbortSignal | undefined,
  work: (found: Found) => Promise<T>,
): Promise<T> {
  const [store, scratch] = [new S3Store(IN_MEMORY, signal), new Scratch()];
  try {
    return await work(await findSourceFiles({ store, scratch: () => scratch.next(), signal }, name, location, format));
  } finally {
    await store.close();
    scratch.remove();
  }
}

/** The columns of Parquet files that are on this machine, and for each that etlc can read whether it has nulls. */
export function describeParquet(
  name: string,
  listing: Listing,
  signal: AbortSignal | undefined,
): Promise<{ columns: ActualColumn[]; hasNulls: unknown[] }> {
  return withEngine(IN_MEMORY, { readOnly: true, signal }, async (engine) => {
    const ask = (query: string): Promise<unknown[][]> => engine.execute(query);
    const groups = await schemaGroups(ask, listing.files);
    const own: ActualColumn[] = [];
    for (const group of groups)
      own.push(...(await parquetColumns(ask, name, { ...listing, files: group.slice(0, 1) })).columns);
    const ofAll = async (): Promise<ActualColumn[]> => {
      const rows = await ask(
        describeSource({
          source: { kind: 'file', format: 'parquet', name },
          location: '',
          columns: [],
          facts: listing,
        }),
      );
      return rows.map(
        ([column, type]) =>
          own.find((each) => each.name === column && !each.type) ?? actualColumn(String(column), String(type)),
      );
    };
    const columns = groups.length === 1 ? own : await ofAll();
    const known = columns.filter(({ type }) => type);
    const [hasNulls = []] =
      known.length > 0
        ? await ask(
            findNulls(
              listing,
              known.map((column) => column.name),
            ),
          )
        : [];
    return { columns, hasNulls };
  });
}
