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
import type { Announce, Lease, VersionStore } from '../../ground/destination.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import type { History, Version } from '../../ground/version-history.ts';
import { parseHistory } from '../../publish/history.ts';
import { type FilePlace, remove } from './place.ts';

const HISTORY_FILE = 'history';
const OWN_ENTRY = new RegExp(`^${RUN_ID.source}`);

/** The link says which version is current. `pending` counts only if the link has come to point at it. */
interface Stored extends Omit<History, 'current'> {
  readonly pending?: History | undefined;
}

export class FileVersions implements VersionStore {
  /** Whoever changes anything has set it. */
  hold: Lease | undefined;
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

  /** Each step renames something that was made before the lock was verified, and that the lock's next holder removes. */
  async commit(history: History, announce?: Announce): Promise<void> {
    const { place } = this;
    const link = place.helper(`${this.runId}.new`);
    const [pending, settled] = place.onDisk(() => {
      const before = this.#read();
      if (before?.current === history.current) return [this.#stage('pending', history)];
      const version = this.#pathOf(history.current);
      symlinkSync(relative(dirname(place.path), version), link, statSync(version).isFile() ? 'file' : 'dir');
      return [
        this.#stage('pending', { ...(before ?? { ...history, versions: [] }), pending: history }),
        this.#stage('settled', history),
      ];
    }) as [string, string?];
    await (announce ? announce(history.current) : this.hold?.verify());
    place.onDisk(() => {
      renameSync(pending, this.#file);
      if (settled === undefined) return;
      renameSync(link, place.path);
      try {
        renameSync(settled, this.#file);
      } catch {
        // The link has moved, so the version counts.
      }
    });
  }

  async collect(): Promise<void> {
    const entries = this.place.onDisk(() => this.entries());
    await this.hold?.verify();
    this.place.onDisk(() => this.recover(entries));
  }

  /** What runs have put among the versions. */
  entries(): string[] {
    const folder = this.place.versionsFolder;
    return existsSync(folder) ? readdirSync(folder).filter((entry) => OWN_ENTRY.test(entry)) : [];
  }

  /** Removes those of the entries that no version has come of. */
  recover(entries: readonly string[]): void {
    const folder = this.place.versionsFolder;
    if (!existsSync(folder) || this.areOrphaned) return;
    for (const entry of entries) if (entry.endsWith('.new')) remove(join(folder, entry));
    const history = this.#read();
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

  #stage(what: string, stored: Stored): string {
    const staged = join(this.place.versionsFolder, `${this.runId}.${what}.new`);
    writeFileSync(staged, JSON.stringify(stored), { flush: true });
    return staged;
  }
}
