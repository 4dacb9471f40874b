import type { Logger } from '../../dsl/observe.ts';
import type { Access, Destination, Lease, LockPlace, OpenTarget } from '../ground/destination.ts';
import { DEFAULT_LOCK_SECONDS } from '../ground/engine-address.ts';
import type { Connected, TargetPlace } from '../ground/stores.ts';
import { Lock } from './lock.ts';

export function inLockOrder<T extends TargetPlace>(targets: readonly T[]): T[] {
  return targets.toSorted((a, b) => (a.location < b.location ? -1 : 1));
}

interface LockOptions {
  readonly lockTimeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly log?: Logger | undefined;
}

/** The targets of one run, and its locks on them. Those are taken before any source is read, since a job may read its own. */
export class Destinations {
  readonly #destinations = new Map<string, Promise<Destination>>();
  readonly #locks = new Map<string, Lock>();

  constructor(
    private readonly engine: Connected,
    private readonly options: LockOptions,
  ) {}

  of(target: TargetPlace): Promise<Destination> {
    const destination = this.#destinations.get(target.name) ?? this.engine.stores.destination(target);
    this.#destinations.set(target.name, destination);
    return destination;
  }

  async exists(target: TargetPlace): Promise<boolean> {
    return (await this.of(target)).exists();
  }

  async open(
    target: TargetPlace,
    { writes, ...access }: Omit<Access, 'lock'> & { writes: boolean },
  ): Promise<OpenTarget> {
    const { lockTimeout = DEFAULT_LOCK_SECONDS, signal, log } = this.options;
    const lock = async (place: LockPlace): Promise<Lease> => {
      const taken = await Lock.take(place, {
        target: target.name,
        runId: this.engine.runId,
        seconds: lockTimeout,
        signal,
        onWait: () => log?.info(`Waiting for another run to leave ${target.name}.`),
      });
      this.#locks.set(target.name, taken);
      return taken;
    };
    return (await this.of(target)).open({ ...access, lock: writes ? lock : undefined });
  }

  /** In one order, so that two runs never wait for each other. */
  async lockAll(targets: readonly TargetPlace[]): Promise<void> {
    for (const target of inLockOrder(targets)) await this.open(target, { writes: true, makesSchema: true });
  }

  async verify(target: TargetPlace): Promise<void> {
    await this.#locks.get(target.name)?.verify();
  }

  /** Never rejects: the next run takes a marker that stays for a dead run's. */
  async release(): Promise<void> {
    for (const [name, destination] of [...this.#destinations].reverse()) {
      try {
        await this.#locks.get(name)?.release();
        (await destination).close();
      } catch (error) {
        this.options.log?.debug(`The lock on ${name} could not be removed: ${(error as Error).message}`);
      }
    }
    this.#locks.clear();
  }
}
