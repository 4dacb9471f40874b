// A versioned path is a link into a hidden folder beside it, where each version is whole. Files that
// versions have in common are hard links, so they are stored once and go with the last version that has them.

import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, extname, join, relative } from 'node:path';
import { RUN_ID } from '../../ground/run-id.ts';
import { type History, parseHistory } from '../../ground/version-history.ts';
import { syncName } from './finish-files.ts';
import { type FilePlace, remove } from './place.ts';

const HISTORY_FILE = 'history';
const OWN_ENTRY = new RegExp(`^${RUN_ID.source}`);

/** The link says which version is current. `pending` counts only if the link has come to point at it. */
interface Stored extends Omit<History, 'current'> {
  readonly pending?: History | undefined;
}

export class FileVersions {
  constructor(
    private readonly place: FilePlace,
    private readonly runId: string,
  ) {}

  read(): History | undefined {
    const { place } = this;
    // The link may move between the two reads.
    for (;;) {
      if (!place.isVersioned) return undefined;
      const link = readlinkSync(place.path);
      const { pending, ...settled } = this.#stored();
      const current = OWN_ENTRY.exec(basename(link))?.[0] ?? '';
      if (readlinkSync(place.path) === link) return pending?.current === current ? pending : { ...settled, current };
    }
  }

  /** Where a new version is to be written. A file keeps its extension. */
  pathFor(id: string, isFile: boolean): string {
    return join(this.place.versionsFolder, id + (isFile ? extname(this.place.path) : ''));
  }

  pathOf(id: string): string {
    const file = this.pathFor(id, true);
    return existsSync(file) ? file : this.pathFor(id, false);
  }

  /** Gives the commit. Each of its steps renames something that is made now, and that the lock's next holder removes. */
  prepare(history: History): () => void {
    const { place } = this;
    const before = this.read();
    if (before?.current === history.current) {
      const staged = this.#stage('pending', history);
      return () => renameSync(staged, this.#file);
    }
    const [version, link] = [this.pathOf(history.current), place.helper(`${this.runId}.new`)];
    symlinkSync(relative(dirname(place.path), version), link, statSync(version).isFile() ? 'file' : 'dir');
    const pending = this.#stage('pending', { ...(before ?? { ...history, versions: [] }), pending: history });
    const settled = this.#stage('settled', history);
    return () => {
      renameSync(pending, this.#file);
      // A folder with no rows may be waiting where the link is to go. Its markers are in the version.
      if (!before && existsSync(place.path) && !place.holdsData) remove(place.path);
      renameSync(link, place.path);
      try {
        renameSync(settled, this.#file);
      } catch {
        // The link has moved, so the version counts.
      }
      syncName(place.path);
    };
  }

  /** What runs have put among the versions. */
  entries(): string[] {
    const folder = this.place.versionsFolder;
    return existsSync(folder) ? readdirSync(folder).filter((entry) => OWN_ENTRY.test(entry)) : [];
  }

  /** Removes those of the entries that no version has come of. */
  removeUnused(entries: readonly string[]): void {
    const folder = this.place.versionsFolder;
    if (!existsSync(folder) || this.areOrphaned) return;
    for (const entry of entries) if (entry.endsWith('.new')) remove(join(folder, entry));
    const history = this.read();
    const used = new Set(history?.versions.map(({ id }) => id));
    if (!history && existsSync(this.#file) && entries.some((entry) => entry.startsWith(this.#stored().began)))
      remove(this.#file);
    for (const entry of entries) if (!used.has(OWN_ENTRY.exec(entry)?.[0] ?? '')) remove(join(folder, entry));
    if (readdirSync(folder).length === 0) remove(folder);
  }

  /** Whether there are versions, and their link has been deleted or moved. */
  get areOrphaned(): boolean {
    return !this.place.isVersioned && existsSync(this.#file) && this.#stored().versions.length > 0;
  }

  #stored(): Stored {
    return parseHistory<Stored>(this.place.name, () => readFileSync(this.#file, 'utf8'));
  }

  get #file(): string {
    return join(this.place.versionsFolder, HISTORY_FILE);
  }

  #stage(what: string, stored: Stored): string {
    const staged = join(this.place.versionsFolder, `${this.runId}.${what}.new`);
    writeFileSync(staged, JSON.stringify(stored), { flush: true });
    return staged;
  }
}
