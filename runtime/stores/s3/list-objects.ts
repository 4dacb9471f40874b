// The objects that an s3:// path stands for, by the same rules as for a path on disk.

import { basename } from 'node:path';
import picomatch from 'picomatch';
import { isGlob, looksLikeFolder } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Listing } from '../../files/listing.ts';
import { type DataVersion, NoSuchFile, versionOfPieces } from '../../ground/data-version.ts';
import { isDuckdbOutput } from '../files/output-files.ts';
import { isSandboxed } from '../files/sandboxed.ts';
import { globPattern, listingOf, type PathKind, pieceOf } from '../local/list-files.ts';
import { isForbidden, type S3Bucket, splitUrl } from './bucket.ts';
import { type Entry, isVersionKey, S3Place, type Seen, versionEntries, versionsHome } from './place.ts';

export interface ObjectListing extends Listing {
  /** Whether something else has been published there since. */
  hasChanged(): Promise<boolean>;
  readonly entries: readonly Entry[];
}

/** A tag goes by the bytes, so an equal upload is no change. */
export async function objectsVersion(
  bucket: S3Bucket,
  name: string,
  location: string,
  format: FileFormat,
): Promise<DataVersion> {
  const listing = await listObjects(bucket, name, location, format);
  const { files, entries, isFolder } = listing;
  const wanted = new Set(files);
  const read = entries.filter(({ key }) => wanted.has(bucket.urlOf(key)));
  // The list of a version's files has no tags.
  const home = versionsHome(read.find(({ etag }) => etag === '')?.key ?? '');
  const tags = new Map((home === undefined ? read : await bucket.list(home)).map(({ key, etag }) => [key, etag]));
  if (!read.every(({ key }) => tags.get(key))) return { reason: 'has a file with no ETag' };
  const version = versionOfPieces(new Map(read.map(({ key, inner, size }) => [inner, `${tags.get(key)} ${size}`])));
  const nameOf = (key: string): string => (isFolder || isGlob(location) ? pieceOf(listing, bucket.urlOf(key)) : '');
  const pieces = new Map(read.map(({ key, size }) => [nameOf(key), `${tags.get(key)} ${size}`]));
  // Keys that differ only in a doubled slash have one name.
  if (pieces.size < read.length) return { id: version.id };
  return { id: version.id, pieces, bytes: new Map(read.map(({ key, size }) => [nameOf(key), size])) };
}

export async function listObjects(
  bucket: S3Bucket,
  name: string,
  location: string,
  format: FileFormat,
): Promise<ObjectListing> {
  const { key: given } = splitUrl(location);
  const key = given.replace(/\/+$/, '');
  const listing = (entries: readonly Entry[], kind: PathKind, hasChanged: () => Promise<boolean>): ObjectListing => {
    const found = new Map(entries.map((entry) => [bucket.urlOf(entry.key), entry.inner]));
    return { ...listingOf({ name, location, format, kind, found }), hasChanged, entries };
  };
  const ofVersion = async (versionKey: string, hasChanged: () => Promise<boolean>): Promise<ObjectListing> => {
    const entries = await versionEntries(bucket, versionKey);
    return listing(
      entries,
      entries.length === 1 && !isDuckdbOutput(basename(entries[0]?.inner ?? '')) ? 'file' : 'folder',
      hasChanged,
    );
  };
  if (isVersionKey(key)) return ofVersion(key, async () => false);

  // One who may read only what is inside a folder cannot ask for its own key, or see beside it.
  const refusals: unknown[] = [];
  const orNothing = (error: unknown): undefined => {
    if (!isForbidden(error)) throw error;
    refusals.push(error);
  };
  const object = key !== '' && key === given ? await bucket.head(key).catch(orNothing) : undefined;
  if (object && (object.size > 0 || !looksLikeFolder(key)))
    return listing(
      [{ ...object, inner: basename(key) }],
      'file',
      async () => (await bucket.head(key))?.etag !== object.etag,
    );

  const base = isGlob(key) ? key.slice(0, Math.max(0, key.lastIndexOf('/', key.search(/[*?]/)))) : key;
  const place = new S3Place(bucket, base);
  const look = (): Promise<Seen | undefined> => place.look().catch(orNothing);
  // A file that is overwritten changes a moment before the state does.
  const tagOf = async ({ state: { pending }, etag }: Seen): Promise<string> =>
    `${etag} ${pending?.isOverwrite && (await bucket.head(pending.uploads[0]?.key ?? base))?.etag}`;
  // A folder that is published meanwhile would be listed half old and half new.
  for (;;) {
    const seen = await look();
    const tag = seen && (await tagOf(seen));
    const hasChanged = async (): Promise<boolean> => (await look().then((now) => now && tagOf(now))) !== tag;
    const current = seen?.state.history && place.versionKey(seen.state.history.current);
    if (current && base === key) return ofVersion(current, hasChanged);
    const listed = await (current ? versionEntries(bucket, current) : place.folderEntries(seen?.state ?? {}));
    const names = new Set(listed.map(({ inner }) => inner));
    const all = listed.filter(({ inner }) => !isSandboxed(inner, (marker) => names.has(marker)));
    if (seen && (await hasChanged())) continue;
    if (base !== key) {
      const matches = picomatch(globPattern(key.slice(base === '' ? 0 : base.length + 1)));
      return listing(
        all.filter(({ inner }) => matches(inner)),
        'glob',
        hasChanged,
      );
    }
    if (all.length === 0) throw refusals[0] ?? new NoSuchFile(name, `It was looked for at ${location}.`);
    return listing(
      all.filter(({ inner }) => !/(^|\/)\./.test(inner)),
      'folder',
      hasChanged,
    );
  }
}
