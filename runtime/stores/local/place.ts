// Where a file target and its helpers lie on disk.
import {
  copyFileSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LockPlace } from '../../ground/destination.ts';
import { Again, retrying } from '../../ground/retrying.ts';
import { isMarkerFile } from '../files/output-files.ts';

const VERSIONS = 'versions';
const MOST_LINKS = 40;

export class FilePlace {
  /** Through a user's link, it is the real place that is written. */
  readonly path: string;
  /** The topmost folder that was made for the target. */
  #made: string | undefined;

  constructor(
    readonly name: string,
    location: string,
  ) {
    let path = resolve(location);
    for (let links = 0; links < MOST_LINKS && isLink(path) && !isPointer(path); links++)
      path = resolve(realpathSync(dirname(path)), readlinkSync(path));
    this.path = path;
  }

  /** Whether it is the link to a current version. */
  get isVersioned(): boolean {
    return isLink(this.path) && isPointer(this.path);
  }

  /** A folder with nothing but markers holds none. */
  get holdsData(): boolean {
    const { path } = this;
    return existsSync(path) && (!statSync(path).isDirectory() || !readdirSync(path).every(isMarkerFile));
  }

  get versionsFolder(): string {
    return this.helper(VERSIONS);
  }

  /** A hidden name beside the target. */
  helper(suffix: string): string {
    return helperOf(this.path, suffix);
  }

  /** The suffixes of the helpers that are there. */
  helpers(): string[] {
    const [folder, start] = [dirname(this.path), basename(this.helper(''))];
    return (existsSync(folder) ? readdirSync(folder) : [])
      .filter((name) => name.startsWith(start))
      .map((name) => name.slice(start.length));
  }

  get locks(): LockPlace {
    const create = (marker: string): void => {
      const made = mkdirSync(dirname(this.path), { recursive: true });
      this.#made ??= made;
      try {
        writeFileSync(this.helper(marker), '');
      } catch (error) {
        // A run that has just failed may have taken the folder away again.
        throw (error as NodeJS.ErrnoException).code === 'ENOENT' ? new Again(error) : error;
      }
    };
    return {
      list: async () => this.onDisk(() => this.helpers()),
      create: (marker) =>
        retrying(() => create(marker), { tries: 4, firstPauseMs: 0 }).catch((error) =>
          Promise.reject(unwritable(this.name, error)),
        ),
      remove: async (marker) => this.onDisk(() => remove(this.helper(marker))),
    };
  }

  /** Takes away the folders that were made for a target that never came. */
  removeEmptyFolders(): void {
    let folder = dirname(this.path);
    while (this.#made && folder.startsWith(this.#made) && removeIfEmpty(folder)) folder = dirname(folder);
  }

  onDisk<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw unwritable(this.name, error);
    }
  }
}

export function unwritable(target: string, error: unknown): Problem {
  if (error instanceof Problem) return error;
  return new Problem(
    'publish',
    `${target} cannot be written: ${(error as Error).message}`,
    'Check the path, its permissions and the free space.',
  );
}

export function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

/** Gives whether it did. */
export function removeIfEmpty(folder: string): boolean {
  const isEmpty = existsSync(folder) && readdirSync(folder).length === 0;
  if (isEmpty) rmdirSync(folder);
  return isEmpty;
}

export function foldersIn(folder: string): string[] {
  const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
}

/** Gives a file a second name, so that it is not copied. Some file systems cannot. */
export function share(file: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  try {
    linkSync(file, to);
  } catch (error) {
    if (!/^(EPERM|ENOTSUP|EOPNOTSUPP|ENOSYS|EXDEV|EMLINK)$/.test((error as NodeJS.ErrnoException).code ?? ''))
      throw error;
    copyFileSync(file, to);
  }
}

function helperOf(path: string, suffix: string): string {
  return join(dirname(path), `.${basename(path)}.etlc-${suffix}`);
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

function isPointer(link: string): boolean {
  return dirname(readlinkSync(link)) === basename(helperOf(link, VERSIONS));
}
