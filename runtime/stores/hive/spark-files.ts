import { posix } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { dropTable, escapePath, selectAll, writeFolder } from '../../../compiler/entry/spark.ts';
import { identifier, sql, text } from '../../../compiler/entry/statements.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import { EngineError } from '../../ground/engine.ts';
import type { Tables } from '../catalog.ts';
import type { SparkTables } from '../catalogs/spark.ts';
import { foreignFiles, isOutputFile } from '../files/output-files.ts';

/** The names of the files in a folder, however deep. */
export async function filesAt(tables: Tables, location: string): Promise<string[]> {
  const view = identifier(`${tables.runId}_files`);
  try {
    await tables.run(
      sql`create or replace temporary view ${view} using binaryFile options (path ${text(escapePath(location))}, recursiveFileLookup true)`,
    );
  } catch (error) {
    if (error instanceof EngineError && error.message.includes('PATH_NOT_FOUND')) return [];
    throw error;
  }
  return (await tables.run(sql`select path from ${view}`)).map(([path]) => posix.basename(String(path)));
}

export async function checkFolder(tables: Tables, { name, location }: Target): Promise<void> {
  const foreign = (await filesAt(tables, location)).find((file) => !isOutputFile(file));
  if (foreign) throw foreignFiles(name, foreign);
}

let staged = 0;

/** Spark clears a folder before it writes, so the rows are first computed into a table. */
export async function stageFiles(tables: SparkTables, { sql: query, target }: LoadStep): Promise<StagedLoad> {
  const name = (suffix: string): string[] => [...tables.folderSchema, `${tables.runId}_${++staged}_${suffix}`];
  const [table, helper] = [name('rows'), name('output')];
  const finish = (statement: string): Promise<unknown> => tables.execute(statement, { evenIfCancelled: true });
  const rows = await tables.create(query, table).catch(async (error: unknown) => {
    await finish(dropTable(table)).catch(() => undefined);
    throw error;
  });
  let isOnlyCopy = false;
  return {
    async publish(announce) {
      await announce(tables.runId);
      try {
        for (const statement of writeFolder(
          selectAll(table),
          rows === 0 ? { ...target, partitionBy: [] } : target,
          helper,
        ))
          await finish(statement);
        return { rows };
      } catch (error) {
        isOnlyCopy = true;
        const hint = `The new rows are kept in the table ${table.join('.')}. Run the job again, and then drop that table.`;
        throw new Problem(
          'publish',
          `Copying into ${target.name} failed, and it may be incomplete: ${(error as Error).message}`,
          hint,
        );
      }
    },
    cleanUp: async () => void (isOnlyCopy || (await finish(dropTable(table)))),
  };
}
