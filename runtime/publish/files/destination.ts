// Publishes a file or a folder in any store, by every mode. DuckDB writes the new files apart from the target, on this
// machine, since its own `copy` deletes or replaces first, and a failure would leave nothing.

import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { type DataVersion, noVersionAfter, OVERWRITTEN } from '../../ground/data-version.ts';
import type { CheckedLoad, Destination, Lease, Outcome, Published, StagedLoad } from '../../ground/destination.ts';
import { Overtaken } from '../../ground/destination.ts';
import { Again, retrying } from '../../ground/retrying.ts';
import type { History, Version } from '../../ground/version-history.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import type { FileStore, Prepared, Staging, StoredFile } from '../../stores/files/file-store.ts';
import { foreignFiles, isDuckdbOutput, uniqueStem } from '../../stores/files/output-files.ts';
import { share, unwritable } from '../../stores/local/place.ts';
import { outcomeIn, partitionNames, withVersion } from '../history.ts';
import { requireSameKind } from '../schema-change.ts';
import { requireUpdatable, withPartitions } from '../update.ts';
import { compactFiles } from './compact.ts';
import { PartWriter } from './parts.ts';
import { type PreparedLoad, stagedLoad } from './staged-load.ts';
import { type StoredRows, storedRows } from './stored.ts';
import { type WrittenFiles, writeFiles } from './write.ts';

interface Publisher {
  readonly store: FileStore;
  readonly engine: FileEngine;
  readonly runId: string;
}

/** A load, and what its check found in the target. The lock keeps that true until the commit. */
interface Checked {
  readonly load: LoadStep;
  readonly files: readonly StoredFile[];
  readonly history: History | undefined;
  readonly stored: StoredRows | undefined;
}

const READ_ONLY: Lease = { dead: [], verify: () => Promise.reject(new Error('The target is not open for writing.')) };

export function fileDestination(publisher: Publisher): Destination {
  const { store } = publisher;
  const versions = { read: store.history, find: (_: History, { id }: Version) => ({ location: store.locationOf(id) }) };
  return {
    versions,
    state: store.state,
    exists: store.exists,
    fingerprint: store.fingerprint,
    digest: store.digest,
    outcomeOf: (receipt) => outcomeOf(store, receipt),
    forget: store.forget,
    remove: () => store.remove().then(() => true),
    close: store.close,
    async open({ lock }) {
      const lease = (await lock?.(store.locks)) ?? READ_ONLY;
      const apply = async (preparing: Promise<Prepared>): Promise<void> => {
        const change = await preparing;
        await lease.verify();
        await change();
      };
      // A run that only seemed dead may change the target once more.
      const recover = (): Promise<void> =>
        apply(store.prepareRecovery(lease.dead)).catch((error: unknown) => {
          throw error instanceof Overtaken ? new Again(error) : error;
        });
      if (lock) await retrying(recover, { tries: 4, firstPauseMs: 0 });
      return {
        versions: {
          ...versions,
          commit: (history) => apply(store.prepareHistory(history)),
          collect: (history) => apply(store.prepareCollection(history)),
        },
        check: async (load) => checkedLoad(publisher, lease, await check(publisher, load)),
      };
    },
  };
}

async function outcomeOf(store: FileStore, receipt: string): Promise<Outcome> {
  return (await store.hasLanded(receipt)) ? { is: 'landed' } : outcomeIn(await store.history(), receipt);
}

async function check({ store, engine }: Publisher, load: LoadStep): Promise<Checked> {
  const { target } = load;
  const { files, history } = await ownContents(store, target);
  requireSameKind(target, target.versioned === true && !history && (await store.exists()), history !== undefined);
  const keeps = target.mode !== undefined && files.length > 0;
  if (keeps) await store.admit();
  const stored = keeps ? await storedRows(engine, load, files, history) : undefined;
  requireUpdatable(target, stored !== undefined);
  return { load: withPartitions(load, stored?.listing.partitionBy), files, history, stored };
}

/** Refuses a folder that holds anything but a job's output. */
async function ownContents(store: FileStore, target: Target): ReturnType<FileStore['contents']> {
  const contents = await store.contents(target);
  const isOwn = ({ inner, isSpecial }: StoredFile): boolean =>
    !isSpecial &&
    inner.split('/').every((part, at, all) => (at + 1 < all.length ? part.includes('=') : isDuckdbOutput(part)));
  const foreign = target.layout === 'folder' ? contents.files.find((file) => !isOwn(file)) : undefined;
  if (foreign) throw foreignFiles(target.name, foreign.inner);
  return contents;
}

/** No reader of a smaller folder would compute it piece by piece. */
const FOLLOWED_BYTES = 1024 * 1024;

function checkedLoad(publisher: Publisher, lease: Lease, checked: Checked): CheckedLoad {
  const { store, engine, runId } = publisher;
  const { load, stored, files } = checked;
  const { target } = load;
  const staged = (staging: Staging, time: string, write: () => Promise<WrittenFiles>): Promise<StagedLoad> =>
    stagedLoad(
      write().then((written) => prepare(publisher, checked, { staging, time, written })),
      { target: target.name, receipt: runId, discard: staging.discard, outcomeOf: (id) => outcomeOf(store, id) },
    );
  return {
    checkRights: async () => undefined,
    stage({ time }) {
      const staging = store.stage(target, lease);
      const stem = store.capabilities.needsUniqueNames ? uniqueStem() : undefined;
      return staged(staging, time, async () => {
        const written = await writeFiles({ engine, load, stored, path: staging.path, time, stem });
        const bytes = written.kept.reduce((sum, { size }) => sum + size, 0);
        if (bytes >= FOLLOWED_BYTES && !written.isUnchanged) staging.beforeLinking?.(written.kept);
        return written;
      });
    },
    inParts() {
      const staging = store.stage(target, lease);
      const writer = new PartWriter(engine, staging.path);
      return {
        write: (own) => writer.write(own),
        stage: (kept, time) =>
          staged(staging, time, async () => {
            if (target.versioned) await store.admit();
            const written = await writer.finish(load, kept, files);
            if (written.kept.length > 0) staging.beforeLinking?.(written.kept);
            return written;
          }),
        discard: staging.discard,
      };
    },
  };
}

async function prepare(
  { store, engine, runId }: Publisher,
  { load, files, history }: Checked,
  { staging, time, written }: { staging: Staging; time: string; written: WrittenFiles },
): Promise<PreparedLoad> {
  const { target } = load;
  const { swapsFolders, linksFiles } = store.capabilities;
  if (written.isUnchanged)
    return {
      commit: async () => undefined,
      published: summaryOf(target, written),
      versionMade: () => versionWith(store, target, stampsOf(files)),
    };
  if (linksFiles)
    await addKeptFiles(engine, load, staging.path, written).catch((error: unknown) => {
      throw unwritable(target.name, error);
    });
  const whole = target.mode === 'update' ? { ...load, schema: written.fields } : load;
  const next = target.versioned ? withVersion(history, whole, { id: runId, time, ...written }) : undefined;
  const kept = new Set(written.kept);
  const dropped = files.filter((file) => !kept.has(file));
  return {
    commit: await staging.prepare({ kept: written.kept, dropped, history: next?.history }),
    published: next?.published ?? summaryOf(target, written),
    versionMade: () => versionWith(store, target, staging.stamps()),
    checkAgain: async () => void (swapsFolders && (await ownContents(store, target))),
  };
}

const stampsOf = (files: readonly StoredFile[]): string[] => files.map(({ stamp }) => stamp);

/** The target's version, if it has just these files. They are compared last, so no write can slip in between. */
function versionWith(store: FileStore, target: Target, stamps: readonly string[]): Promise<DataVersion> {
  const look = async (): Promise<DataVersion> => {
    const version = await store.version(target);
    const { files } = await store.contents(target);
    return isDeepStrictEqual(stampsOf(files).sort(), stamps.toSorted()) ? version : OVERWRITTEN;
  };
  return look().catch(noVersionAfter);
}

async function addKeptFiles(
  engine: FileEngine,
  { target, exposes }: LoadStep,
  folder: string,
  { kept, files }: WrittenFiles,
): Promise<void> {
  for (const file of kept) share(file.path, join(folder, file.inner));
  if (kept.length === 0 || !(target.mode === 'append' || target.interval)) return;
  // The audits have yet to read the new files.
  const inUse = new Set(exposes && files);
  for (const partition of new Set(files.map((file) => dirname(file))))
    await compactFiles(engine, partition, target.format, inUse);
}

function summaryOf({ mode, partitionBy }: Target, { rows, partitions }: WrittenFiles): Published {
  return { rows, ...(mode === 'replacePartitions' ? { partitions: partitionNames(partitionBy, partitions) } : {}) };
}
