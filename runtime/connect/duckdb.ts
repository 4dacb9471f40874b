import { describeSource, duckdb } from '../../compiler/entry/duckdb.ts';
import { Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn, PlanSource, SourceFacts } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { asInTable, identifier, list, print, qualified, sql } from '../../compiler/entry/statements.ts';
import { columnName } from '../../dsl/data-type.ts';
import { Connection } from '../engines/duckdb/connection.ts';
import { engineOn } from '../engines/duckdb/engine.ts';
import { Scratch } from '../files/scratch.ts';
import type { ConnectOptions, Engine } from '../ground/engine.ts';
import { EngineError, unreadable } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { actualColumns } from '../ground/parse-type.ts';
import { sameName } from '../ground/same-name.ts';
import type { Connected, Schemas } from '../ground/stores.ts';
import type { TableName } from '../ground/table-name.ts';
import { inSteps } from '../publish/flat-destination.ts';
import { schemasOf } from '../publish/schemas.ts';
import { tableDestination } from '../publish/tables/destination.ts';
import { DuckdbTables } from '../stores/duckdb/catalog.ts';
import { S3Store } from '../stores/s3/store.ts';
import { Catalogs } from './attached-catalogs.ts';
import { fileStores } from './duckdb-files.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const { runId, readOnly, signal, onProgress } = options;
  const connection = await Connection.open(address, options);
  const engine = engineOn(connection, address, runId);
  const [scratch, store] = [new Scratch(), new S3Store(address, signal)];
  const means = { connection, address, store, scratch, runId, readOnly, signal, onProgress };
  const files = fileStores(means);
  const catalogs = new Catalogs(means);
  const tables = new DuckdbTables(engine.execute, runId, address.file);
  const schemasFor = async (name: TableName): Promise<Schemas> =>
    (await catalogs.of(name))?.schemas ?? schemasOf(tables);
  const execute: Engine['execute'] = (statement, how) => catalogs.openingAsNeeded(() => engine.execute(statement, how));

  const inspectTable = async (entry: PlanSource): Promise<SourceFacts> => {
    const { source } = entry;
    const name = tableName(source.name);
    const catalog = await catalogs.of(name);
    if (catalog) return catalog.inspect(entry, name);
    const hint = address.file
      ? 'Check its name.'
      : name.length === 3
        ? 'Name its catalog among the engine’s catalogs in etlc.config.ts.'
        : 'Name its database file: --engine duckdb:file.db.';
    const query = describeSource({ source, location: source.name, columns: [], facts: {} });
    const columns = actualColumns(await execute(query).catch(unreadable(source.name, hint)));
    // It may be a view of a catalog's table.
    await catalogs.checkScans(selectFields(entry, columns));
    return { schema: { columns } };
  };

  return {
    ...engine,
    execute,
    async describe(query) {
      for (const [url] of query.matchAll(/(?<=\(\s*\[?\s*'|from\s+')s3:\/\/[\w.-]+/gi))
        await store.admit(connection, url);
      const columns = await catalogs.openingAsNeeded(() => engine.describe(query));
      await catalogs.checkScans(query);
      return columns;
    },
    stores: {
      inspect: (entry, ...more) =>
        entry.source.kind === 'table' ? inspectTable(entry) : files.inspect(entry, ...more),
      watch: (source, location) =>
        source.kind === 'file'
          ? files.watch(source, location)
          : async (error) => error instanceof EngineError && /_history\b/.test(error.message),
      locate: files.locate,
      async destination(target) {
        if (target.layout !== 'table') return files.destination(target);
        const catalog = await catalogs.of(tableName(target.name));
        if (catalog) return inSteps(await catalog.destination(target.name));
        const destination = tableDestination(tables, target.name);
        const lost = new Problem(
          'publish',
          `The table ${target.name} would be lost: this DuckDB is in memory.`,
          'Name a database file: --engine duckdb:file.db.',
        );
        return inSteps(address.file ? destination : { ...destination, check: () => Promise.reject(lost) });
      },
      schemas: {
        stateOf: async (schema) => (await schemasFor([...schema, ''])).stateOf(schema),
        holding: async (table) => (await schemasFor(table)).holding(table),
        dropIfEmpty: async (schema) =>
          (await schemasFor(schema.length === 2 ? [...schema, ''] : [])).dropIfEmpty(schema),
      },
    },
    async close() {
      await catalogs.close();
      await store.close();
      await engine.close();
      scratch.remove();
    },
  };
}

function selectFields({ source, fields }: PlanSource, columns: readonly ActualColumn[]): string {
  const names = fields.map((field) => columnName(asInTable(field, columns)));
  const read = columns.filter((column) => names.some((name) => sameName(name, column.name)));
  const selected = list([sql`1`, ...read.map(({ name }) => identifier(name))]);
  return print(sql`select ${selected} from ${qualified(tableName(source.name))}`, duckdb);
}
