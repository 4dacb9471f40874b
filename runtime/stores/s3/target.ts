import { randomBytes } from 'node:crypto';
import { type Lease, Overtaken } from '../../ground/destination.ts';
import { hasReceiptExpired } from '../../ground/run-id.ts';
import type { History } from '../../ground/version-history.ts';
import type { Prepared } from '../files/file-store.ts';
import type { S3Bucket, StoredObject } from './bucket.ts';
import { inParallel } from './in-parallel.ts';
import { listKey, type S3Place, type Seen, type State, versionEntries } from './place.ts';
import { type Outgoing, sendParts } from './upload.ts';

/** Changes one target. The runs that came before the lock was taken can no longer commit, since each change needs the state as last seen. */
export class S3Target {
  #seen: Seen | undefined;

  constructor(
    readonly place: S3Place,
    private readonly runId: string,
  ) {}

  async state(): Promise<State> {
    return (this.#seen ?? (await this.place.look())).state;
  }

  async prepareRecovery(dead: readonly string[]): Promise<Prepared> {
    const seen = await this.place.look();
    return async () => {
      this.#seen = seen;
      // A write that changes nothing else shuts out the runs that have seen the state before.
      if (dead.length > 0 || seen.state.pending) await this.change({});
      await this.#settle();
    };
  }

  /** Gives what completes the uploads, and tells their tags. Without `isOverwrite` their keys are new. `onUnfenced` may refuse a server that ignores conditions. */
  async upload(
    files: readonly Omit<Outgoing, 'id'>[],
    stoppable: S3Bucket,
    { isOverwrite, onUnfenced }: { readonly isOverwrite: boolean; onUnfenced(): void },
  ): Promise<() => Promise<Omit<StoredObject, 'size'>[]>> {
    const { place, runId } = this;
    const { bucket } = place;
    const uploads: Outgoing[] = [];
    try {
      await inParallel(files, async (file) =>
        uploads.push({ ...file, id: await stoppable.beginUpload(file.key, runId) }),
      );
      await this.change({
        pending: { run: runId, uploads: uploads.map(({ key, id }) => ({ key, id })), isOverwrite },
      });
      // The state as it is, under a condition that cannot hold.
      const same = JSON.stringify(await this.state());
      if ((await bucket.writeIf(place.helper('state'), same, `"${'0'.repeat(32)}"`)) !== undefined) onUnfenced();
    } catch (error) {
      await inParallel(uploads, ({ key, id }) => bucket.abandonUpload(key, id)).catch(() => undefined);
      throw error;
    }
    const parts = await sendParts(stoppable, uploads);
    return () =>
      inParallel([...parts], async ([{ key, id }, sent]) => {
        const etag = await bucket.completeUpload(key, id, sent);
        if (etag !== undefined) return { key, etag };
        const there = await bucket.head(key);
        if (there?.run !== runId) throw new Overtaken(bucket.urlOf(place.key));
        return there;
      });
  }

  /** Makes the completed uploads count. */
  async commit(changes: Pick<State, 'history' | 'obsolete'>): Promise<void> {
    await this.change({ ...changes, pending: undefined, landed: await this.#landedWith(this.runId) });
  }

  async forget(receipt: string): Promise<void> {
    const { landed } = await this.state();
    if (landed.includes(receipt)) await this.change({ landed: landed.filter((other) => other !== receipt) });
  }

  /** Removes what this run has left. If another has taken over, that one does. */
  async tidy(lease: Lease): Promise<void> {
    const now = await this.place.look();
    if (now.etag !== this.#seen?.etag) {
      // Its own last write may have landed without an answer.
      await lease.verify();
      this.#seen = now;
    }
    if (now.state.pending) await this.change({});
    await this.#settle();
  }

  async prepareCollection({ versions }: History): Promise<Prepared> {
    const { place } = this;
    const all = await place.bucket.list(place.versionKey(''));
    return async () => {
      const homes = versions.map(({ id }) => place.versionKey(id));
      const lists = await inParallel(homes, (home) => versionEntries(place.bucket, home));
      const used = new Set([...lists.flat().map(({ key }) => key), ...homes.map(listKey)]);
      await place.bucket.remove(all.map(({ key }) => key).filter((key) => !used.has(key)));
    };
  }

  /** Undoes the pending uploads, and deletes the obsolete files. */
  async #settle(): Promise<void> {
    const { place } = this;
    const { bucket } = place;
    const { pending, obsolete = [] } = await this.state();
    if (!pending && obsolete.length === 0) return;
    const { run = '', uploads = [], isOverwrite = false } = pending ?? {};
    await inParallel(uploads, ({ key, id }) => bucket.abandonUpload(key, id));
    const hasLanded = isOverwrite && (await bucket.head(uploads[0]?.key ?? place.key))?.run === run;
    const unwanted = pending && !isOverwrite ? [...uploads.map(({ key }) => key), listKey(place.versionKey(run))] : [];
    await bucket.remove([...unwanted, ...obsolete]);
    await this.change({
      pending: undefined,
      obsolete: undefined,
      ...(hasLanded ? { landed: await this.#landedWith(run) } : {}),
    });
  }

  async #landedWith(runId: string): Promise<string[]> {
    return [...(await this.state()).landed.filter((other) => !hasReceiptExpired(other)), runId];
  }

  /** Refuses if the state is no longer the one that was last seen. */
  async change(changes: Partial<State>): Promise<void> {
    const { place } = this;
    const seen = this.#seen ?? (await place.look());
    const state = { ...seen.state, ...changes, stamp: randomBytes(8).toString('hex') };
    const etag = await place.bucket.writeIf(place.helper('state'), JSON.stringify(state), seen.etag);
    // A write whose answer was lost is sent again, and then fails on its own result.
    const now = etag === undefined ? await place.look() : { state, etag };
    if (now.state.stamp !== state.stamp) throw new Overtaken(place.bucket.urlOf(place.key));
    this.#seen = now;
  }
}
