import { Problem } from '../../../compiler/diagnostics/problem.ts';
import { tableName } from '../../../compiler/plan/table-name.ts';
import { print } from '../../../compiler/sql/printer.ts';
import { spark } from '../../../compiler/sql/spark/dialect.ts';
import { createTable, hasOwnCatalog } from '../../../compiler/sql/spark/write.ts';
import { qualified, sql } from '../../../compiler/sql/tree.ts';
import { type EngineAddress, serverOf } from '../../project/engine-address.ts';
import { decodeValue } from '../decode.ts';
import { type ConnectOptions, type Engine, EngineError } from '../engine.ts';
import { stageTable, type TableName, type Tables } from '../replace-table.ts';
import { Client } from './client.ts';
import { inspect } from './inspect.ts';
import { checkFolder, stageFiles } from './stage-files.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const client = await Client.open(address, options);
  const server = serverOf(address, options.runId);
  try {
    // Looking at the sources already depends on these.
    for (const setting of spark.settings({ usesFiles: true, usesTimestamps: true, tables: [], server }))
      await client.execute(print(setting, spark));
    if (address.path.length > 0) await client.execute(print(sql`use ${qualified(address.path)}`, spark));
  } catch (error) {
    await client.close().catch(() => undefined);
    throw error;
  }
  const tables = tablesOf(client);
  return {
    server,
    inspect: (source, location) => inspect(client, source, location, options.runId),
    execute: tables.execute,
    async *fetch(query, schema) {
      // Otherwise the server gathers all rows in its memory before it sends the first.
      await client.execute('set spark.sql.thriftServer.incrementalCollect=true');
      for await (const batch of client.batches(query))
        yield batch.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    // `explain` would succeed, and give the error as its rows.
    validate: async (query) => void (await client.execute(`describe query ${query}`)),
    async checkTarget({ target }) {
      if (target.layout !== 'table') return checkFolder(client, target, options.runId);
      if ((await detailsOf(client, tableName(target.name))).get('Type') === 'VIEW')
        throw new Problem('publish', `${target.name} is a view.`, 'Drop it, or write to another name.');
    },
    stage: (load, isOnly) =>
      load.target.layout === 'table'
        ? stageTable(tables, load, options.runId, isOnly)
        : stageFiles(tables, load, options.runId),
    close: () => client.close(),
  };
}

/** What `describe table extended` says of a table; nothing if there is none. */
async function detailsOf(client: Client, name: TableName): Promise<Map<string, string>> {
  const rows = await client
    .execute(print(sql`describe table extended ${qualified(name)}`, spark))
    .catch((error: unknown) => {
      if (error instanceof EngineError && error.message.includes('TABLE_OR_VIEW_NOT_FOUND')) return [];
      throw error;
    });
  return new Map(
    rows
      .slice(rows.findIndex(([key]) => key === '# Detailed Table Information'))
      .map(([key, value]) => [String(key), String(value)]),
  );
}

function tablesOf(client: Client): Tables {
  /** The format of a table that can be replaced in one commit, `own` for its catalog's, or nothing. */
  const atomicFormat = async (name: TableName): Promise<string | undefined> => {
    const provider = (await detailsOf(client, name)).get('Provider')?.toLowerCase();
    if (provider === 'iceberg' || provider === 'delta') return provider;
    const [[current] = []] = name.length === 3 ? [] : await client.execute('select current_catalog()');
    return hasOwnCatalog(name) || (current !== undefined && current !== 'spark_catalog') ? 'own' : undefined;
  };
  return {
    dialect: spark,
    execute: (statement, how) => client.execute(statement, how),
    async siblings(name) {
      const rows = await client
        .execute(print(name.length > 1 ? sql`show tables in ${qualified(name.slice(0, -1))}` : sql`show tables`, spark))
        .catch((error: unknown) => {
          // Some catalogs make a schema when its first table is made.
          if (error instanceof EngineError && /SCHEMA_NOT_FOUND|Namespace does not exist/.test(error.message))
            return [];
          throw error;
        });
      return rows.map(([, table]) => String(table).toLowerCase());
    },
    isAtomic: async (name) => (await atomicFormat(name)) !== undefined,
    async create(query, name, { replace, partitionBy }) {
      const format = (await atomicFormat(name)) ?? 'parquet';
      await client.execute(
        createTable(query, name, { replace, partitionBy, provider: format === 'own' ? undefined : format }),
      );
      return Number(
        (
          await client.execute(print(sql`select cast(count(*) as string) from ${qualified(name)}`, spark), {
            evenIfCancelled: true,
          })
        )[0]?.[0],
      );
    },
  };
}
