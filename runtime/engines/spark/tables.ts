import { createTable, hasOwnCatalog, spark } from '../../../compiler/entry/spark.ts';
import {
  columnsOf,
  identifier,
  keyword,
  list,
  qualified,
  type Sql,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableDefinition } from '../../publish/table-definition.ts';
import { lastPart, type PartitionValue, type TableName, type TableShape, Tables } from '../../publish/tables.ts';
import { definitionFrom } from './definition.ts';

/** Where the helper tables for folders go. */
export const HELPER_SCHEMA = ['spark_catalog', 'default'] as const;

export class SparkTables extends Tables {
  readonly dialect = spark;
  #catalog: string | undefined;
  readonly #classes = new Map<string, unknown>();

  async siblings(name: TableName): Promise<string[]> {
    // Some catalogs make a schema when its first table is made.
    const rows = await this.#orNothing(sql`show tables${inSchema(name)}`, /SCHEMA_NOT_FOUND|Namespace does not exist/);
    return rows
      .flatMap(([, table, isTemporary]) => (isTemporary === true ? [] : String(table).toLowerCase()))
      .filter((table) => table.startsWith(lastPart(name)));
  }

  async viewText(name: TableName): Promise<string | undefined> {
    const details = await this.#details(name);
    return details.get('Type') === 'VIEW' ? (details.get('View Text') ?? '') : undefined;
  }

  async define(name: TableName): Promise<TableDefinition | 'view' | undefined> {
    const details = await this.#details(name);
    if (details.size === 0) return undefined;
    if (details.get('Type') === 'VIEW') return 'view';
    const [[statement] = []] = await this.run(sql`show create table ${qualified(name)}`).catch(orNothingIf(/./));
    return definitionFrom({
      name,
      details,
      columns: await this.columns(name),
      statement: statement === undefined ? undefined : String(statement),
      isStaging: await this.isAtomic(name),
    });
  }

  /** Only Iceberg's own catalog is known to make tables that commit. Its class tells, and its name does not. */
  async isAtomic(name: TableName): Promise<boolean> {
    const catalog = await this.#catalogOf(name);
    if (catalog === 'spark_catalog' || !/^[\w-]+$/.test(catalog)) return false;
    const known =
      this.#classes.get(catalog) ?? (await this.finish(sql`set spark.sql.catalog.${keyword(catalog)}`))[0]?.[1];
    this.#classes.set(catalog, known);
    return known === 'org.apache.iceberg.spark.SparkCatalog';
  }

  async create(
    query: string,
    name: TableName,
    { existing, partitionBy = [], clauses = [] }: TableShape = {},
  ): Promise<number> {
    const properties = clauses.filter((clause) => clause.startsWith("'"));
    const using = clauses.find((clause) => clause.startsWith('USING '));
    const more = [
      ...clauses.filter((clause) => !properties.includes(clause)).map(verbatim),
      ...(properties.length > 0 ? [sql`tblproperties (${list(properties.map(verbatim))})`] : []),
    ];
    const provider = using || (await this.#isInOwnCatalog(name)) ? undefined : 'parquet';
    await this.execute(createTable(query, name, { existing, partitionBy, provider }, more));
    return Number((await this.finish(sql`select cast(count(*) as string) from ${qualified(name)}`))[0]?.[0]);
  }

  async overwrite(
    { name, isAtomic }: TableDefinition,
    staged: TableName,
    fields: readonly NamedField[],
  ): Promise<void> {
    // In the dynamic mode, the partitions that get no rows would stay.
    await this.finish(sql`set spark.sql.sources.partitionOverwriteMode=static`);
    const statement = sql`insert overwrite table ${qualified(name)} (${columnsOf(fields)})\nselect ${columnsOf(fields)} from ${qualified(staged)}`;
    await (isAtomic ? this.run(statement) : this.finish(statement));
  }

  override async rename(from: TableName, to: TableName): Promise<void> {
    // Outside Spark's own catalog, the new name is taken to lie in the same one.
    await super.rename(from, to.length === 3 && hasOwnCatalog(to) ? to.slice(1) : to);
  }

  /** A view in another catalog cannot be altered in one step, where it can be made at all. */
  override async hasViews(name: TableName): Promise<boolean> {
    return !(await this.#isInOwnCatalog(name));
  }

  /** `create or replace view` drops the old one first. */
  override async setView(name: TableName, query: string): Promise<void> {
    const verb = (await this.viewText(name)) === undefined ? sql`create` : sql`alter`;
    await this.finish(sql`${verb} view ${qualified(name)} as\n${verbatim(query)}`);
  }

  override async deletePartition(name: TableName, values: readonly PartitionValue[]): Promise<void> {
    const spec = values.map(
      ({ name, value }) => sql`${identifier(name)} = ${value === null ? keyword('null') : text(value)}`,
    );
    await this.finish(sql`alter table ${qualified(name)} drop if exists partition (${list(spec)})`);
  }

  override async sweep(runId: string): Promise<void> {
    for (const table of await this.siblings([...HELPER_SCHEMA, runId])) await this.drop([...HELPER_SCHEMA, table]);
  }

  protected override async createMarker(name: TableName): Promise<void> {
    await this.finish(
      sql`create table ${qualified(name)} (one integer)${(await this.#isInOwnCatalog(name)) ? sql`` : sql` using parquet`}`,
    );
  }

  protected override describe(name: TableName): Sql {
    return sql`describe query select * from ${qualified(name)}`;
  }

  async #isInOwnCatalog(name: TableName): Promise<boolean> {
    return (await this.#catalogOf(name)) !== 'spark_catalog';
  }

  async #catalogOf(name: TableName): Promise<string> {
    if (name.length === 3) return name[0] as string;
    this.#catalog ??= String((await this.finish(sql`select current_catalog()`))[0]?.[0]);
    return this.#catalog;
  }

  /** What `describe table extended` says of a table; nothing if there is none. */
  async #details(name: TableName): Promise<Map<string, string>> {
    const rows = await this.#orNothing(sql`describe table extended ${qualified(name)}`, /TABLE_OR_VIEW_NOT_FOUND/);
    return new Map(
      rows
        .slice(rows.findIndex(([key]) => key === '# Detailed Table Information'))
        .map(([key, value]) => [String(key), String(value)]),
    );
  }

  #orNothing(statement: Sql, missing: RegExp): Promise<unknown[][]> {
    return this.finish(statement).catch(orNothingIf(missing));
  }
}

function inSchema(name: TableName): Sql {
  return name.length > 1 ? sql` in ${qualified(name.slice(0, -1))}` : sql``;
}
