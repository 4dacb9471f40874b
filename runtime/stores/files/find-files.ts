// The files of a source, wherever they lie.

import { basename, dirname, join, relative, sep } from 'node:path';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Listing } from '../../files/listing.ts';
import { Overtaken } from '../../ground/destination.ts';
import { isS3, isWeb, withoutQuery } from '../../ground/location.ts';
import { listFiles, pieceOf } from '../local/list-files.ts';
import { splitUrl } from '../s3/bucket.ts';
import { inParallel } from '../s3/in-parallel.ts';
import { listObjects } from '../s3/list-objects.ts';
import type { S3Store } from '../s3/store.ts';
import { download, nameForCopy } from '../web/download.ts';

/** Whether etlc itself lists and fetches the files. Any other URL is left to DuckDB. */
export const isReachable = (location: string): boolean => !hasScheme(location) || isS3(location) || isWeb(location);

export interface Found extends Listing {
  /** Whether something else has been published there since. */
  hasChanged?(): Promise<boolean>;
  /** Copies those files of the listing that are not on this machine. */
  localize(listing: Listing): Promise<Listing>;
}

interface Means {
  readonly store: S3Store;
  /** Gives a new folder for copies. */
  readonly scratch: () => string;
  readonly signal?: AbortSignal | undefined;
  /** Only these files are wanted. */
  readonly pieces?: readonly string[] | undefined;
}

function picked<T extends Listing>(name: string, listing: T, pieces: readonly string[] | undefined): T {
  if (!pieces) return listing;
  const wanted = new Set(pieces);
  const files = listing.files.filter((file) => wanted.has(pieceOf(listing, file)));
  if (files.length !== wanted.size) throw new Overtaken(name);
  return { ...listing, files, among: listing.files.length };
}

export async function findSourceFiles(
  { store, scratch, signal, pieces }: Means,
  name: string,
  location: string,
  format: FileFormat,
): Promise<Found> {
  if (!isS3(location)) {
    const path = isWeb(location) ? await download(location, scratch(), { signal, tls: store.address.tls }) : location;
    return {
      ...picked(name, listFiles(withoutQuery(name), path, format), pieces),
      localize: async (listing) => listing,
    };
  }
  const bucket = await store.bucket(location);
  const found = picked(name, await listObjects(bucket, name, location, format), pieces);
  return {
    ...found,
    async localize(listing) {
      const folder = scratch();
      const originals = new Map<string, string>();
      const files = await inParallel([...listing.files.entries()], async ([at, url]) => {
        // A key may hold what no path can, such as `..`. Only the partitions and the extension matter here.
        const partitions = listing
          .partitionFolders(url)
          .split(sep)
          .filter((part) => part.includes('='));
        const file = join(folder, ...partitions, `${at}_${nameForCopy(basename(url))}`);
        await bucket.download(splitUrl(url).key, file);
        originals.set(file, url);
        return file;
      });
      return {
        ...listing,
        files,
        partitionFolders: (file) => relative(folder, dirname(file)) || '.',
        nameOf: (file) => listing.nameOf(originals.get(file) as string),
      };
    },
  };
}
