import { createHash } from 'node:crypto';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import { STRING } from '../../compiler/entry/plans.ts';
import type { Dialect, Server } from '../../compiler/entry/statements.ts';
import { identifier, list, qualified, type Sql, sql } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { LockPlace } from '../ground/destination.ts';
import type { Engine } from '../ground/engine.ts';
import { orNothingIf } from '../ground/engine.ts';
import { actualColumns } from '../ground/parse-type.ts';
import { Again, retrying } from '../ground/retrying.ts';
import type { TableName } from '../ground/table-name.ts';
import { helperName, lastPart } from '../ground/table-name.ts';
import { SqlSession } from './sql-session.ts';

/** That of a lock's marker. */
const LONGEST_SUFFIX = 52;

/** Names, makes and drops the small tables beside a target, which hold its locks and its records. */
export abstract class HelperTables extends SqlSession {
  /** The limit of Hive's metastore, and of most others. */
  protected readonly longestName: number = 128;

  readonly runId: string;
  readonly server: Server;

  constructor(dialect: Dialect, { execute, runId, server }: Pick<Engine, 'execute' | 'runId' | 'server'>) {
    super(dialect, execute);
    [this.runId, this.server] = [runId, server];
  }

  /** The tables and views of the same schema whose names begin with this one's, in lower case. */
  abstract siblings(name: TableName): Promise<string[]>;

  async exists(name: TableName): Promise<boolean> {
    return (await this.siblings(name)).includes(lastPart(name));
  }

  /** All the schemas of a table's catalog. */
  async schemasBeside(name: TableName): Promise<string[]> {
    return (await this.select(sql`show schemas from ${qualified(this.fullName(name).slice(0, 1))}`)).map(([schema]) =>
      String(schema),
    );
  }

  /** If it cannot, the statement that needs the schema will say what is wrong. */
  async makeSchemaFor(name: TableName): Promise<void> {
    const schema = this.fullName(name).slice(0, -1);
    if (schema.length === 0) return;
    const statement = sql`create schema if not exists ${qualified(schema)}`;
    // Another job may be making it just now.
    const make = (): Promise<unknown> => this.run(statement).catch((error) => Promise.reject(new Again(error)));
    await retrying(make, { tries: 2 }).catch(orNothingIf(/./));
  }

  async createEmpty(name: TableName, fields: readonly NamedField[]): Promise<void> {
    const columns = fields.map((field) => sql`${identifier(field.name)} ${this.dialect.type(field.type)}`);
    await this.finish(sql`create table ${qualified(name)} (${list(columns)})${await this.helperFormat(name)}`);
  }

  /** The name after which a table's helpers are named: its own, unless that leaves less than `room`. */
  stemOf(name: TableName, room = LONGEST_SUFFIX): TableName {
    return lastPart(name).length + room <= this.longestName ? name : name.with(-1, withHash(name, lastPart(name)));
  }

  /** As `stemOf`, for the helpers that may lie in the staging schema. */
  homeOf(name: TableName): TableName {
    const { staging } = this.server;
    return staging ? [...staging, withHash(name, this.fullName(name).join('.').toLowerCase())] : this.stemOf(name);
  }

  /** Both of those, if they differ. */
  stemsOf(name: TableName): TableName[] {
    return [...new Map([this.stemOf(name), this.homeOf(name)].map((stem) => [stem.join('.'), stem])).values()];
  }

  async drop(name: TableName): Promise<void> {
    await this.finish(sql`drop table if exists ${qualified(name)}`);
  }

  async columns(name: TableName): Promise<ActualColumn[]> {
    return actualColumns(await this.select(this.describe(name)));
  }

  /** What follows this name in those of its helpers. */
  async helpersOf(stem: TableName): Promise<string[]> {
    const start = lastPart(helperName(stem, ''));
    return (await this.siblings(stem)).flatMap((other) => (other.startsWith(start) ? other.slice(start.length) : []));
  }

  /** Markers are empty tables beside this one. */
  locks(name: TableName): LockPlace {
    return {
      list: () => this.helpersOf(name),
      create: (marker) => this.createEmpty(helperName(name, marker), [{ name: 'one', type: STRING }]),
      remove: (marker) => this.drop(helperName(name, marker)),
    };
  }

  /** With its catalog and schema, however the job wrote it. */
  protected fullName(name: TableName): TableName {
    return name;
  }

  protected async helperFormat(_name: TableName): Promise<Sql> {
    return sql``;
  }

  protected describe(name: TableName): Sql {
    return sql`describe ${qualified(name)}`;
  }
}

function withHash(name: TableName, whole: string): string {
  return `${lastPart(name).slice(0, 40)}_${createHash('sha256').update(whole).digest('hex').slice(0, 10)}`;
}
