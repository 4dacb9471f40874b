import { type DuckDBConnection, type DuckDBValue, ResultReturnType } from '@duckdb/node-api';
import { CAUTIOUS_PLANNING, drain, duckdb } from '../../../compiler/entry/duckdb.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { print } from '../../../compiler/entry/statements.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { type ConnectOptions, EngineError, Misplanned } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { statementSignal, throwIfStopped } from '../../ground/stopping.ts';
import { type Borrowed, borrowInstance } from './instances.ts';
import { fromPostgres } from './postgres-errors.ts';
import { VersionCache } from './version-cache.ts';

const POLL_MILLISECONDS = 100;
const FORGET_FILES = 'set enable_external_file_cache = false; reset enable_external_file_cache';

/** What outlasts its connection. A later user of an instance in memory must find it empty. */
const LASTING = /(?:^|;)\s*(?:create\b(?!\s+(?:or\s+replace\s+)?temp)|attach\b|set\s+global\b)/im;

/** What has been done to an instance, which all its connections share. */
const setUps = new WeakMap<object, Map<string, Promise<string>>>();

/** What a store does around the statements that read it, in one transaction with them. */
export interface ReadGuard {
  readonly pattern: RegExp;
  /** Comes once in a transaction, before the first such statement. */
  begin(): Promise<void>;
  /** Comes after each that succeeds. */
  verify(): Promise<void>;
  /** Comes after each. */
  end(): void;
}

/** DuckDB in this process, with cancelling, progress, and errors that cannot be missed. */
export class Connection {
  #isSound = true;
  readonly #upkeep = new Map<string, () => Promise<void>>();
  readonly #guards: ReadGuard[] = [];
  /** Inside a transaction: the guards that have begun. */
  #begun: Set<ReadGuard> | undefined;
  #isGuarding = false;

  private constructor(
    private readonly borrowed: Borrowed,
    private readonly connection: DuckDBConnection,
    private readonly address: EngineAddress,
    private readonly options: ConnectOptions,
    /** Of the database's own tables, if it has a file. */
    readonly versions: VersionCache | undefined,
  ) {
    versions?.join(connection);
  }

  static async open(address: EngineAddress, options: ConnectOptions): Promise<Connection> {
    const borrowed = await borrowInstance(address, options);
    const connection = await borrowed.instance.connect();
    await connection.run(
      'set enable_progress_bar = true; set enable_progress_bar_print = false; set progress_bar_time = 0',
    );
    const versions = address.file ? await VersionCache.of(borrowed.instance, connection) : undefined;
    return new Connection(borrowed, connection, address, options, versions);
  }

  /** Another connection to the same instance, with transactions of its own. It is to be closed first. */
  async another(): Promise<Connection> {
    const { instance } = this.borrowed;
    const other = new Connection(
      { instance, release: () => undefined },
      await instance.connect(),
      this.address,
      {
        ...this.options,
        onProgress: () => undefined,
      },
      this.versions,
    );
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

  surround(guard: ReadGuard): void {
    this.#guards.push(guard);
  }

  /** Begins the guards that a statement needs, and gives what ends them. */
  async #enter(sql: string): Promise<(hasSucceeded: boolean) => Promise<void>> {
    if (/^(begin|commit|rollback)$/.test(sql)) this.#begun = sql === 'begin' ? new Set() : undefined;
    const guards = this.#isGuarding ? [] : this.#guards.filter(({ pattern }) => pattern.test(sql));
    if (guards.length === 0) return async () => undefined;
    const begun = this.#begun;
    const send = async (word: string): Promise<unknown> =>
      begun ?? this.#watched(undefined, () => this.connection.run(word));
    const leave = async (hasSucceeded: boolean): Promise<void> => {
      let isOpen = true;
      try {
        if (!hasSucceeded) return;
        for (const guard of guards) await guard.verify();
        await send('commit');
        isOpen = false;
      } finally {
        this.#isGuarding = false;
        for (const guard of guards) guard.end();
        if (isOpen) await send('rollback').catch(() => undefined);
      }
    };
    this.#isGuarding = true;
    try {
      await send('begin');
      for (const guard of guards.filter((each) => !begun?.has(each))) await guard.begin();
      for (const guard of guards) begun?.add(guard);
      return leave;
    } catch (error) {
      await leave(false);
      throw error;
    }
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
    const leave = await this.#enter(sql);
    const ended = this.versions?.watch(this.connection, sql);
    let rows: DuckDBValue[][] | undefined;
    try {
      const signal = await this.#starting(sql, evenIfCancelled);
      rows = await this.#watched(signal, async () => (await this.connection.runAndReadAll(sql)).getRows());
      return rows;
    } finally {
      await leave(rows !== undefined).finally(() => ended?.(rows !== undefined));
    }
  }

  async #starting(sql: string, evenIfCancelled = false): Promise<AbortSignal> {
    for (const renew of this.#upkeep.values()) await renew();
    if (LASTING.test(sql)) this.#isSound = false;
    this.options.onStatement?.(sql);
    return statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
  }

  /** Each batch is a list of rows, or of columns, which the client reads faster. */
  async *stream(sql: string, by: 'getRows' | 'getColumns' = 'getRows'): AsyncIterable<DuckDBValue[][]> {
    const leave = await this.#enter(sql);
    const ended = this.versions?.watch(this.connection, sql);
    let [isWhole, signal] = [false, undefined as AbortSignal | undefined];
    try {
      signal = await this.#starting(sql);
      const result = await this.#watched(signal, () => this.connection.stream(sql));
      for (;;) {
        const chunk = await this.#watched(signal, () => result.fetchChunk());
        if (!chunk || chunk.rowCount === 0) break;
        yield chunk[by]();
      }
      isWhole = result.returnType !== ResultReturnType.INVALID;
    } finally {
      await leave(isWhole).finally(() => ended?.(isWhole));
    }
    // A stream that fails just ends. Its result then has no type, and only running it again gives the reason.
    if (isWhole) return;
    throwIfStopped(signal);
    await this.execute(drain(sql));
    throw new EngineError('The query failed before its last row.');
  }

  async close(): Promise<void> {
    // The instance may serve again, and by then the files that it has read may have changed.
    await this.connection.run(FORGET_FILES).catch(() => (this.#isSound = false));
    await this.versions?.leave(this.connection, !this.options.readOnly);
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
      if (message.startsWith('INTERNAL Error: Failed to bind column')) throw new Misplanned(message, CAUTIOUS_PLANNING);
      throw fromPostgres(message) ?? new EngineError(message, /^Invalid Input Error: ([\s\S]*)$/.exec(message)?.[1]);
    } finally {
      clearInterval(timer);
    }
  }
}
