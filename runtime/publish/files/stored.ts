// What a file target holds, for the modes that keep some of it.

import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { describeOutput } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, SourceAccess, Target } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Listing } from '../../files/listing.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import type { History } from '../../ground/version-history.ts';
import { foreignFiles, isDuckdbOutput, isMarkerFile } from '../../stores/files/output-files.ts';
import { isData, listingOf } from '../../stores/local/list-files.ts';
import type { FilePlace } from '../../stores/local/place.ts';
import { currentOf } from '../history.ts';
import { addedColumns, asStoredColumns, type StoredColumn } from '../schema-change.ts';

export interface HeldFile {
  /** As DuckDB opens it. */
  readonly path: string;
  /** Its path inside the target. */
  readonly inner: string;
  readonly size: number;
}

export interface StoredFiles {
  readonly files: readonly HeldFile[];
  readonly facts: SourceAccess & { readonly files: readonly string[] };
  /** In the order in which they are stored. */
  readonly columns: readonly string[];
  readonly added: readonly NamedField[];
}

/** Refuses a target that is something other than a job's output. */
export function checkOwnership(place: FilePlace, { name, layout }: Target): void {
  const entry = place.onDisk(() => statSync(place.path, { throwIfNoEntry: false }));
  if (!entry) return;
  if (layout === 'file' ? !entry.isFile() : !entry.isDirectory()) throw otherThing(name, layout);
  const foreign = layout === 'folder' ? filesIn(place.path).find(({ isOwn }) => !isOwn) : undefined;
  if (foreign) throw foreignFiles(name, relative(place.path, foreign.path));
}

function filesIn(folder: string): { path: string; isOwn: boolean; isData: boolean }[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory() && entry.name.includes('=')) return filesIn(path);
    const isData = entry.isFile() && isDuckdbOutput(entry.name);
    return { path, isData, isOwn: isData || (entry.isFile() && isMarkerFile(entry.name)) };
  });
}

export function holdsData(place: FilePlace): boolean {
  return (
    existsSync(place.path) &&
    (!statSync(place.path).isDirectory() || readdirSync(place.path).some((name) => !isMarkerFile(name)))
  );
}

/** The data files of a target on disk. */
export function heldFiles(place: FilePlace): HeldFile[] {
  if (!holdsData(place)) return [];
  const root = realpathSync(place.path);
  const paths = statSync(root).isFile() ? [root] : filesIn(root).flatMap(({ path, isData }) => (isData ? path : []));
  return paths.map((path) => ({ path, inner: relative(root, path).replaceAll(sep, '/'), size: statSync(path).size }));
}

/** Gives nothing if there is nothing to keep. Refuses rows that do not fit what is there. */
export async function storedFiles(
  connection: Connection,
  load: LoadStep,
  files: readonly HeldFile[],
  history: History | undefined,
): Promise<StoredFiles | undefined> {
  const { target } = load;
  const { name, format, layout } = target;
  if (!target.mode || format === 'table' || files.length === 0) return undefined;
  const other = layout === 'folder' ? files.find(({ inner }) => !isData(inner, format)) : undefined;
  if (other)
    throw new Problem(
      'schemaChange',
      `${name} holds files of another format, such as ${other.inner}.`,
      "Write it anew with mode: 'replace'.",
    );
  const facts = listingOfOutput(target, files);

  // The one file of an empty result lies at the top, whatever the partitions. An empty JSON file names no column.
  const filled = files
    .filter(({ size }) => format !== 'json' || size > 0)
    .map(({ path }) => path)
    .sort();
  const looksEmpty = facts.partitionBy.length === 0 && (target.partitionBy.length > 0 || filled.length === 0);
  if (
    looksEmpty &&
    (filled.length === 0 || Number((await connection.execute(describeOutput(target, facts, 'count')))[0]?.[0]) === 0)
  )
    return undefined;

  const described = history
    ? undefined
    : await connection.execute(describeOutput(target, { ...facts, files: filled.slice(0, 1) }, 'columns'));
  const isTyped = (name: string): boolean => target.format === 'parquet' && !facts.partitionBy.includes(name);
  const columns: StoredColumn[] = history
    ? asStoredColumns(currentOf(history).columns)
    : (described ?? []).map(([name, type]) =>
        isTyped(String(name)) ? actualColumn(String(name), String(type)) : { name: String(name) },
      );
  return {
    files,
    facts,
    columns: columns.map(({ name }) => name),
    added: addedColumns(load, columns, facts.partitionBy),
  };
}

export function listingOfOutput(
  { name, location, format, layout }: Target,
  files: readonly Omit<HeldFile, 'size'>[],
): Listing {
  const found = new Map(files.map(({ path, inner }) => [path, inner]));
  return listingOf({
    name,
    location,
    format: format as FileFormat,
    kind: layout === 'file' ? 'file' : 'folder',
    found,
  });
}

export function otherThing(name: string, layout: Target['layout']): Problem {
  return new Problem(
    'publish',
    `${name} is to be a ${layout}, but something else is there.`,
    'Move it away, or choose another path.',
  );
}
