import { Problem } from '../../../compiler/entry/errors.ts';
import type { Server } from '../../../compiler/entry/statements.ts';
import { overwriteByMerge, qualified, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import { canReplace, catalogOf, connectorOf, createTable, partitioning, trino } from '../../../compiler/entry/trino.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Engine } from '../../ground/engine.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { Feature, TableDefinition } from '../../publish/table-definition.ts';
import { UNSEEN } from '../../publish/table-definition.ts';
import { lastPart, type TableName, type TableShape, Tables } from '../../publish/tables.ts';
import { definitionFrom } from './definition.ts';
import { overwriteInSteps } from './overwrite.ts';

export class TrinoTables extends Tables {
  readonly dialect = trino;

  constructor(
    execute: Engine['execute'],
    private readonly server: Server,
    private readonly schema: string | undefined,
  ) {
    super(execute, server.runId);
  }

  async siblings(name: TableName): Promise<string[]> {
    return [...(await this.#list(name)).keys()];
  }

  async viewText(name: TableName): Promise<string | undefined> {
    return (await this.#list(name)).get(lastPart(name))
      ? String((await this.finish(sql`show create view ${qualified(name)}`))[0]?.[0])
      : undefined;
  }

  async isAtomic(name: TableName): Promise<boolean> {
    return canReplace(this.#connector(name));
  }

  async define(name: TableName): Promise<TableDefinition | 'view' | undefined> {
    const isView = (await this.#list(name)).get(lastPart(name));
    if (isView !== false) return isView && 'view';
    const [[statement] = []] = await this.run(sql`show create table ${qualified(name)}`).catch(
      orNothingIf(/PERMISSION_DENIED/),
    );
    if (statement === undefined) {
      const isAtomic = await this.isAtomic(name);
      return {
        name,
        columns: await this.columns(name),
        partitionBy: undefined,
        features: [UNSEEN],
        isAtomic,
        isReplaceable: isAtomic,
      };
    }
    const found = definitionFrom(String(statement), this.server);
    // A table that is replaced in one commit stays the same table, with its grants.
    return found.isReplaceable ? found : { ...found, features: [...found.features, ...(await this.#grants(name))] };
  }

  async create(
    query: string,
    name: TableName,
    { existing, partitionBy = [], clauses = [] }: TableShape = {},
  ): Promise<number> {
    const comment = clauses.find((clause) => clause.startsWith('COMMENT'));
    const properties = [
      ...clauses.filter((clause) => clause !== comment).map(verbatim),
      ...partitioning(partitionBy, this.#connector(name)),
    ];
    return Number((await this.execute(createTable(query, name, properties, existing, comment)))[0]?.[0]);
  }

  async overwrite(table: TableDefinition, staged: TableName, fields: readonly NamedField[]): Promise<void> {
    if (table.isAtomic) await this.run(overwriteByMerge(trino, qualified(table.name), qualified(staged), fields));
    else await overwriteInSteps(this, table, staged, fields, this.#connector(table.name) === 'hive');
  }

  override async sweep(runId: string, target?: TableName): Promise<void> {
    for (const place of [this.server.files, target?.slice(0, -1)].filter((each) => each !== undefined))
      for (const table of await this.siblings([...place, runId])) await this.drop([...place, table]);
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
    const [catalog, schema] = [catalogOf(name, this.server), name.at(-2) ?? this.schema];
    if (!catalog || !schema)
      throw new Problem(
        'publish',
        `The table ${name.join('.')} has no catalog or schema.`,
        'Write catalog.schema.table, or add them to the engine’s URL.',
      );
    const from = qualified([catalog, 'information_schema', 'tables']);
    const rows = await this.finish(
      sql`select table_name, table_type from ${from} where table_schema = ${text(schema.toLowerCase())} and starts_with(table_name, ${text(lastPart(name))})`,
    );
    return new Map(rows.map(([table, type]) => [String(table), type === 'VIEW']));
  }
}
