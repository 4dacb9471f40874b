// What a file target holds, for the modes that keep some of it.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describeOutput } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, SourceFacts, Target } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import type { History } from '../../ground/version-history.ts';
import { currentOf } from '../../publish/history.ts';
import { addedColumns, asStoredColumns, type StoredColumn } from '../../publish/schema-change.ts';
import { foreignFiles, isDuckdbOutput, isMarkerFile } from '../output-files.ts';
import type { Connection } from './connection.ts';
import type { FilePlace } from './file-place.ts';
import { listFiles } from './list-files.ts';

export interface StoredFiles {
  /** The folder or the file itself, past any link. */
  readonly root: string;
  readonly facts: SourceFacts & { readonly files: readonly string[] };
  /** In the order in which they are stored. */
  readonly columns: readonly string[];
  readonly added: readonly NamedField[];
}

/** Refuses a target that is something other than a job's output. */
export function checkOwnership(place: FilePlace, { name, layout }: Target): void {
  const entry = place.onDisk(() => statSync(place.path, { throwIfNoEntry: false }));
  if (!entry) return;
  if (layout === 'file' ? !entry.isFile() : !entry.isDirectory())
    throw new Problem(
      'publish',
      `${name} is to be a ${layout}, but something else is there.`,
      'Move it away, or choose another path.',
    );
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

/** Gives nothing if there is nothing to keep. Refuses rows that do not fit what is there. */
export async function storedFiles(
  connection: Connection,
  place: FilePlace,
  load: LoadStep,
  history: History | undefined,
): Promise<StoredFiles | undefined> {
  const { target } = load;
  if (!target.mode || target.format === 'table' || !holdsData(place)) return undefined;
  const root = realpathSync(place.path);
  const facts = listFiles(target.name, root, target.format);
  const other =
    target.layout === 'folder'
      ? filesIn(root).find(({ path, isData }) => isData && !facts.files.includes(path))
      : undefined;
  if (other)
    throw new Problem(
      'schemaChange',
      `${target.name} holds files of another format, such as ${relative(root, other.path)}.`,
      "Write it anew with mode: 'replace'.",
    );

  // The one file of an empty result lies at the top, whatever the partitions. An empty JSON file names no column.
  const filled = target.format === 'json' ? facts.files.filter((file) => statSync(file).size > 0) : facts.files;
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
    root,
    facts,
    columns: columns.map(({ name }) => name),
    added: addedColumns(load, columns, facts.partitionBy),
  };
}
