import { existsSync, lstatSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import { compactFiles } from '../../publish/files/compact.ts';
import { checkOwnership, heldFiles, holdsData, storedFiles } from '../../publish/files/stored.ts';
import { publishedFiles, writeFiles } from '../../publish/files/write.ts';
import type { FlatDestination } from '../../publish/flat-destination.ts';
import { outcomeIn, withVersion } from '../../publish/history.ts';
import { requireSameKind } from '../../publish/schema-change.ts';
import { syncAll, syncName, takeOver } from './finish-files.ts';
import { FilePlace, remove, share, unwritable } from './place.ts';
import { FileReceipts } from './receipts.ts';
import { localState } from './state.ts';
import { swapFolder } from './swap.ts';
import { FileVersions } from './versions.ts';

/** It goes at once, so that a run that wakes cannot publish half of it. */
function discard(path: string, bin: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })) return;
  renameSync(path, bin);
  remove(bin);
}

export function fileDestination(
  connection: Connection,
  { name, location }: Pick<Target, 'name' | 'location'>,
  runId: string,
): FlatDestination {
  if (hasScheme(location))
    throw new Problem(
      'publish',
      `On DuckDB, etlc cannot replace ${name} safely.`,
      'Write to a local path, or to s3://.',
    );
  const place = new FilePlace(name, location);
  const versions = new FileVersions(place, runId);
  const { path } = place;

  const receipts = new FileReceipts(place);

  /** Removes what runs left, and puts back an output that one of them had moved aside. */
  const removeLeftovers = (helpers: readonly string[]): void => {
    for (const suffix of helpers.filter((each) => /^[\w-]+\.(new|old)$/.test(each))) {
      if (suffix.endsWith('.old') && !existsSync(path)) renameSync(place.helper(suffix), path);
      else discard(place.helper(suffix), place.helper(`${runId}-gone.new`));
    }
  };

  const stage = async (load: LoadStep, time: string): Promise<StagedLoad['publish']> => {
    const { target } = load;
    const history = await versions.read();
    const staged = target.versioned ? versions.pathFor(runId, target.layout === 'file') : place.helper(`${runId}.new`);
    const stored = target.mode && (await storedFiles(connection, load, heldFiles(place), history));
    const written = await writeFiles({ connection, load, stored, path: staged, time });
    place.onDisk(() => {
      for (const file of written.kept) share(file.path, join(staged, file.inner));
    });
    // The audits have yet to read the new files.
    const inUse = new Set(load.exposes && written.files);
    if (written.kept.length > 0 && (target.mode === 'append' || target.interval))
      for (const folder of new Set(written.files.map((file) => dirname(file))))
        await compactFiles(connection, folder, target.format, inUse).catch((error: unknown) =>
          Promise.reject(unwritable(name, error)),
        );
    place.onDisk(() => {
      takeOver(staged, path);
      syncAll(staged);
    });
    return async (announce) => {
      checkOwnership(place, target);
      if (target.versioned) {
        const next = withVersion(history, load, { id: runId, time, ...written });
        // A folder with no rows may be waiting where the link is to go. Its markers are in the version.
        if (!history && existsSync(path) && !holdsData(place)) place.onDisk(() => remove(path));
        await versions.commit(next.history, announce);
        syncName(path);
        return next.published;
      }
      await announce(runId);
      place.onDisk(() => receipts.issue(runId, staged));
      place.onDisk(() =>
        target.layout === 'file' ? renameSync(staged, path) : swapFolder(staged, path, place.helper(`${runId}.old`)),
      );
      syncName(path);
      return publishedFiles(target, written);
    };
  };

  return {
    locks: place.locks,
    versions,
    async recover(hold) {
      versions.hold = hold;
      const [helpers, entries] = place.onDisk(() => [place.helpers(), versions.entries()]);
      await hold.verify();
      place.onDisk(() => {
        removeLeftovers(helpers);
        receipts.settle(place.helpers());
        versions.recover(entries);
      });
    },
    state: localState(place, runId),
    remove: async () =>
      place.onDisk(() => {
        for (const each of [path, ...place.helpers().map((suffix) => place.helper(suffix))]) remove(each);
      }),
    outcomeOf: async (receipt) =>
      place.isVersioned ? outcomeIn(await versions.read(), receipt) : receipts.outcomeOf(receipt),
    forget: async (receipt) => place.onDisk(() => receipts.forget(receipt)),
    exists: async () => holdsData(place),
    leave: () => place.removeEmptyFolders(),

    async check(load) {
      checkOwnership(place, load.target);
      requireSameKind(load.target, holdsData(place), place.isVersioned);
      if (load.target.versioned && versions.areOrphaned)
        throw new Problem(
          'version',
          `${name} is gone, but its versions are still in ${place.versionsFolder}.`,
          'To start anew, delete that folder too. To go on, restore the link.',
        );
      if (load.target.mode) await storedFiles(connection, load, heldFiles(place), await versions.read());
    },

    async stage(load, { time }) {
      // Only its own, since by now another run may have taken this one for dead.
      const own = (names: readonly string[]): string[] => names.filter((each) => each.includes(runId));
      const cleanUp = async (): Promise<void> =>
        place.onDisk(() => {
          removeLeftovers(own(place.helpers()));
          receipts.settle(own(place.helpers()));
          versions.recover(own(versions.entries()));
        });
      try {
        return { publish: await stage(load, time), cleanUp };
      } catch (error) {
        await cleanUp().catch(() => undefined);
        throw error;
      }
    },
  };
}
