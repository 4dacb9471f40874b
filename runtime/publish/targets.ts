import type { Target } from '../../compiler/entry/plans.ts';
import type { Logger } from '../../dsl/observe.ts';
import type { Destination } from '../ground/destination.ts';
import type { Engine } from '../ground/engine.ts';
import { DEFAULT_LOCK_SECONDS, Lock } from './lock.ts';

type Place = Pick<Target, 'name' | 'location' | 'layout'>;

export function inLockOrder<T extends Place>(targets: readonly T[]): T[] {
  return targets.toSorted((a, b) => (a.location < b.location ? -1 : 1));
}

interface ClaimOptions {
  readonly lockTimeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly log?: Logger | undefined;
}

/** The targets that one run holds. They are taken before any source is read, since a job may read its own. */
export class Claims {
  readonly #destinations = new Map<string, Destination>();
  readonly #locks = new Map<string, Lock>();

  constructor(
    private readonly engine: Engine,
    private readonly options: ClaimOptions,
  ) {}

  destination(target: Place): Destination {
    const destination = this.#destinations.get(target.name) ?? this.engine.destination(target);
    this.#destinations.set(target.name, destination);
    return destination;
  }

  async take(target: Place): Promise<void> {
    const { lockTimeout = DEFAULT_LOCK_SECONDS, signal, log } = this.options;
    const destination = this.destination(target);
    const lock = await Lock.take(destination.locks, {
      target: target.name,
      runId: this.engine.runId,
      seconds: lockTimeout,
      signal,
      onWait: () => log?.info(`Waiting for another run to leave ${target.name}.`),
    });
    this.#locks.set(target.name, lock);
    await destination.recover(lock);
  }

  /** In one order, so that two runs never wait for each other. */
  async takeAll(targets: readonly Place[]): Promise<void> {
    for (const target of inLockOrder(targets)) {
      await this.destination(target).makeRoom?.();
      await this.take(target);
    }
  }

  holds(target: Target): boolean {
    return this.#locks.has(target.name);
  }

  async verify(target: Place): Promise<void> {
    await this.#locks.get(target.name)?.verify();
  }

  /** Never rejects: the next run takes a marker that stays for a dead run's. */
  async release(): Promise<void> {
    for (const [name, destination] of [...this.#destinations].reverse()) {
      try {
        await this.#locks.get(name)?.release();
        destination.leave?.();
      } catch (error) {
        this.options.log?.debug(`The lock on ${name} could not be removed: ${(error as Error).message}`);
      }
    }
    this.#locks.clear();
  }
}
