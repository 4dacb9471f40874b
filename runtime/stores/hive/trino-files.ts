import { posix } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { withoutSlash } from '../../../compiler/entry/plans.ts';
import { hasLeaf, identifier, LINE_COLUMN, list, qualified, sql } from '../../../compiler/entry/statements.ts';
import { createTable, fileProperties, fileSettings, storedColumns } from '../../../compiler/entry/trino.ts';
import { READS } from '../../ground/engine.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { countIn } from '../catalog.ts';
import type { ServerFolder } from '../files/file-store.ts';
import { requireReplaceable } from './overwrite.ts';
import { type Folders, partitionsOf, setInserts } from './trino-folders.ts';

/** The names of a folder's files: at its top, and in the load's partitions. */
interface StoredFiles {
  readonly top: readonly string[];
  readonly below: readonly string[];
}

export function trinoFolder(folders: Folders, { location }: TargetPlace): ServerFolder {
  let stored: StoredFiles = { top: [], below: [] };
  return {
    schema: () => folders.helperName().slice(0, -1),
    exists: async () => (await folders.state(withoutSlash(location))) === 'exists',
    async check(load) {
      stored = await check(folders, load);
    },
    stage: (load) => stage(folders, load, stored),
  };
}

async function check(folders: Folders, { target, schema }: LoadStep): Promise<StoredFiles> {
  const { name, location, partitionBy } = target;
  const state = await folders.state(withoutSlash(location));
  if (state === 'unknown') {
    throw new Problem(
      'publish',
      `${name} is a path on this machine only: the server cannot write to ${location}.`,
      'Give a location that it can reach, such as s3://… or hdfs://…, or set the engine’s dataRoot.',
    );
  }
  const hasTimes = schema.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp'));
  const zone = target.format === 'parquet' && hasTimes ? await parquetZone(folders) : undefined;
  if (zone !== undefined && !/^(Etc\/)?(UTC|GMT|Z)$/.test(zone)) {
    throw new Problem(
      'publish',
      `This Trino would shift the timestamps in ${name} by its own zone, ${zone}.`,
      'Set hive.parquet.time-zone=UTC in its Hive catalog, or write a table with toTable().',
    );
  }
  if (state === 'missing') return { top: [], below: [] };
  const filesUnder = (columns: readonly string[]): Promise<string[]> =>
    folders.withLines(withoutSlash(location), columns, async (table) =>
      (await folders.catalog.select(sql`select distinct "$path" from ${qualified(table)}`)).map(([path]) =>
        posix.basename(String(path)),
      ),
    );
  const [top, below] = [await filesUnder([]), partitionBy.length > 0 ? await filesUnder(partitionBy) : []];
  requireReplaceable(target, [...top, ...below]);
  return { top, below };
}

/** No query tells this setting, but the writer notes it in each file. */
async function parquetZone(folders: Folders): Promise<string | undefined> {
  const probe = folders.helperName();
  try {
    await folders.catalog.run(sql`create table ${qualified(probe)} with (format = 'PARQUET') as select 1 as one`);
    const [[path] = []] = await folders.catalog.select(sql`select "$path" from ${qualified(probe)}`);
    const lines = await folders.withLines(String(path).replace(/\/[^/]*$/, ''), [], (name) =>
      folders.catalog.select(sql`select to_hex(to_utf8(${identifier(LINE_COLUMN)})) from ${qualified(name)}`),
    );
    return /writer\.time\.zone..([\w/+:-]+)/s.exec(Buffer.from(lines.join('0a'), 'hex').toString('latin1'))?.[1];
  } finally {
    await folders.catalog.drop(probe).catch(() => undefined);
  }
}

/** Trino replaces a folder's files when it commits, but it can delete none that it does not replace. */
function stage(folders: Folders, load: LoadStep, { top, below }: StoredFiles): ReturnType<ServerFolder['stage']> {
  const { target } = load;
  const { partitionBy } = target;
  const folder = withoutSlash(target.location);
  const staged = folders.helperName();
  const table = { folder, columns: storedColumns(load), partitionBy, properties: fileProperties(target) };
  const cannotDelete = (what: string): Problem =>
    new Problem(
      'publish',
      `${target.name} holds ${what}, and Trino cannot delete files. Nothing was changed.`,
      'Empty the folder first, or write a table with toTable().',
    );

  const checkOldFiles = async (rows: number): Promise<void> => {
    if (top.length > 0 && (rows === 0 || partitionBy.length > 0)) throw cannotDelete('files that no new row replaces');
    if (below.length === 0) return;
    const keys = list(partitionBy.map(identifier));
    const [stale] = await folders.withTable(table, (name) =>
      folders.catalog.select(
        sql`select ${keys} from ${partitionsOf(name)} except select ${keys} from ${qualified(staged)} limit 1`,
      ),
    );
    if (stale)
      throw cannotDelete(
        `the partition ${partitionBy.map((name, at) => `${name}=${stale[at]}`).join('/')}, which gets no new rows`,
      );
  };

  const overwrite = async (): Promise<void> => {
    for (const setting of fileSettings(target, folders.catalog.server)) await folders.catalog.execute(setting, READS);
    await setInserts(folders.catalog, staged, 'OVERWRITE');
    try {
      await folders.withTable(table, (name) =>
        folders.catalog.run(sql`insert into ${qualified(name)} select * from ${qualified(staged)}`),
      );
    } finally {
      await setInserts(folders.catalog, staged, 'APPEND');
    }
  };

  return {
    async write() {
      const rows =
        countIn(await folders.catalog.execute(createTable(load.sql, staged, [sql`format = 'PARQUET'`]))) ?? 0;
      await checkOldFiles(rows);
      return { rows, overwrite };
    },
    discard: () => folders.catalog.drop(staged),
  };
}
