// The connection that lasts between the jobs of a run. It asks for versions and manifests, and so keeps a database
// file open. Each job still has a connection of its own, so no temporary table or macro of one reaches another.

import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { connect } from '../connect/connect.ts';
import { isInMemory } from '../ground/engine-address.ts';
import { newRunId } from '../ground/run-id.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import type { Connected } from '../ground/stores.ts';
import { explaining } from './explain-failure.ts';
import type { SessionRequest } from './request.ts';

/** After so long, a process that waits for the file gets its turn between two jobs. */
const LONGEST_HOLD_SECONDS = 3;
/** It tries more often than this. */
const TURN_MILLISECONDS = 60;
/** For that, the jobs that are running get so long to end. */
const DRAIN_SECONDS = 0.3;
/** A server, or something on the way to it, may drop a connection that is silent for longer. */
const LONGEST_IDLE_SECONDS = 60;

export class RunEngine {
  /** A connection takes one statement at a time. */
  readonly #inTurn = pLimit(1);
  #open: Connected | undefined;
  #held = stopwatch();
  /** No job begins while another process may have its turn. */
  #turn: Promise<void> | undefined;
  #idle = stopwatch();
  #running = 0;
  /** Of the last try to connect that failed. */
  #failure: unknown;

  constructor(private readonly run: Pick<SessionRequest, 'address' | 'root' | 'use' | 'signal' | 'log'>) {}

  /** `job` is the one that fails if there is no connection. */
  use<T>(job: string, work: (engine: Connected) => Promise<T>): Promise<T> {
    const { address, root } = this.run;
    const [task, earlier] = [{ job, engine: address.kind, root }, this.#failure];
    return this.#inTurn(async () => {
      if (!address.file && this.#idle() > LONGEST_IDLE_SECONDS) await this.#close();
      // Those who waited behind a try that failed need not wait for another.
      const connecting = (): Promise<Connected> =>
        this.#failure === earlier ? this.#connect() : Promise.reject(this.#failure);
      const engine = this.#open ?? (await explaining(task, `connect to ${address.kind}`, connecting));
      return explaining(task, 'look at its sources', () => work(engine)).finally(() => {
        this.#idle = stopwatch();
      });
    });
  }

  /** Does one job's work, and leaves the database file open for the next where that is safe. */
  async around<T>(job: string, work: () => Promise<T>): Promise<T> {
    const { file, catalogs = [] } = this.run.address;
    // The job then gets the instance that this has left.
    if (isInMemory(this.run.address) && catalogs.length === 0) await this.close();
    // An attached catalog remembers the schemas and tables that it has seen.
    if (!file) return catalogs.length === 0 ? work() : work().finally(() => this.close());
    if (this.#open && this.#held() > LONGEST_HOLD_SECONDS) [this.#held, this.#turn] = [stopwatch(), this.#giveTurn()];
    await this.#turn;
    let isSound = false;
    this.#running++;
    try {
      await this.use(job, async () => undefined);
      const result = await work();
      isSound = catalogs.length === 0;
      return result;
    } finally {
      this.#running--;
      // Some errors leave the whole instance unusable.
      if (!isSound) await this.close();
    }
  }

  /** Lets go of the database file, for code of the user's that may open it. */
  async release(): Promise<void> {
    if (this.run.address.file) await this.close();
  }

  /** The next use connects again. It never rejects. */
  close(): Promise<void> {
    return this.#inTurn(() => this.#close());
  }

  async #giveTurn(): Promise<void> {
    for (const waited = stopwatch(); this.#running > 0 && waited() < DRAIN_SECONDS; ) await sleep(5);
    if (this.#running === 0) await this.#inTurn(() => this.#close().then(() => sleep(TURN_MILLISECONDS)));
  }

  async #close(): Promise<void> {
    const engine = this.#open;
    this.#open = undefined;
    await engine?.close().catch(() => undefined);
  }

  async #connect(): Promise<Connected> {
    const { address, use, signal, log } = this.run;
    const engine = await connect(address, {
      runId: newRunId(),
      readOnly: use !== 'run',
      signal,
      onProgress: () => undefined,
      onStatement: (sql) => log?.trace(sql),
      onNotice: log && ((message) => log.info(message)),
    }).catch((error: unknown) => {
      this.#failure = error;
      throw error;
    });
    [this.#open, this.#held] = [engine, stopwatch()];
    return engine;
  }
}
