import type { Sql } from '../../../compiler/entry/statements.ts';
import { print, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { READS } from '../../ground/engine.ts';
import { postgres } from './dialect.ts';

/** Sends statements in PostgreSQL's own SQL through an attachment. */
export class PostgresServer {
  constructor(
    readonly connection: Connection,
    readonly alias: string,
  ) {}

  /** DuckDB's way to select from a query that the server runs. */
  scan(query: string): Sql {
    return sql`postgres_query(${text(this.alias)}, ${text(query)})`;
  }

  execute(statement: string, how?: ExecuteOptions): Promise<unknown[][]> {
    return this.connection.run(
      how?.effect === 'reads'
        ? sql`select * from ${this.scan(statement)}`
        : sql`call postgres_execute(${text(this.alias)}, ${text(statement)})`,
      how,
    );
  }

  run(statement: Sql, how?: ExecuteOptions): Promise<unknown[][]> {
    return this.execute(print(statement, postgres), how);
  }

  select(query: Sql): Promise<unknown[][]> {
    return this.run(query, READS);
  }
}
