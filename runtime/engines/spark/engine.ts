import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import { type EngineAddress, serverOf } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { helperPrefix } from '../../ground/run-id.ts';
import { folderDestination } from '../../publish/folder-destination.ts';
import { schemasOf } from '../../publish/schemas.ts';
import { tableDestination, watchTable } from '../../publish/table-destination.ts';
import { SparkTables } from '../../stores/catalogs/spark.ts';
import { checkFolder, filesAt, stageFiles } from '../../stores/hive/spark-files.ts';
import { inspect } from '../../stores/hive/spark-inspect.ts';
import { decodeValue } from '../decode.ts';
import { openSession } from './open-session.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const server = serverOf(address, helperPrefix(options.runId));
  const { client, columns, major, ...place } = await openSession(address, options, server);
  const tables = new SparkTables((statement, how) => client.execute(statement, how), options.runId, server, {
    ...place,
    endsWithClient: address.httpPath === undefined,
  });
  return {
    runId: options.runId,
    server: { ...server, major },
    runsSeveral: address.httpPath === undefined,
    async inspect(entry, location) {
      const known = entry.source.kind === 'table' ? columns.get(entry.source.name) : undefined;
      return known ? { schema: { columns: known } } : inspect(client, entry, location, options.runId);
    },
    execute: tables.execute,
    schemas: schemasOf(tables),
    async *fetch(query, schema) {
      // Otherwise the server gathers all rows in its memory before it sends the first.
      await client.execute('set spark.sql.thriftServer.incrementalCollect=true');
      for await (const batch of client.batches(query))
        yield batch.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    describe: async (query) => actualColumns(await client.execute(`describe query ${query}`)),
    // `explain` would succeed, and give the error as its rows.
    validate: async (query) => void (await client.execute(`describe query ${query}`)),
    destination: (target) =>
      target.layout === 'table'
        ? tableDestination(tables, target.name)
        : folderDestination(tables, () => tables.folderSchema, target, {
            exists: async () => (await filesAt(tables, target.location)).length > 0,
            check: (load) => checkFolder(tables, load.target),
            stage: (load) => stageFiles(tables, load),
          }),
    watch: (source) => watchTable(tables, source),
    close: () => client.close(),
  };
}
