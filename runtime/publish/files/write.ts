// Writes a load's new files on this machine.

import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { storedSchema } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, list, print, selectShaped, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Partition } from '../../ground/version-history.ts';
import type { StoredFile } from '../../stores/files/file-store.ts';
import { listFiles } from '../../stores/local/list-files.ts';
import { unwritable } from '../../stores/local/place.ts';
import { countBy } from '../history.ts';
import { inStoredOrder } from '../schema-change.ts';
import { type FileLoad, planWrite } from './modes.ts';
import { listingOfOutput } from './stored.ts';
import { writeWorkbook } from './workbook.ts';

interface WriteRequest extends FileLoad {
  readonly path: string;
  /** Begins the names of the files. */
  readonly stem: string | undefined;
}

export interface WrittenFiles {
  /** Those that the job gave. */
  readonly rows: number;
  /** Those written. They are counted only where versions or the mode call for it. */
  readonly partitions: readonly Partition[];
  /** Whether the new files only add to the stored ones. */
  readonly isPartial: boolean;
  /** The stored files that the target is to hold beside the new ones. */
  readonly kept: readonly StoredFile[];
  readonly files: readonly string[];
  /** Their columns. */
  readonly fields: readonly NamedField[];
  /** The target holds these rows already, and needs no commit. */
  readonly isUnchanged: boolean;
}

let writes = 0;

export async function writeFiles(request: WriteRequest): Promise<WrittenFiles> {
  const { engine, load, stored, path } = request;
  const { dialect } = engine;
  const { target, schema, exposes } = load;
  const { partitionBy, layout } = target;
  const asProblem = (error: unknown): Promise<never> => Promise.reject(unwritable(target.name, error));
  const fields = inStoredOrder([...storedSchema(schema, target.mode), ...(stored?.others ?? [])], stored?.columns);
  const { untouched, isPartial, incoming, isUnchanged = false, ...plan } = await planWrite(request, fields);
  const shaped = (): Sql => selectShaped(dialect, fields, plan.rows, (outputs) => dialect.store(outputs, target));
  const query = target.mode ? print(shaped(), dialect) : load.sql;

  // With names of its own, a reader that listed the old files can never open a new one in place of one of them.
  const isOneOfMany = partitionBy.length > 0 || untouched.length > 0;
  const stem = request.stem ?? (isOneOfMany ? `data_${Date.now().toString(36)}${writes++ % 10}` : undefined);
  const onlyFile = layout === 'file' ? path : join(path, engine.onlyFileName(target, stem));
  await mkdir(layout === 'file' ? dirname(path) : path, { recursive: true }).catch(asProblem);
  const rows =
    target.format === 'excel'
      ? await writeWorkbook(engine, load, onlyFile)
      : await engine.write(query, target, partitionBy.length > 0 ? path : onlyFile, stem);
  if (rows === 0 && untouched.length > 0) await rm(onlyFile, { force: true }).catch(asProblem);
  // With no rows there is no partition, and so no file that would tell a reader the columns.
  else if (rows === 0 && partitionBy.length > 0)
    await engine.write(engine.noRows(fields), { ...target, partitionBy: [] }, onlyFile);

  const written = rows > 0 ? listFiles(target.name, path, target.format as FileFormat) : undefined;
  const readWritten = (columns: readonly NamedField[]): Sql =>
    written ? engine.read(target, written, columns) : sql`(${verbatim(engine.noRows(columns))})`;
  if (exposes) {
    const columns = exposes.columns.map(([own, name]) => sql`${identifier(name)} as ${identifier(own)}`);
    await engine.run(
      sql`create temporary view ${keyword(exposes.view)} as select ${list(columns)} from ${incoming?.table ?? readWritten(schema)}`,
    );
  }

  const fresh = (written?.files ?? []).map((file) => ({
    path: file,
    inner: relative(path, file).replaceAll(sep, '/'),
  }));
  const replaced = new Set(target.mode === 'replacePartitions' ? fresh.map(({ inner }) => dirname(inner)) : []);
  const kept = untouched.filter(({ inner }) => !replaced.has(dirname(inner)));
  const keys = fields.filter(({ name }) => partitionBy.includes(name));
  // A version made by key or by interval has no parent, so it lists all that it holds.
  const counted =
    target.versioned && !isPartial && kept.length > 0
      ? engine.read(target, listingOfOutput(target, [...fresh, ...kept]), keys.length > 0 ? keys : schema)
      : partitionBy.length > 0 && (target.versioned || target.mode === 'replacePartitions') && readWritten(keys);
  const partitions = counted ? await countBy(engine, partitionBy, counted) : [{ values: [], rows }];

  const files = written?.files ?? (untouched.length > 0 ? [] : [onlyFile]);
  // A .json file of no bytes is taken for a failed export.
  if (target.format === 'json' && target.layout === 'file' && /\.json$/i.test(target.name) && rows === 0)
    await writeFile(onlyFile, '\n').catch(asProblem);
  if (target.spreadsheet) for (const file of files) await markAsUnicode(file).catch(asProblem);
  return { rows: incoming?.count ?? rows, partitions, isPartial, kept, files, fields, isUnchanged };
}

/** Without the mark, Excel takes a file for one in the machine's code page. */
async function markAsUnicode(file: string): Promise<void> {
  await writeFile(`${file}.marked`, '\uFEFF');
  await pipeline(createReadStream(file), createWriteStream(`${file}.marked`, { flags: 'a' }));
  await rename(`${file}.marked`, file);
}
