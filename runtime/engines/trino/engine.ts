import { Problem } from '../../../compiler/diagnostics/problem.ts';
import { tableName } from '../../../compiler/plan/table-name.ts';
import type { Server } from '../../../compiler/sql/dialect.ts';
import { print } from '../../../compiler/sql/printer.ts';
import { qualified, sql, text } from '../../../compiler/sql/tree.ts';
import { catalogOf, connectorOf, trino } from '../../../compiler/sql/trino/dialect.ts';
import { canReplace, createTable, partitioning } from '../../../compiler/sql/trino/write.ts';
import { type EngineAddress, serverOf } from '../../project/engine-address.ts';
import { decodeValue } from '../decode.ts';
import type { ConnectOptions, Engine } from '../engine.ts';
import { stageTable, type TableName, type Tables } from '../replace-table.ts';
import { Client } from './client.ts';
import { Folders } from './folders.ts';
import { inspect } from './inspect.ts';
import { checkFolder, stageFiles } from './stage-files.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const client = new Client(address, options);
  const server = await describeServer(client, address, options.runId);
  const folders = new Folders(client, server);
  const connectorFor = (name: TableName): string => connectorOf(catalogOf(name, server), server);

  /** The tables of a schema, each with whether it is a view. */
  const listTables = async (name: TableName): Promise<Map<string, boolean>> => {
    const [catalog, schema] = [catalogOf(name, server), name.at(-2) ?? address.path[1]];
    if (!catalog || !schema)
      throw new Problem(
        'publish',
        `The table ${name.join('.')} has no catalog or schema.`,
        'Write catalog.schema.table, or add them to the engine’s URL.',
      );
    const named = sql`starts_with(table_name, ${text((name.at(-1) as string).toLowerCase())})`;
    const rows = await client.execute(
      print(
        sql`select table_name, table_type from ${qualified([catalog, 'information_schema', 'tables'])} where table_schema = ${text(schema.toLowerCase())} and ${named}`,
        trino,
      ),
    );
    return new Map(rows.map(([table, type]) => [String(table), type === 'VIEW']));
  };
  const tables: Tables = {
    dialect: trino,
    execute: (statement, how) => client.execute(statement, how),
    siblings: async (name) => [...(await listTables(name)).keys()],
    isAtomic: async (name) => canReplace(connectorFor(name)),
    create: async (query, name, { replace, partitionBy }) =>
      Number(
        (
          await client.execute(createTable(query, name, partitioning(partitionBy, connectorFor(name)), replace))
        )[0]?.[0],
      ),
  };

  return {
    server,
    inspect: (source, location) => inspect(folders, source, location),
    execute: tables.execute,
    async *fetch(query, schema) {
      for await (const page of client.pages(query))
        yield page.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    validate: async (query) => void (await client.execute(`explain (type validate) ${query}`)),
    async checkTarget(load) {
      const { target } = load;
      if (target.layout !== 'table') return checkFolder(folders, load);
      const name = tableName(target.name);
      if ((await listTables(name)).get((name.at(-1) as string).toLowerCase()))
        throw new Problem('publish', `${target.name} is a view.`, 'Drop it, or write to another name.');
    },
    stage: (load, isOnly) =>
      load.target.layout === 'table'
        ? stageTable(tables, load, options.runId, isOnly)
        : stageFiles(client, folders, load),
    close: async () => undefined,
  };
}

/** This first query also tries the address and the login, before anything is at stake. */
async function describeServer(client: Client, address: EngineAddress, runId: string): Promise<Server> {
  const rows = await client.execute('select catalog_name, connector_name from system.metadata.catalogs order by 1');
  const connectors = Object.fromEntries(rows.map(([catalog, connector]) => [String(catalog), String(connector)]));
  const [catalog = '', schema = 'default'] = address.path;
  const hive = [catalog, 'hive', ...Object.keys(connectors)].find((name) => connectors[name] === 'hive');
  const stated = serverOf(address, runId);
  const found = hive === undefined ? undefined : ([hive, hive === catalog ? schema : 'default'] as const);
  return { ...stated, connectors, files: address.filesSchema ? stated.files : found };
}
