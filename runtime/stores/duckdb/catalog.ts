import { createTable, describeSource, duckdb } from '../../../compiler/entry/duckdb.ts';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { type Sql, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { VersionCache } from '../../engines/duckdb/version-cache.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { DeclaredTable } from '../../ground/declared-table.ts';
import type { LockPlace, Outcome } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError, unreadable } from '../../ground/engine.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName, lastPart } from '../../ground/table-name.ts';
import type { PartitionValue } from '../catalog.ts';
import { Catalog, type TableShape } from '../catalog.ts';
import { remove } from '../local/place.ts';
import { measureOwnTables } from '../statistics/duckdb.ts';
import type { Measured, MeasuredTable } from '../statistics/measures.ts';
import type { FoundTable, TableColumn } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';
import { declaredTable } from './declared.ts';
import { definitionOf } from './definition.ts';
import { digestOf } from './digest.ts';
import { ParquetRows } from './parquet-rows.ts';
import { DuckdbStore, receiptOf, renaming } from './store.ts';
import { DuckdbVersions } from './table-versions.ts';

/** Only one process can have a database open for writing, so its markers need not be stored. */
const markers = new Map<string, Set<string>>();

export class DuckdbCatalog extends Catalog {
  override readonly isShared = false;
  protected override readonly longestName = Infinity;
  readonly versions: DuckdbVersions;

  constructor(
    engine: Pick<Engine, 'execute' | 'runId'>,
    readonly file: string | undefined,
    private readonly cache?: VersionCache,
  ) {
    super(duckdb, { ...engine, server: { runId: engine.runId } });
    this.versions = new DuckdbVersions(this, cache);
  }

  async inspect({ source }: PlanSource, name: TableName): Promise<SourceFacts> {
    const hint = this.file
      ? 'Check its name.'
      : name.length === 3
        ? 'Name its catalog among the engine’s catalogs in etlc.config.ts.'
        : 'Name its database file: --engine duckdb:file.db.';
    const query = describeSource({ source, location: source.name, columns: [], facts: {} });
    return { schema: { columns: actualColumns(await this.execute(query).catch(unreadable(source.name, hint))) } };
  }

  override versionsOf(names: readonly TableName[]): Promise<DataVersion[]> {
    return this.versions.of(names);
  }

  protected override readonly hasExactChecksum = true;

  protected override checksum(columns: readonly TableColumn[]): Sql {
    return digestOf(columns);
  }

  /** Gives false only if no table or view of any schema has such a name. It seldom costs a statement. */
  async mayHave(kind: 'any' | 'view', test: (name: string) => boolean): Promise<boolean> {
    return this.cache?.names.mayHave(kind, test, (query) => this.ask(verbatim(query))) ?? true;
  }

  override async helpersOf(stem: TableName): Promise<string[]> {
    const start = lastPart(helperName(stem, ''));
    return (await this.mayHave('any', (other) => other.startsWith(start))) ? super.helpersOf(stem) : [];
  }

  override async exists(name: TableName): Promise<boolean> {
    return (await this.mayHave('any', (other) => other === lastPart(name))) && super.exists(name);
  }

  /** The view of a versioned table names its history, which the next commit drops. */
  override async wasReplaced(_name: TableName, error: unknown): Promise<boolean> {
    return error instanceof EngineError && /_history\b/.test(error.message);
  }

  override measure(tables: readonly MeasuredTable[]): Promise<Measured> {
    return measureOwnTables(this, tables);
  }

  async siblings(name: TableName): Promise<string[]> {
    const found = sql`starts_with(lower(table_name), ${text(lastPart(name))})`;
    const rows = await this.ask(
      sql`select lower(table_name) from information_schema.tables where ${inSchema(name, sql`table_catalog`, sql`table_schema`)} and ${found}`,
    );
    return rows.map(([table]) => String(table));
  }

  override async viewText(name: TableName): Promise<string | undefined> {
    if (!(await this.mayHave('view', (other) => other === lastPart(name)))) return undefined;
    const [[query] = []] = await this.ask(
      sql`select sql from duckdb_views() where ${inSchema(name, sql`database_name`, sql`schema_name`)} and lower(view_name) = ${text(lastPart(name))}`,
    );
    return query === undefined ? undefined : String(query);
  }

  /** Only those of other catalogs matter, since a load into one of its own takes the lock anyway. */
  override async tablesBehind(names: readonly TableName[]): Promise<TableName[]> {
    if (!(await this.mayHave('view', (other) => names.some((name) => lastPart(name) === other)))) return [];
    const texts = await this.select(
      sql`with recursive behind (query) as (select ${text(names.map(lastPart).join(' '))} union select lower(sql) from duckdb_views(), behind where not internal and contains(query, lower(view_name))) from behind`,
    );
    return [
      ...texts
        .join(' ')
        .replaceAll('"', '')
        .matchAll(/\w+\.(\w+)\.(\w+)/g),
    ].map(([, ...name]) => name);
  }

  async define(name: TableName): Promise<FoundTable> {
    if (!(await this.mayHave('any', (other) => other === lastPart(name)))) return undefined;
    if ((await this.viewText(name)) !== undefined) return 'view';
    return definitionOf(await this.storeFor(name), isAbout(name));
  }

  override declared(name: TableName): Promise<DeclaredTable | undefined> {
    return declaredTable(this, isAbout(name));
  }

  async storeFor(name: TableName): Promise<TableStore> {
    return new DuckdbStore(this, name);
  }

  override async schemasBeside(): Promise<string[]> {
    const rows = await this.select(
      sql`select schema_name from duckdb_schemas() where database_name = current_database()`,
    );
    return rows.map(([schema]) => String(schema));
  }

  /** A schema with the name of the database would make each name that begins so ambiguous. */
  override async makeSchemaFor(name: TableName): Promise<void> {
    const isDatabase = sql`select 1 from duckdb_databases() where lower(database_name) = ${text(String(name[0]).toLowerCase())}`;
    if (name.length !== 2 || (await this.select(isDatabase)).length === 0) await super.makeSchemaFor(name);
  }

  override async createStatement(query: string, name: TableName, { existing }: TableShape = {}): Promise<string> {
    return createTable(query, name, existing);
  }

  async outcomeOf(name: TableName, receipt: string): Promise<Outcome> {
    return { is: (await this.exists(receiptOf(name, receipt))) ? 'landed' : 'absent' };
  }

  override forget(name: TableName, receipt: string): Promise<void> {
    return this.drop(receiptOf(name, receipt));
  }

  override async createRows(query: string, name: TableName, shape: TableShape): Promise<void> {
    const folder = shape.stated?.table?.location;
    if (folder === undefined) return super.createRows(query, name, shape);
    await new ParquetRows(this, name, folder).add(verbatim(query)).catch((error: unknown) => {
      remove(folder);
      throw error;
    });
  }

  override async addRows(name: TableName, fields: readonly NamedField[], query: Sql): Promise<void> {
    await ((await ParquetRows.find(this, name))?.add(query) ?? super.addRows(name, fields, query));
  }

  /** Files need no new column: they are read by name. */
  override async addColumns(name: TableName, fields: readonly NamedField[]): Promise<void> {
    if (fields.length > 0 && !(await ParquetRows.find(this, name))) await super.addColumns(name, fields);
  }

  override async deletePartition(name: TableName, values: readonly PartitionValue[]): Promise<void> {
    const files = await ParquetRows.find(this, name);
    await (files?.delete(values[0]?.value as string, this.inPartition(values)) ?? super.deletePartition(name, values));
  }

  override async dropRows(name: TableName): Promise<void> {
    await ((await ParquetRows.find(this, name))?.drop() ?? this.drop(name));
  }

  override async rename(from: TableName, to: TableName): Promise<void> {
    await this.finish(renaming(from, to));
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

const isAbout = (name: TableName): Sql =>
  sql`${inSchema(name, sql`database_name`, sql`schema_name`)} and lower(table_name) = ${text(lastPart(name))}`;

/** The first of two parts may be a schema, or the database itself. */
function inSchema(name: TableName, catalogColumn: Sql, schemaColumn: Sql): Sql {
  const part = (at: number, otherwise: Sql): Sql =>
    name.at(at) === undefined ? otherwise : text((name.at(at) as string).toLowerCase());
  const [catalog, schema] = [sql`lower(${catalogColumn})`, sql`lower(${schemaColumn})`];
  const plain = sql`${catalog} = ${part(-3, sql`lower(current_database())`)} and ${schema} = ${part(-2, sql`'main'`)}`;
  return name.length === 2 ? sql`(${plain} or ${catalog} = ${part(-2, sql``)} and ${schema} = 'main')` : plain;
}
