import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { createTable, hasOwnCatalog, providerOf, spark } from '../../../compiler/entry/spark.ts';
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
import type { OpenSession } from '../../engines/spark/open-session.ts';
import { MISSING, noVersionAfter } from '../../ground/data-version.ts';
import type { Outcome } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { PartitionValue, TableShape, TableVersion } from '../catalog.ts';
import { DeltaOnSpark, deltaFeatures } from '../delta/on-spark.ts';
import { HIVE } from '../hive/capabilities.ts';
import { IcebergOnSpark } from '../iceberg/on-spark.ts';
import type { Measured, MeasuredTable } from '../statistics/measures.ts';
import { measureOnSpark } from '../statistics/on-spark.ts';
import type { FoundTable } from '../table-definition.ts';
import { plainPartitions, UNSEEN } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';
import type { ServerEngine } from './server.ts';
import { countingAll, ServerCatalog, viewOnServer } from './server.ts';
import { featuresFrom, SHOWN } from './spark-definition.ts';
import type { Description } from './spark-describe.ts';
import { readDescription } from './spark-describe.ts';
import { SparkStore } from './spark-store.ts';

const DELTA_CATALOG = 'org.apache.spark.sql.delta.catalog.DeltaCatalog';

/** Iceberg's JDBC catalog, as it comes, fails as it looks for a view in place of the missing table. */
const NO_TABLE = /TABLE_OR_VIEW_NOT_FOUND|initialized without view support/;

type SparkEngine = ServerEngine & Pick<OpenSession, 'catalog' | 'database'>;

export class SparkCatalog extends ServerCatalog<SparkEngine> {
  readonly #classes = new Map<string, unknown>();

  constructor(
    engine: SparkEngine,
    /** Whether the server stops a client's statements when that goes. Over HTTP it cannot tell. */
    private readonly endsWithClient: boolean,
  ) {
    super(spark, engine, 'database');
  }

  /** Where the helper tables for folders go. Only Spark's own catalog can write a folder. */
  get folderSchema(): TableName {
    const schemas = [this.server.staging, []].flatMap((schema) =>
      schema ? [this.fullName([...schema, '']).slice(0, -1)] : [],
    );
    return schemas.find(([catalog]) => catalog === 'spark_catalog') ?? ['spark_catalog', 'default'];
  }

  protected override checksum(): Sql {
    return sql`sum(crc32(to_json(struct(*))))`;
  }

  override measure(tables: readonly MeasuredTable[]): Promise<Measured> {
    const names = tables.map(({ name }) => this.fullName(name));
    return measureOnSpark(this, names, (name) => !this.isSessionCatalog(name));
  }

  async siblings(name: TableName): Promise<string[]> {
    // Some catalogs make a schema when its first table is made.
    const rows = await this.#orNothing(sql`show tables${inSchema(name)}`, /SCHEMA_NOT_FOUND|Namespace does not exist/);
    return rows
      .flatMap(([, table, isTemporary]) => (isTemporary === true ? [] : String(table).toLowerCase()))
      .filter((table) => table.startsWith(lastPart(name)));
  }

  override async viewText(name: TableName): Promise<string | undefined> {
    const details = (await this.#describe(name))?.details;
    return details?.get('Type') === 'VIEW' ? (details.get('View Text') ?? '') : undefined;
  }

  override async versionsOf(names: readonly TableName[]): Promise<TableVersion[]> {
    const versions: TableVersion[] = [];
    for (const name of names) versions.push(await this.#versionOf(name).catch(noVersionAfter));
    return versions;
  }

  async #versionOf(name: TableName): Promise<TableVersion> {
    // Unlike `refresh`, this must not fail unnoticed.
    await this.#orNothing(sql`refresh table ${qualified(name)}`, NO_TABLE);
    const details = (await this.#describe(name))?.details;
    if (!details) return MISSING;
    if (details.get('Type') === 'VIEW') return viewOnServer(details.get('View Text') ?? '');
    return this.#storeOf(name, details.get('Provider')?.toLowerCase()).version();
  }

  /** Views are looked for in Spark's own catalog. The analysed plan names each table in full. */
  override async tablesBehind(names: readonly TableName[]): Promise<TableName[]> {
    const own = names.filter((name) => this.isSessionCatalog(name));
    if (own.length === 0) return [];
    const [[plan] = []] = await this.select(sql`explain extended ${countingAll(own)}`);
    return [...String(plan).matchAll(/SubqueryAlias (\S+\.\S+)$/gm)].map(([, name = '']) =>
      name.replaceAll('`', '').split('.'),
    );
  }

  async define(name: TableName, isBrief = false): Promise<FoundTable> {
    const described = await this.#describe(name);
    if (!described || described.details.get('Type') === 'VIEW') return described && 'view';
    const { columns, partitions, details } = described;
    const provider = details.get('Provider')?.toLowerCase() ?? '';
    const store = this.#storeOf(name, provider, details.get('Table Properties'));
    const isAtomic = store.can.commits !== 'steps';
    const known = { store, columns, partitionBy: plainPartitions(partitions, columns) };
    if (isBrief && isAtomic) return { ...known, isBrief, features: [UNSEEN] };
    if (provider === 'delta')
      return { ...known, isReplaceable: true, features: await deltaFeatures(this, name, described) };
    // Only Iceberg's own catalog builds a table's successor out of sight. The others drop the table first.
    const isReplaceable = isAtomic && (await this.#formatOfNew(name)) === 'iceberg';
    const [[statement] = []] = SHOWN.test(provider)
      ? await this.select(sql`show create table ${qualified(name)}`).catch(orNothingIf(/./))
      : [];
    const features = statement === undefined ? [UNSEEN] : featuresFrom(String(statement), columns, isReplaceable);
    const snapshots = isAtomic && !isReplaceable ? [{ what: 'its earlier snapshots' }] : [];
    return { ...known, isReplaceable, features: [...features, ...snapshots] };
  }

  async storeFor(name: TableName, stated?: Pick<Target, 'table'>): Promise<TableStore> {
    return this.#storeOf(name, await this.#formatOfNew(name, stated));
  }

  override async createStatement(
    query: string,
    name: TableName,
    { existing, partitionBy = [], carried = [], stated }: TableShape = {},
  ): Promise<string> {
    const clauses = (areProperties: boolean): string[] =>
      carried.flatMap(({ clause, isProperty = false }) => (clause && isProperty === areProperties ? clause : []));
    const hasFormat = carried.some(({ isFormat }) => isFormat);
    const provider = hasFormat || !this.isSessionCatalog(name) ? undefined : 'parquet';
    const options = { existing, partitionBy, provider, table: stated?.table, properties: clauses(true) };
    return createTable(query, name, options, clauses(false).map(verbatim));
  }

  override async applyOptions(name: TableName, load: LoadStep): Promise<void> {
    const { sortBy } = load.target.table ?? {};
    if (sortBy) await this.finish(sql`alter table ${qualified(name)} write ordered by ${list(sortBy.map(identifier))}`);
    await super.applyOptions(name, load);
  }

  override comment(name: TableName, column: string, comment: Sql): Sql {
    return sql`alter table ${qualified(name)} alter column ${identifier(column)} comment ${comment}`;
  }

  /** The receipt is the id of the run, with which the session tags its commits. */
  outcomeOf(name: TableName, receipt: string): Promise<Outcome> {
    return this.afterLateCommits(async () => {
      await this.refresh(name);
      const found = await this.define(name, true);
      const logged = typeof found === 'object' ? await found.store.findCommit?.(receipt) : undefined;
      const outcome: Outcome = logged ?? { is: found ? 'unknown' : 'absent' };
      return outcome.is === 'absent' && !this.endsWithClient ? { is: 'unknown' } : outcome;
    });
  }

  override async refresh(name: TableName): Promise<void> {
    await this.finish(sql`refresh table ${qualified(name)}`).catch(orNothingIf(/./));
  }

  /** Most Iceberg catalogs keep the files of a dropped table. Some other catalogs know no purging. */
  override async drop(name: TableName): Promise<void> {
    if ((await this.#formatOfNew(name)) !== 'iceberg') return super.drop(name);
    await this.finish(sql`drop table if exists ${qualified(name)} purge`).catch(
      (error: unknown) => orNothingIf(/./)(error) && super.drop(name),
    );
  }

  override async rename(from: TableName, to: TableName): Promise<void> {
    // Outside Spark's own catalog, the new name is taken to lie in the same one.
    await super.rename(from, to.length === 3 && hasOwnCatalog(to) ? to.slice(1) : to);
  }

  /** No statement gives a comment to a column of a view that exists. */
  protected override viewComments(name: TableName, { target: { description } }: LoadStep): Sql[] {
    return description ? [sql`alter view ${qualified(name)} set tblproperties ('comment' = ${text(description)})`] : [];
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

  protected override async helperFormat(name: TableName): Promise<Sql> {
    return this.isSessionCatalog(name) ? sql` using parquet` : sql``;
  }

  protected override fullName(name: TableName): TableName {
    return [...[this.engine.catalog, this.engine.database].slice(0, Math.max(0, 3 - name.length)), ...name];
  }

  protected override describe(name: TableName): Sql {
    return sql`describe query select * from ${qualified(name)}`;
  }

  isSessionCatalog(name: TableName): boolean {
    return this.fullName(name)[0] === 'spark_catalog';
  }

  #storeOf(name: TableName, format: string | undefined, properties?: string): SparkStore {
    if (format === 'iceberg') return new IcebergOnSpark(this, name, properties);
    return format === 'delta' ? new DeltaOnSpark(this, name) : new SparkStore(this, name, HIVE);
  }

  /** The class of a catalog tells, and its name does not. */
  async #formatOfNew(name: TableName, stated?: Pick<Target, 'table'>): Promise<'iceberg' | 'delta' | undefined> {
    const [catalog = ''] = this.fullName(name);
    const isDelta = providerOf(stated?.table) === 'delta';
    if ((this.isSessionCatalog(name) && !isDelta) || !/^[\w-]+$/.test(catalog)) return undefined;
    const known =
      this.#classes.get(catalog) ?? (await this.ask(sql`set spark.sql.catalog.${keyword(catalog)}`))[0]?.[1];
    this.#classes.set(catalog, known);
    if (known === 'org.apache.iceberg.spark.SparkCatalog') return 'iceberg';
    return isDelta && known === DELTA_CATALOG ? 'delta' : undefined;
  }

  async #describe(name: TableName): Promise<Description | undefined> {
    const rows = await this.#orNothing(sql`describe table extended ${qualified(name)}`, NO_TABLE);
    return rows.length > 0 ? readDescription(rows) : undefined;
  }

  #orNothing(statement: Sql, missing: RegExp): Promise<unknown[][]> {
    return this.ask(statement).catch(orNothingIf(missing));
  }
}

function inSchema(name: TableName): Sql {
  return name.length > 1 ? sql` in ${qualified(name.slice(0, -1))}` : sql``;
}
