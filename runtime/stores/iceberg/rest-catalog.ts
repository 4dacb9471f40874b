// An Iceberg REST catalog as a catalog of DuckDB.

import { duckdb } from '../../../compiler/entry/duckdb.ts';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { identifier, print, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { loadExtension } from '../../engines/duckdb/extensions.ts';
import { optionList } from '../../engines/duckdb/option-list.ts';
import { CONNECT_SECONDS } from '../../engines/login.ts';
import type { Outcome, Verdict } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError } from '../../ground/engine.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import type { CatalogContext } from '../catalogs/attached.ts';
import { AttachedCatalog, attachOnce } from '../catalogs/attached.ts';
import type { FoundTable } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';
import { definitionOf } from './define.ts';
import { IcebergStore, receiptOf } from './on-duckdb.ts';
import { RestCatalog, schemaOf } from './rest.ts';

export async function openIceberg(context: CatalogContext): Promise<Catalog> {
  const { connection, catalog, address, store } = context;
  const rest = new RestCatalog(catalog, address.connectTimeout ?? CONNECT_SECONDS);
  // Its errors say more than DuckDB's.
  await rest.namespaces();
  await store.admit(connection);
  for (const extension of ['avro', 'iceberg'] as const) await loadExtension(connection, extension);
  const secret = (await rest.token()) && `etlc_iceberg_${catalog.name}`;
  if (secret)
    await connection.keepUp(
      secret,
      async () =>
        sql`create or replace temporary secret ${identifier(secret)} (type iceberg, ${optionList({ token: await rest.token() })})`,
    );
  await attachOnce(context, async () => {
    const options = optionList({
      endpoint: catalog.url,
      secret,
      authorization_type: secret ? undefined : 'none',
      access_delegation_mode: (await store.hasCredentials()) ? 'none' : 'vended_credentials',
      // DuckDB would delete the files of a commit that has landed, if only its answer is lost.
      remove_files_on_delete: 'false',
      // On the route for several tables, Iceberg's own catalog answers yes to commits that overlap, and keeps only one.
      disable_multi_table_commit: 'true',
    });
    // A sort order is only a hint, and each file says for itself whether it follows it.
    await connection.run(sql`set global unsafe_iceberg_ignore_sort_order = true`);
    await connection.run(
      sql`attach ${text(catalog.warehouse ?? '')} as ${identifier(catalog.name)} (type iceberg, ${options})`,
    );
  });
  const control = await context.another();
  return new IcebergCatalog(context, (statement, how) => control.execute(statement, how), rest);
}

const COLLISION = /Conflict_409|CommitFailedException|AlreadyExists|already exists|is (already )?outdated/;

/** Its helper tables have the names that Trino gives them, so each engine sees the other's. */
export class IcebergCatalog extends AttachedCatalog {
  constructor(
    context: CatalogContext,
    execute: Engine['execute'],
    readonly rest: RestCatalog,
  ) {
    super(context, duckdb, execute);
  }

  async inspect({ source }: PlanSource, given: TableName): Promise<SourceFacts> {
    const name = await this.resolve(given);
    const table = await this.rest.load(name);
    if (!table) throw await this.noSuchTable(source.name, name);
    const required = schemaOf(table).fields.flatMap((field) => (field.required ? field.name : []));
    const columns = (await this.columns(name)).map((column) =>
      required.includes(column.name) ? { ...column, isRequired: true as const } : column,
    );
    return { access: { query: print(sql`select * from ${qualified(name)}`, duckdb) }, schema: { columns } };
  }

  async define(name: TableName): Promise<FoundTable> {
    const table = await this.rest.load(name);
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

  override forget(name: TableName, receipt: string): Promise<void> {
    return this.rest.update(name, [{ action: 'remove-properties', removals: [receiptOf(receipt)] }]);
  }

  /** A commit whose answer was lost may have been sent again and have collided with itself, so refusals are doubted. */
  override judge(error: Error): Verdict {
    if (!(error instanceof EngineError)) return 'unanswered';
    if (COLLISION.test(error.message)) return 'conflict';
    return /status code \(\w*_4\d\d\)/.test(error.message) || !/\/v1\//.test(error.message) ? 'refused' : 'unanswered';
  }

  /** Their rows are staged on their own machines, out of reach. */
  override async fence(name: TableName, dead: readonly string[]): Promise<readonly string[]> {
    const outcomes = await Promise.all(dead.map((runId) => this.outcomeOf(name, runId)));
    return dead.filter((_, at) => outcomes[at]?.is !== 'landed');
  }

  async siblings(name: TableName): Promise<string[]> {
    const all = await this.rest.tables(name.at(-2) ?? '');
    return all.map((table) => table.toLowerCase()).filter((table) => table.startsWith(lastPart(name)));
  }

  override schemasBeside(): Promise<string[]> {
    return this.rest.namespaces();
  }

  /** A catalog tells case apart, and Trino writes all in lower case. */
  override async resolve(name: TableName): Promise<TableName> {
    const lower = name.map((part, at) => (at === 0 ? part : part.toLowerCase()));
    return lower.join('.') !== name.join('.') && (await this.rest.load(name)) ? name : lower;
  }

  override drop(name: TableName): Promise<void> {
    return this.rest.drop(name);
  }
}
