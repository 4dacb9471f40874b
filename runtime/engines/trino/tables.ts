import { Problem } from '../../../compiler/entry/errors.ts';
import type { Server } from '../../../compiler/entry/statements.ts';
import { qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { canReplace, catalogOf, connectorOf, createTable, partitioning, trino } from '../../../compiler/entry/trino.ts';
import type { Engine } from '../../ground/engine.ts';
import { lastPart, type TableName, type TableShape, Tables } from '../../publish/tables.ts';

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

  async create(query: string, name: TableName, { existing, partitionBy = [] }: TableShape = {}): Promise<number> {
    return Number(
      (
        await this.execute(createTable(query, name, partitioning(partitionBy, this.#connector(name)), existing))
      )[0]?.[0],
    );
  }

  override async sweep(runId: string): Promise<void> {
    const place = this.server.files ?? [];
    for (const table of await this.siblings([...place, runId])) await this.drop([...place, table]);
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
