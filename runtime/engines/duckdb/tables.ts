import { createTable, duckdb } from '../../../compiler/entry/duckdb.ts';
import { identifier, insertRows, qualified, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { LockPlace } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import type { TableDefinition } from '../../publish/table-definition.ts';
import { lastPart, type TableName, type TableShape, Tables } from '../../publish/tables.ts';
import { definitionOf } from './definition.ts';

/** Only one process can have a database open for writing, so its markers need not be stored. */
const markers = new Map<string, Set<string>>();

export class DuckdbTables extends Tables {
  readonly dialect = duckdb;
  override readonly hasPartitions = false;

  constructor(
    execute: Engine['execute'],
    runId: string,
    private readonly file: string | undefined,
  ) {
    super(execute, runId);
  }

  async siblings(name: TableName): Promise<string[]> {
    const found = sql`starts_with(lower(table_name), ${text(lastPart(name))})`;
    const rows = await this.finish(
      sql`select lower(table_name) from information_schema.tables where ${inSchema(name, sql`table_catalog`, sql`table_schema`)} and ${found}`,
    );
    return rows.map(([table]) => String(table));
  }

  async viewText(name: TableName): Promise<string | undefined> {
    const [[query] = []] = await this.finish(
      sql`select sql from duckdb_views() where ${inSchema(name, sql`database_name`, sql`schema_name`)} and lower(view_name) = ${text(lastPart(name))}`,
    );
    return query === undefined ? undefined : String(query);
  }

  async define(name: TableName): Promise<TableDefinition | 'view' | undefined> {
    if ((await this.viewText(name)) !== undefined) return 'view';
    const isIt = sql`${inSchema(name, sql`database_name`, sql`schema_name`)} and lower(table_name) = ${text(lastPart(name))}`;
    return definitionOf(this, name, isIt);
  }

  async overwrite({ name }: TableDefinition, staged: TableName, fields: readonly NamedField[]): Promise<void> {
    await this.run(sql`delete from ${qualified(name)}`);
    await this.run(insertRows(qualified(name), fields, qualified(staged)));
  }

  async isAtomic(): Promise<boolean> {
    return true;
  }

  async create(query: string, name: TableName, { existing }: TableShape = {}): Promise<number> {
    return Number((await this.execute(createTable(query, name, existing)))[0]?.[0]);
  }

  override async rename(from: TableName, to: TableName): Promise<void> {
    await this.finish(sql`alter table ${qualified(from)} rename to ${identifier(to.at(-1) as string)}`);
  }

  override async committing<T>(_: TableName, work: () => Promise<T>): Promise<T> {
    await this.finish(sql`begin`);
    try {
      const result = await work();
      await this.finish(sql`commit`);
      return result;
    } catch (error) {
      await this.finish(sql`rollback`).catch(() => undefined);
      throw error;
    }
  }

  override async replaceWith(name: TableName, staged: TableName): Promise<void> {
    await this.drop(name);
    await this.rename(staged, name);
  }

  override locks(name: TableName): LockPlace {
    const key = `${this.file}\n${name.at(-2)?.toLowerCase() ?? 'main'}\n${lastPart(name)}`;
    const names = markers.get(key) ?? new Set<string>();
    markers.set(key, names);
    return {
      list: async () => [...names],
      create: async (marker) => void names.add(marker),
      remove: async (marker) => void names.delete(marker),
    };
  }
}

/** The first of two parts may be a schema, or the database itself. */
function inSchema(name: TableName, catalogColumn: Sql, schemaColumn: Sql): Sql {
  const part = (at: number, otherwise: Sql): Sql =>
    name.at(at) === undefined ? otherwise : text((name.at(at) as string).toLowerCase());
  const [catalog, schema] = [sql`lower(${catalogColumn})`, sql`lower(${schemaColumn})`];
  const plain = sql`${catalog} = ${part(-3, sql`lower(current_database())`)} and ${schema} = ${part(-2, sql`'main'`)}`;
  return name.length === 2 ? sql`(${plain} or ${catalog} = ${part(-2, sql``)} and ${schema} = 'main')` : plain;
}
