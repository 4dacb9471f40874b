// A file or a folder on this machine. A commit is a rename of what was staged beside it.

import { existsSync, lstatSync, readdirSync, realpathSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import { hasScheme, type Target } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import { outlastTick, stampOf } from '../../ground/file-times.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import type { Change, FileStore, Prepared, StoredFile } from '../files/file-store.ts';
import { isMarkerFile, otherThing } from '../files/output-files.ts';
import { digestOfFiles } from './file-digest.ts';
import { localVersion } from './file-version.ts';
import { syncAll, syncName, takeOver } from './finish-files.ts';
import { followLinks } from './links.ts';
import { FilePlace, remove } from './place.ts';
import { FileReceipts } from './receipts.ts';
import { localState } from './state.ts';
import { swapFolder } from './swap.ts';
import { FileVersions } from './versions.ts';

export function localFileStore({ name, location, layout }: TargetPlace, runId: string): FileStore {
  if (hasScheme(location))
    throw new Problem(
      'publish',
      `On DuckDB, etlc cannot replace ${name} safely.`,
      'Write to a local path, or to s3://.',
    );
  const place = new FilePlace(name, location);
  const { path } = place;
  const versions = new FileVersions(place, runId);
  const receipts = new FileReceipts(place);

  const prepared = async (prepare: () => () => void): Promise<Prepared> => {
    const change = place.onDisk(prepare);
    return async () => place.onDisk(change);
  };

  /** Lists what some runs have left. The result removes that, and puts back an output that one had moved aside. */
  const tidying = (isWanted: (helper: string) => boolean): (() => void) => {
    const [helpers, entries] = [place.helpers().filter(isWanted), versions.entries().filter(isWanted)];
    return () => {
      for (const suffix of helpers.filter((each) => /^[\w-]+\.(new|old)$/.test(each))) {
        if (suffix.endsWith('.old') && !existsSync(path)) renameSync(place.helper(suffix), path);
        else discard(place.helper(suffix), place.helper(`${runId}-gone.new`));
      }
      receipts.settle(place.helpers().filter(isWanted));
      versions.removeUnused(entries);
    };
  };

  const committing = (staged: string, { history }: Change): (() => void) => {
    takeOver(staged, path);
    syncAll(staged);
    if (history) return versions.prepare(history);
    return () => {
      receipts.issue(runId, staged);
      if (layout === 'file') renameSync(staged, path);
      else swapFolder(staged, path, place.helper(`${runId}.old`));
      syncName(path);
    };
  };

  const filesOf = ({ versioned }: Target): StoredFile[] => {
    const entry = statSync(path, { throwIfNoEntry: false });
    if (entry && (layout === 'file' ? !entry.isFile() : !entry.isDirectory())) throw otherThing(name, layout);
    if (versioned && !place.holdsData && versions.areOrphaned)
      throw new Problem(
        'version',
        `${name} is gone, but its versions are still in ${place.versionsFolder}.`,
        'To start anew, delete that folder too. To go on, restore the link.',
      );
    return entry ? filesAt(realpathSync(path)) : [];
  };

  const filesAt = (at: string): StoredFile[] => (layout === 'file' ? [storedFile(at, '')] : filesIn(at));

  const filesThere = (): Pick<StoredFile, 'path' | 'inner'>[] =>
    statSync(path).isDirectory() ? filesIn(path) : [{ path, inner: '' }];

  return {
    capabilities: { swapsFolders: true, linksFiles: true, needsUniqueNames: false },
    locks: place.locks,
    state: localState(place, runId),
    exists: async () => place.holdsData,
    async fingerprint() {
      const stamps = filesThere().map((file) => [file.inner, statSync(file.path).size, statSync(file.path).mtimeMs]);
      return JSON.stringify(stamps.sort());
    },
    digest: ({ earlier }) => digestOfFiles(filesThere(), earlier),
    version: ({ format }) => localVersion(name, path, format as FileFormat, false),
    contents: async (target) => place.onDisk(() => ({ files: filesOf(target), history: versions.read() })),
    history: async () => versions.read(),
    locationOf: (version) => versions.pathOf(version),
    admit: async () => undefined,
    stage({ versioned }) {
      const staged = versioned ? versions.pathFor(runId, layout === 'file') : place.helper(`${runId}.new`);
      let files: StoredFile[] = [];
      let noteLinks: (() => void) | undefined;
      return {
        path: staged,
        beforeLinking(kept) {
          noteLinks = place.onDisk(() => followLinks(place, kept, runId));
        },
        async prepare(change) {
          const commit = await prepared(() => committing(staged, change));
          files = place.onDisk(() => filesAt(staged));
          // So that a write just after the commit changes a stamp.
          await outlastTick(
            files.flatMap((file) => statSync(file.path, { bigint: true, throwIfNoEntry: false }) ?? []),
            'mtimeMs',
          );
          return commit;
        },
        stamps: () => files.map(({ stamp }) => stamp),
        async discard() {
          // Only its own, since by now another run may have taken this one for dead.
          place.onDisk(() => tidying((helper) => helper.includes(runId))());
          noteLinks?.();
          noteLinks = undefined;
        },
      };
    },
    prepareRecovery: () => prepared(() => tidying(() => true)),
    prepareHistory: (history) => prepared(() => versions.prepare(history)),
    prepareCollection: () =>
      prepared(() => {
        const entries = versions.entries();
        return () => versions.removeUnused(entries);
      }),
    hasLanded: async (receipt) => receipts.hasLanded(receipt),
    forget: async (receipt) => place.onDisk(() => receipts.forget(receipt)),
    remove: async () =>
      place.onDisk(() => {
        for (const each of [path, ...place.helpers().map((suffix) => place.helper(suffix))]) remove(each);
      }),
    close: () => place.removeEmptyFolders(),
  };
}

function filesIn(folder: string, above = ''): StoredFile[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const [path, inner] = [join(folder, entry.name), above + entry.name];
    if (entry.isDirectory() && entry.name.includes('=')) return filesIn(path, `${inner}/`);
    if (entry.isFile() && isMarkerFile(entry.name)) return [];
    return { ...storedFile(path, inner), isSpecial: !entry.isFile() };
  });
}

function storedFile(path: string, inner: string): StoredFile {
  // A dry run holds no lock, so the file may be gone.
  const entry = lstatSync(path, { bigint: true, throwIfNoEntry: false });
  return { path, inner, size: Number(entry?.size ?? 0), stamp: `${inner} ${entry && stampOf(entry)}` };
}

/** It goes at once, so that a run that wakes cannot publish half of it. */
function discard(path: string, bin: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })) return;
  renameSync(path, bin);
  remove(bin);
}
