// A load into an Iceberg table is one transaction of DuckDB, and so one commit. The catalog turns down the later of two.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema } from '../../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import { changeTable, insertRows, keyword, qualified, rowsAfter, sql } from '../../../compiler/entry/statements.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { Announce } from '../../ground/destination.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_BUT_HISTORY, ALL_MODES } from '../capabilities.ts';
import { countIn } from '../catalog.ts';
import { AttachedStore } from '../catalogs/attached.ts';
import type { TableDefinition } from '../table-definition.ts';
import type { Alterations } from '../table-store.ts';
import { Transaction } from '../table-store.ts';
import { altering, applyOptions, creating, definitionOf } from './define.ts';
import { Draft } from './draft.ts';
import { requireWritable, whyNoDeletes } from './hazards.ts';
import { type TableMetadata, versionOfTable } from './metadata.ts';
import { lastWriteIn } from './metadata-log.ts';
import type { IcebergCatalog } from './rest-catalog.ts';

export const ICEBERG_ON_DUCKDB: Capabilities = {
  modes: ALL_MODES,
  commits: 'transaction',
  settlesOverlaps: ALL_BUT_HISTORY,
  partitions: 'transforms',
  replaces: 'alter',
  widens: true,
  hasViews: false,
  runsQueries: false,
};

/** The receipt is a property of the table, set by the same commit. */
export const receiptOf = (runId: string): string => `etlc.landed.${runId}`;

/** Where DuckDB cannot delete rows, the load changes this copy, which then takes the place of all the table's files. */
const COPY: TableName = ['temp', 'main', 'etlc_copy'];

export class IcebergStore extends AttachedStore<IcebergCatalog> {
  /** The table as the last commit through this store has left it. */
  committed: TableMetadata | undefined;

  constructor(
    catalog: IcebergCatalog,
    name: TableName,
    private readonly metadata?: TableMetadata,
  ) {
    super(catalog, name, ICEBERG_ON_DUCKDB);
  }

  /** As it was when the table was defined. */
  override async snapshot(): Promise<string> {
    return `${this.metadata?.['table-uuid']} ${this.metadata?.['current-snapshot-id']}`;
  }

  override async lastWrite(): Promise<string | undefined> {
    const { snapshots = [], 'current-snapshot-id': current } = this.metadata ?? {};
    const entries = snapshots.map((each) => [each['snapshot-id'], each['parent-snapshot-id'], each.summary.operation]);
    return lastWriteIn(entries, String(current ?? ''));
  }

  override async versionMade(): Promise<DataVersion> {
    return this.committed ? versionOfTable(this.committed) : { reason: 'was written by a commit that got no answer' };
  }

  override asOf(version: string): Sql {
    return sql`${qualified(this.name)} at (version => ${keyword(version.replace(/^\S+ /, ''))})`;
  }

  override check({ target }: LoadStep): void {
    if (this.metadata) requireWritable(target.name, this.metadata);
  }

  override async begin(load: LoadStep): Promise<Transaction> {
    const { catalog, name } = this;
    const { mode } = load.target;
    const draft = await Draft.open(catalog, name);
    const { session, stored, blank, table: metadata } = draft;
    try {
      if (!metadata) {
        await session.run(creating(blank, load));
        return new IcebergTransaction(this, undefined, draft, load, blank);
      }
      const columns = actualColumns(await session.select(sql`describe ${qualified(stored)}`));
      const table = definitionOf(new IcebergStore(catalog, name, metadata), metadata, columns);
      const reason = mode && mode !== 'append' && (await whyNoDeletes(session, stored, metadata));
      if (!reason) return new IcebergTransaction(this, table, draft, load, mode ? stored : blank);
      catalog.context.connection.notify(`A change to ${load.target.name} writes all its rows anew, since ${reason}.`);
      await session.run(sql`create temporary table ${qualified(COPY)} as select * from ${qualified(stored)}`);
      return new IcebergTransaction(this, table, draft, load, COPY);
    } catch (error) {
      await draft.close();
      throw error;
    }
  }
}

class IcebergTransaction extends Transaction<IcebergStore> {
  #isWhole: boolean;

  constructor(
    store: IcebergStore,
    override readonly table: TableDefinition | undefined,
    private readonly draft: Draft,
    private readonly load: LoadStep,
    /** What the statements of the mode change. */
    private readonly changed: TableName,
  ) {
    super(store, table, draft.session, qualified(changed));
    this.#isWhole = changed === draft.blank;
  }

  override async alter(alterations: Alterations, load: LoadStep): Promise<void> {
    if (!this.table) return;
    for (const name of this.changed === COPY ? [COPY, this.draft.blank] : [this.changed])
      for (const statement of altering(name, load, this.table, alterations)) await this.session.run(statement);
  }

  override async changing(change: Change): Promise<Sql[]> {
    const { into, changed, draft } = this;
    if (changed === draft.stored) return changeTable(change, into);
    if (changed === draft.blank)
      return [
        insertRows(into, storedSchema(change.schema, change.target.mode), sql`(${rowsAfter(change, undefined)})`),
      ];
    for (const statement of changeTable(change, into))
      if (countIn(await this.session.run(statement))) this.#isWhole = true;
    return [sql`insert into ${qualified(draft.blank)} select * from ${into}${this.#isWhole ? sql`` : sql` limit 0`}`];
  }

  override async commit(last: string, announce: Announce): Promise<undefined> {
    const { draft, load } = this;
    const { catalog, name } = this.store;
    await this.session.execute(last);
    const updates = await draft.finish({ isWhole: this.#isWhole });
    await announce(catalog.runId);
    const receipt = { action: 'set-properties', updates: { [receiptOf(catalog.runId)]: 'true' } };
    this.store.committed = updates.length > 0 ? await draft.commit([...updates, receipt]) : draft.table;
    if (!this.table)
      await applyOptions(catalog.rest, name, load).catch((error: Error) =>
        catalog.context.connection.notify(`${load.target.name} lacks its order or its descriptions. ${error.message}`),
      );
  }

  override close(): Promise<void> {
    return this.draft.close();
  }
}
