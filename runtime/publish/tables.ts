import { Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import type { Dialect, Existing } from '../../compiler/entry/statements.ts';
import {
  identifier,
  list,
  partitionValue,
  print,
  qualified,
  type Sql,
  sql,
  verbatim,
} from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { LockPlace } from '../ground/destination.ts';
import type { Engine } from '../ground/engine.ts';
import { actualColumn } from '../ground/parse-type.ts';
import type { TableDefinition } from './table-definition.ts';

export type TableName = readonly string[];

export interface TableShape {
  readonly existing?: Existing | undefined;
  readonly partitionBy?: readonly string[];
  /** Those of the features that it takes over from another table. */
  readonly clauses?: readonly string[];
}

/** What differs between engines in handling tables. The methods that are not abstract serve most. */
export abstract class Tables {
  abstract readonly dialect: Dialect;
  readonly hasPartitions: boolean = true;

  constructor(
    readonly execute: Engine['execute'],
    readonly runId: string,
  ) {}

  /** The tables and views of the same schema whose names begin with this one's, in lower case. */
  abstract siblings(name: TableName): Promise<string[]>;
  /** The query of a view; nothing for a table, or if there is neither. */
  abstract viewText(name: TableName): Promise<string | undefined>;
  /** Gives nothing if there is no such table. */
  abstract define(name: TableName): Promise<TableDefinition | 'view' | undefined>;
  /** Puts a staged table's rows in the place of a table's own: in one commit if that `isAtomic`, inside `committing`. */
  abstract overwrite(table: TableDefinition, staged: TableName, fields: readonly NamedField[]): Promise<void>;
  /** Whether a new table of this name takes any change in one commit. */
  abstract isAtomic(name: TableName): Promise<boolean>;
  /** Gives the number of rows. */
  abstract create(query: string, name: TableName, shape?: TableShape): Promise<number>;

  run(statement: Sql): Promise<unknown[][]> {
    return this.execute(print(statement, this.dialect));
  }

  /** As `run`, for what a cancelled run must still complete. */
  finish(statement: Sql): Promise<unknown[][]> {
    return this.execute(print(statement, this.dialect), { evenIfCancelled: true });
  }

  async drop(name: TableName): Promise<void> {
    await this.finish(sql`drop table if exists ${qualified(name)}`);
  }

  async rename(from: TableName, to: TableName): Promise<void> {
    await this.finish(sql`alter table ${qualified(from)} rename to ${qualified(to)}`);
  }

  async columns(name: TableName): Promise<ActualColumn[]> {
    return (await this.run(this.describe(name))).map(([column, type]) => actualColumn(String(column), String(type)));
  }

  async addColumns(name: TableName, fields: readonly NamedField[]): Promise<void> {
    for (const field of fields)
      await this.run(
        sql`alter table ${qualified(name)} add column ${identifier(field.name)} ${this.dialect.type(field.type)}`,
      );
  }

  /** Runs the statements that change a target: in one transaction, on an engine that has them. */
  async committing<T>(name: TableName, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Problem) || error.kind !== 'cancelled') throw error;
      // A server goes through with a commit that it has begun.
      throw new Problem(
        'outcomeUnknown',
        `${error.message} It was writing ${name.join('.')}, and the server may still have committed: outcome unknown.`,
        'Look at the table’s latest snapshot before you run again.',
      );
    }
  }

  /** Puts a staged table in the place of one that `isReplaceable`, inside `committing`. */
  async replaceWith(name: TableName, staged: TableName, shape: TableShape): Promise<void> {
    await this.create(print(sql`select * from ${qualified(staged)}`, this.dialect), name, {
      ...shape,
      existing: 'replace',
    });
  }

  async hasViews(_name: TableName): Promise<boolean> {
    return true;
  }

  async setView(name: TableName, query: string): Promise<void> {
    await this.finish(sql`create or replace view ${qualified(name)} as\n${verbatim(query)}`);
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

  /** Markers are empty tables beside this one. */
  locks(name: TableName): LockPlace {
    const start = helperName(name, '').at(-1) as string;
    return {
      list: async () =>
        (await this.siblings(name))
          .filter((other) => other.startsWith(start))
          .map((other) => other.slice(start.length)),
      create: (marker) => this.createMarker(helperName(name, marker)),
      remove: (marker) => this.drop(helperName(name, marker)),
    };
  }

  /** Drops the helper tables that a dead run named after itself, beside `target` or away from it. */
  async sweep(_runId: string, _target?: TableName): Promise<void> {}

  protected async createMarker(name: TableName): Promise<void> {
    await this.finish(sql`create table ${qualified(name)} (one integer)`);
  }

  protected describe(name: TableName): Sql {
    return sql`describe ${qualified(name)}`;
  }
}

export interface PartitionValue extends NamedField {
  readonly value: string | null;
}

export function lastPart(name: TableName): string {
  return (name.at(-1) as string).toLowerCase();
}

/** A name beside a target's. */
export function helperName(name: TableName, suffix: string): TableName {
  return name.with(-1, `${lastPart(name)}__${suffix}`);
}
