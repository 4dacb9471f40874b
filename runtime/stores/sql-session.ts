import type { Dialect, Sql } from '../../compiler/entry/statements.ts';
import { print } from '../../compiler/entry/statements.ts';
import type { Engine, ExecuteOptions } from '../ground/engine.ts';
import { READS, WRITES } from '../ground/engine.ts';

/** Sends statements in one dialect, each with its effect. */
export class SqlSession {
  constructor(
    readonly dialect: Dialect,
    private readonly sender: Engine['execute'],
  ) {}

  execute(statement: string, how?: ExecuteOptions): Promise<unknown[][]> {
    return this.sender(statement, { ...WRITES, ...how });
  }

  run(statement: Sql, how?: ExecuteOptions): Promise<unknown[][]> {
    return this.execute(print(statement, this.dialect), how);
  }

  /** As `run`, for what a cancelled run must still complete. */
  finish(statement: Sql): Promise<unknown[][]> {
    return this.run(statement, { evenIfCancelled: true });
  }

  select(query: Sql): Promise<unknown[][]> {
    return this.run(query, READS);
  }

  /** As `select`, for a short question that a cancelled run may still have. */
  ask(query: Sql): Promise<unknown[][]> {
    return this.run(query, { ...READS, evenIfCancelled: true });
  }
}
