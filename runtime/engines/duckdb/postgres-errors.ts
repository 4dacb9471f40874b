import type { Sql } from '../../../compiler/entry/statements.ts';
import { sql, text } from '../../../compiler/entry/statements.ts';
import { EngineError } from '../../ground/engine.ts';

const RAISED = 'etlc raises: ';

/** Fails the statement with a text. Plain SQL has no other way than a cast that cannot succeed. */
export function raising(message: Sql): Sql {
  return sql`cast(${text(RAISED)} || ${message} as integer)`;
}

/** What the server said, without the statement that DuckDB puts before it. Gives nothing for any other error. */
export function fromPostgres(message: string): EngineError | undefined {
  if (!/Failed to (execute|prepare|copy|fetch)|from Postgres/.test(message)) return undefined;
  const said = /^[\s\S]*: (?:ERROR|FATAL): {2}([\s\S]*)$/
    .exec(message)?.[1]
    ?.replace(/\n(LINE \d+|CONTEXT):[\s\S]*/, '');
  if (said === undefined) return undefined;
  return new EngineError(`PostgreSQL: ${said}`, new RegExp(`"${RAISED}([\\s\\S]*)"$`).exec(said)?.[1]);
}
