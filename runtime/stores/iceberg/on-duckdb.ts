// A load into an Iceberg table is one transaction of DuckDB, and so one commit. The catalog turns down the later of two.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema } from '../../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import { changeTable, insertRows, qualified, rowsAfter, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Announce } from '../../ground/destination.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_BUT_HISTORY, ALL_MODES } from '../capabilities.ts';
import { AttachedStore, discard, sessionOn } from '../catalogs/attached.ts';
import type { TableDefinition } from '../table-definition.ts';
import type { Alterations } from '../table-store.ts';
import { Transaction } from '../table-store.ts';
import { altering, applyOptions, creating, definitionOf } from './define.ts';
import type { TableMetadata } from './rest.ts';
import type { IcebergCatalog } from './rest-catalog.ts';

export const ICEBERG_ON_DUCKDB: Capabilities = {
  modes: ALL_MODES,
  commits: 'transaction',
  settlesOverlaps: ALL_BUT_HISTORY,
  partitions: 'transforms',
  replaces: 'alter',
  hasViews: false,
  runsQueries: false,
};

/** The receipt is a property of the table, set by the same commit. */
export const receiptOf = (runId: string): string => `etlc.landed.${runId}`;

export class IcebergStore extends AttachedStore<IcebergCatalog> {
  constructor(
    catalog: IcebergCatalog,
    name: TableName,
    private readonly metadata?: TableMetadata,
  ) {
    super(catalog, name, ICEBERG_ON_DUCKDB);
  }

  /** As it was when the table was defined. */
  override async version(): Promise<string> {
    return `${this.metadata?.['table-uuid']} ${this.metadata?.['current-snapshot-id']}`;
  }

  override async begin(load: LoadStep): Promise<Transaction> {
    const { catalog, name } = this;
    const connection = await catalog.context.connection.another();
    try {
      const isNew = !(await catalog.exists(name));
      await connection.run(sql`begin`);
      if (isNew) await connection.run(creating(name, load));
      // From here on the commit fails if the table changes, so what is asked next holds until then.
      const columns = actualColumns(await connection.run(sql`describe ${qualified(name)}`));
      const metadata = isNew ? undefined : await catalog.rest.load(name);
      const table = metadata && definitionOf(new IcebergStore(catalog, name, metadata), metadata, columns);
      return new IcebergTransaction(this, table, connection, load);
    } catch (error) {
      await discard(connection);
      throw error;
    }
  }
}

class IcebergTransaction extends Transaction<IcebergStore> {
  constructor(
    store: IcebergStore,
    override readonly table: TableDefinition | undefined,
    private readonly connection: Connection,
    private readonly load: LoadStep,
  ) {
    super(store, table, sessionOn(connection));
  }

  override async alter(alterations: Alterations, load: LoadStep): Promise<void> {
    if (!this.table) return;
    if (!load.target.mode) await this.session.run(sql`delete from ${this.into}`);
    for (const statement of altering(this.store.name, load, this.table, alterations)) await this.session.run(statement);
  }

  override async changing(change: Change): Promise<Sql[]> {
    const { mode } = change.target;
    return mode && this.table
      ? changeTable(change, this.into)
      : [insertRows(this.into, storedSchema(change.schema, mode), sql`(${rowsAfter(change, undefined)})`)];
  }

  override async commit(last: string, announce: Announce): Promise<undefined> {
    const { connection, load } = this;
    const { catalog, name } = this.store;
    await this.session.execute(last);
    await this.session.run(
      sql`call set_iceberg_table_properties(${this.into}, {${text(receiptOf(catalog.runId))}: 'true'})`,
    );
    await announce(catalog.runId);
    await connection.run(sql`commit`, { evenIfCancelled: true });
    if (!this.table)
      await applyOptions(catalog.rest, name, load).catch((error: Error) =>
        connection.notify(`${load.target.name} lacks its order or its descriptions. ${error.message}`),
      );
  }

  override close(): Promise<void> {
    return discard(this.connection);
  }
}
