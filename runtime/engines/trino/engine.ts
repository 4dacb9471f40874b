import { tableName, withoutSlash } from '../../../compiler/entry/plans.ts';
import { hasLeaf } from '../../../compiler/entry/statements.ts';
import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { folderDestination } from '../../publish/folder-destination.ts';
import { currentOf } from '../../publish/history.ts';
import { schemasOf } from '../../publish/schemas.ts';
import { tableDestination, watchTable } from '../../publish/table-destination.ts';
import { TableVersions } from '../../publish/table-versions.ts';
import { TrinoTables } from '../../stores/catalogs/trino.ts';
import { checkFolder, stageFiles } from '../../stores/hive/trino-files.ts';
import { Folders } from '../../stores/hive/trino-folders.ts';
import { inspect } from '../../stores/hive/trino-inspect.ts';
import { decodeValue } from '../decode.ts';
import { Client } from './client.ts';
import { survey } from './survey.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const client = new Client(address, options);
  const { server, columns, abandoned } = await survey(client, address, options);
  const folders = new Folders(client, server);
  const tables = new TrinoTables(
    (statement, how) => client.execute(statement, how),
    options.runId,
    server,
    address.path[1],
  );
  for (const name of abandoned) await tables.drop(name).catch(orNothingIf(/./));
  return {
    runId: options.runId,
    server,
    runsSeveral: true,
    async inspect(entry, location) {
      const known = entry.source.kind === 'table' ? columns.get(entry.source.name) : undefined;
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
    execute: tables.execute,
    schemas: schemasOf(tables),
    async *fetch(query, schema) {
      for await (const page of client.pages(query))
        yield page.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    async describe(query) {
      let described: string[][] = [];
      await client.execute(`${query} limit 0`, { onColumns: (found) => (described = found) });
      return actualColumns(described);
    },
    validate: async (query) => void (await client.execute(`explain (type validate) ${query}`)),
    destination: (target) =>
      target.layout === 'table'
        ? tableDestination(tables, target.name)
        : folderDestination(tables, () => folders.helperName().slice(0, -1), target, {
            exists: async () => (await folders.state(withoutSlash(target.location))) === 'exists',
            check: (load) => checkFolder(folders, load),
            stage: (load) => stageFiles(client, folders, load),
          }),
    watch: (source) => watchTable(tables, source),
    close: async () => undefined,
  };
}
