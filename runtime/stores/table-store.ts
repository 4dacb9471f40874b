// The primitives by which the publisher changes one table. As they stand they serve a table of the engine's own.

import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../compiler/entry/statements.ts';
import {
  changeTable,
  columnsOf,
  insertRows,
  overwriteByMerge,
  print,
  qualified,
  sql,
} from '../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { DataVersion, NoVersion } from '../ground/data-version.ts';
import type { Announce, Outcome } from '../ground/destination.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Capabilities } from './capabilities.ts';
import { type Catalog, type TableShape, wideningColumn } from './catalog.ts';
import type { SqlSession } from './sql-session.ts';
import type { FoundTable, TableColumn, TableDefinition } from './table-definition.ts';

/** The rows of a load, where no reader sees them. */
export interface StagedRows {
  /** What `session` can select them from. */
  readonly from: Sql;
  readonly session: SqlSession;
  /** Missing while their query has not run. */
  readonly count?: number;
  cleanUp(): Promise<void>;
}

/** How a table that stays must change to take a load. Only `replace` drops or retypes, in a store that alters. */
export interface Alterations {
  readonly added: readonly NamedField[];
  /** Columns with the wider types that they get. */
  readonly widened: readonly NamedField[];
  readonly dropped: readonly TableColumn[];
  readonly retyped: readonly { readonly column: TableColumn; readonly type: DataType }[];
}

/** A load that this run has just published. */
export interface LandedLoad {
  readonly receipt: string;
  /** The table's snapshot before it, where that was asked. */
  readonly before: string | undefined;
  readonly fields: readonly NamedField[];
  /** It has replaced all rows by none. */
  readonly isEmptied: boolean;
  /** Those that have followed it, to give a new table its comments and its order. */
  readonly laterCommits: number;
}

/** What to select from for a row if the load should have left none. It fails if one of the load's columns is gone. */
export function rowsLeft(name: TableName, { fields, isEmptied }: LandedLoad): Sql {
  return sql`(select ${columnsOf(fields)} from ${qualified(name)} limit ${isEmptied ? sql`1` : sql`0`}) as loaded`;
}

export const UNVERSIONED: NoVersion = { reason: 'is in a format that tells no version' };

/** What a statement raises if the table is no longer as the job read it. */
export const CHANGED = 'etlc: the table has changed';

/** One table, which need not be there yet, in its format. */
export class TableStore<Home extends Catalog = Catalog> {
  constructor(
    readonly catalog: Home,
    readonly name: TableName,
    readonly can: Capabilities,
  ) {}

  /** Refuses a load for a reason that is the store's own. */
  check(_load: LoadStep): void {}

  /** For a job that reads the table and then writes it: keeps other writers out until then, where the store can. */
  async reserve(): Promise<void> {}

  /** Whether the table is set to turn down a commit that clashes with another, as its store's `settlesOverlaps` assumes. */
  async isSerializable(): Promise<boolean> {
    return true;
  }

  /** As its catalog's `versionsOf` would give it, if nobody had written since. */
  async versionMade(_landed: LandedLoad): Promise<DataVersion> {
    return UNVERSIONED;
  }

  /** What a commit is checked against. It changes when the table's rows do. Missing where only the lock keeps runs apart. */
  async snapshot(): Promise<string | undefined> {
    return undefined;
  }

  /** As `snapshot`, but maintenance that changes no row leaves it alone. */
  lastWrite?(): Promise<string | undefined>;

  /** What to select from for a row if the table has changed since, where a statement can ask that. */
  changesSince(_version: string): Sql | undefined {
    return undefined;
  }

  /** What to select from for the rows of a version, where the table keeps them. */
  asOf?(version: string): Sql;

  /** Runs a load's query. `helper` is a free name for a table. */
  async stage(load: LoadStep, helper: TableName, shape?: TableShape): Promise<StagedRows> {
    const { catalog } = this;
    const cleanUp = (): Promise<void> => catalog.drop(helper);
    try {
      return {
        from: qualified(helper),
        session: catalog,
        count: await catalog.create(load.sql, helper, shape),
        cleanUp,
      };
    } catch (error) {
      await cleanUp().catch(() => undefined);
      throw error;
    }
  }

  /** Begins one try to commit. `table` is as it was checked; a retry comes after another run's commit. */
  async begin(_load: LoadStep, table: FoundTable, isRetry: boolean): Promise<Transaction> {
    return new Transaction(this, isRetry ? await this.catalog.define(this.name, true) : table);
  }

  /** Readies the table for columns of new types. */
  async prepare(_fields: readonly NamedField[]): Promise<void> {}

  /** For a store that `widens`. */
  async widen(field: NamedField): Promise<void> {
    await this.catalog.run(wideningColumn(this.catalog.dialect, this.name, field));
  }

  /** The statements that put other rows in the place of the table's. `findsConflicts` if a commit meanwhile must fail them. */
  overwriting(from: Sql, fields: readonly NamedField[], _findsConflicts = false): Sql[] {
    const [{ dialect }, table] = [this.catalog, qualified(this.name)];
    return dialect.deletesFirst
      ? [sql`delete from ${table}`, insertRows(table, fields, from)]
      : [overwriteByMerge(dialect, table, from, fields)];
  }

  /** The statements that put a staged table in the place of one that `isReplaceable`. */
  async replacing(staged: TableName, shape: TableShape): Promise<string[]> {
    const { catalog, name } = this;
    return [
      await catalog.createStatement(print(sql`select * from ${qualified(staged)}`, catalog.dialect), name, shape),
    ];
  }

  /** As `overwriting`, for a store that commits in steps. A step that only deletes must first pass `verify`. */
  async overwriteInSteps(
    _table: TableDefinition,
    from: Sql,
    fields: readonly NamedField[],
    _verify: () => Promise<void>,
  ): Promise<void> {
    for (const statement of this.overwriting(from, fields)) await this.catalog.finish(statement);
  }

  /** Looks for a commit in the table's own log, if it has one. */
  findCommit?(receipt: string): Promise<Outcome>;

  /** The rows that a commit has added, where neither the staged rows nor the server's answer tell. */
  rowsAdded(_receipt: string): Promise<number> {
    return this.catalog.count(this.name);
  }
}

/** One try to change a table. As it stands it serves a store where each statement commits by itself. */
export class Transaction<Store extends TableStore = TableStore> {
  constructor(
    protected readonly store: Store,
    /** As it is now. */
    readonly table: FoundTable,
    readonly session: SqlSession = store.catalog,
    /** The table, as the statements name it. */
    readonly into: Sql = qualified(store.name),
  ) {}

  /** Changes the table's columns. A store that replaces by altering also makes the table here, if it is missing. */
  async alter({ added, widened }: Alterations, _load: LoadStep): Promise<void> {
    for (const field of widened) await this.store.widen(field);
    await this.store.prepare(added);
    await this.store.catalog.addColumns(this.store.name, added);
  }

  /** A change with its rows as `session` can select them. */
  own(change: Change): Change {
    return change;
  }

  /** The statements of a load's mode, once the table has its columns. */
  async changing(change: Change, findsConflicts: boolean): Promise<Sql[]> {
    return change.target.mode
      ? changeTable(change, this.into)
      : this.store.overwriting(change.incoming, change.schema, findsConflicts);
  }

  /**
   * Runs the last statement and commits, with the receipt announced just before. Gives the number of rows, if it is
   * told. A store that rebuilds in a transaction calls `complete` inside it, for what a new table still lacks.
   */
  commit(last: string, announce: Announce, _complete: () => Promise<void>): Promise<number | undefined> {
    return this.store.catalog.send(last, announce);
  }

  /** Takes back all that was not committed. It never rejects. */
  async close(): Promise<void> {}
}
