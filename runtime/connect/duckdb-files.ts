// The files that DuckDB reads and writes: on this machine, on S3 and on the web.

import { dirname } from 'node:path';
import type { Connection } from '../engines/duckdb/connection.ts';
import type { Scratch } from '../files/scratch.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import { isS3, isWeb } from '../ground/location.ts';
import type { TargetPlace } from '../ground/stores.ts';
import { fileDestination } from '../publish/files/destination.ts';
import { versionNamed } from '../publish/history.ts';
import { pieceStore } from '../stores/duckdb/pieces.ts';
import { FileEngine } from '../stores/files/file-engine.ts';
import type { FileStore } from '../stores/files/file-store.ts';
import { isReachable } from '../stores/files/find-files.ts';
import { inspect } from '../stores/files/inspect.ts';
import { locate } from '../stores/files/locate.ts';
import { localFileStore } from '../stores/local/file-store.ts';
import { localVersion } from '../stores/local/file-version.ts';
import { identityOf } from '../stores/local/list-files.ts';
import { foldersIn, removeIfEmpty } from '../stores/local/place.ts';
import { splitUrl } from '../stores/s3/bucket.ts';
import { s3FileStore } from '../stores/s3/file-store.ts';
import { objectsVersion } from '../stores/s3/list-objects.ts';
import type { S3Store } from '../stores/s3/store.ts';
import { webVersion } from '../stores/web/download.ts';
import type { EngineStores } from './stores.ts';

interface Context extends Pick<ConnectOptions, 'runId' | 'signal' | 'onProgress'> {
  readonly connection: Connection;
  readonly store: S3Store;
  readonly scratch: Scratch;
}

export function fileStores(context: Context): EngineStores['files'] {
  const { connection, scratch, runId } = context;
  /** For each source on S3: whether something else has been published there since it was listed. */
  const listed = new Map<string, () => Promise<boolean>>();
  const storeAt = async (target: TargetPlace): Promise<FileStore> =>
    isS3(target.location) ? s3FileStore(context, target) : localFileStore(target, runId);
  return {
    inspect(entry, location, isThorough = false) {
      const onListed = (hasChanged: () => Promise<boolean>): void => void listed.set(location, hasChanged);
      const means = { ...context, isThorough, scratch: () => scratch.next(), onListed, pieces: entry.pieces };
      return inspect(means, entry, location);
    },
    async versionOf({ name, format, version }, given) {
      if (isWeb(given)) return webVersion(given, { signal: context.signal, tls: context.store.address.tls });
      if (!isReachable(given)) return { reason: 'lies where etlc cannot list its files' };
      let location = given;
      if (version !== undefined) {
        const store = await storeAt({ name, location, layout: 'folder' });
        location = store.locationOf(versionNamed(name, await store.history(), version).id);
      }
      return isS3(location)
        ? objectsVersion(await context.store.bucket(location), name, location, format)
        : localVersion(name, location, format);
    },
    watch(_, location) {
      if (isS3(location)) return async () => (await listed.get(location)?.()) === true;
      const before = identityOf(location);
      return async () => identityOf(location) !== before;
    },
    locate: (source, field, access) => locate(connection, source, field, access),
    pieces: pieceStore(connection),
    folders: {
      async beside(location) {
        if (!isS3(location)) return foldersIn(dirname(location));
        const names = await (await context.store.bucket(location)).namesAfter(
          splitUrl(location).key.replace(/[^/]*$/, ''),
        );
        return names.flatMap((name) => (name.endsWith('/') ? name.slice(0, -1) : []));
      },
      // On S3 a folder goes with its last file.
      dropIfEmpty: async (location) => void (isS3(location) || removeIfEmpty(location)),
    },
    async destination(target) {
      return fileDestination({ store: await storeAt(target), engine: new FileEngine(connection), runId });
    },
  };
}
