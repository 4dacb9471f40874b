// What each mode means for files: which stay as they are, and which rows are written anew.

import { dirname, resolve } from 'node:path';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import {
  type Change,
  changedKeys,
  identifier,
  rowsAfter,
  rowsAfterChanges,
  type Sql,
  selectNoRows,
  sql,
  verbatim,
  withAdded,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import type { StoredFile } from '../../stores/files/file-store.ts';
import { clearsPartitions } from '../history.ts';
import { requireStoredKeys } from '../update.ts';
import { validFrom } from '../validity.ts';
import type { StoredRows } from './stored.ts';

export interface FileLoad {
  readonly engine: FileEngine;
  readonly load: LoadStep;
  readonly stored: StoredRows | undefined;
  readonly time: string;
}

export interface WritePlan {
  /** Those that go into new files. */
  readonly rows: Sql;
  /** They stay, unless `replacePartitions` writes into their partition. */
  readonly untouched: readonly StoredFile[];
  /** The new files only add to the stored ones. */
  readonly isPartial: boolean;
  readonly isUnchanged?: boolean;
  /** The job's own rows, where they are not just those that are written. */
  readonly incoming?: { readonly table: Sql; readonly count: number };
}

let incomingTables = 0;

/** `fields` are the columns to store. */
export async function planWrite(request: FileLoad, fields: readonly NamedField[]): Promise<WritePlan> {
  const { engine, load, stored } = request;
  const { dialect } = engine;
  const { target, schema } = load;
  const query = sql`(\v${verbatim(load.sql)}\f)`;
  // A plain reader takes the columns from one file, so a new column is written into all.
  const mayKeep = stored !== undefined && target.layout === 'folder' && stored.added.length === 0;
  if (!target.key && !stored) return { rows: query, untouched: [], isPartial: false };
  if (mayKeep && !target.key && !target.interval) return { rows: query, untouched: stored.files, isPartial: true };

  const table = identifier(`etlc_incoming_${++incomingTables}`);
  const incoming = { table, count: await keep(engine, table, query) };
  const change: Change = { dialect, target, schema, others: stored?.others, incoming: table };
  const rewritten = (untouched: readonly StoredFile[]): Sql | undefined =>
    stored && rewrittenRows(request, stored, fields, untouched);
  const spared = mayKeep && !target.missing ? await untouchedFiles(request, stored, table) : [];
  const earlier = rewritten(spared);
  const planned = (rows: Sql, untouched = spared): WritePlan => ({
    rows: sql`(\v${rows}\f)`,
    untouched,
    isPartial: mayKeep && clearsPartitions(target),
    incoming,
  });
  if (!stored || (target.mode !== 'merge' && target.mode !== 'update'))
    return planned(rowsAfter({ ...change, time: await validFrom(engine, target, earlier, request.time) }, earlier));

  const none = sql`(${selectNoRows(dialect, fields)})`;
  await requireStoredKeys(engine, target.name, change, earlier ?? none);
  const changes = identifier(`etlc_changes_${++incomingTables}`);
  const isSame = (await keep(engine, changes, changedKeys(change, earlier ?? none))) + stored.added.length === 0;
  if (isSame && (mayKeep || !target.versioned))
    return { ...planned(none, [...stored.files]), isUnchanged: !target.versioned };
  const untouched = mayKeep ? await untouchedFiles(request, stored, changes) : [];
  return planned(rowsAfterChanges(change, rewritten(untouched), changes), untouched);
}

/** Gives the number of rows. */
async function keep(engine: FileEngine, table: Sql, query: Sql): Promise<number> {
  return Number((await engine.run(sql`create temporary table ${table} as ${query}`))[0]?.[0]);
}

/** An interval spares the files that hold none of its rows, and a key the partitions that hold none of the new keys. */
async function untouchedFiles({ engine, load }: FileLoad, stored: StoredRows, incoming: Sql): Promise<StoredFile[]> {
  const { interval, partitionBy } = load.target;
  if (!interval && partitionBy.length === 0) return [];
  const unitOf = (file: string): string => (interval ? resolve(file) : dirname(resolve(file)));
  const touched = new Set((await engine.filesTouched(load, stored.listing, incoming)).map(unitOf));
  return stored.files.filter(({ path }) => !touched.has(unitOf(path)));
}

function rewrittenRows(
  { engine, load }: FileLoad,
  { listing, added, untyped }: StoredRows,
  fields: readonly NamedField[],
  untouched: readonly StoredFile[],
): Sql | undefined {
  const staying = new Set(untouched.map(({ path }) => path));
  const files = listing.files.filter((file) => !staying.has(file));
  if (files.length === 0) return undefined;
  const own = fields.filter((field) => !added.includes(field));
  return withAdded(engine.dialect, fields, added, engine.read(load.target, { ...listing, files }, own, untyped));
}
