// A file or a folder on S3. New files go up as uploads that nobody sees; a commit completes them and changes the state.

import { statSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { globSync } from 'tinyglobby';
import { Problem } from '../../../compiler/entry/errors.ts';
import { type Target, withoutSlash } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Scratch } from '../../files/scratch.ts';
import { type Lease, Overtaken } from '../../ground/destination.ts';
import { requireAllowed } from '../../ground/risks.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import type { Change, FileStore, Prepared, StoredFile } from '../files/file-store.ts';
import { isMarkerFile, otherThing } from '../files/output-files.ts';
import { remove } from '../local/place.ts';
import { Refusal, splitUrl } from './bucket.ts';
import { objectsVersion } from './list-objects.ts';
import { type Entry, helperKey, S3Place, type State, versionEntries, writeVersionEntries } from './place.ts';
import { s3State } from './state.ts';
import type { S3Store } from './store.ts';
import { S3Target } from './target.ts';

interface Means {
  readonly connection: Connection;
  readonly store: S3Store;
  readonly scratch: Scratch;
  readonly runId: string;
}

export async function s3FileStore(
  { connection, store, scratch, runId }: Means,
  { name, location, layout }: TargetPlace,
): Promise<FileStore> {
  const key = splitUrl(location).key.replace(/\/+$/, '');
  if (key === '' || /[*?[]/.test(key))
    throw new Problem(
      'publish',
      `${name} cannot be a target.`,
      'Name a file or a folder inside the bucket, with no *, ? or [.',
    );
  const bucket = await store.bucket(location, { evenIfCancelled: true });
  const place = new S3Place(bucket, key);
  const target = new S3Target(place, runId);
  const state = s3State(place);

  const entriesIn = async (seen: State): Promise<Entry[]> => {
    if (seen.history) return versionEntries(bucket, place.versionKey(seen.history.current));
    const [object, inside] = await Promise.all([bucket.head(key), place.folderEntries(seen)]);
    const data = inside.filter(({ inner }) => !isMarkerFile(basename(inner)));
    if (layout === 'file' ? data.length > 0 : object?.size) throw otherThing(name, layout);
    return layout === 'folder' ? data : object ? [{ ...object, inner: basename(key) }] : [];
  };

  const prepare = async (
    load: Target,
    folder: string,
    { kept, dropped, history }: Change,
    lease: Lease,
    stamps: string[],
  ): Promise<Prepared> => {
    const home = history ? place.versionKey(runId) : key;
    const fresh = globSync('**', { cwd: folder, dot: true });
    const overwritten = history ? undefined : layout === 'file' ? key : keyToOverwrite(load, fresh, dropped);
    const isOverwrite = overwritten !== undefined;
    const files = fresh.map((inner) => ({
      key: overwritten ?? `${home}/${inner}`,
      file: join(folder, inner),
      size: statSync(join(folder, inner)).size,
    }));
    const onUnfenced = (): void =>
      requireAllowed(
        load,
        'lostUpdate',
        `The server of ${name} ignores If-Match on a write, so a run that wakes from a pause could undo a later one.`,
        'Use a server that has conditional writes.',
      );
    const finish = await target.upload(files, await store.bucket(location), { isOverwrite, onUnfenced });
    const complete = async (): Promise<void> => {
      // The list of a version's files has no tags.
      for (const made of await finish()) stamps.push(stampOf(history ? { ...made, etag: '' } : made));
      for (const { stamp } of kept) stamps.push(stamp);
    };
    if (history) {
      await complete();
      const shared = kept.map(({ path, size }) => ({ key: splitUrl(path).key, size }));
      await writeVersionEntries(bucket, home, [...files, ...shared]);
    }
    const obsolete = history || isOverwrite ? [] : dropped.map(({ path }) => splitUrl(path).key);
    return async () => {
      if (isOverwrite) {
        await complete().catch(inDoubt);
        // The file is there, and whoever tidies up will note that.
        await target.commit({}).catch(() => undefined);
      } else {
        if (!history) await complete();
        await target.commit({ obsolete, history }).catch(inDoubt);
      }
      await target.tidy(lease).catch((error: Error) => {
        if (obsolete.length > 0)
          connection.notify(
            `The old files of ${name} are still there, and other programs will read them until the next run: ${error.message}`,
          );
      });
    };
  };

  return {
    capabilities: { swapsFolders: false, linksFiles: false, needsUniqueNames: true },
    locks: { list: state.list, create: (marker) => state.write(marker, ''), remove: state.remove },
    state,
    exists: async () => (await entriesIn(await target.state())).length > 0,
    fingerprint: async () =>
      JSON.stringify((await entriesIn(await target.state())).map((each) => [each.key, each.etag])),
    version: ({ format }) => objectsVersion(bucket, name, location, format as FileFormat),
    async contents() {
      const seen = await target.state();
      const files = (await entriesIn(seen)).map((entry) => ({
        ...entry,
        path: bucket.urlOf(entry.key),
        stamp: stampOf(entry),
      }));
      return { files, history: seen.history };
    },
    history: async () => (await target.state()).history,
    locationOf: (version) => helperKey(withoutSlash(location), `versions/${version}`),
    admit: () => store.admit(connection, location),
    stage(load, lease) {
      const folder = scratch.next();
      const stamps: string[] = [];
      return {
        path: layout === 'file' ? join(folder, basename(key)) : folder,
        prepare: (change) => prepare(load, folder, change, lease, stamps),
        stamps: () => stamps,
        async discard() {
          remove(folder);
          await target.tidy(lease);
        },
      };
    },
    prepareRecovery: (dead) => target.prepareRecovery(dead),
    prepareHistory: async (history) => () => target.change({ history }),
    prepareCollection: (history) => target.prepareCollection(history),
    // Afresh, since the answer to this run's own commit may have been lost.
    hasLanded: async (receipt) => (await place.look()).state.landed.includes(receipt),
    forget: (receipt) => target.forget(receipt),
    async remove() {
      const all = [...(await bucket.list(`${key}/`)), ...(await bucket.list(place.helper('')))];
      await bucket.remove([key, ...all.map((object) => object.key)]);
    },
    close: () => undefined,
  };
}

const stampOf = ({ key, etag }: Pick<Entry, 'key' | 'etag'>): string => `${key} ${etag}`;

/**
 * S3 changes one object at a time. So a plain folder is replaced in one step only if one file takes the key of
 * another, which this gives. Any other load that drops rows needs the job's consent.
 */
function keyToOverwrite(target: Target, fresh: readonly string[], dropped: readonly StoredFile[]): string | undefined {
  const kindOf = (inner: string): string => `${posix.dirname(inner)} ${posix.extname(inner)}`;
  const [old] = dropped;
  if (!old || fresh.length + dropped.length === 1) return undefined;
  if (dropped.length === 1 && fresh.length === 1 && kindOf(fresh[0] as string) === kindOf(old.inner))
    return splitUrl(old.path).key;
  // Where a mode keeps partitions, a file at the top stands for no rows.
  if (!(target.mode && target.partitionBy.length > 0 && dropped.every(({ inner }) => !inner.includes('/'))))
    requireAllowed(
      target,
      'nonAtomic',
      `This load changes several files of ${target.name}. Other programs would see old and new rows together, and after a kill until the next run.`,
      'Write one file, an Iceberg table, or a new folder with versioned: true.',
    );
  return undefined;
}

/** A request that got no answer may have been carried out. */
function inDoubt(error: Error): never {
  if (error instanceof Overtaken || (error instanceof Refusal && error.status < 500)) throw error;
  const message = `The commit got no answer (${error.message.split('\n')[0]}): outcome unknown.`;
  throw new Problem('outcomeUnknown', message, 'Check the network and the server.');
}
