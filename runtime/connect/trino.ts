import { tableName } from '../../compiler/entry/plans.ts';
import { hasLeaf } from '../../compiler/entry/statements.ts';
import { connectTrino } from '../engines/trino/engine.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import { orNothingIf } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Connected } from '../ground/stores.ts';
import { folderDestination } from '../publish/files/server-folder.ts';
import { currentOf } from '../publish/history.ts';
import { TableVersions } from '../publish/tables/versions.ts';
import { TrinoCatalog } from '../stores/catalogs/trino.ts';
import { trinoFolder } from '../stores/hive/trino-files.ts';
import { Folders } from '../stores/hive/trino-folders.ts';
import { inspect } from '../stores/hive/trino-inspect.ts';
import { storesOf } from './stores.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const engine = await connectTrino(address, options);
  const tables = new TrinoCatalog(engine, address.path[1]);
  const folders = new Folders(tables);
  for (const name of engine.abandoned) await tables.drop(name).catch(orNothingIf(/./));
  const stores = storesOf({
    catalogOf: async () => tables,
    // Inside a view the session's settings do not hold, and Hive would cut times to milliseconds.
    async refine(facts, { source, fields }) {
      const name = tableName(source.name);
      const hasTimes = fields.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp'));
      if (!hasTimes || tables.storeOf(name).can.commits !== 'steps') return facts;
      const versions = new TableVersions(tables, name);
      const history = await versions.read();
      return history ? { ...facts, access: versions.find(history, currentOf(history)) } : facts;
    },
    files: {
      inspect: (entry, location) => inspect(folders, entry, location),
      destination: async (target) => folderDestination(tables, target, trinoFolder(folders, target)),
    },
  });
  return { ...engine, stores };
}
