// Finds the record of a file or a table that has none yet.

import { describeSource, findNulls } from '../../compiler/entry/duckdb.ts';
import { failure, Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import { EXTENSIONS, withNullable } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import { withEngine } from '../engines/connect.ts';
import { listFiles } from '../engines/duckdb/list-files.ts';
import { fieldsNamed, inferRecord } from '../files/infer-record.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { actualColumn } from '../ground/parse-type.ts';

export type DataFormat = 'csv' | 'json' | 'parquet';

const FORMATS: readonly DataFormat[] = ['csv', 'json', 'parquet'];
export const IN_MEMORY: EngineAddress = { kind: 'duckdb', path: [] };

/** By the extension of the file, or of those in the folder. */
export function formatOf(name: string, location: string): DataFormat {
  const byName = (path: string): DataFormat | undefined => {
    const extension = /\.(\w+?)(\.gz|\.zst)?$/i.exec(path)?.[1]?.toLowerCase() ?? '';
    return /^(txt|tab)$/.test(extension)
      ? 'csv'
      : FORMATS.find((format) => (EXTENSIONS[format] as readonly string[]).includes(extension));
  };
  const found = byName(name) ?? listFiles(name, location, 'text').files.map(byName).find(Boolean);
  if (found) return found;
  throw failure('usage', `The name ${name} does not show its format.`, 'Give it with --format csv, json or parquet.');
}

export async function recordOfFile(
  name: string,
  location: string,
  format: DataFormat,
  reading: Reading,
  signal?: AbortSignal,
): Promise<NamedField[]> {
  const listing = listFiles(name, location, format);
  const partitions = listing.partitionBy.map(
    (column): NamedField => ({ name: column, type: { kind: 'string', nullable: true } }),
  );
  const fields =
    format === 'parquet'
      ? await withEngine(IN_MEMORY, { readOnly: true, signal }, async (engine) => {
          const rows = await engine.execute(
            describeSource({ source: { kind: 'file', format, name }, location, columns: [], facts: listing }),
          );
          const all = recordOfColumns(
            name,
            rows.map(([column, type]) => actualColumn(String(column), String(type))),
          );
          const [hasNulls = []] = await engine.execute(findNulls(listing, all.map(columnName)));
          return all.map((field, at) => ({ ...field, type: withNullable(field.type, hasNulls[at] !== false) }));
        })
      : [
          ...(await inferRecord(
            listing.files.map((path) => ({ path, name: listing.nameOf(path), signal })),
            format,
            reading,
          )),
          ...partitions,
        ];
  if (fields.length > 0) return fields;
  throw new Problem('source', `${name} has no columns.`, 'Check that it is not empty.');
}

/** Gives nothing if there is no such table. */
export function recordOfTable(address: EngineAddress, table: string): Promise<NamedField[] | undefined> {
  return withEngine(address, { readOnly: true, tables: [table] }, async (engine) => {
    if (!(await engine.destination({ name: table, location: table, layout: 'table' }).exists())) return undefined;
    const { columns = [] } = await engine.inspect(
      { source: { kind: 'table', name: table }, fields: [], declared: [] },
      table,
    );
    return recordOfColumns(table, columns);
  });
}

/** An engine does not promise that a column has no nulls, so all are nullable. */
function recordOfColumns(source: string, columns: readonly ActualColumn[]): NamedField[] {
  return fieldsNamed(
    columns.map(({ name, type, typeName }) => {
      if (!type)
        throw new Problem(
          'source',
          `The column "${name}" of ${source} is ${typeName}, which etlc has no field for.`,
          'Write a record without it.',
        );
      return { name, type: type.kind === 'null' ? { kind: 'string', nullable: true } : type };
    }),
  );
}
