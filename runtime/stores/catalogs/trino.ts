import { Problem } from '../../../compiler/entry/errors.ts';
import type { Server, Sql } from '../../../compiler/entry/statements.ts';
import {
  identifier,
  list,
  overwriteByMerge,
  qualified,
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
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Announce, Outcome } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError, orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { PartitionValue } from '../catalog.ts';
import { countIn, type TableShape, Tables } from '../catalog.ts';
import { overwriteInSteps } from '../hive/on-trino.ts';
import { partitionsOf } from '../hive/trino-folders.ts';
import { inSnapshots, metadataOf, outcomeOfQuery } from '../iceberg/on-trino.ts';
import type { Feature, TableDefinition } from '../table-definition.ts';
import { UNSEEN } from '../table-definition.ts';
import { definitionFrom } from './trino-definition.ts';

export class TrinoTables extends Tables {
  readonly dialect = trino;

  constructor(
    execute: Engine['execute'],
    runId: string,
    server: Server,
    private readonly schema: string | undefined,
  ) {
    super(execute, runId, server);
  }

  async siblings(name: TableName): Promise<string[]> {
    return [...(await this.#list(name)).keys()];
  }

  async viewText(name: TableName): Promise<string | undefined> {
    return (await this.#list(name)).get(lastPart(name))
      ? String((await this.finish(sql`show create view ${qualified(name)}`))[0]?.[0])
      : undefined;
  }

  async newFormat(name: TableName): Promise<TableDefinition['format']> {
    return this.#connector(name) === 'iceberg' ? 'iceberg' : undefined;
  }

  override async isAtomic(name: TableName): Promise<boolean> {
    return canReplace(this.#connector(name));
  }

  async define(name: TableName): Promise<TableDefinition | 'view' | undefined> {
    const shown = await this.finish(sql`show create table ${qualified(this.fullName(name))}`).catch(
      (error: unknown) => {
        if (error instanceof EngineError) return error;
        throw error;
      },
    );
    if (shown instanceof EngineError) {
      if (/\((TABLE|SCHEMA)_NOT_FOUND\)$/.test(shown.message)) return undefined;
      if (/is a (materialized )?view, not a table/.test(shown.message)) return 'view';
      if (!shown.message.includes('PERMISSION_DENIED')) throw shown;
      const isView = (await this.#list(name)).get(lastPart(name));
      if (isView !== false) return isView && 'view';
      const isAtomic = await this.isAtomic(name);
      return {
        name,
        columns: await this.columns(name),
        partitionBy: undefined,
        features: [UNSEEN],
        isAtomic,
        isReplaceable: isAtomic,
        format: await this.newFormat(name),
      };
    }
    const found = definitionFrom(String(shown[0]?.[0]), this.server);
    // A table that is replaced in one commit stays the same table, with its grants.
    return found.isReplaceable ? found : { ...found, features: [...found.features, ...(await this.#grants(name))] };
  }

  async createStatement(
    query: string,
    name: TableName,
    { existing, partitionBy = [], carried = [], stated }: TableShape = {},
  ): Promise<string> {
    const properties = [
      ...carried.flatMap(({ clause, isProperty }) => (clause && isProperty ? verbatim(clause) : [])),
      ...tableProperties({ ...stated, partitionBy }, this.#connector(name)),
    ];
    const comment = carried.find(({ clause, isProperty }) => clause && !isProperty)?.clause;
    return createTable(query, name, properties, existing, comment);
  }

  overwriting(name: TableName, from: Sql, fields: readonly NamedField[]): Sql[] {
    return [overwriteByMerge(trino, qualified(name), from, fields)];
  }

  override overwriteInSteps(table: TableDefinition, staged: TableName, fields: readonly NamedField[]): Promise<void> {
    return overwriteInSteps(this, table, staged, fields, this.#connector(table.name) === 'hive');
  }

  override async send(statement: string, announce: Announce): Promise<number | undefined> {
    return countIn(await this.execute(statement, { onQueued: announce }));
  }

  outcomeOf(name: TableName, receipt: string): Promise<Outcome> {
    return outcomeOfQuery(this, receipt, () => this.define(name));
  }

  override async rowsAdded(name: TableName, receipt: string): Promise<number> {
    const outcome = await inSnapshots(this, name, receipt).catch(orNothingIf(/./));
    return ('rows' in outcome ? outcome.rows : undefined) ?? this.count(name);
  }

  override async stampOf(name: TableName): Promise<string> {
    const [[id = ''] = []] = await this.run(
      sql`select cast(snapshot_id as varchar) from ${metadataOf(name, 'refs')} where name = 'main'`,
    );
    return String(id);
  }

  override changesSince(name: TableName, stamp: string): Sql {
    return sql`${metadataOf(name, 'refs')} where name = 'main' and cast(snapshot_id as varchar) <> ${text(stamp)}`;
  }

  override async requireRights(statement: string): Promise<void> {
    await this.execute(`explain (type validate) ${statement}`).catch(orNothingIf(/(?<!PERMISSION_DENIED)\)$/));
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
      for (const row of await this.finish(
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

  async #grants(name: TableName): Promise<Feature[]> {
    const rows = await this.run(sql`show grants on ${qualified(name)}`).catch(orNothingIf(/NOT_SUPPORTED/));
    // A user is shown only their own, so where there are grants at all, others may have some too.
    return rows.length > 0 ? [{ what: 'its grants' }] : [];
  }

  #connector(name: TableName): string {
    return connectorOf(catalogOf(name, this.server), this.server);
  }

  /** Each with whether it is a view. */
  async #list(name: TableName): Promise<Map<string, boolean>> {
    const [catalog, schema] = this.fullName(name) as [string, string];
    const from = qualified([catalog, 'information_schema', 'tables']);
    const rows = await this.finish(
      sql`select table_name, table_type from ${from} where table_schema = ${text(schema.toLowerCase())} and starts_with(table_name, ${text(lastPart(name))})`,
    );
    return new Map(rows.map(([table, type]) => [String(table), type === 'VIEW']));
  }
}
