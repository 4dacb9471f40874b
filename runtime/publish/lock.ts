// Keeps a second run off a target. Each run puts up a marker and then looks for others', so of two that
// come at once at least one sees the other. That needs no more of a store than making and listing names.

import { threadId } from 'node:worker_threads';
import pLimit from 'p-limit';
import { Problem } from '../../compiler/entry/errors.ts';
import type { Lease, LockPlace } from '../ground/destination.ts';
import { hasEnded, type Owner, THIS_PROCESS } from '../ground/owner.ts';
import { Again, retrying } from '../ground/retrying.ts';
import { RUN_ID } from '../ground/run-id.ts';

interface LockRequest {
  readonly target: string;
  readonly runId: string;
  readonly seconds: number;
  readonly signal?: AbortSignal | undefined;
  readonly onWait?: () => void;
}

interface Marker extends Owner {
  readonly name: string;
  readonly runId: string;
  readonly thread: number;
  readonly renewed: number;
}

/** A marker that has not been renewed for this long is a dead run's, on whatever machine. */
const LEASE_SECONDS = 60;
const RENEW_SECONDS = 15;
/** Another machine's clock may be wrong by up to this. */
const SKEW_SECONDS = 86_400;
const MARKER = new RegExp(`^(${RUN_ID.source})_lock_([0-9a-f]+)_(\\d+)_(\\d+)_([0-9a-z]+)$`);

const seconds = (): number => Math.floor(Date.now() / 1000);
/** The locks of this thread, each with its run, from the first try until their marker is gone. */
const active = new Map<Lock, string>();

export class Lock implements Lease {
  /** The runs whose markers were found dead. */
  readonly dead: string[] = [];
  #name = '';
  #renewed = 0;
  #isLost = false;
  /** A marker that may have expired. The lock has been held throughout only if it is still there. */
  #doubted = '';
  readonly #renewals = pLimit(1);
  /** When each marker of another run was first listed. */
  readonly #sighted = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly place: LockPlace,
    private readonly request: LockRequest,
  ) {}

  static async take(place: LockPlace, request: LockRequest): Promise<Lock> {
    const lock = new Lock(place, request);
    const deadline = Date.now() + request.seconds * 1000;
    active.set(lock, request.runId);
    try {
      for (let isFirst = true; ; isFirst = false) {
        await lock.#mark();
        const others = await lock.#others();
        if (others.length === 0) break;
        await lock.#unmark();
        if (isFirst) request.onWait?.();
        await lock.#waitOut(others, deadline);
      }
    } catch (error) {
      await lock.release().catch(() => undefined);
      throw error;
    }
    lock.#timer = setInterval(() => lock.#renew().catch(() => undefined), RENEW_SECONDS * 1000).unref();
    return lock;
  }

  /** A run that was suspended, or cut off from the server, may have been taken for dead. */
  async verify(): Promise<void> {
    // A renewal that is on its way may be about to find the lock gone.
    await this.#renewals(() => undefined);
    if (seconds() - this.#renewed > 2 * RENEW_SECONDS) await this.#renew();
    if (this.#doubted) await this.#settleDoubt();
    if (this.#isLost)
      throw new Problem(
        'conflict',
        `Another run took over ${this.request.target} while this one was silent. Nothing was published there.`,
        'Run it again.',
      );
  }

  async release(): Promise<void> {
    clearInterval(this.#timer);
    await this.#renewals(() => undefined);
    if (this.#doubted) await this.#remove(this.#doubted).catch(() => undefined);
    await this.#unmark().finally(() => active.delete(this));
  }

  async #mark(): Promise<void> {
    const now = seconds();
    const name = `${this.request.runId}_lock_${THIS_PROCESS.machine}_${THIS_PROCESS.pid}_${threadId}_${now.toString(36)}`;
    await this.place.create(name);
    [this.#name, this.#renewed] = [name, now];
  }

  async #unmark(): Promise<void> {
    if (this.#name) await this.#remove(this.#name);
    this.#name = '';
  }

  /** Two runs may remove one marker at once, and a metastore then fails the slower, `if exists` or not. */
  #remove(name: string): Promise<void> {
    const attempt = (): Promise<void> => this.place.remove(name).catch((error) => Promise.reject(new Again(error)));
    return retrying(attempt, { tries: 3, firstPauseMs: 150 });
  }

  #renew(): Promise<void> {
    return this.#renewals(async () => {
      const [old, renewed] = [this.#name, this.#renewed];
      if (this.#doubted) await this.#settleDoubt();
      if (renewed === seconds()) return;
      await this.#mark();
      if (seconds() - renewed <= LEASE_SECONDS - RENEW_SECONDS) return this.#remove(old);
      this.#doubted = old;
      await this.#settleDoubt();
    });
  }

  async #settleDoubt(): Promise<void> {
    const old = this.#doubted;
    const names = await this.place.list();
    // A run that has found the old marker dead, and has yet to remove it, shows by its own.
    const hasRival = names.flatMap(parseMarker).some(({ runId }) => runId !== this.request.runId);
    if (this.#doubted !== old) return;
    this.#isLost ||= hasRival || !names.includes(old);
    this.#doubted = '';
    await this.#remove(old);
  }

  /** The living ones. The dead are removed. */
  async #others(): Promise<Marker[]> {
    // A run that leaves while the list is on its way has not died.
    const before = [...active.values()];
    const markers = (await this.place.list()).flatMap(parseMarker).filter(({ runId }) => runId !== this.request.runId);
    const ownRuns = [...before, ...active.values()];
    // The old marker of a run that has a newer one is that run's to remove.
    const living = markers.filter((marker) => !this.#isDead(marker, ownRuns)).map(({ runId }) => runId);
    const dead = markers.filter(({ runId }) => !living.includes(runId));
    for (const { name, runId } of dead) {
      await this.#remove(name);
      this.dead.push(runId);
    }
    return markers.filter((marker) => !dead.includes(marker));
  }

  #isDead(marker: Marker, ownRuns: readonly string[]): boolean {
    const { name, machine, pid, thread, runId, renewed } = marker;
    if (machine === THIS_PROCESS.machine)
      return pid === THIS_PROCESS.pid && thread === threadId
        ? !ownRuns.includes(runId)
        : hasEnded(marker) || seconds() - renewed > LEASE_SECONDS;
    // The time in its name is by another clock, so its silence is timed here.
    const sighted = this.#sighted.get(name) ?? seconds();
    this.#sighted.set(name, sighted);
    return seconds() - Math.min(sighted, renewed + SKEW_SECONDS) > LEASE_SECONDS;
  }

  async #waitOut(first: readonly Marker[], deadline: number): Promise<void> {
    // Another machine's run is known to live only once it has renewed its marker.
    const isProven = ({ machine, name }: Marker): boolean =>
      machine === THIS_PROCESS.machine || !first.some((seen) => seen.name === name);
    const look = async (count: number): Promise<void> => {
      // It begins with a pause of random length, which parts two runs that came at once.
      const others = count === 1 ? first : await this.#others();
      if (others.length === 0) return;
      const holder = count > 1 && Date.now() > deadline ? others.find(isProven) : undefined;
      if (!holder) throw new Again(undefined);
      throw new Problem(
        'conflict',
        `Another run is writing ${this.request.target}: process ${holder.pid} on ${holder.machine === THIS_PROCESS.machine ? 'this' : 'another'} machine. Nothing was changed.`,
        'Run again when it has ended, or raise the engine’s lockTimeout setting.',
      );
    };
    await retrying(look, { tries: Infinity, firstPauseMs: 15, longestPauseMs: 1000, signal: this.request.signal });
  }
}

function parseMarker(name: string): Marker | [] {
  const [, runId, machine = '', pid, thread, renewed = ''] = MARKER.exec(name) ?? [];
  return runId
    ? { name, runId, machine, pid: Number(pid), thread: Number(thread), renewed: Number.parseInt(renewed, 36) }
    : [];
}
