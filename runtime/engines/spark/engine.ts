import { spark } from '../../../compiler/entry/spark.ts';
import { print, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import { type EngineAddress, serverOf } from '../../ground/engine-address.ts';
import { folderDestination } from '../../publish/folder-destination.ts';
import { tableDestination, watchTable } from '../../publish/table-destination.ts';
import { decodeValue } from '../decode.ts';
import { Client } from './client.ts';
import { inspect } from './inspect.ts';
import { checkFolder, filesAt, stageFiles } from './stage-files.ts';
import { HELPER_SCHEMA, SparkTables } from './tables.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const server = serverOf(address, options.runId);
  // Looking at the sources already depends on these.
  const client = await Client.open(
    address,
    options,
    [
      ...spark.settings({ usesFiles: true, usesTimestamps: true, tables: [], server }),
      ...(address.path.length > 0 ? [sql`use ${qualified(address.path)}`] : []),
    ].map((statement) => print(statement, spark)),
  );
  const tables = new SparkTables((statement, how) => client.execute(statement, how), options.runId);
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
    destination: (target) =>
      target.layout === 'table'
        ? tableDestination(tables, target.name)
        : folderDestination(tables, () => HELPER_SCHEMA, target, {
            exists: async () => (await filesAt(tables, target.location)).length > 0,
            check: (load) => checkFolder(tables, load.target),
            stage: (load) => stageFiles(tables, load),
          }),
    watch: (source) => watchTable(tables, source),
    close: () => client.close(),
  };
}
