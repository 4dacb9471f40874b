import { posix } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { dropTable, escapePath, selectAll, writeFolder } from '../../../compiler/entry/spark.ts';
import { identifier, sql, text } from '../../../compiler/entry/statements.ts';
import { EngineError } from '../../ground/engine.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import type { Catalog } from '../catalog.ts';
import type { SparkCatalog } from '../catalogs/spark.ts';
import type { ServerFolder } from '../files/file-store.ts';
import { requireReplaceable } from './overwrite.ts';

export function sparkFolder(tables: SparkCatalog, { location }: TargetPlace): ServerFolder {
  return {
    schema: () => tables.folderSchema,
    exists: async () => (await filesAt(tables, location)).length > 0,
    check: async ({ target }) => requireReplaceable(target, await filesAt(tables, location)),
    stage: (load) => stage(tables, load),
  };
}

/** The names of the files in a folder, however deep. */
async function filesAt(tables: Catalog, location: string): Promise<string[]> {
  const view = identifier(`${tables.runId}_files`);
  try {
    await tables.run(
      sql`create or replace temporary view ${view} using binaryFile options (path ${text(escapePath(location))}, recursiveFileLookup true)`,
    );
  } catch (error) {
    if (error instanceof EngineError && error.message.includes('PATH_NOT_FOUND')) return [];
    throw error;
  }
  return (await tables.select(sql`select path from ${view}`)).map(([path]) => posix.basename(String(path)));
}

let staged = 0;

/** Spark clears a folder before it writes, so the rows are first computed into a table. */
function stage(tables: SparkCatalog, { sql: query, target }: LoadStep): ReturnType<ServerFolder['stage']> {
  const name = (suffix: string): string[] => [...tables.folderSchema, `${tables.runId}_${++staged}_${suffix}`];
  const [table, helper] = [name('rows'), name('output')];
  const finish = (statement: string): Promise<unknown> => tables.execute(statement, { evenIfCancelled: true });
  let isOnlyCopy = false;
  const overwrite = async (rows: number): Promise<void> => {
    const written = rows === 0 ? { ...target, partitionBy: [] } : target;
    try {
      for (const statement of writeFolder(selectAll(table), written, helper)) await finish(statement);
    } catch (error) {
      isOnlyCopy = true;
      throw new Problem(
        'publish',
        `Copying into ${target.name} failed, and it may be incomplete: ${(error as Error).message}`,
        `The new rows are kept in the table ${table.join('.')}. Run the job again, and then drop that table.`,
      );
    }
  };
  return {
    write: () => tables.create(query, table).then((rows) => ({ rows, overwrite: () => overwrite(rows) })),
    discard: async () => void (isOnlyCopy || (await finish(dropTable(table)))),
  };
}
