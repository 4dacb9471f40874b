import { setTimeout as sleep } from 'node:timers/promises';
import { limitFunction } from 'p-limit';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { SessionSetting } from '../../../compiler/entry/spark.ts';
import { setting, spark } from '../../../compiler/entry/spark.ts';
import { print } from '../../../compiler/entry/statements.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { type ConnectOptions, EngineError, READS } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { statementSignal, throwIfStopped } from '../../ground/stopping.ts';
import { type Login, loginFor, outcomeUnknown, unreachable } from '../login.ts';
import { rowsOf, type ThriftColumn } from './columns.ts';
import { Link, LinkLost, Thrift } from './link.ts';

type Driver = Parameters<Parameters<Link['call']>[0]>[0];
type SessionHandle = Parameters<Driver['closeSession']>[0]['sessionHandle'];
type OperationHandle = Parameters<Driver['closeOperation']>[0]['operationHandle'];

const RAISED = /\[USER_RAISED_EXCEPTION\] (?!org\.apache)([\s\S]*?) SQLSTATE: P0001/;
const RAISED_BEFORE_4 =
  /Caused by: java\.lang\.RuntimeException: ((?:(?!\n\tat )[\s\S])*)\n\tat [\w.]*\.catalyst\.expressions\.(RaiseError|GeneratedClass)/;

const BATCH_ROWS = 10_000;
const LONGEST_POLL = 200;
const CLOSE_SECONDS = 5;
/** Kyuubi answers a session's first statement only once it has started an engine, for which it allows three minutes. */
const START_SECONDS = 300;

const { FINISHED_STATE, INITIALIZED_STATE, PENDING_STATE, RUNNING_STATE } = Thrift.TOperationState;

/**
 * When two sessions close at once, Spark 4.1 may hang up on one, or lose its thread for good. Other clients can still
 * cause that, but by then the work is done, so it is neither an error nor worth a long wait.
 */
const closeSession = limitFunction(
  async (link: Link, sessionHandle: SessionHandle): Promise<void> => {
    await link
      .call((driver) => driver.closeSession({ sessionHandle }), { seconds: CLOSE_SECONDS })
      .catch(() => undefined);
    link.close();
  },
  { concurrency: 1 },
);

/** A session on a Spark Thrift server. */
export class Client {
  /** The statements whose settings the session is known to have. They are not sent. */
  readonly #inForce = new Set<string>();
  #isStarting = true;
  private constructor(
    private readonly address: EngineAddress,
    private readonly options: ConnectOptions,
    private readonly login: Login,
    private readonly link: Link,
    private readonly session: SessionHandle,
  ) {}

  /** The settings and the database go with the connection. A gateway may drop them. */
  static async open(
    address: EngineAddress,
    options: ConnectOptions,
    settings: ReadonlyMap<string, string>,
  ): Promise<Client> {
    const [database = '', ...more] = address.path;
    const login = loginFor(address);
    const link = new Link(address, login);
    const request = {
      client_protocol: Thrift.TProtocolVersion.HIVE_CLI_SERVICE_PROTOCOL_V10,
      username: address.user ?? 'etlc',
      configuration: Object.fromEntries([
        ...[...settings].map(([key, value]) => [`set:hiveconf:${key}`, value]),
        ...(/^\w+$/.test(database) && more.length === 0 ? [['use:database', database]] : []),
      ]) as never,
    };
    const { status, sessionHandle } = await link.open((driver) => driver.openSession(request));
    if (status.statusCode <= Thrift.TStatusCode.SUCCESS_WITH_INFO_STATUS)
      return new Client(address, options, login, link, sessionHandle);
    link.close();
    throw new Problem(
      'connection',
      `Spark refused the session: ${login.redact(status.errorMessage ?? '').split('\n')[0]}`,
      'Check the user, the database in the engine’s URL, and its session settings.',
    );
  }

  noteSettings(settings: Iterable<SessionSetting>): void {
    for (const each of settings) this.#inForce.add(print(setting(each), spark));
  }

  async set(wanted: SessionSetting): Promise<void> {
    await this.execute(print(setting(wanted), spark), READS);
    this.noteSettings([wanted]);
  }

  async execute(sql: string, how: ExecuteOptions = {}): Promise<unknown[][]> {
    if (this.#inForce.has(sql)) return [];
    // A user's statement may change any setting.
    if (!how.effect) this.#inForce.clear();
    const rows: unknown[][] = [];
    for await (const batch of this.batches(sql, how)) for (const row of batch) rows.push(row);
    return rows;
  }

  async *batches(
    statement: string,
    { effect, evenIfCancelled = false }: ExecuteOptions = {},
  ): AsyncGenerator<unknown[][]> {
    const signal = statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
    throwIfStopped(signal);
    this.options.onStatement?.(statement);
    let operationHandle: OperationHandle | undefined;
    let stopping: Promise<void> | undefined;
    // A call may be holding this socket, so the cancel goes over another.
    const stop = (): void => {
      if (this.#isStarting) this.link.close();
      stopping ??= operationHandle && this.#cancel(operationHandle);
    };
    signal.addEventListener('abort', stop);
    try {
      // Only a statement that runs apart from its call has a handle by which to cancel it.
      const begun = await this.link.call(
        (driver) => driver.executeStatement({ sessionHandle: this.session, statement, runAsync: true }),
        {
          seconds: this.#isStarting ? Math.max(START_SECONDS, this.address.connectTimeout ?? 0) : undefined,
          isRepeatable: effect === 'reads',
        },
      );
      this.#isStarting = false;
      ({ operationHandle } = this.#checked(begun));
      await this.#finished(operationHandle as OperationHandle, signal);
      while (effect !== 'writes') {
        const request = {
          operationHandle: operationHandle as OperationHandle,
          orientation: Thrift.TFetchOrientation.FETCH_NEXT,
          maxRows: BATCH_ROWS as never,
        };
        const { results } = this.#checked(
          await this.link.call((driver) => driver.fetchResults(request), { seconds: Infinity }),
        );
        const rows = rowsOf((results?.columns ?? []) as unknown as ThriftColumn[]);
        throwIfStopped(signal);
        if (rows.length === 0) break;
        yield rows;
      }
    } catch (error) {
      if (signal.aborted) stop();
      throwIfStopped(signal);
      if (!(error instanceof LinkLost)) throw error;
      if (effect === 'reads') throw unreachable(`Spark at ${this.address.host}`, error);
      throw outcomeUnknown(
        error.message,
        'See how it ended in the JDBC/ODBC tab of Spark’s web page. Then look at the target before you run again.',
      );
    } finally {
      signal.removeEventListener('abort', stop);
      await stopping;
      if (operationHandle)
        await this.link
          .call((driver) => driver.closeOperation({ operationHandle: operationHandle as OperationHandle }))
          .catch(() => undefined);
    }
  }

  close(): Promise<void> {
    return closeSession(this.link, this.session);
  }

  async #finished(operationHandle: OperationHandle, signal: AbortSignal): Promise<void> {
    for (let wait = 2; ; wait = Math.min(wait * 2, LONGEST_POLL)) {
      throwIfStopped(signal);
      const { operationState, errorMessage } = this.#checked(
        await this.link.call((driver) => driver.getOperationStatus({ operationHandle }), { isRepeatable: true }),
      );
      if (operationState === FINISHED_STATE) return;
      if (![INITIALIZED_STATE, PENDING_STATE, RUNNING_STATE].includes(operationState))
        throw this.#engineError(errorMessage ?? 'The statement was cancelled on the server.');
      // The Thrift protocol carries no measure of progress from Spark.
      this.options.onProgress(undefined);
      await sleep(wait);
    }
  }

  async #cancel(operationHandle: OperationHandle): Promise<void> {
    const link = new Link(this.address, this.login);
    await link
      .open(async (driver) => {
        await driver.cancelOperation({ operationHandle });
        await driver.closeOperation({ operationHandle });
      })
      .catch(() => undefined);
    link.close();
  }

  #checked<T extends { status: { statusCode: number; errorMessage?: string; infoMessages?: string[] } }>(
    response: T,
  ): T {
    const { statusCode, errorMessage = '', infoMessages } = response.status;
    if (statusCode <= Thrift.TStatusCode.STILL_EXECUTING_STATUS) return response;
    const causes = (infoMessages ?? []).flatMap((line) => /^\*[\w.$]+:([\s\S]*):\d+:\d+$/.exec(line)?.[1] ?? []);
    throw this.#engineError([errorMessage ?? '', ...causes].join('\nCaused by: '));
  }

  /** Spark sends a whole Java stack. What a person needs is its first message and its last cause. */
  #engineError(stack: string): EngineError {
    const text = this.login.redact(stack);
    const raised = (RAISED.exec(text) ?? RAISED_BEFORE_4.exec(text))?.[1];
    const messages = text
      .split(/\nCaused by: /)
      .map((part) =>
        (part.split(/\n\tat |\n== SQL|;\n'?\w+ /)[0] as string)
          .replace(/^(?:(?:[\w$]+\.)+[\w$]+: |Error running query: |\[[\w.]+\] (?=org\.apache))+/, '')
          .trim(),
      );
    return new EngineError([...new Set([messages[0], messages.at(-1)])].join(' Cause: '), raised);
  }
}
