import type { LoadStep, Target } from '../../compiler/entry/plans.ts';
import type { Existing } from '../../compiler/entry/statements.ts';
import {
  columnsOf,
  countPartitions,
  identifier,
  list,
  partitionValue,
  print,
  qualified,
  type Sql,
  sql,
  text,
  verbatim,
} from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Announce, Outcome } from '../ground/destination.ts';
import { orNothingIf } from '../ground/engine.ts';
import { isAbandoned } from '../ground/run-id.ts';
import type { TableName } from '../ground/table-name.ts';
import { HelperTables } from './helper-tables.ts';
import type { Feature, TableDefinition } from './table-definition.ts';

export interface TableShape {
  readonly existing?: Existing | undefined;
  readonly partitionBy?: readonly string[];
  /** What it takes over from another table. */
  readonly carried?: readonly Feature[];
  /** The load whose wishes for a new table it follows. */
  readonly stated?: Pick<Target, 'table'> | undefined;
}

/** What differs between engines in handling tables. The methods that are not abstract serve most. */
export abstract class Tables extends HelperTables {
  readonly hasPartitions: boolean = true;

  /** Other processes may use its tables at the same time. */
  readonly isOnServer: boolean = true;

  /** The query of a view; nothing for a table, or if there is neither. */
  abstract viewText(name: TableName): Promise<string | undefined>;
  /** Gives nothing if there is no such table. With `isBrief` the features may be left unseen, to spare statements. */
  abstract define(name: TableName, isBrief?: boolean): Promise<TableDefinition | 'view' | undefined>;
  /** The statements that put other rows in the place of those of a table that `isAtomic`. */
  abstract overwriting(
    name: TableName,
    from: Sql,
    fields: readonly NamedField[],
    how: { findsConflicts: boolean },
  ): Sql[];
  /** The format that a new table of this name gets, if that settles overlaps. */
  abstract newFormat(name: TableName, stated?: Pick<Target, 'table'>): Promise<TableDefinition['format']>;
  abstract override createStatement(query: string, name: TableName, shape?: TableShape): Promise<string>;
  abstract outcomeOf(name: TableName, receipt: string): Promise<Outcome>;

  /** Drops a table or a view, if there is one. */
  async dropAny(name: TableName): Promise<void> {
    if ((await this.viewText(name)) === undefined) await this.drop(name);
    else await this.finish(sql`drop view if exists ${qualified(name)}`);
  }

  /** Whether a new table of this name takes any change in one commit. */
  async isAtomic(name: TableName, stated?: Pick<Target, 'table'>): Promise<boolean> {
    return (await this.newFormat(name, stated)) !== undefined;
  }

  /** Gives the number of rows. */
  async create(query: string, name: TableName, shape?: TableShape): Promise<number> {
    return countIn(await this.execute(await this.createStatement(query, name, shape))) ?? this.count(name);
  }

  /** Sends a statement that commits. Gives the number of rows that it changed, if the server says. */
  async send(statement: string, announce: Announce): Promise<number | undefined> {
    await announce(this.runId);
    return countIn(await this.execute(statement));
  }

  /** The rows that a commit has added. */
  rowsAdded(name: TableName, _receipt: string): Promise<number> {
    return this.count(name);
  }

  /** Changes with each commit to a table that has a `format`. */
  async stampOf(_name: TableName): Promise<string | undefined> {
    return undefined;
  }

  /** What to select from for a row if the table has changed since, where a statement can ask that. */
  changesSince(_name: TableName, _stamp: string): Sql | undefined {
    return undefined;
  }

  /** Has the session forget what it knows of a table. */
  async refresh(_name: TableName): Promise<void> {}

  /** Refuses a statement for which the user lacks a right, without running it, where the engine can. */
  async requireRights(_statement: string): Promise<void> {}

  /** Gives a new table what the load states and `createStatement` could not. */
  async dress(name: TableName, { schema }: LoadStep): Promise<void> {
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

  /** Readies a table that is there for new columns. */
  async prepare(_name: TableName, _fields: readonly NamedField[]): Promise<void> {}

  async addColumns(name: TableName, fields: readonly NamedField[]): Promise<void> {
    await this.prepare(name, fields);
    for (const field of fields)
      await this.run(
        sql`alter table ${qualified(name)} add column ${identifier(field.name)} ${this.dialect.type(field.type)}`,
      );
  }

  /** Runs the statements that change a target: in one transaction, on an engine that has them. */
  transaction<T>(_name: TableName, work: () => Promise<T>): Promise<T> {
    return work();
  }

  /** Removes what was kept only for `outcomeOf`. */
  async forget(_name: TableName, _receipt: string): Promise<void> {}

  /** The statements that put a staged table in the place of one that `isReplaceable`. */
  async replacing(name: TableName, staged: TableName, shape: TableShape): Promise<string[]> {
    return [await this.createStatement(print(sql`select * from ${qualified(staged)}`, this.dialect), name, shape)];
  }

  /** Puts a staged table's rows in the place of those of a table that has no commits. */
  async overwriteInSteps({ name }: TableDefinition, staged: TableName, fields: readonly NamedField[]): Promise<void> {
    for (const statement of this.overwriting(name, qualified(staged), fields, { findsConflicts: false }))
      await this.finish(statement);
  }

  async hasViews(_name: TableName): Promise<boolean> {
    return true;
  }

  async setView(name: TableName, query: string): Promise<void> {
    await this.finish(sql`create or replace view ${qualified(name)} as\n${verbatim(query)}`);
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

  /** Drops the helper tables in a schema that a dead run named after itself. */
  async sweep(runId: string, schema: TableName): Promise<void> {
    for (const table of await this.siblings([...schema, runId])) await this.drop([...schema, table]);
  }

  /** Drops those of runs that held no lock, and have ended without tidying up. */
  async sweepAbandoned(schema: TableName): Promise<void> {
    for (const table of (await this.siblings([...schema, 'etlc_'])).filter(isAbandoned))
      await this.drop([...schema, table]).catch(() => undefined);
  }

  protected async count(name: TableName): Promise<number> {
    return countIn(await this.finish(countPartitions(this.dialect, [], qualified(name)))) ?? 0;
  }
}

export interface PartitionValue extends NamedField {
  readonly value: string | null;
}

export function countIn(rows: readonly (readonly unknown[])[]): number | undefined {
  const count = rows[0]?.[0];
  return count === undefined || count === null ? undefined : Number(count);
}
