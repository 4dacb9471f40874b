// A versioned path is a link into a hidden folder beside it, where each version is whole. Files that
// versions have in common are hard links, so they are stored once and go with the last version that has them.
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, extname, join, relative } from 'node:path';
import type { VersionStore } from '../../ground/destination.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import type { History, Version } from '../../ground/version-history.ts';
import { parseHistory } from '../../publish/history.ts';
import { type FilePlace, remove } from './file-place.ts';

const HISTORY_FILE = 'history';
const OWN_ENTRY = new RegExp(`^${RUN_ID.source}`);

/** The link says which version is current. `pending` counts only if the link has come to point at it. */
interface Stored extends Omit<History, 'current'> {
  readonly pending?: History | undefined;
}

export class FileVersions implements VersionStore {
  constructor(
    private readonly place: FilePlace,
    private readonly runId: string,
  ) {}

  async read(): Promise<History | undefined> {
    return this.#read();
  }

  /** Where a new version is to be written. A file keeps its extension. */
  pathFor(id: string, isFile: boolean): string {
    return join(this.place.versionsFolder, id + (isFile ? extname(this.place.path) : ''));
  }

  find(_: History, { id }: Version): { location: string } {
    return { location: this.#pathOf(id) };
  }

  async commit(history: History): Promise<void> {
    const { place } = this;
    place.onDisk(() => {
      const before = this.#read();
      if (before?.current === history.current) return this.#write(history);
      this.#write({ ...(before ?? { ...history, versions: [] }), pending: history });
      const [link, version] = [place.helper(`${this.runId}.new`), this.#pathOf(history.current)];
      symlinkSync(relative(dirname(place.path), version), link, statSync(version).isFile() ? 'file' : 'dir');
      renameSync(link, place.path);
      try {
        this.#write(history);
      } catch {
        // The link has moved, so the version counts.
      }
    });
  }

  async collect(history: History): Promise<void> {
    this.#removeAllBut(history, () => true);
  }

  /** Removes what no version has come of, for the runs that `mayGo`. */
  recover(mayGo: (runId: string) => boolean): void {
    const { place } = this;
    if (!existsSync(place.versionsFolder) || this.areOrphaned) return;
    const history = this.#read();
    if (!history && existsSync(this.#file) && mayGo(this.#stored().began)) remove(this.#file);
    this.#removeAllBut(history, mayGo);
    if (readdirSync(place.versionsFolder).length === 0) remove(place.versionsFolder);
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

  #removeAllBut(history: History | undefined, mayGo: (id: string) => boolean): void {
    const { place } = this;
    place.onDisk(() => {
      for (const entry of readdirSync(place.versionsFolder)) {
        const id = OWN_ENTRY.exec(entry)?.[0];
        const isUsed = !entry.endsWith('.new') && history?.versions.some((version) => version.id === id);
        if (id && !isUsed && mayGo(id)) remove(join(place.versionsFolder, entry));
      }
    });
  }

  #read(): History | undefined {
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

  #pathOf(id: string): string {
    const file = this.pathFor(id, true);
    return existsSync(file) ? file : this.pathFor(id, false);
  }

  #write(stored: Stored): void {
    const staged = join(this.place.versionsFolder, `${this.runId}.new`);
    const handle = openSync(staged, 'w');
    try {
      writeFileSync(handle, JSON.stringify(stored));
      fsyncSync(handle);
    } finally {
      closeSync(handle);
    }
    renameSync(staged, this.#file);
  }
}
