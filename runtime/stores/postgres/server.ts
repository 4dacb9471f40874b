import type { Dialect, Sql } from '../../../compiler/entry/statements.ts';
import { sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { SqlSession } from '../sql-session.ts';
import { postgres } from './dialect.ts';

/** Sends statements in PostgreSQL's own SQL through an attachment. */
export class PostgresServer extends SqlSession {
  constructor(
    readonly connection: Connection,
    readonly alias: string,
    dialect: Dialect = postgres,
  ) {
    super(dialect, (statement, how) =>
      connection.run(
        how?.effect === 'reads'
          ? sql`select * from ${this.scan(statement)}`
          : sql`call postgres_execute(${text(alias)}, ${text(statement)})`,
        how,
      ),
    );
  }

  /** DuckDB's way to select from a query that the server runs. */
  scan(query: string): Sql {
    return sql`postgres_query(${text(this.alias)}, ${text(query)})`;
  }
}
