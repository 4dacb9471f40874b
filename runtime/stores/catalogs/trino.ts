import { Problem } from '../../../compiler/entry/errors.ts';
import {
  columnsOf,
  identifier,
  list,
  qualified,
  type Sql,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import {
  canReplace,
  catalogOf,
  connectorOf,
  createTable,
  tableProperties,
  trino,
} from '../../../compiler/entry/trino.ts';
import type { ServerInfo } from '../../engines/trino/server-info.ts';
import type { Announce, Outcome } from '../../ground/destination.ts';
import { EngineError, orNothingIf, READS } from '../../ground/engine.ts';
import { Again, retrying } from '../../ground/retrying.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { PartitionValue } from '../catalog.ts';
import { countIn, type TableShape, type TableVersion } from '../catalog.ts';
import { DELTA_ON_TRINO } from '../delta/on-trino.ts';
import { HiveOnTrino } from '../hive/on-trino.ts';
import { partitionsOf } from '../hive/trino-folders.ts';
import { IcebergOnTrino, QUERY_ID } from '../iceberg/on-trino.ts';
import type { Measured, MeasuredTable } from '../statistics/measures.ts';
import { measureOnTrino } from '../statistics/on-trino.ts';
import type { Feature, FoundTable, TableDefinition } from '../table-definition.ts';
import { UNSEEN } from '../table-definition.ts';
import { TableStore, UNVERSIONED } from '../table-store.ts';
import type { ServerEngine } from './server.ts';
import { countingAll, ServerCatalog } from './server.ts';
import { definitionFrom } from './trino-definition.ts';
import { icebergVersions } from './trino-versions.ts';

const ENDED = /^(FINISHED|FAILED|FORGOTTEN)$/;
const MOST_LOOKS = 21;

type TrinoEngine = ServerEngine & Pick<ServerInfo, 'views'>;

export class TrinoCatalog extends ServerCatalog<TrinoEngine> {
  constructor(
    engine: TrinoEngine,
    private readonly schema: string | undefined,
  ) {
    super(trino, engine, 'catalog and schema');
  }

  protected override readonly hasExactChecksum = true;

  protected override checksum(columns: readonly { readonly name: string }[]): Sql {
    return sql`to_hex(checksum(row(${columnsOf(columns)})))`;
  }

  override async versionsOf(names: readonly TableName[]): Promise<TableVersion[]> {
    const told = names.filter((name) => this.connector(name) === 'iceberg');
    const versions = await icebergVersions(
      this,
      told.map((name) => this.fullName(name)),
    );
    return names.map((name) => versions[told.indexOf(name)] ?? UNVERSIONED);
  }

  override measure(tables: readonly MeasuredTable[]): Promise<Measured> {
    const names = tables.map(({ name }) => this.fullName(name));
    return measureOnTrino(this, names, (name) => this.connector(name) === 'iceberg');
  }

  async siblings(name: TableName): Promise<string[]> {
    return [...(await this.#list(name)).keys()];
  }

  override async viewText(name: TableName): Promise<string | undefined> {
    return (await this.#list(name)).get(lastPart(name))
      ? String((await this.ask(sql`show create view ${qualified(name)}`))[0]?.[0])
      : undefined;
  }

  /** The first query has told which are views. */
  override async tablesBehind(): Promise<TableName[]> {
    const { views } = this.engine;
    if (views.length === 0) return [];
    const [[plan] = []] = await this.select(sql`explain (type io, format json) ${countingAll(views)}`);
    const inputs: { table: { schemaTable: { schema: string; table: string } } }[] = JSON.parse(
      String(plan),
    ).inputTableColumnInfos;
    return inputs.map(({ table: { schemaTable } }) => [schemaTable.schema, schemaTable.table]);
  }

  async storeFor(name: TableName): Promise<TableStore> {
    return this.storeOf(name);
  }

  /** `hasCommits` where the table's own properties say so, and its connector does not. */
  storeOf(name: TableName, hasCommits = false): TableStore {
    const connector = this.connector(name);
    if (connector === 'iceberg') return new IcebergOnTrino(this, name);
    return hasCommits || canReplace(connector)
      ? new TableStore(this, name, DELTA_ON_TRINO)
      : new HiveOnTrino(this, name, connector === 'hive');
  }

  async define(name: TableName): Promise<FoundTable> {
    const shown = await this.ask(sql`show create table ${qualified(this.fullName(name))}`).catch((error: unknown) => {
      if (error instanceof EngineError) return error;
      throw error;
    });
    if (shown instanceof EngineError) {
      if (/\((TABLE|SCHEMA)_NOT_FOUND\)$/.test(shown.message)) return undefined;
      if (/is a (materialized )?view, not a table/.test(shown.message)) return 'view';
      if (!shown.message.includes('PERMISSION_DENIED')) throw shown;
      const isView = (await this.#list(name)).get(lastPart(name));
      if (isView !== false) return isView && 'view';
      const store = this.storeOf(name);
      const isReplaceable = store.can.commits !== 'steps';
      return { store, columns: await this.columns(name), features: [UNSEEN], isReplaceable };
    }
    const found = definitionFrom(String(shown[0]?.[0]), this);
    // A table that is replaced in one commit stays the same table, with its grants.
    return found.isReplaceable ? found : { ...found, features: [...found.features, ...(await this.#grants(name))] };
  }

  override async createStatement(
    query: string,
    name: TableName,
    { existing, partitionBy = [], carried = [], stated }: TableShape = {},
  ): Promise<string> {
    const properties = [
      ...carried.flatMap(({ clause, isProperty }) => (clause && isProperty ? verbatim(clause) : [])),
      ...tableProperties({ ...stated, partitionBy }, this.connector(name)),
    ];
    const comment = carried.find(({ clause, isProperty }) => clause && !isProperty)?.clause;
    return createTable(query, name, properties, existing, comment);
  }

  override async send(statement: string, announce: Announce): Promise<number | undefined> {
    return countIn(await this.execute(statement, { onQueued: announce }));
  }

  /** The receipt is the id of the query. */
  async outcomeOf(name: TableName, id: string): Promise<Outcome> {
    if (!QUERY_ID.test(id)) return { is: 'unknown' };
    const state = await this.#endQuery(id);
    const hasEnded = state !== undefined && ENDED.test(state);
    return this.afterLateCommits(async () => {
      const found = await this.define(name);
      const logged = typeof found === 'object' ? await found.store.findCommit?.(id) : undefined;
      if (!hasEnded && logged?.is !== 'landed') return { is: 'unknown' };
      return logged ?? { is: state === 'FINISHED' ? 'landed' : found === undefined ? 'absent' : 'unknown' };
    });
  }

  override async requireRights(statement: string): Promise<void> {
    await this.execute(`explain (type validate) ${statement}`, READS).catch(orNothingIf(/(?<!PERMISSION_DENIED)\)$/));
  }

  /** Trino cannot delete from an external table, but it can forget a partition. */
  override async deletePartition(name: TableName, values: readonly PartitionValue[]): Promise<void> {
    try {
      await super.deletePartition(name, values);
    } catch (error) {
      orNothingIf(/non-managed/)(error);
      const { partitionBy = [] } = (await this.define(name)) as TableDefinition;
      const [catalog, schema, table] = this.fullName(name) as [string, string, string];
      const texts = partitionBy.map(
        (key) => sql`coalesce(cast(${identifier(key)} as varchar), '__HIVE_DEFAULT_PARTITION__')`,
      );
      for (const row of await this.ask(
        sql`select ${list(texts)} from ${partitionsOf(name)} where ${this.inPartition(values)}`,
      ))
        await this.finish(
          sql`call ${identifier(catalog)}.system.unregister_partition(${text(schema)}, ${text(table)}, array[${list(partitionBy.map(text))}], array[${list(row.map(String).map(text))}])`,
        );
    }
  }

  override async sweep(runId: string, schema: TableName): Promise<void> {
    await super.sweep(runId, schema);
    if (this.server.files) await super.sweep(runId, this.server.files).catch(orNothingIf(/PERMISSION_DENIED/));
  }

  /** The first query has done so. */
  override async sweepAbandoned(): Promise<void> {}

  protected override fullName(name: TableName): TableName {
    const [catalog, schema] = [catalogOf(name, this.server), name.at(-2) ?? this.schema];
    if (catalog && schema) return [catalog, schema, name.at(-1) as string];
    throw new Problem(
      'publish',
      `The table ${name.join('.')} has no catalog or schema.`,
      'Write catalog.schema.table, or add them to the engine’s URL.',
    );
  }

  /**
   * The query of a killed run goes on by itself. Gives its state, if the coordinator that ran it answers: behind a
   * gateway another may. An id ends in that of its coordinator, whose list holds at least this question.
   */
  #endQuery(id: string): Promise<string | undefined> {
    const look = async (count: number): Promise<string | undefined> => {
      const [[state] = []] = await this.ask(
        sql`select coalesce(max(state) filter (where query_id = ${text(id)}), 'FORGOTTEN') from system.runtime.queries
where split_part(query_id, '_', 4) = split_part(${text(id)}, '_', 4) having count(*) > 0`,
      );
      if (state === undefined || ENDED.test(String(state)) || count === MOST_LOOKS) return state as string | undefined;
      // One that is about to end is let be.
      if (count === 3)
        await this.finish(sql`call system.runtime.kill_query(${text(id)}, 'etlc runs it again')`).catch(
          orNothingIf(/./),
        );
      throw new Again(state);
    };
    return retrying(look, { tries: MOST_LOOKS, firstPauseMs: 500, longestPauseMs: 500 });
  }

  async #grants(name: TableName): Promise<Feature[]> {
    const rows = await this.select(sql`show grants on ${qualified(name)}`).catch(orNothingIf(/NOT_SUPPORTED/));
    // A user is shown only their own, so where there are grants at all, others may have some too.
    return rows.length > 0 ? [{ what: 'its grants' }] : [];
  }

  connector(name: TableName): string {
    return connectorOf(catalogOf(name, this.server), this.server);
  }

  /** Each with whether it is a view. */
  async #list(name: TableName): Promise<Map<string, boolean>> {
    const [catalog, schema] = this.fullName(name) as [string, string];
    const from = qualified([catalog, 'information_schema', 'tables']);
    const rows = await this.ask(
      sql`select table_name, table_type from ${from} where table_schema = ${text(schema.toLowerCase())} and starts_with(table_name, ${text(lastPart(name))})`,
    );
    return new Map(rows.map(([table, type]) => [String(table), type === 'VIEW']));
  }
}
