import { connectSpark } from '../engines/spark/engine.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Connected, Stores } from '../ground/stores.ts';
import { folderDestination } from '../publish/files/server-folder.ts';
import { inSteps } from '../publish/flat-destination.ts';
import { schemasOf } from '../publish/schemas.ts';
import { tableDestination, watchTable } from '../publish/tables/destination.ts';
import { SparkTables } from '../stores/catalogs/spark.ts';
import { commitTags } from '../stores/catalogs/spark-commits.ts';
import { sparkFolder } from '../stores/hive/spark-files.ts';
import { inspect } from '../stores/hive/spark-inspect.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const engine = await connectSpark(address, options, commitTags(options.runId));
  const tables = new SparkTables(engine.execute, engine.runId, engine.server, {
    ...engine,
    endsWithClient: address.httpPath === undefined,
  });
  const stores: Stores = {
    async inspect(entry, location) {
      const known = entry.source.kind === 'table' ? engine.columns.get(entry.source.name) : undefined;
      return known ? { schema: { columns: known } } : inspect(engine, entry, location, options.runId);
    },
    watch: (source) => watchTable(tables, source),
    locate: async () => undefined,
    destination: async (target) =>
      target.layout === 'table'
        ? inSteps(tableDestination(tables, target.name))
        : folderDestination(tables, target, sparkFolder(tables, target)),
    schemas: schemasOf(tables),
  };
  return { ...engine, stores };
}
