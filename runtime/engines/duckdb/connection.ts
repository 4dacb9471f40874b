import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance, type DuckDBValue, ResultReturnType } from '@duckdb/node-api';
import { Problem } from '../../../compiler/diagnostics/problem.ts';
import { drain } from '../../../compiler/sql/duckdb/write.ts';
import type { EngineAddress } from '../../project/engine-address.ts';
import { type ConnectOptions, EngineError } from '../engine.ts';
import { statementSignal, throwIfStopped } from '../stopping.ts';

const POLL_MILLISECONDS = 100;

/** DuckDB in this process, with cancelling, progress, and errors that cannot be missed. */
export class Connection {
  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
    private readonly address: EngineAddress,
    private readonly options: ConnectOptions,
  ) {}

  static async open(address: EngineAddress, options: ConnectOptions): Promise<Connection> {
    // Only looking must not create the file.
    const file = options.readOnly && !(address.file && existsSync(address.file)) ? undefined : address.file;
    const settings = {
      temp_directory: join(tmpdir(), `${options.runId}_spill`),
      ...(file && options.readOnly ? { access_mode: 'READ_ONLY' } : {}),
    };
    const instance = await DuckDBInstance.create(file, settings).catch((error: Error) => {
      throw new Problem(
        'connection',
        `DuckDB cannot open ${file}: ${error.message}`,
        'Check that its folder exists, and that no other program has it open.',
      );
    });
    const connection = await instance.connect();
    await connection.run(
      'set enable_progress_bar = true; set enable_progress_bar_print = false; set progress_bar_time = 0',
    );
    return new Connection(instance, connection, address, options);
  }

  async execute(sql: string, { evenIfCancelled = false } = {}): Promise<DuckDBValue[][]> {
    const signal = statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
    return this.#watched(signal, async () => (await this.connection.runAndReadAll(sql)).getRows());
  }

  async *stream(sql: string): AsyncIterable<DuckDBValue[][]> {
    const signal = statementSignal(this.options.signal, this.address.timeout);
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

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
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
      throwIfStopped(signal);
      const message = (error as Error).message.replace(/\n\nLINE \d+:[\s\S]*$/, '').trim();
      throw new EngineError(message, /^Invalid Input Error: ([\s\S]*)$/.exec(message)?.[1]);
    } finally {
      clearInterval(timer);
    }
  }
}
