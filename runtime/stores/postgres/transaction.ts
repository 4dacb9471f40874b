import { createHash } from 'node:crypto';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { DEFAULT_LOCK_SECONDS, type EngineAddress } from '../../ground/engine-address.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { CatalogContext } from '../catalogs/attached.ts';
import { discard } from '../catalogs/attached.ts';
import type { SqlSession } from '../sql-session.ts';
import { attachPostgres } from './attach.ts';
import type { PostgresTable } from './describe.ts';
import { describeTable } from './describe.ts';
import { PostgresServer } from './server.ts';

/** A run that is silent for this long, while it keeps others from a table, is cut off by the server. */
const SILENT_SECONDS = 60;

let attachments = 0;

/** DuckDB waits for a statement that it has sent, whatever becomes of the run. So the server must end it. */
export function statementLimit({ timeout }: EngineAddress): Sql {
  return timeout ? sql`set local statement_timeout = ${keyword(String(Math.ceil(timeout * 1000)))}` : sql``;
}

/** `control` is another connection, by which a cancelled run stops the statement that it waits for. Gives what ends the watch. */
export function cancelling(control: SqlSession, pid: unknown, signal: AbortSignal | undefined): () => void {
  const cancel = (): void =>
    void control.ask(sql`select pg_cancel_backend(${keyword(String(pid))})`).catch(() => undefined);
  signal?.addEventListener('abort', cancel);
  return () => signal?.removeEventListener('abort', cancel);
}

/** One transaction on the server, with a connection of its own. Closing it takes back all that was not committed. */
export class ServerTransaction {
  #isHolding = false;
  #heartbeat: NodeJS.Timeout | undefined;
  #beat: Promise<unknown> | undefined;

  private constructor(
    readonly server: PostgresServer,
    /** By this the server can later tell whether it committed. */
    readonly id: string,
    private readonly unwatch: () => void,
  ) {}

  static async begin(context: CatalogContext, control: SqlSession): Promise<ServerTransaction> {
    const { catalog, address, runId, signal } = context;
    const connection = await context.connection.another();
    // DuckDB remembers the temporary schema of one session for all of an attachment's.
    const server = new PostgresServer(connection, `etlc_writer_${++attachments}`);
    try {
      await attachPostgres(connection, server.alias, catalog, address, 'read committed');
      await connection.run(sql`begin`);
      const milliseconds = Math.max(1, Math.round((address.lockTimeout ?? DEFAULT_LOCK_SECONDS) * 1000));
      await server.run(
        sql`set local application_name = ${text(runId)}; set local timezone = 'UTC'; set local extra_float_digits = 3; set local lock_timeout = ${text(String(milliseconds))}; set local idle_in_transaction_session_timeout = 0; ${statementLimit(address)}`,
      );
      const [[id, pid] = []] = await server.select(sql`select txid_current(), pg_backend_pid()`);
      return new ServerTransaction(server, String(id), cancelling(control, pid, signal));
    } catch (error) {
      await release(server);
      throw error;
    }
  }

  /** Waits for all other writers to leave the table, which need not be there yet. Those that `onlyAdds` allows go side by side. */
  async lock(
    target: string,
    name: TableName,
    onlyAdds?: (table: PostgresTable) => boolean,
  ): Promise<PostgresTable | undefined> {
    const { server } = this;
    const waiting = (sent: Promise<unknown>): Promise<unknown> =>
      sent.catch((error: Error) => {
        if (!/lock timeout/.test(error.message)) throw error;
        throw new Problem(
          'conflict',
          `Another run is writing ${target}, or another program is. Nothing was changed.`,
          'Run again when it has ended, or raise the engine’s lockTimeout setting.',
        );
      });
    const lock = (table: PostgresTable, mode: Sql): Promise<unknown> =>
      waiting(server.run(sql`lock table ${qualified(table.name)} in ${mode} mode`));
    const seen = onlyAdds && (await describeTable(server, name));
    if (seen && onlyAdds(seen)) return lock(seen, sql`row exclusive`).then(() => describeTable(server, name));

    const key = createHash('sha256').update(name.slice(-2).join('.').toLowerCase()).digest().readBigInt64BE();
    if (!this.#isHolding)
      await waiting(server.select(sql`select pg_advisory_xact_lock(${text(String(key))}::bigint)::text`));
    this.#isHolding = true;
    const table = await describeTable(server, name);
    // It may have been altered during the wait.
    return table?.isTable ? lock(table, sql`share row exclusive`).then(() => describeTable(server, name)) : table;
  }

  /** While the job computes, tells the server that the run is alive. A run that is paused cannot. */
  keepAlive(): void {
    const beat = (): void => {
      this.#beat = this.server.run(sql`select`).catch(() => undefined);
    };
    this.#heartbeat ??= setInterval(beat, (SILENT_SECONDS * 1000) / 6).unref();
  }

  /** Ends `keepAlive`, since the connection takes one statement at a time. */
  async resume(): Promise<void> {
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
    await this.#beat;
  }

  async limitIdleTime(): Promise<void> {
    await this.server.run(sql`set local idle_in_transaction_session_timeout = ${text(`${SILENT_SECONDS}s`)}`);
  }

  async commit(): Promise<void> {
    this.unwatch();
    await this.server.connection.run(sql`commit`, { evenIfCancelled: true });
  }

  async close(): Promise<void> {
    await this.resume();
    this.unwatch();
    await release(this.server);
  }
}

const release = ({ connection, alias }: PostgresServer): Promise<void> =>
  discard(connection, sql`detach database if exists ${identifier(alias)}`);
