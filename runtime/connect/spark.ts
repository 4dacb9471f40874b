import { connectSpark } from '../engines/spark/engine.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Connected } from '../ground/stores.ts';
import { folderDestination } from '../publish/files/server-folder.ts';
import { SparkCatalog } from '../stores/catalogs/spark.ts';
import { DELTA_TAG } from '../stores/delta/on-spark.ts';
import { sparkFolder } from '../stores/hive/spark-files.ts';
import { inspect } from '../stores/hive/spark-inspect.ts';
import { ICEBERG_TAG } from '../stores/iceberg/on-spark.ts';
import { storesOf } from './stores.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const engine = await connectSpark(address, options, [
    [ICEBERG_TAG, options.runId],
    [DELTA_TAG, options.runId],
  ]);
  const tables = new SparkCatalog(engine, address.httpPath === undefined);
  const stores = storesOf({
    catalogOf: async () => tables,
    files: {
      inspect: (entry, location) => inspect(engine, entry, location, options.runId),
      destination: async (target) => folderDestination(tables, target, sparkFolder(tables, target)),
    },
  });
  return { ...engine, stores };
}
