import { posix } from 'node:path';
import type { LoadStep, Target } from '../../compiled-plan.ts';
import { tableName } from '../../plan/table-name.ts';
import type { Script } from '../dialect.ts';
import { delimiterOf, EXTENSIONS, hasScheme, withoutSlash } from '../locations.ts';
import { selectNoRows } from '../modes.ts';
import { createWords, type Existing, replacesDefinition } from '../portable.ts';
import { print } from '../printer.ts';
import { identifier, keyword, list, qualified, sql, text, verbatim } from '../tree.ts';
import { duckdb, statement } from './dialect.ts';

/** The one file of a folder that has no partitions. */
export function onlyFileName({ format }: Target, stem = 'data'): string {
  return `${stem}_0.${format === 'table' ? '' : EXTENSIONS[format][0]}`;
}

export function copyTo(query: string, target: Target, path: string, stem?: string): string {
  const { format, partitionBy } = target;
  const options = [
    format === 'json' && partitionBy.length > 0
      ? sql`format csv, header false, quote '', delimiter e'\\x01', file_extension 'json'`
      : sql`format ${keyword(format)}`,
    ...(format === 'csv'
      ? [sql`header`, ...(delimiterOf(target) === ',' ? [] : [sql`delimiter ${text(delimiterOf(target))}`])]
      : []),
    ...(partitionBy.length > 0 ? [sql`partition_by (${list(partitionBy.map(identifier))}), overwrite`] : []),
    ...(partitionBy.length > 0 && stem ? [sql`filename_pattern ${text(`${stem}_{i}`)}`] : []),
  ];
  return statement`copy (\v${verbatim(query)}\f) to ${text(path)} (${list(options)})`;
}

export function createTable(query: string, name: readonly string[], existing?: Existing): string {
  return statement`${createWords(existing)} ${qualified(name)} as\n${verbatim(query)}`;
}

/** A query with the columns of a load, and no rows. */
export function withoutRows(schema: LoadStep['schema']): string {
  return print(selectNoRows(duckdb, schema), duckdb);
}

/** Computes every value of a query and keeps none, to bring out an error that a stream hid. */
export function drain(query: string): string {
  return statement`select max(hash(drained)) from (\v${verbatim(query)}\f) as drained`;
}

export function script({ sql: query, target }: LoadStep): Script {
  if (target.layout === 'table')
    return { statements: [createTable(query, tableName(target.name), 'replace')], notes: [replacesDefinition(target)] };
  const location = withoutSlash(target.location);
  const path =
    target.layout === 'folder' && target.partitionBy.length === 0 ? `${location}/${onlyFileName(target)}` : location;
  const notes = [
    `This file writes straight into ${target.name}. etlc run writes beside it and then swaps the result into place, so that a failure leaves the earlier output whole.`,
  ];
  return {
    statements: [...(hasScheme(path) ? [] : foldersAbove(path).map(makeFolder)), copyTo(query, target, path)],
    notes,
  };
}

function foldersAbove(path: string): string[] {
  const parent = posix.dirname(path);
  return parent === path || parent === '.' || parent === '/' || parent.endsWith('..')
    ? []
    : [...foldersAbove(parent), parent];
}

/** SQL cannot make a folder, but a partitioned copy of no rows leaves an empty one. */
function makeFolder(path: string): string {
  return statement`-- Makes the folder, if it is missing.\ncopy (select 1 as a, 1 as b limit 0) to ${text(path)} (format csv, partition_by (a), overwrite_or_ignore)`;
}
