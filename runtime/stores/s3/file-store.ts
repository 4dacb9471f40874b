// A file or a folder on S3. DuckDB writes the rows to this machine, since its own `copy` to S3 replaces an object even if it fails.

import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { withoutSlash } from '../../../compiler/entry/plans.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Scratch } from '../../files/scratch.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import { Overtaken } from '../../ground/destination.ts';
import type { StoredFiles } from '../../publish/files/stored.ts';
import { otherThing, storedFiles } from '../../publish/files/stored.ts';
import { publishedFiles, writeFiles } from '../../publish/files/write.ts';
import type { FlatDestination } from '../../publish/flat-destination.ts';
import { outcomeIn, withVersion } from '../../publish/history.ts';
import { requireSameKind } from '../../publish/schema-change.ts';
import { unknownCommit } from '../catalogs/attached.ts';
import { foreignFiles, isDuckdbOutput, isMarkerFile } from '../files/output-files.ts';
import { remove } from '../local/place.ts';
import { splitUrl } from './bucket.ts';
import type { Entry } from './place.ts';
import { helperKey, S3Place, versionEntries, writeVersionEntries } from './place.ts';
import { s3State } from './state.ts';
import type { S3Store } from './store.ts';
import { S3Target } from './target.ts';

interface Means {
  readonly connection: Connection;
  readonly store: S3Store;
  readonly scratch: Scratch;
  readonly runId: string;
}

export async function s3Destination(
  { connection, store, scratch, runId }: Means,
  { name, location, layout }: Pick<Target, 'name' | 'location' | 'layout'>,
): Promise<FlatDestination> {
  const key = splitUrl(location).key.replace(/\/+$/, '');
  let opening: Promise<S3Target> | undefined;
  const opened = (): Promise<S3Target> => {
    if (key === '' || /[*?[]/.test(key))
      throw new Problem(
        'publish',
        `${name} cannot be a target.`,
        'Name a file or a folder inside the bucket, with no *, ? or [.',
      );
    opening ??= store
      .bucket(location, { evenIfCancelled: true })
      .then((bucket) => new S3Target(new S3Place(bucket, key), runId));
    return opening;
  };
  const shelf = s3State((await opened()).place);

  /** All that it holds, the files of others too. */
  const entries = async (): Promise<Entry[]> => {
    const target = await opened();
    const [{ place }, state] = [target, await target.state()];
    if (state.history) return versionEntries(place.bucket, place.versionKey(state.history.current));
    const [object, inside] = await Promise.all([place.bucket.head(key), place.folderEntries(state)]);
    const data = inside.filter(({ inner }) => !isMarkerFile(basename(inner)));
    if (layout === 'file' ? data.length > 0 : object?.size) throw otherThing(name, layout);
    return layout === 'folder' ? data : object ? [{ ...object, inner: basename(key) }] : [];
  };

  /** Refuses a load that does not fit what is there. */
  const survey = async (load: LoadStep): Promise<{ held: Entry[]; stored: StoredFiles | undefined }> => {
    const { target } = load;
    const { place } = await opened();
    const [held, { history }] = [await entries(), await (await opened()).state()];
    const isOwn = ({ inner }: Entry): boolean =>
      inner.split('/').every((part, at, all) => (at + 1 < all.length ? part.includes('=') : isDuckdbOutput(part)));
    const foreign = layout === 'folder' ? held.find((entry) => !isOwn(entry)) : undefined;
    if (foreign) throw foreignFiles(name, foreign.inner);
    requireSameKind(target, held.length > 0, history !== undefined);
    if (!target.mode || held.length === 0) return { held, stored: undefined };
    await store.admit(connection, location);
    const files = held.map((entry) => ({ ...entry, path: place.bucket.urlOf(entry.key) }));
    return { held, stored: await storedFiles(connection, load, files, history) };
  };

  const stage = async (load: LoadStep, time: string, folder: string): Promise<StagedLoad['publish']> => {
    const target = await opened();
    const [{ place }, { history }, { held, stored }] = [target, await target.state(), await survey(load)];
    const { versioned } = load.target;
    const path = layout === 'file' ? join(folder, basename(key)) : folder;
    // No two runs may use one key, whatever their clocks say.
    const stem = `data_${randomBytes(5).toString('hex')}`;
    const written = await writeFiles({ connection, load, stored, path, time, stem });
    const home = versioned ? place.versionKey(runId) : key;
    const files = globSync('**', { cwd: folder, dot: true }).map((inner) => ({
      key: layout === 'file' && !versioned ? key : `${home}/${inner}`,
      file: join(folder, inner),
      size: statSync(join(folder, inner)).size,
    }));
    const staying = new Set(written.kept.map(({ path }) => splitUrl(path).key));
    const isOverwrite = layout === 'file' && !versioned;
    const complete = await target.upload(files, await store.bucket(location), isOverwrite);
    if (versioned) {
      await complete();
      await writeVersionEntries(place.bucket, home, [...files, ...held.filter((entry) => staying.has(entry.key))]);
    }

    return async (announce) => {
      const next = versioned && withVersion(history, load, { id: runId, time, ...written });
      await announce(runId);
      if (!versioned && !isOverwrite) await complete();
      const obsolete =
        versioned || isOverwrite ? [] : held.map((entry) => entry.key).filter((each) => !staying.has(each));
      await committing(name, async () => {
        if (!isOverwrite) return target.commit({ obsolete, history: next?.history });
        await complete();
        // The file is there, and whoever tidies up will note that.
        await target.commit({}).catch(() => undefined);
      });
      await target.tidy().catch((error: Error) => {
        if (obsolete.length > 0)
          connection.notify(
            `The old files of ${name} are still there, and other programs will read them until the next run: ${error.message}`,
          );
      });
      return next?.published ?? publishedFiles(load.target, written);
    };
  };

  return {
    locks: { list: shelf.list, create: (marker) => shelf.write(marker, ''), remove: shelf.remove },
    versions: {
      read: async () => (await (await opened()).state()).history,
      commit: async (history) => (await opened()).setHistory(history),
      collect: async (history) => (await opened()).collect(history),
      find: (_, { id }) => ({ location: helperKey(withoutSlash(location), `versions/${id}`) }),
    },
    recover: async (hold) => (await opened()).recover(hold),
    state: shelf,
    exists: async () => (await entries()).length > 0,
    check: async (load) => void (await survey(load)),
    async outcomeOf(receipt) {
      const { landed, history } = await (await opened()).state();
      return landed.includes(receipt) ? { is: 'landed' } : outcomeIn(history, receipt);
    },
    forget: async (receipt) => (await opened()).forget(receipt),
    async remove() {
      const { place } = await opened();
      const all = [...(await place.bucket.list(`${key}/`)), ...(await place.bucket.list(place.helper('')))];
      await place.bucket.remove([key, ...all.map((object) => object.key)]);
    },
    async stage(load, { time }) {
      const folder = scratch.next();
      const cleanUp = async (): Promise<void> => {
        remove(folder);
        await (await opened()).tidy();
      };
      try {
        return { publish: await stage(load, time, folder), cleanUp };
      } catch (error) {
        await cleanUp().catch(() => undefined);
        throw error;
      }
    },
  };
}

/** A request that got no answer may have been carried out. */
function committing(target: string, commit: () => Promise<void>): Promise<void> {
  return commit().catch((error: Error) => {
    if (error instanceof Overtaken || /status 4\d\d/.test(error.message)) throw error;
    throw unknownCommit(target, error);
  });
}
