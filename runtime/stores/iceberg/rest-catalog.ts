// An Iceberg REST catalog as a catalog of DuckDB.

import { hash } from 'node:crypto';
import { duckdb } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { identifier, keyword, list, print, qualified, type Sql, sql } from '../../../compiler/entry/statements.ts';
import { loadExtension } from '../../engines/duckdb/extensions.ts';
import { CONNECT_SECONDS } from '../../engines/login.ts';
import { type DataVersion, MISSING, noVersionAfter } from '../../ground/data-version.ts';
import type { Outcome, Verdict } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError } from '../../ground/engine.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import type { CatalogContext } from '../catalogs/attached.ts';
import { AttachedCatalog, attachOnce } from '../catalogs/attached.ts';
import { digestOf } from '../duckdb/digest.ts';
import { inParallel } from '../s3/in-parallel.ts';
import { ofRows } from '../statistics/measures.ts';
import type { FoundTable, TableColumn } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';
import { definitionOf } from './define.ts';
import { Draft } from './draft.ts';
import { mispruned, requireReadable } from './hazards.ts';
import { partitioningOf, schemaOf, snapshotOf, type TableMetadata, versionOfTable } from './metadata.ts';
import { IcebergStore, receiptOf } from './on-duckdb.ts';
import { attachRoute, type StorageDefaults, serve } from './relay.ts';
import { CatalogRefusal, RestCatalog } from './rest.ts';

const SETTINGS = [
  // A sort order is only a hint, and each file says for itself whether it follows it. So are the sizes.
  'unsafe_iceberg_ignore_sort_order',
  'ignore_target_file_size_for_partitioned_tables',
  'ignore_row_group_size_for_partitioned_tables',
];

export async function openIceberg(context: CatalogContext): Promise<Catalog> {
  const { connection, catalog, address, store } = context;
  const rest = await RestCatalog.open(catalog, address.connectTimeout ?? CONNECT_SECONDS);
  await store.admit(connection);
  for (const extension of ['avro', 'iceberg'] as const) await loadExtension(connection, extension);
  const { endpoint, region } = await store.whereabouts();
  const storage = {
    's3.region': region,
    ...(endpoint && { 's3.endpoint': endpoint.href, 's3.path-style-access': 'true' }),
  };
  // An attachment may outlast the session, so its route is the catalog's.
  const id = hash('sha256', JSON.stringify(catalog)).slice(0, 16);
  serve(id, (...request) => rest.delegated(...request), storage);
  await attachOnce(context, async () => {
    for (const setting of SETTINGS) await connection.run(sql`set global ${keyword(setting)} = true`);
    await attachRoute(connection, id, catalog.name);
  });
  const control = await context.another();
  return new IcebergCatalog(context, (statement, how) => control.execute(statement, how), rest, storage);
}

/** So many that each key of a log has its own, and reading its entries opens no others. */
const BUCKETS = '1000003';

/** Its helper tables have the names that Trino gives them, so each engine sees the other's. */
export class IcebergCatalog extends AttachedCatalog {
  constructor(
    context: CatalogContext,
    execute: Engine['execute'],
    readonly rest: RestCatalog,
    readonly storage: StorageDefaults,
  ) {
    super(context, duckdb, execute);
  }

  async #readable(name: TableName): Promise<TableMetadata | undefined> {
    const table = await this.rest.load(name);
    if (table) requireReadable(name.join('.'), table);
    return table;
  }

  async inspect({ source }: PlanSource, given: TableName): Promise<SourceFacts> {
    const name = await this.resolve(given);
    const table = await this.#readable(name);
    if (!table) throw await this.noSuchTable(source.name, name);
    const required = schemaOf(table).fields.flatMap((field) => (field.required ? field.name : []));
    const columns = (await this.columns(name)).map((column) =>
      required.includes(column.name) ? { ...column, isRequired: true as const } : column,
    );
    const { statistics } = ofRows(Number(snapshotOf(table)?.summary['total-records'])) ?? {};
    // No filter is pushed through a list.
    const fenced = (await mispruned(this, name, table)).map(identifier).map((each) => sql`[${each}][1] as ${each}`);
    const all = fenced.length > 0 ? sql`* replace (${list(fenced)})` : sql`*`;
    return {
      access: { query: print(sql`select ${all} from ${qualified(name)}`, duckdb) },
      schema: { columns },
      statistics,
    };
  }

  override versionsOf(names: readonly TableName[]): Promise<DataVersion[]> {
    return inParallel(names, (name) =>
      this.rest.load(name).then((table) => (table ? versionOfTable(table) : MISSING), noVersionAfter),
    );
  }

  override async checkScan(given: TableName, columns: readonly string[]): Promise<void> {
    const name = await this.resolve(given);
    const table = await this.#readable(name);
    const column = table && (await mispruned(this, name, table)).find((each) => columns.includes(each));
    if (column)
      throw new Problem(
        'source',
        `DuckDB’s own scan of ${name.join('.')} would miss rows, since it is partitioned by "${column}" and has times before 1970 there.`,
        'Read it with fromTable(), and put that dataset into the SQL.',
      );
  }

  protected override readonly hasExactChecksum = true;

  protected override checksum(columns: readonly TableColumn[]): Sql {
    return digestOf(columns);
  }

  async define(name: TableName): Promise<FoundTable> {
    const table = await this.#readable(name);
    return table && definitionOf(new IcebergStore(this, name, table), table, await this.columns(name));
  }

  async storeFor(name: TableName): Promise<TableStore> {
    return new IcebergStore(this, name);
  }

  override async exists(name: TableName): Promise<boolean> {
    return (await this.rest.load(name)) !== undefined;
  }

  async outcomeOf(name: TableName, receipt: string): Promise<Outcome> {
    if (RUN_ID.exec(receipt)?.[0] !== receipt) return { is: 'unknown' };
    return { is: (await this.rest.load(name))?.properties?.[receiptOf(receipt)] === undefined ? 'absent' : 'landed' };
  }

  override async forget(name: TableName, receipt: string): Promise<void> {
    if ((await this.outcomeOf(name, receipt)).is === 'landed')
      await this.rest.update(name, [{ action: 'remove-properties', removals: [receiptOf(receipt)] }]);
  }

  override async addEntry(name: TableName, key: string, values: Sql): Promise<void> {
    const draft = await Draft.open(this, name);
    const [{ session, table }, log] = [draft, qualified(draft.stored)];
    try {
      if (table && partitioningOf(table).length === 0)
        await session.finish(
          sql`alter table ${log} set partitioned by (bucket(${keyword(BUCKETS)}, ${identifier(key)}))`,
        );
      await session.finish(sql`insert into ${log} values (${values})`);
      await draft.commit(await draft.finish());
    } finally {
      await draft.close();
    }
  }

  /** A commit whose answer was lost may have been sent again and have collided with itself, so refusals are doubted. */
  override judge(error: Error): Verdict {
    if (error instanceof EngineError) return /Conflict_409|already exists/.test(error.message) ? 'conflict' : 'refused';
    if (!(error instanceof CatalogRefusal) || error.status >= 500) return 'unanswered';
    return error.status === 409 ? 'conflict' : 'refused';
  }

  async siblings(name: TableName): Promise<string[]> {
    const all = await this.rest.tables(name);
    return all.map((table) => table.toLowerCase()).filter((table) => table.startsWith(lastPart(name)));
  }

  /** If it cannot, the request that needs the namespace will say what is wrong. */
  override async makeSchemaFor(name: TableName): Promise<void> {
    await this.rest.makeNamespace(name).catch(() => undefined);
  }

  override schemasBeside(): Promise<string[]> {
    return this.rest.namespaces();
  }

  /** A catalog tells case apart, and Trino writes all in lower case. */
  override async resolve(name: TableName): Promise<TableName> {
    const lower = name.map((part, at) => (at === 0 ? part : part.toLowerCase()));
    if (lower.join('.') === name.join('.')) return name;
    // An empty last part stands for the namespace.
    const isThere = name.at(-1) === '' ? (await this.rest.tables(name)).length > 0 : await this.exists(name);
    return isThere ? name : lower;
  }

  override drop(name: TableName): Promise<void> {
    return this.rest.drop(name);
  }
}
