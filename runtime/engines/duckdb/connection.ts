import { type DuckDBConnection, type DuckDBValue, ResultReturnType } from '@duckdb/node-api';
import { drain } from '../../../compiler/entry/duckdb.ts';
import { type ConnectOptions, EngineError } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { statementSignal, throwIfStopped } from '../../ground/stopping.ts';
import { type Borrowed, borrowInstance } from './instances.ts';

const POLL_MILLISECONDS = 100;
const FORGET_FILES = 'set enable_external_file_cache = false; reset enable_external_file_cache';

/** DuckDB in this process, with cancelling, progress, and errors that cannot be missed. */
export class Connection {
  #isSound = true;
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

  async execute(sql: string, { evenIfCancelled = false } = {}): Promise<DuckDBValue[][]> {
    const signal = statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
    this.options.onStatement?.(sql);
    return this.#watched(signal, async () => (await this.connection.runAndReadAll(sql)).getRows());
  }

  async *stream(sql: string): AsyncIterable<DuckDBValue[][]> {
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
  async #watched<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    throwIfStopped(signal);
    const timer = setInterval(() => {
      if (signal.aborted) return this.connection.interrupt();
      const { percentage } = this.connection.progress;
      this.options.onProgress(percentage >= 0 ? percentage / 100 : undefined);
    }, POLL_MILLISECONDS);
    try {
      return await work();
    } catch (error) {
      if (/^(FATAL|INTERNAL|Out of Memory)/i.test((error as Error).message)) this.#isSound = false;
      throwIfStopped(signal);
      const message = (error as Error).message.replace(/\n\nLINE \d+:[\s\S]*$/, '').trim();
      throw new EngineError(message, /^Invalid Input Error: ([\s\S]*)$/.exec(message)?.[1]);
    } finally {
      clearInterval(timer);
    }
  }
}
