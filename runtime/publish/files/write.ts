// Writes a load's new files apart from its target. DuckDB's own overwrite deletes first, and a failure would leave nothing.

import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import {
  copyTo,
  duckdb,
  filesInInterval,
  filesWithKeys,
  onlyFileName,
  readOutput,
  withoutRows,
} from '../../../compiler/entry/duckdb.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { storedSchema } from '../../../compiler/entry/plans.ts';
import {
  countPartitions,
  identifier,
  keyword,
  list,
  print,
  rowsAfter,
  type Sql,
  selectShaped,
  sql,
  verbatim,
  withAdded,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Published } from '../../ground/destination.ts';
import { sameName } from '../../ground/same-name.ts';
import type { Partition } from '../../ground/version-history.ts';
import { listFiles } from '../../stores/local/list-files.ts';
import { unwritable } from '../../stores/local/place.ts';
import { partitionNames, partitionsFrom } from '../history.ts';
import { validFrom } from '../tables/validity.ts';
import type { HeldFile, StoredFiles } from './stored.ts';
import { listingOfOutput } from './stored.ts';

interface FilesRequest {
  readonly connection: Connection;
  readonly load: LoadStep;
  readonly stored: StoredFiles | undefined;
  /** Where to write, on this machine. */
  readonly path: string;
  readonly time: string;
  /** Begins the names of the files. */
  readonly stem?: string;
}

export interface WrittenFiles {
  /** Those that the job gave. */
  readonly rows: number;
  /** Those written. They are counted only where versions or the mode call for it. */
  readonly partitions: readonly Partition[];
  /** Whether stored files were kept as they are. */
  readonly isPartial: boolean;
  /** The stored files that the target is to hold beside the new ones. */
  readonly kept: readonly HeldFile[];
  readonly files: readonly string[];
}

let helpers = 0;

export async function writeFiles({
  connection,
  load,
  stored,
  path,
  time,
  stem: wish,
}: FilesRequest): Promise<WrittenFiles> {
  const { target, schema, exposes } = load;
  const { partitionBy, layout } = target;
  const run = (statement: Sql): Promise<unknown[][]> => connection.run(statement);
  const asProblem = (error: unknown): Promise<never> => Promise.reject(unwritable(target.name, error));
  const fields = inStoredOrder(storedSchema(schema, target.mode), stored?.columns ?? []);
  // A plain reader takes the columns from one file, so a new column is written into all.
  const mayKeep = stored !== undefined && layout === 'folder' && stored.added.length === 0;
  const isPartial = mayKeep && !target.key && !target.interval;
  /** The stored files that stay as they are. */
  let untouched = isPartial ? stored.facts.files : [];

  let [incoming, given]: [Sql, number?] = [sql`(\v${verbatim(load.sql)}\f)`];
  let all = incoming;
  if (target.key || (stored && !isPartial)) {
    const table = identifier(`etlc_incoming_${++helpers}`);
    given = Number((await run(sql`create temporary table ${table} as ${incoming}`))[0]?.[0]);
    incoming = table;
    if (mayKeep && target.key && partitionBy.length > 0 && !target.missing) {
      const keyFields = schema.filter(({ name }) => target.key?.includes(name));
      const hit = await run(filesWithKeys(target, stored.facts, keyFields, incoming));
      const touched = new Set(hit.map(([file]) => dirname(resolve(String(file)))));
      untouched = stored.facts.files.filter((file) => !touched.has(dirname(resolve(file))));
    }
    if (mayKeep && target.interval) {
      const touched = new Set(
        (await run(filesInInterval(load, stored.facts, target.interval))).map(([file]) => resolve(String(file))),
      );
      untouched = stored.facts.files.filter((file) => !touched.has(resolve(file)));
    }
    const earlier = stored && storedRows(target, stored, fields, new Set(untouched));
    const since = await validFrom({ dialect: duckdb, run }, target, earlier, time);
    all = sql`(\v${rowsAfter({ dialect: duckdb, target, schema, incoming, time: since }, earlier)}\f)`;
  }
  const query = target.mode
    ? print(
        selectShaped(duckdb, fields, all, (outputs) => duckdb.store(outputs, target)),
        duckdb,
      )
    : load.sql;

  // With names of its own, a reader that listed the old files can never open a new one in place of one of them.
  const stem =
    wish ??
    (partitionBy.length > 0 || untouched.length > 0 ? `data_${Date.now().toString(36)}${helpers++ % 10}` : undefined);
  const onlyFile = layout === 'file' ? path : join(path, onlyFileName(target, stem));
  await mkdir(layout === 'file' ? dirname(path) : path, { recursive: true }).catch(asProblem);
  const rows = Number(
    (await connection.execute(copyTo(query, target, partitionBy.length > 0 ? path : onlyFile, stem)))[0]?.[0],
  );

  const written = rows > 0 ? listFiles(target.name, path, target.format as FileFormat) : undefined;
  const readWritten = (columns: readonly NamedField[]): Sql =>
    written ? readOutput(target, written, columns) : sql`(${verbatim(withoutRows(columns))})`;
  if (exposes) {
    const columns = exposes.columns.map(([own, name]) => sql`${identifier(name)} as ${identifier(own)}`);
    await run(
      sql`create temporary view ${keyword(exposes.view)} as select ${list(columns)} from ${given === undefined ? readWritten(schema) : incoming}`,
    );
  }
  const keys = schema.filter(({ name }) => partitionBy.includes(name));
  const count = async (from: Sql): Promise<Partition[]> =>
    partitionsFrom(await run(countPartitions(duckdb, partitionBy, from)));
  const isCounted = partitionBy.length > 0 && (target.versioned || target.mode === 'replacePartitions');
  let partitions = isCounted ? await count(readWritten(keys)) : [{ values: [], rows }];

  const fresh = (written?.files ?? []).map((file) => ({
    path: file,
    inner: relative(path, file).replaceAll(sep, '/'),
  }));
  const replaced = new Set(target.mode === 'replacePartitions' ? fresh.map(({ inner }) => dirname(inner)) : []);
  const staying = new Set(untouched);
  const kept = (stored?.files ?? []).filter((file) => staying.has(file.path) && !replaced.has(dirname(file.inner)));
  if (untouched.length > 0) {
    if (rows === 0) await rm(onlyFile, { force: true }).catch(asProblem);
    // A version made by key or by interval has no parent, so it lists all that it holds.
    if (target.versioned && !isPartial)
      partitions = await count(
        readOutput(target, listingOfOutput(target, [...fresh, ...kept]), keys.length > 0 ? keys : schema),
      );
  } else if (partitionBy.length > 0 && rows === 0) {
    // With no rows there is no partition, and so no file that would tell a reader the columns.
    await connection.execute(copyTo(withoutRows(fields), { ...target, partitionBy: [] }, onlyFile));
  }
  const files = written?.files ?? (untouched.length > 0 ? [] : [onlyFile]);
  if (target.spreadsheet) for (const file of files) await markAsUnicode(file).catch(asProblem);
  return { rows: given ?? rows, partitions, isPartial, kept, files };
}

/** What a load that keeps no versions reports. */
export function publishedFiles({ mode, partitionBy }: Target, { rows, partitions }: WrittenFiles): Published {
  return { rows, ...(mode === 'replacePartitions' ? { partitions: partitionNames(partitionBy, partitions) } : {}) };
}

/** The rows of the stored files that are to be written again, if there are any. */
function storedRows(
  target: Target,
  { facts, added }: StoredFiles,
  fields: readonly NamedField[],
  untouched: ReadonlySet<string>,
): Sql | undefined {
  const files = facts.files.filter((file) => !untouched.has(file));
  const own = fields.filter((field) => !added.includes(field));
  return files.length > 0 ? withAdded(duckdb, fields, added, readOutput(target, { ...facts, files }, own)) : undefined;
}

/** Without the mark, Excel takes a file for one in the machine's code page. */
async function markAsUnicode(file: string): Promise<void> {
  await writeFile(`${file}.marked`, '\uFEFF');
  await pipeline(createReadStream(file), createWriteStream(`${file}.marked`, { flags: 'a' }));
  await rename(`${file}.marked`, file);
}

/** Some readers bind CSV by position, so a new file has the order of the others. */
function inStoredOrder(fields: readonly NamedField[], stored: readonly string[]): NamedField[] {
  const position = (field: NamedField): number =>
    stored.findIndex((name) => sameName(name, field.name)) + 1 || stored.length + 1;
  return fields.toSorted((a, b) => position(a) - position(b));
}
