// Where a target on S3 and its helpers lie, and the one object that says which of its files count.
import { Problem } from '../../../compiler/entry/errors.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import { parseStored } from '../../ground/state-store.ts';
import type { History } from '../../ground/version-history.ts';
import type { S3Bucket, StoredObject } from './bucket.ts';

const STATE_FORMAT_VERSION = 1;
const VERSION_KEY = new RegExp(`^(.*\\.etlc-versions/)${RUN_ID.source}$`, 's');

export interface Upload {
  readonly key: string;
  readonly id: string;
}

/** It changes only by a conditional write, so of two runs that have read the same state one at most commits. */
export interface State {
  readonly formatVersion: typeof STATE_FORMAT_VERSION;
  /** Makes each write differ from all others. */
  readonly stamp: string;
  /** The uploads of a run that has not committed. With `isOverwrite`, the one upload's completion is the commit. */
  readonly pending?:
    | { readonly run: string; readonly uploads: readonly Upload[]; readonly isOverwrite: boolean }
    | undefined;
  /** Files that no longer count, and have yet to be deleted. */
  readonly obsolete?: readonly string[] | undefined;
  /** The runs that have committed, until they have noted that themselves. */
  readonly landed: readonly string[];
  readonly history?: History | undefined;
}

export interface Seen {
  readonly state: State;
  readonly etag: string | undefined;
}

/** A file of a target, with its path inside that target. */
export interface Entry extends StoredObject {
  readonly inner: string;
}

export class S3Place {
  constructor(
    readonly bucket: S3Bucket,
    readonly key: string,
  ) {}

  /** A hidden name beside the target. */
  helper(suffix: string): string {
    return helperKey(this.key, suffix);
  }

  /** The key under which the files that a version wrote lie. */
  versionKey(id: string): string {
    return this.helper(`versions/${id}`);
  }

  async look(): Promise<Seen> {
    const found = await this.bucket.read(this.helper('state'));
    const state = found
      ? parseStored<State>(`The record of ${this.bucket.urlOf(this.key)}`, () => found.text, STATE_FORMAT_VERSION)
      : ({ formatVersion: STATE_FORMAT_VERSION, stamp: '', landed: [] } as const);
    return { state, etag: found?.etag };
  }

  /** The files of a plain folder that count in this state. */
  async folderEntries({ pending, obsolete = [] }: Partial<State>): Promise<Entry[]> {
    const hidden = new Set([
      ...obsolete,
      ...(pending && !pending.isOverwrite ? pending.uploads.map(({ key }) => key) : []),
    ]);
    const start = this.key === '' ? '' : `${this.key}/`;
    return (await this.bucket.list(start))
      .filter(({ key }) => !hidden.has(key) && !key.endsWith('/'))
      .map((object) => ({ ...object, inner: object.key.slice(start.length) }));
  }
}

export function helperKey(key: string, suffix: string): string {
  return key.replace(/[^/]*$/, (name) => `.${name}.etlc-${suffix}`);
}

export const isVersionKey = (key: string): boolean => VERSION_KEY.test(key);

/** Of a file that a version wrote: the key under which all the target's versions lie. */
export const versionsHome = (key: string): string | undefined => /^.*\.etlc-versions\//s.exec(key)?.[0];

export const listKey = (versionKey: string): string => `${versionKey}.json`;

/** A version lists all its files, of which some may lie with earlier versions. */
export async function versionEntries(bucket: S3Bucket, versionKey: string): Promise<Entry[]> {
  const url = bucket.urlOf(listKey(versionKey));
  const found = await bucket.read(listKey(versionKey));
  if (!found)
    throw new Problem('version', `${url}, the list of a version’s files, is missing.`, 'Restore it, or roll back.');
  const { files } = parseStored<{ formatVersion: 1; files: [path: string, size: number][] }>(
    `The record of ${url}`,
    () => found.text,
    STATE_FORMAT_VERSION,
  );
  const home = VERSION_KEY.exec(versionKey)?.[1];
  return files.map(([path, size]) => ({ key: home + path, size, etag: '', inner: path.slice(path.indexOf('/') + 1) }));
}

export function writeVersionEntries(
  bucket: S3Bucket,
  versionKey: string,
  entries: readonly Pick<Entry, 'key' | 'size'>[],
): Promise<void> {
  const home = VERSION_KEY.exec(versionKey)?.[1] ?? '';
  const files = entries.map(({ key, size }) => [key.slice(home.length), size]);
  return bucket.write(listKey(versionKey), JSON.stringify({ formatVersion: STATE_FORMAT_VERSION, files }));
}
