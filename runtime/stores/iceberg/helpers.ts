import { duckdb } from '../../../compiler/entry/duckdb.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import { HelperTables } from '../helper-tables.ts';
import type { RestCatalog } from './rest.ts';

/** The small tables beside an Iceberg table. They have the names that Trino gives them, so each engine sees the other's. */
export class IcebergHelpers extends HelperTables {
  readonly dialect = duckdb;

  constructor(
    readonly rest: RestCatalog,
    ...others: ConstructorParameters<typeof HelperTables>
  ) {
    super(...others);
  }

  async siblings(name: TableName): Promise<string[]> {
    const all = await this.rest.tables(name.at(-2) ?? '');
    return all.map((table) => table.toLowerCase()).filter((table) => table.startsWith(lastPart(name)));
  }

  override schemasBeside(): Promise<string[]> {
    return this.rest.namespaces();
  }

  /** A catalog tells case apart, and Trino writes all in lower case. */
  async resolve(name: TableName): Promise<TableName> {
    const lower = name.map((part, at) => (at === 0 ? part : part.toLowerCase()));
    return lower.join('.') !== name.join('.') && (await this.rest.load(name)) ? name : lower;
  }

  override drop(name: TableName): Promise<void> {
    return this.rest.drop(name);
  }
}
