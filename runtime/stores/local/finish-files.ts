// Makes staged files fit to take the place of the old ones.
import {
  chmodSync,
  chownSync,
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  type Stats,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { isDuckdbOutput, isMarkerFile } from '../files/output-files.ts';
import { share } from './place.ts';

/** Gives what is staged the owner, the permissions and the marker files of what is at `old`, if anything is. */
export function takeOver(staged: string, old: string): void {
  const before = statSync(old, { throwIfNoEntry: false });
  if (before?.isDirectory()) takeOverFolder(staged, old, before, firstDataFile(old));
  else if (before) setAccess(staged, before);
}

/** A new partition is like the folder above it, and a new file like the old ones beside it. */
function takeOverFolder(staged: string, old: string, above: Stats, outerFile: Stats | undefined): void {
  const own = statSync(old, { throwIfNoEntry: false });
  const names = own ? readdirSync(old) : [];
  const data = names.find(isDuckdbOutput);
  const file = data ? statSync(join(old, data)) : outerFile;
  for (const entry of readdirSync(staged, { withFileTypes: true })) {
    const [path, former] = [join(staged, entry.name), join(old, entry.name)];
    if (entry.isDirectory()) takeOverFolder(path, former, own ?? above, file);
    else if (file && !isShared(path)) setAccess(path, file);
  }
  for (const name of names.filter(isMarkerFile)) {
    // A checksum holds only while its own file stays.
    const checked = /^\.(.*)\.crc$/.exec(name)?.[1];
    if (checked === undefined || isMarkerFile(checked) || isShared(join(staged, checked)))
      share(join(old, name), join(staged, name));
  }
  setAccess(staged, own ?? above);
}

function isShared(path: string): boolean {
  return existsSync(path) && statSync(path).nlink > 1;
}

function firstDataFile(folder: string): Stats | undefined {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const found = entry.isDirectory() ? firstDataFile(path) : isDuckdbOutput(entry.name) ? statSync(path) : undefined;
    if (found) return found;
  }
  return undefined;
}

function setAccess(path: string, { uid, gid, mode }: Stats): void {
  // Only root may give a file away, and anyone else only to a group of their own.
  unlessRefused(() => chownSync(path, -1, gid));
  unlessRefused(() => chownSync(path, uid, -1));
  unlessRefused(() => chmodSync(path, mode & 0o7777));
}

/** Waits until the disk has all that is new there, so that a power cut cannot leave a published file short. */
export function syncAll(path: string): void {
  const isFolder = statSync(path).isDirectory();
  if (isFolder) for (const name of readdirSync(path)) syncAll(join(path, name));
  if (isFolder || !isShared(path)) sync(path);
}

/** Makes a rename to this path last. The rename has happened, so a failure here is not the run's. */
export function syncName(path: string): void {
  try {
    sync(dirname(path));
  } catch {}
}

function sync(path: string): void {
  unlessRefused(() => {
    const handle = openSync(path, process.platform === 'win32' ? 'r+' : 'r');
    try {
      fsyncSync(handle);
    } finally {
      closeSync(handle);
    }
  });
}

/** Some file systems have no owners, no modes or no syncing of folders. */
function unlessRefused(work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!/^(EPERM|EINVAL|ENOTSUP|EOPNOTSUPP|ENOSYS|EISDIR)$/.test((error as NodeJS.ErrnoException).code ?? ''))
      throw error;
  }
}
