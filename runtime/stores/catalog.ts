import type { LoadStep, PlanSource, SourceFacts, Target } from '../../compiler/entry/plans.ts';
import { writtenName } from '../../compiler/entry/plans.ts';
import type { Dialect, Existing, Sql } from '../../compiler/entry/statements.ts';
import {
  columnsOf,
  countPartitions,
  identifier,
  list,
  partitionValue,
  print,
  qualified,
  sql,
  text,
  verbatim,
} from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { type DataVersion, versionFrom } from '../ground/data-version.ts';
import type { DeclaredTable } from '../ground/declared-table.ts';
import type { Announce, Digest, Outcome, Verdict } from '../ground/destination.ts';
import { orNothingIf } from '../ground/engine.ts';
import { isAbandoned } from '../ground/run-id.ts';
import type { TableName } from '../ground/table-name.ts';
import { HelperTables } from './helper-tables.ts';
import type { Measured, MeasuredTable } from './statistics/measures.ts';
import type { Feature, FoundTable, TableColumn } from './table-definition.ts';
import { type TableStore, UNVERSIONED } from './table-store.ts';

export interface TableShape {
  readonly existing?: Existing | undefined;
  readonly partitionBy?: readonly string[];
  /** What it takes over from another table. */
  readonly carried?: readonly Feature[];
  /** The load whose options for a new table it follows. */
  readonly stated?: Pick<Target, 'table'> | undefined;
}

/** A catalog that cannot see through a view gives its query. */
export type TableVersion = DataVersion & { readonly view?: string };

/** Tables by name, as one connection reaches them. What is not abstract serves most catalogs, or only those with views. */
export abstract class Catalog extends HelperTables {
  /** Other processes may use its tables at the same time. */
  readonly isShared: boolean = true;
  /** A commit that it turns down may have landed even so. */
  readonly doubtsRefusals: boolean = false;

  /** Looks at a table that a job reads. */
  abstract inspect(source: PlanSource, name: TableName): Promise<SourceFacts>;
  /** With `isBrief` the features may be left unseen, to spare statements. */
  abstract define(name: TableName, isBrief?: boolean): Promise<FoundTable>;
  /** The store that a new table of this name would have. */
  abstract storeFor(name: TableName, stated?: Pick<Target, 'table'>): Promise<TableStore>;
  /** What became of the commit that announced this receipt. */
  abstract outcomeOf(name: TableName, receipt: string): Promise<Outcome>;

  /** What each table holds now, whatever the session has seen before. */
  async versionsOf(names: readonly TableName[]): Promise<TableVersion[]> {
    return names.map(() => UNVERSIONED);
  }

  /** The tables and views of the same schema that a job could read. */
  readableBeside(name: TableName): Promise<string[]> {
    return this.siblings(name.with(-1, ''));
  }

  /** Nothing, if it is gone. */
  async declared(name: TableName): Promise<DeclaredTable | undefined> {
    const source = { kind: 'table', name: writtenName(name) } as const;
    const { schema } = await this.inspect({ source, fields: [], declared: [] }, name);
    return schema && { name: name.at(-1) as string, columns: schema.columns };
  }

  /** The sizes of tables that a job reads, in a statement or two for all. */
  measure?(tables: readonly MeasuredTable[]): Promise<Measured>;

  /** Removes what was kept only for `outcomeOf`. */
  async forget(_name: TableName, _receipt: string): Promise<void> {}

  /** Has the session forget what it knows of a table. */
  async refresh(_name: TableName): Promise<void> {}

  /** What the error of a commit means. */
  judge(_error: Error): Verdict {
    return 'refused';
  }

  /** Whether a query failed because another run replaced this table under it. */
  async wasReplaced(_name: TableName, _error: unknown): Promise<boolean> {
    return false;
  }

  /** Refuses a statement for which the user lacks a right, without running it. */
  requireRights?(statement: string): Promise<void>;

  /** Rejects if the engine's own scan, in SQL that etlc has not written, would change a value of these columns. */
  checkScan?(name: TableName, columns: readonly string[]): Promise<void>;

  /** A name as the catalog spells it. */
  async resolve(name: TableName): Promise<TableName> {
    return name;
  }

  /** Sends a statement that commits by itself. Gives the number of rows that it changed, if the server says. */
  async send(statement: string, announce: Announce): Promise<number | undefined> {
    await announce(this.runId);
    return countIn(await this.execute(statement));
  }

  /** Stops runs that were taken for dead, by dropping their staged rows. Gives those that may still commit. */
  async fence(name: TableName, dead: readonly string[]): Promise<readonly string[]> {
    for (const runId of dead) await this.sweep(runId, this.homeOf(name).slice(0, -1));
    return [];
  }

  /** Drops the helper tables in a schema that a dead run named after itself. */
  async sweep(runId: string, schema: TableName): Promise<void> {
    for (const table of await this.siblings([...schema, runId])) await this.drop([...schema, table]);
  }

  /** Drops those of runs that held no lock, and have ended without tidying up. */
  async sweepAbandoned(schema: TableName): Promise<void> {
    for (const table of (await this.siblings([...schema, 'etlc_'])).filter(isAbandoned))
      await this.drop([...schema, table]).catch(() => undefined);
  }

  async createStatement(query: string, name: TableName, _shape?: TableShape): Promise<string> {
    return print(sql`create table ${qualified(name)} as ${verbatim(query)}`, this.dialect);
  }

  /** Gives the number of rows. */
  async create(query: string, name: TableName, shape?: TableShape): Promise<number> {
    return countIn(await this.execute(await this.createStatement(query, name, shape))) ?? this.count(name);
  }

  async count(name: TableName): Promise<number> {
    return countIn(await this.ask(countPartitions(this.dialect, [], qualified(name)))) ?? 0;
  }

  /** For `Destination.fingerprint`. It goes by the table's snapshot where it has one, and else reads all its rows. */
  async fingerprint(name: TableName): Promise<string> {
    const table = await this.define(name, true);
    if (typeof table !== 'object') return String(table);
    const state = (await table.store.snapshot()) ?? (await this.#scan(name, table.columns));
    return JSON.stringify([table.columns.map((column) => column.name), state]);
  }

  /** For `Destination.digest`. */
  async digest(name: TableName, scans: boolean): Promise<Digest | undefined> {
    const table = await this.define(name, true);
    if (typeof table !== 'object') return undefined;
    const state = await (scans && this.hasExactChecksum ? this.#scan(name, table.columns) : table.store.lastWrite?.());
    const columns = table.columns.map((column) => [column.name, column.typeName]);
    return state === undefined ? undefined : versionFrom(columns, state);
  }

  async #scan(name: TableName, columns: readonly TableColumn[]): Promise<string> {
    return (
      await this.select(sql`select count(*), ${this.checksum(columns)} from ${qualified(name)} as etlc_row`)
    ).join();
  }

  /** Whether `checksum` sees every digit of every value. */
  protected readonly hasExactChecksum: boolean = false;

  /** An aggregate of all the rows of `etlc_row`, whatever their order. */
  protected checksum(_columns: readonly TableColumn[]): Sql {
    return sql`sum(hash(etlc_row))`;
  }

  /** Gives a new table what the load states and `createStatement` could not. */
  async applyOptions(name: TableName, { schema }: LoadStep): Promise<void> {
    for (const { name: column, description } of schema)
      if (description)
        await this.finish(this.comment(name, column, text(description))).catch(
          orNothingIf(/NOT_SUPPORTED|UNSUPPORTED/),
        );
  }

  comment(name: TableName, column: string, comment: Sql): Sql {
    return sql`comment on column ${qualified([...name, column])} is ${comment}`;
  }

  async rename(from: TableName, to: TableName): Promise<void> {
    await this.finish(sql`alter table ${qualified(from)} rename to ${qualified(to)}`);
  }

  async addColumns(name: TableName, fields: readonly NamedField[]): Promise<void> {
    for (const field of fields) await this.run(addingColumn(this.dialect, name, field));
  }

  /** Adds a row to a log, which is read by its column `key`. */
  async addEntry(name: TableName, _key: string, values: Sql): Promise<void> {
    await this.finish(sql`insert into ${qualified(name)} values (${values})`);
  }

  /** Drops a table or a view, if there is one. */
  async dropAny(name: TableName): Promise<void> {
    if ((await this.viewText(name)) === undefined) await this.drop(name);
    else await this.finish(sql`drop view if exists ${qualified(name)}`);
  }

  /** The query of a view that the engine can run; nothing for anything else. */
  async viewText(_name: TableName): Promise<string | undefined> {
    return undefined;
  }

  /** The tables that these read, if they are views, at any depth. */
  async tablesBehind(_names: readonly TableName[]): Promise<TableName[]> {
    return [];
  }

  async setView(name: TableName, query: string): Promise<void> {
    await this.finish(sql`create or replace view ${qualified(name)} as\n${verbatim(query)}`);
  }

  /** Gives a view the descriptions of its job and its columns, where the catalog and the login allow it. */
  async describeView(name: TableName, load: LoadStep): Promise<void> {
    for (const statement of this.viewComments(name, load))
      await this.finish(statement).catch(orNothingIf(/NOT_SUPPORTED|UNSUPPORTED|Access Denied/));
  }

  protected viewComments(name: TableName, { target, schema }: LoadStep): Sql[] {
    return [
      ...(target.description ? [sql`comment on view ${qualified(name)} is ${text(target.description)}`] : []),
      ...schema.flatMap((field) => (field.description ? this.comment(name, field.name, text(field.description)) : [])),
    ];
  }

  /** This and the next two are for the table that holds the rows of versions. */
  async createRows(query: string, name: TableName, shape: TableShape): Promise<void> {
    await this.execute(await this.createStatement(query, name, shape));
  }

  async addRows(name: TableName, fields: readonly NamedField[], query: Sql): Promise<void> {
    await this.run(sql`insert into ${qualified(name)} (${columnsOf(fields)})\n${query}`);
  }

  dropRows(name: TableName): Promise<void> {
    return this.drop(name);
  }

  /** `values` are those of the first partition columns. */
  async deletePartition(name: TableName, values: readonly PartitionValue[]): Promise<void> {
    await this.finish(sql`delete from ${qualified(name)} where ${this.inPartition(values)}`);
  }

  inPartition(values: readonly PartitionValue[]): Sql {
    return list(
      values.map(({ name, type, value }) =>
        value === null
          ? sql`${identifier(name)} is null`
          : sql`${identifier(name)} = ${partitionValue(this.dialect, type, value)}`,
      ),
      ' and ',
    );
  }
}

export interface PartitionValue extends NamedField {
  readonly value: string | null;
}

export function countIn(rows: readonly (readonly unknown[])[]): number | undefined {
  const count = rows[0]?.[0];
  return count === undefined || count === null ? undefined : Number(count);
}

export function addingColumn(dialect: Dialect, table: TableName, { name, type }: NamedField): Sql {
  return sql`alter table ${qualified(table)} add column ${identifier(name)} ${dialect.type(type)}`;
}

/** `words` are for an engine that does not have the standard's. */
export function wideningColumn(dialect: Dialect, table: TableName, field: NamedField, words = sql`set data type`): Sql {
  return sql`alter table ${qualified(table)} alter column ${identifier(field.name)} ${words} ${dialect.type(field.type)}`;
}
