import {
  DuckDBBlobValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  type DuckDBValue,
} from '@duckdb/node-api';
import { Problem } from '../../../compiler/entry/errors.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import { Catalogs, deferred } from '../../connect/attached-catalogs.ts';
import { Scratch } from '../../files/scratch.ts';
import type { Schemas } from '../../ground/engine.ts';
import { type ConnectOptions, type Engine, EngineError, type ExactValue } from '../../ground/engine.ts';
import { type EngineAddress, serverOf } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { TableName } from '../../publish/helper-tables.ts';
import { schemasOf } from '../../publish/schemas.ts';
import { tableDestination } from '../../publish/table-destination.ts';
import type { Catalog } from '../../stores/catalogs/attached.ts';
import { DuckdbTables } from '../../stores/duckdb/tables.ts';
import { inspect } from '../../stores/files/inspect.ts';
import { locate } from '../../stores/files/locate.ts';
import { fileDestination } from '../../stores/local/destination.ts';
import { identityOf } from '../../stores/local/list-files.ts';
import { isS3 } from '../../stores/s3/bucket.ts';
import { s3Destination } from '../../stores/s3/destination.ts';
import { S3Store } from '../../stores/s3/store.ts';
import { decodeValue } from '../decode.ts';
import { Connection } from './connection.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const connection = await Connection.open(address, options);
  const scratch = new Scratch();
  const tables = new DuckdbTables((sql, how) => connection.execute(sql, how), options.runId, address.file);
  const { runId, readOnly, signal } = options;
  const store = new S3Store(address, signal);
  const means = { connection, address, store, scratch, runId, readOnly, signal };
  const catalogs = new Catalogs(means);
  const ownSchemas = schemasOf(tables);
  const schemasFor = async (name: TableName): Promise<Schemas> => (await catalogs.of(name))?.schemas ?? ownSchemas;
  /** For each source on S3: whether something else has been published there since it was listed. */
  const listed = new Map<string, () => Promise<boolean>>();

  return {
    runId: options.runId,
    server: serverOf(address, options.runId),
    async inspect(entry, location, isThorough = false) {
      const name = entry.source.kind === 'table' ? tableName(entry.source.name) : [];
      const catalog = await catalogs.of(name);
      if (catalog) return catalog.inspect(entry, name);
      const onListed = (hasChanged: () => Promise<boolean>): void => void listed.set(location, hasChanged);
      return inspect(
        { ...means, catalogs, isThorough, scratch: () => scratch.next(), onProgress: options.onProgress, onListed },
        entry,
        location,
      );
    },
    execute: (sql, how) => catalogs.openingAsNeeded(() => connection.execute(sql, how)),
    schemas: {
      holding: async (table) => (await schemasFor(table)).holding(table),
      dropIfEmpty: async (schema) => (await schemasFor(schema.length === 2 ? [...schema, ''] : [])).dropIfEmpty(schema),
    },
    async *fetch(sql, schema) {
      for await (const rows of connection.stream(sql))
        yield rows.map((row) => schema.map(({ type }, at) => decode(row[at] ?? null, type)));
    },
    async describe(sql) {
      for (const [url] of sql.matchAll(/(?<=\(\s*\[?\s*'|from\s+')s3:\/\/[\w.-]+/gi))
        await store.admit(connection, url);
      const columns = actualColumns(await catalogs.openingAsNeeded(() => connection.execute(`describe ${sql}`)));
      await catalogs.checkScans(sql);
      return columns;
    },
    validate: async (sql) => void (await connection.execute(`explain ${sql}`)),
    destination(target) {
      if (target.layout !== 'table')
        return isS3(target.location) ? s3Destination(means, target) : fileDestination(connection, target, runId);
      if (catalogs.has(tableName(target.name)))
        return deferred(async () => ((await catalogs.of(tableName(target.name))) as Catalog).destination(target.name));
      const destination = tableDestination(tables, target.name);
      const lost = new Problem(
        'publish',
        `The table ${target.name} would be lost: this DuckDB is in memory.`,
        'Name a database file: --engine duckdb:file.db.',
      );
      return address.file ? destination : { ...destination, check: () => Promise.reject(lost) };
    },
    watch(source, location) {
      if (isS3(location)) return async () => (await listed.get(location)?.()) === true;
      const before = source.kind === 'file' ? identityOf(location) : undefined;
      return async (error) =>
        source.kind === 'file'
          ? identityOf(location) !== before
          : error instanceof EngineError && /_history\b/.test(error.message);
    },
    locate: (source, field, facts) => locate(connection, source, field, facts),
    async close() {
      await catalogs.close();
      await store.close();
      await connection.close();
      scratch.remove();
    },
  };
}

/** The client's own conversion to JavaScript loses microseconds and decimal digits; its texts do not. */
function decode(value: DuckDBValue, type: DataType): ExactValue {
  // The dialect puts a character before each text.
  if (typeof value === 'string') return value.slice(1);
  if (value instanceof DuckDBListValue && type.kind === 'array')
    return value.items.map((item) => decode(item, type.element));
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes).toString('base64');
  if (value instanceof DuckDBMapValue && type.kind === 'map')
    return Object.fromEntries(value.entries.map((entry) => [String(entry.key), decode(entry.value, type.value)]));
  if (value instanceof DuckDBStructValue && type.kind === 'struct') {
    return Object.fromEntries(
      type.fields.map((field) => [field.name, decode(value.entries[field.name] ?? null, field.type)]),
    );
  }
  return decodeValue(value, type);
}
