import { type DuckDBConnection, type DuckDBValue, ResultReturnType } from '@duckdb/node-api';
import { drain, duckdb } from '../../../compiler/entry/duckdb.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { print } from '../../../compiler/entry/statements.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { type ConnectOptions, EngineError } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { statementSignal, throwIfStopped } from '../../ground/stopping.ts';
import { type Borrowed, borrowInstance } from './instances.ts';
import { fromPostgres } from './postgres-errors.ts';

const POLL_MILLISECONDS = 100;
const FORGET_FILES = 'set enable_external_file_cache = false; reset enable_external_file_cache';

/** What has been done to an instance, which all its connections share. */
const setUps = new WeakMap<object, Map<string, Promise<string>>>();

/** DuckDB in this process, with cancelling, progress, and errors that cannot be missed. */
export class Connection {
  #isSound = true;
  readonly #upkeep = new Map<string, () => Promise<void>>();
  private constructor(
    private readonly borrowed: Borrowed,
    private readonly connection: DuckDBConnection,
    private readonly address: EngineAddress,
    private readonly options: ConnectOptions,
  ) {}

  static async open(address: EngineAddress, options: ConnectOptions): Promise<Connection> {
    const borrowed = await borrowInstance(address, options);
    const connection = await borrowed.instance.connect();
    await connection.run(
      'set enable_progress_bar = true; set enable_progress_bar_print = false; set progress_bar_time = 0',
    );
    return new Connection(borrowed, connection, address, options);
  }

  /** Another connection to the same instance, with transactions of its own. It is to be closed first. */
  async another(): Promise<Connection> {
    const { instance } = this.borrowed;
    const other = new Connection({ instance, release: () => undefined }, await instance.connect(), this.address, {
      ...this.options,
      onProgress: () => undefined,
    });
    for (const [name, renew] of this.#upkeep) other.#upkeep.set(name, renew);
    await other.connection.run("set TimeZone = 'UTC'");
    return other;
  }

  notify(message: string): void {
    (this.options.onNotice ?? console.error)(message);
  }

  run(statement: Sql, how?: ExecuteOptions): Promise<DuckDBValue[][]> {
    return this.execute(print(statement, duckdb), how);
  }

  /** Does some set-up, unless it has been done to this instance. Gives the `mark` with which it was. */
  once(name: string, work: () => Promise<unknown>, mark = ''): Promise<string> {
    return this.#setUp(name, async (before) => before ?? work().then(() => mark));
  }

  /** Runs a statement that holds a secret, and so is not logged. It runs again whenever it comes out otherwise. */
  async keepUp(name: string, statement: () => Promise<Sql>): Promise<void> {
    const renew = async (): Promise<void> => {
      const wanted = print(await statement(), duckdb);
      await this.#setUp(name, async (before) => {
        if (before === wanted) return wanted;
        // This connection may be in a transaction, or in the middle of a stream.
        const aside = await this.borrowed.instance.connect();
        await this.#watched(undefined, () => aside.run(wanted)).finally(() => aside.closeSync());
        return wanted;
      });
    };
    this.#upkeep.set(name, renew);
    await renew();
  }

  /** One at a time for each name. A failure leaves it undone. */
  #setUp(name: string, step: (before: string | undefined) => Promise<string>): Promise<string> {
    const done = setUps.get(this.borrowed.instance) ?? new Map<string, Promise<string>>();
    setUps.set(this.borrowed.instance, done);
    this.#isSound = false;
    const result = (done.get(name)?.catch(() => undefined) ?? Promise.resolve(undefined)).then(step);
    done.set(name, result);
    return result;
  }

  async execute(sql: string, { evenIfCancelled = false }: ExecuteOptions = {}): Promise<DuckDBValue[][]> {
    for (const renew of this.#upkeep.values()) await renew();
    const signal = statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
    this.options.onStatement?.(sql);
    return this.#watched(signal, async () => (await this.connection.runAndReadAll(sql)).getRows());
  }

  async *stream(sql: string): AsyncIterable<DuckDBValue[][]> {
    for (const renew of this.#upkeep.values()) await renew();
    const signal = statementSignal(this.options.signal, this.address.timeout);
    this.options.onStatement?.(sql);
    const result = await this.#watched(signal, () => this.connection.stream(sql));
    for (;;) {
      const chunk = await this.#watched(signal, () => result.fetchChunk());
      if (!chunk || chunk.rowCount === 0) break;
      yield chunk.getRows();
    }
    // A stream that fails just ends. Its result then has no type, and only running it again gives the reason.
    if (result.returnType !== ResultReturnType.INVALID) return;
    throwIfStopped(signal);
    await this.execute(drain(sql));
    throw new EngineError('The query failed before its last row.');
  }

  async close(): Promise<void> {
    // The instance may serve again, and by then the files that it has read may have changed.
    await this.connection.run(FORGET_FILES).catch(() => (this.#isSound = false));
    this.connection.closeSync();
    this.borrowed.release(this.#isSound);
  }

  /** An interrupt that comes just before a query starts is lost, so it is repeated. */
  async #watched<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    throwIfStopped(signal);
    const timer = setInterval(() => {
      if (signal?.aborted) return this.connection.interrupt();
      const { percentage } = this.connection.progress;
      this.options.onProgress(percentage >= 0 ? percentage / 100 : undefined);
    }, POLL_MILLISECONDS);
    try {
      return await work();
    } catch (error) {
      if (/^(FATAL|INTERNAL|Out of Memory)/i.test((error as Error).message)) this.#isSound = false;
      throwIfStopped(signal);
      const message = (error as Error).message.replace(/\n\nLINE \d+:[\s\S]*$/, '').trim();
      throw fromPostgres(message) ?? new EngineError(message, /^Invalid Input Error: ([\s\S]*)$/.exec(message)?.[1]);
    } finally {
      clearInterval(timer);
    }
  }
}
