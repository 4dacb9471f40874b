import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { STRING } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { Announce } from '../../ground/destination.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_MODES } from '../capabilities.ts';
import { countIn } from '../catalog.ts';
import type { FoundTable } from '../table-definition.ts';
import { TableStore, Transaction } from '../table-store.ts';
import type { DuckdbCatalog } from './catalog.ts';

export const DUCKDB: Capabilities = {
  modes: ALL_MODES,
  commits: 'transaction',
  settlesOverlaps: [],
  partitions: 'none',
  replaces: 'rebuild',
  hasViews: true,
  runsQueries: true,
};

export class DuckdbStore extends TableStore<DuckdbCatalog> {
  constructor(catalog: DuckdbCatalog, name: TableName) {
    super(catalog, name, DUCKDB);
  }

  override check({ target }: LoadStep): void {
    if (this.catalog.file) return;
    throw new Problem(
      'publish',
      `The table ${target.name} would be lost: this DuckDB is in memory.`,
      'Name a database file: --engine duckdb:file.db.',
    );
  }

  override async begin(_load: LoadStep, table: FoundTable): Promise<Transaction> {
    await this.catalog.finish(sql`begin`);
    return new DuckdbTransaction(this, table);
  }

  /** No other process can write, and the lock keeps this one's other runs out. */
  override async versionMade(): Promise<DataVersion> {
    return (await this.catalog.versionsOf([this.name]))[0] as DataVersion;
  }

  override async replacing(staged: TableName): Promise<string[]> {
    const statements = [sql`drop table if exists ${qualified(this.name)}`, renaming(staged, this.name)];
    return statements.map((each) => print(each, this.catalog.dialect));
  }
}

class DuckdbTransaction extends Transaction {
  #isOpen = true;

  override async commit(last: string, announce: Announce, complete: () => Promise<void>): Promise<number | undefined> {
    const { catalog, name } = this.store;
    const rows = countIn(await catalog.execute(last));
    await announce(catalog.runId);
    await complete();
    await catalog.createEmpty(receiptOf(name, catalog.runId), [{ name: 'one', type: STRING }]);
    await catalog.finish(sql`commit`);
    this.#isOpen = false;
    return rows;
  }

  override async close(): Promise<void> {
    if (this.#isOpen) await this.store.catalog.finish(sql`rollback`).catch(() => undefined);
  }
}

export function renaming(from: TableName, to: TableName): Sql {
  return sql`alter table ${qualified(from)} rename to ${identifier(to.at(-1) as string)}`;
}

/** An empty table, which is there just if the transaction has committed. */
export function receiptOf(name: TableName, runId: string): TableName {
  return helperName(name, `${runId}_landed`);
}
