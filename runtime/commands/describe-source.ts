// Finds the record of a file or a table that has none yet.

import { resolve } from 'node:path';
import { failure, Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import { EXTENSIONS, mapFields, withNullable } from '../../compiler/entry/plans.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import { withEngine } from '../connect/connect.ts';
import { describeParquet, withFiles } from '../connect/files.ts';
import { fieldsNamed } from '../files/column-profile.ts';
import { type Inferred, inferRecord } from '../files/infer-record.ts';
import type { Listing } from '../files/listing.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { isS3, isWeb, withoutQuery } from '../ground/location.ts';
import { unreadMembers } from '../ground/parse-type.ts';
import { sameName } from '../ground/same-name.ts';

export type DataFormat = 'csv' | 'json' | 'parquet' | 'excel';

const FORMATS: readonly DataFormat[] = ['csv', 'json', 'parquet', 'excel'];
const BEYOND_LONG: DataType = { kind: 'decimal', precision: 20, scale: 0, nullable: true };

export const locationOf = (name: string, cwd: string): string =>
  isS3(name) || isWeb(name) ? name : resolve(cwd, name);

/** By the extension of the file, or of those in the folder. */
export async function formatOf(name: string, location: string): Promise<DataFormat> {
  const byName = (path: string): DataFormat | undefined => {
    const extension = /\.(\w+?)(\.gz|\.zst)?$/i.exec(path)?.[1]?.toLowerCase() ?? '';
    return /^(txt|tab)$/.test(extension)
      ? 'csv'
      : FORMATS.find((format) => (EXTENSIONS[format] as readonly string[]).includes(extension));
  };
  const shown = withoutQuery(name);
  if (/\.(xlsb?|ods)$/i.test(shown))
    throw failure(
      'usage',
      `${shown} is a kind of workbook that etlc does not read.`,
      'Save it as .xlsx, or the sheet as CSV.',
    );
  const found =
    byName(shown) ??
    (await withFiles(name, location, 'text', undefined, async ({ files }) => files.map(byName).find(Boolean)));
  if (found) return found;
  throw failure(
    'usage',
    `The name ${shown} does not show its format.`,
    'Give it with --format csv, json, parquet or excel.',
  );
}

export function recordOfFile(
  name: string,
  location: string,
  format: DataFormat,
  reading: Reading,
  signal?: AbortSignal,
): Promise<Inferred> {
  return withFiles(name, location, format, signal, async (found) =>
    recordOfListing(withoutQuery(name), await found.localize(found), format, reading, signal),
  );
}

async function recordOfListing(
  name: string,
  listing: Listing,
  format: DataFormat,
  reading: Reading,
  signal: AbortSignal | undefined,
): Promise<Inferred> {
  const files = listing.files.map((path) => ({ path, name: listing.nameOf(path), signal }));
  const inferred =
    format === 'parquet' ? await recordOfParquet(name, listing, signal) : await inferRecord(files, format, reading);
  const isOwn = (column: string): boolean => inferred.fields.some((field) => sameName(columnName(field), column));
  const partitions = listing.partitionBy
    .filter((column) => !isOwn(column))
    .map((column): NamedField => ({ name: column, type: { kind: 'string', nullable: true } }));
  if (inferred.fields.length > 0) return { ...inferred, fields: [...inferred.fields, ...partitions] };
  throw new Problem(
    'source',
    `${name} has no columns${inferred.notes.length > 0 ? ' that etlc can read' : ''}.`,
    inferred.notes.join(' ') || 'Check that it is not empty.',
  );
}

/** The files need not have one schema. A column that only some have is nullable. */
async function recordOfParquet(name: string, listing: Listing, signal: AbortSignal | undefined): Promise<Inferred> {
  const { columns, hasNulls } = await describeParquet(name, listing, signal);
  const inferred = recordOfColumns(name, columns);
  const fields = inferred.fields.map((field, at) => ({
    ...field,
    type: withNullable(field.type, hasNulls[at] !== false),
  }));
  return { ...inferred, fields };
}

/** Gives nothing if there is no such table. `leftOut` may pick among the columns that the table fills by itself. */
export function recordOfTable(
  address: EngineAddress,
  table: string,
  leftOut?: (filled: readonly string[]) => Promise<readonly string[]>,
): Promise<Inferred | undefined> {
  return withEngine(address, { readOnly: true, tables: [table] }, async ({ stores }) => {
    if (!(await (await stores.destination({ name: table, location: table, layout: 'table' })).exists()))
      return undefined;
    const { schema: { columns } = { columns: [] } } = await stores.inspect(
      { source: { kind: 'table', name: table }, fields: [], declared: [] },
      table,
    );
    const filled = columns.flatMap(({ name, isFilled }) => (isFilled ? name : []));
    const gone = (filled.length > 0 && (await leftOut?.(filled))) || [];
    return recordOfColumns(
      table,
      columns.flatMap(({ isFilled: _, ...column }) => (gone.includes(column.name) ? [] : column)),
    );
  });
}

/** An engine does not promise that a column has no nulls, so all are nullable. */
export function recordOfColumns(source: string, columns: readonly ActualColumn[]): Inferred {
  const named = (fields: readonly NamedField[]): NamedField[] =>
    fieldsNamed(fields.map((field) => ({ name: columnName(field), type: readable(field.type) })));
  // A column of nothing but nulls is read as text.
  const readable = (type: DataType): DataType =>
    type.kind === 'null'
      ? { kind: 'string', nullable: true }
      : type.kind === 'array'
        ? { ...type, element: readable(type.element) }
        : mapFields(type, (_, field) => ({ ...field, type: readable(field.type) }));
  return {
    fields: named(
      columns.flatMap(({ type, ...column }) =>
        type ? { ...column, type: column.typeName === 'ubigint' ? BEYOND_LONG : type } : [],
      ),
    ),
    options: {},
    notes: columns.flatMap(({ name, type, typeName }) =>
      type
        ? unreadMembers(typeName).map(
            (member) => `In the column "${name}" of ${source}, ${member} is left out: etlc has no field for it.`,
          )
        : `The column "${name}" of ${source} is left out: it is ${typeName}, which etlc has no field for.`,
    ),
  };
}
