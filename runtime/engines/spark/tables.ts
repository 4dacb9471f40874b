import { createTable, hasOwnCatalog, spark } from '../../../compiler/entry/spark.ts';
import {
  identifier,
  keyword,
  list,
  qualified,
  type Sql,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import { EngineError } from '../../ground/engine.ts';
import { lastPart, type PartitionValue, type TableName, type TableShape, Tables } from '../../publish/tables.ts';

/** Where the helper tables for folders go. */
export const HELPER_SCHEMA = ['spark_catalog', 'default'] as const;

export class SparkTables extends Tables {
  readonly dialect = spark;
  #catalog: Promise<unknown> | undefined;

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

  async isAtomic(name: TableName): Promise<boolean> {
    return (await this.#atomicFormat(name)) !== undefined;
  }

  async create(query: string, name: TableName, { existing, partitionBy = [] }: TableShape = {}): Promise<number> {
    const format = existing ? await this.#atomicFormat(name) : (await this.#isInOwnCatalog(name)) ? 'own' : undefined;
    await this.execute(
      createTable(query, name, {
        existing,
        partitionBy,
        provider: format === 'own' ? undefined : (format ?? 'parquet'),
      }),
    );
    return Number((await this.finish(sql`select cast(count(*) as string) from ${qualified(name)}`))[0]?.[0]);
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
    if (name.length === 3) return hasOwnCatalog(name);
    this.#catalog = Promise.resolve(
      (await this.#catalog) ?? (await this.finish(sql`select current_catalog()`))[0]?.[0],
    );
    return (await this.#catalog) !== 'spark_catalog';
  }

  /** The format of a table that can be replaced in one commit, `own` for its catalog's, or nothing. */
  async #atomicFormat(name: TableName): Promise<string | undefined> {
    const provider = (await this.#details(name)).get('Provider')?.toLowerCase();
    if (provider === 'iceberg' || provider === 'delta') return provider;
    return (await this.#isInOwnCatalog(name)) ? 'own' : undefined;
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
    return this.finish(statement).catch((error: unknown) => {
      if (error instanceof EngineError && missing.test(error.message)) return [];
      throw error;
    });
  }
}

function inSchema(name: TableName): Sql {
  return name.length > 1 ? sql` in ${qualified(name.slice(0, -1))}` : sql``;
}
