import { tableName } from '../../compiler/entry/plans.ts';
import { hasLeaf } from '../../compiler/entry/statements.ts';
import { connectTrino } from '../engines/trino/engine.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import { orNothingIf } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Connected, Stores } from '../ground/stores.ts';
import { folderDestination } from '../publish/files/server-folder.ts';
import { inSteps } from '../publish/flat-destination.ts';
import { currentOf } from '../publish/history.ts';
import { schemasOf } from '../publish/schemas.ts';
import { tableDestination, watchTable } from '../publish/tables/destination.ts';
import { TableVersions } from '../publish/tables/versions.ts';
import { TrinoTables } from '../stores/catalogs/trino.ts';
import { trinoFolder } from '../stores/hive/trino-files.ts';
import { Folders } from '../stores/hive/trino-folders.ts';
import { inspect } from '../stores/hive/trino-inspect.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const engine = await connectTrino(address, options);
  const folders = new Folders(engine);
  const tables = new TrinoTables(engine.execute, engine.runId, engine.server, address.path[1]);
  for (const name of engine.abandoned) await tables.drop(name).catch(orNothingIf(/./));
  const stores: Stores = {
    async inspect(entry, location) {
      const known = entry.source.kind === 'table' ? engine.columns.get(entry.source.name) : undefined;
      const facts = known ? { schema: { columns: known } } : await inspect(folders, entry, location);
      if (
        entry.source.kind !== 'table' ||
        !entry.fields.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp'))
      )
        return facts;
      // Inside a view the session's settings do not hold, and Hive would cut times to milliseconds.
      const versions = new TableVersions(tables, tableName(location));
      const history = (await tables.isAtomic(tableName(location))) ? undefined : await versions.read();
      return history ? { ...facts, access: versions.find(history, currentOf(history)) } : facts;
    },
    watch: (source) => watchTable(tables, source),
    locate: async () => undefined,
    destination: async (target) =>
      target.layout === 'table'
        ? inSteps(tableDestination(tables, target.name))
        : folderDestination(tables, target, trinoFolder(engine, folders, target)),
    schemas: schemasOf(tables),
  };
  return { ...engine, stores };
}
