import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { createTable, hasOwnCatalog, providerOf, spark } from '../../../compiler/entry/spark.ts';
import type { Server } from '../../../compiler/entry/statements.ts';
import {
  columnsOf,
  hasLeaf,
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
import type { OpenSession } from '../../engines/spark/open-session.ts';
import type { Outcome } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import { afterLateCommits } from '../../publish/server-commit.ts';
import { type PartitionValue, type TableShape, Tables } from '../catalog.ts';
import { deltaFeatures } from '../delta/on-spark.ts';
import type { TableDefinition } from '../table-definition.ts';
import { plainPartitions, UNSEEN } from '../table-definition.ts';
import { commitsSince } from './spark-commits.ts';
import { featuresFrom, SHOWN } from './spark-definition.ts';
import type { Description } from './spark-describe.ts';
import { readDescription } from './spark-describe.ts';

const DELTA_CATALOG = 'org.apache.spark.sql.delta.catalog.DeltaCatalog';

export class SparkTables extends Tables {
  readonly dialect = spark;
  readonly #classes = new Map<string, unknown>();
  /** Of the tables that have been looked at. */
  readonly #formats = new Map<string, TableDefinition['format']>();

  constructor(
    execute: Engine['execute'],
    runId: string,
    server: Server,
    private readonly session: Pick<OpenSession, 'catalog' | 'database'> & {
      /** Whether the server stops a client's statements when that goes. Over HTTP it cannot tell. */
      readonly endsWithClient: boolean;
    },
  ) {
    super(execute, runId, server);
  }

  /** Where the helper tables for folders go. Only Spark's own catalog can write a folder. */
  get folderSchema(): TableName {
    const schemas = [this.server.staging, []].flatMap((schema) =>
      schema ? [this.fullName([...schema, '']).slice(0, -1)] : [],
    );
    return schemas.find(([catalog]) => catalog === 'spark_catalog') ?? ['spark_catalog', 'default'];
  }

  async siblings(name: TableName): Promise<string[]> {
    // Some catalogs make a schema when its first table is made.
    const rows = await this.#orNothing(sql`show tables${inSchema(name)}`, /SCHEMA_NOT_FOUND|Namespace does not exist/);
    return rows
      .flatMap(([, table, isTemporary]) => (isTemporary === true ? [] : String(table).toLowerCase()))
      .filter((table) => table.startsWith(lastPart(name)));
  }

  async viewText(name: TableName): Promise<string | undefined> {
    const details = (await this.#describe(name))?.details;
    return details?.get('Type') === 'VIEW' ? (details.get('View Text') ?? '') : undefined;
  }

  async define(name: TableName, isBrief = false): Promise<TableDefinition | 'view' | undefined> {
    const described = await this.#describe(name);
    if (!described || described.details.get('Type') === 'VIEW') return described && 'view';
    const { columns, partitions, details } = described;
    const provider = details.get('Provider')?.toLowerCase() ?? '';
    const format = provider === 'iceberg' || provider === 'delta' ? provider : undefined;
    this.#formats.set(name.join('.'), format);
    const isAtomic = format !== undefined;
    const known = {
      name,
      columns,
      format,
      isAtomic,
      prefersOverwrite: isAtomic,
      partitionBy: plainPartitions(partitions, columns),
    } as const;
    if (isBrief && isAtomic) return { ...known, isBrief, isReplaceable: false, features: [UNSEEN] };
    if (format === 'delta')
      return { ...known, isReplaceable: true, features: await deltaFeatures(this, name, described) };
    // Only Iceberg's own catalog builds a table's successor out of sight. The others drop the table first.
    const isReplaceable = isAtomic && (await this.newFormat(name)) === 'iceberg';
    const [[statement] = []] = SHOWN.test(provider)
      ? await this.run(sql`show create table ${qualified(name)}`).catch(orNothingIf(/./))
      : [];
    const features = statement === undefined ? [UNSEEN] : featuresFrom(String(statement), columns, isReplaceable);
    return {
      ...known,
      isReplaceable,
      features: [...features, ...(isAtomic && !isReplaceable ? [{ what: 'its earlier snapshots' }] : [])],
    };
  }

  /** The class of a catalog tells, and its name does not. */
  async newFormat(name: TableName, stated?: Pick<Target, 'table'>): Promise<TableDefinition['format']> {
    const [catalog = ''] = this.fullName(name);
    const isDelta = providerOf(stated?.table) === 'delta';
    if ((catalog === 'spark_catalog' && !isDelta) || !/^[\w-]+$/.test(catalog)) return undefined;
    const known =
      this.#classes.get(catalog) ?? (await this.finish(sql`set spark.sql.catalog.${keyword(catalog)}`))[0]?.[1];
    this.#classes.set(catalog, known);
    const format =
      known === 'org.apache.iceberg.spark.SparkCatalog'
        ? 'iceberg'
        : isDelta && known === DELTA_CATALOG
          ? 'delta'
          : undefined;
    if (!this.#formats.has(name.join('.'))) this.#formats.set(name.join('.'), format);
    return format;
  }

  async createStatement(
    query: string,
    name: TableName,
    { existing, partitionBy = [], carried = [], stated }: TableShape = {},
  ): Promise<string> {
    const clauses = (areProperties: boolean): string[] =>
      carried.flatMap(({ clause, isProperty = false }) => (clause && isProperty === areProperties ? clause : []));
    const hasFormat = carried.some(({ clause }) => /^using /i.test(clause ?? ''));
    const provider = hasFormat || this.#isInOwnCatalog(name) ? undefined : 'parquet';
    const options = { existing, partitionBy, provider, table: stated?.table, properties: clauses(true) };
    return createTable(query, name, options, clauses(false).map(verbatim));
  }

  /** Delta takes a table's first time without a zone only if it is told to. */
  override async prepare(name: TableName, fields: readonly NamedField[]): Promise<void> {
    if (
      this.#formatOf(name) === 'delta' &&
      fields.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp'))
    )
      await this.run(
        sql`alter table ${qualified(name)} set tblproperties ('delta.feature.timestampNtz' = 'supported')`,
      );
  }

  override async dress(name: TableName, load: LoadStep): Promise<void> {
    const { sortBy } = load.target.table ?? {};
    if (sortBy) await this.finish(sql`alter table ${qualified(name)} write ordered by ${list(sortBy.map(identifier))}`);
    await super.dress(name, load);
  }

  override comment(name: TableName, column: string, comment: Sql): Sql {
    return sql`alter table ${qualified(name)} alter column ${identifier(column)} comment ${comment}`;
  }

  /** An overwrite takes no notice of a commit that came while it ran, and a merge does. */
  overwriting(
    name: TableName,
    from: Sql,
    fields: readonly NamedField[],
    { findsConflicts }: { findsConflicts: boolean },
  ): Sql[] {
    const [table, columns] = [qualified(name), columnsOf(fields)];
    return [
      findsConflicts && this.#formatOf(name) === 'iceberg'
        ? sql`merge into ${table} as kept using ${from} as given on false\nwhen not matched then insert (${columns}) values (${columnsOf(fields, sql`given`)})\nwhen not matched by source then delete`
        : sql`insert overwrite table ${table} (${columns})\nselect ${columns} from ${from} as fresh`,
    ];
  }

  outcomeOf(name: TableName, receipt: string): Promise<Outcome> {
    const unseen = this.session.endsWithClient ? 'absent' : 'unknown';
    return afterLateCommits(async () => {
      await this.refresh(name);
      const table = await this.define(name, true);
      if (table === undefined) return { is: unseen };
      if (table === 'view' || !table.format) return { is: 'unknown' };
      const { commits, hasGap } = await commitsSince(this, name, table.format, receipt);
      const own = commits.find(({ tag }) => tag === receipt);
      return own
        ? { is: 'landed', rows: own.rows }
        : { is: hasGap || commits.some(({ isAnonymous }) => isAnonymous) ? 'unknown' : unseen };
    });
  }

  override async rowsAdded(name: TableName, receipt: string): Promise<number> {
    const format = this.#formatOf(name);
    if (!format) return this.count(name);
    const { commits } = await commitsSince(this, name, format, receipt);
    // Delta makes no commit for an insert of no rows.
    return (commits.find(({ tag }) => tag === receipt) ?? commits.find(({ isAnonymous }) => isAnonymous))?.rows ?? 0;
  }

  override async stampOf(name: TableName): Promise<string> {
    if (this.#formatOf(name) === 'delta')
      return JSON.stringify((await this.run(sql`describe history ${qualified(name)} limit 1`))[0]?.[0]);
    await this.refresh(name);
    const [[id = ''] = []] = await this.run(
      sql`select cast(snapshot_id as string) from ${qualified([...name, 'refs'])} where name = 'main'`,
    );
    return String(id);
  }

  override changesSince(name: TableName, stamp: string): Sql | undefined {
    return this.#formatOf(name) === 'iceberg'
      ? sql`${qualified([...name, 'refs'])} where name = 'main' and cast(snapshot_id as string) <> ${text(stamp)}`
      : undefined;
  }

  override async refresh(name: TableName): Promise<void> {
    await this.finish(sql`refresh table ${qualified(name)}`).catch(orNothingIf(/./));
  }

  /** Most Iceberg catalogs keep the files of a dropped table. Some other catalogs know no purging. */
  override async drop(name: TableName): Promise<void> {
    if ((await this.newFormat(name)) !== 'iceberg') return super.drop(name);
    await this.finish(sql`drop table if exists ${qualified(name)} purge`).catch(
      (error: unknown) => orNothingIf(/./)(error) && super.drop(name),
    );
  }

  override async rename(from: TableName, to: TableName): Promise<void> {
    // Outside Spark's own catalog, the new name is taken to lie in the same one.
    await super.rename(from, to.length === 3 && hasOwnCatalog(to) ? to.slice(1) : to);
  }

  /** A view in another catalog cannot be altered in one step, where it can be made at all. */
  override async hasViews(name: TableName): Promise<boolean> {
    return !this.#isInOwnCatalog(name);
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
    return this.#isInOwnCatalog(name) ? sql`` : sql` using parquet`;
  }

  protected override fullName(name: TableName): TableName {
    return [...[this.session.catalog, this.session.database].slice(0, Math.max(0, 3 - name.length)), ...name];
  }

  protected override describe(name: TableName): Sql {
    return sql`describe query select * from ${qualified(name)}`;
  }

  #isInOwnCatalog(name: TableName): boolean {
    return this.fullName(name)[0] !== 'spark_catalog';
  }

  #formatOf(name: TableName): TableDefinition['format'] {
    return this.#formats.get(name.join('.'));
  }

  async #describe(name: TableName): Promise<Description | undefined> {
    // Iceberg's JDBC catalog, as it comes, fails as it looks for a view in place of the missing table.
    const rows = await this.#orNothing(
      sql`describe table extended ${qualified(name)}`,
      /TABLE_OR_VIEW_NOT_FOUND|initialized without view support/,
    );
    return rows.length > 0 ? readDescription(rows) : undefined;
  }

  #orNothing(statement: Sql, missing: RegExp): Promise<unknown[][]> {
    return this.finish(statement).catch(orNothingIf(missing));
  }
}

function inSchema(name: TableName): Sql {
  return name.length > 1 ? sql` in ${qualified(name.slice(0, -1))}` : sql``;
}
