// What a job keeps so that its next run can compute only what has changed. Files are written once, under names of their
// own, and count only while the record names them. So it needs no lock, and any of it may be lost.

import { hash, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { hasScheme, placeKey } from '../../compiler/entry/plans.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Part } from '../ground/pieces.ts';
import type { TargetPlace } from '../ground/stores.ts';

export interface KeptFile {
  readonly name: string;
  readonly rows: number;
  readonly bytes: number;
  readonly time: number;
}

/** Pieces that were computed together, and so are kept or dropped together. */
export interface Chunk {
  readonly id: number;
  /** The digest of each one's place and version. */
  readonly pieces: readonly string[];
  readonly cost: number;
  /** It could be read only since other pieces had a column. */
  readonly borrows: boolean;
  /** For each target that takes the rows of chunks. */
  readonly parts: readonly Part[];
  /** Its results, and then its keys. */
  readonly files: readonly KeptFile[];
}

export interface PieceRecord {
  /** The digest of what a chunk computes, and for which targets. */
  readonly plan: string;
  readonly chunks: readonly Chunk[];
  /** The versions in which the targets hold just the parts of these chunks. */
  readonly targets: readonly string[];
  /** The copies that the chunks were joined to, and the digest of the versions that they were read at. */
  readonly sides: readonly KeptFile[];
  readonly sidesRead?: string | undefined;
  /** How many runs in a row could use next to nothing of the one before. */
  readonly misses: number;
  /** Of a run that kept no chunks for that reason: the pieces that there were. */
  readonly seen?: readonly string[];
  /** Why keeping chunks did not pay, for sources of this cost. */
  readonly declined?: { readonly reason: string; readonly cost: number };
}

const FORMAT_VERSION = 1;
const RECORD = 'record.json';

/** Where many targets share a folder, what no run has saved for so long goes. */
const LONGEST_UNUSED_MS = 100 * 24 * 3600 * 1000;

const beside = (path: string): string => join(dirname(path), `.${basename(path)}.etlc-pieces`);
const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

export class PieceState {
  readonly folder: string;
  readonly #isShared: boolean;
  readonly #makeRoom: () => void;
  readonly #unsaved = new Set<string>();

  /** It lies beside the job's first target, or the database that holds it, or else in `projectFolder`. */
  constructor(
    { name, location, layout }: TargetPlace,
    { file }: EngineAddress,
    projectFolder: (create: boolean) => string,
  ) {
    const isTable = layout === 'table';
    const own = hash('sha256', placeKey(isTable ? name : location, isTable)).slice(0, 24);
    this.#makeRoom = () => void (this.folder.startsWith(projectFolder(false)) && projectFolder(true));
    this.#isShared = isTable || hasScheme(location);
    this.folder = this.#isShared ? join(isTable && file ? beside(file) : projectFolder(false), own) : beside(location);
  }

  /** Gives nothing for one that is missing, damaged or of another release. */
  read(): PieceRecord | undefined {
    try {
      const { formatVersion, digest, record } = JSON.parse(readFileSync(join(this.folder, RECORD), 'utf8'));
      return formatVersion === FORMAT_VERSION && digest === hash('sha256', JSON.stringify(record)) ? record : undefined;
    } catch {
      return undefined;
    }
  }

  pathOf({ name }: Pick<KeptFile, 'name'>): string {
    return join(this.folder, name);
  }

  holds(file: KeptFile): boolean {
    const entry = statSync(this.pathOf(file), { throwIfNoEntry: false });
    return entry?.size === file.bytes && entry.mtimeMs === file.time;
  }

  /** `write` gives the number of rows. The name has no extension that another program's glob would match. */
  async add(write: (path: string) => Promise<number>): Promise<KeptFile> {
    const name = this.#newName();
    const rows = await write(this.pathOf({ name }));
    const { size: bytes, mtimeMs: time } = statSync(this.pathOf({ name }));
    return { name, rows, bytes, time };
  }

  /** Deletes all that the record does not name. */
  save(record: PieceRecord): void {
    const staged = this.pathOf({ name: this.#newName() });
    const digest = hash('sha256', JSON.stringify(record));
    writeFileSync(staged, JSON.stringify({ formatVersion: FORMAT_VERSION, digest, record }));
    renameSync(staged, join(this.folder, RECORD));
    this.#unsaved.clear();
    const used = new Set([...record.sides, ...record.chunks.flatMap(({ files }) => files)].map(({ name }) => name));
    for (const name of readdirSync(this.folder)) if (name !== RECORD && !used.has(name)) remove(this.pathOf({ name }));
    const above = dirname(this.folder);
    for (const other of this.#isShared ? readdirSync(above) : [])
      if (Date.now() - statSync(join(above, other)).mtimeMs > LONGEST_UNUSED_MS) remove(join(above, other));
  }

  /** Deletes what was added and not saved. */
  tidy(): void {
    for (const name of this.#unsaved) remove(this.pathOf({ name }));
    if (this.#unsaved.size > 0 && readdirSync(this.folder).length === 0) this.remove();
    this.#unsaved.clear();
  }

  /** Never throws: what stays can only fail to match. */
  remove(): void {
    try {
      if (!existsSync(this.folder)) return;
      remove(this.folder);
      if (this.#isShared && readdirSync(dirname(this.folder)).length === 0) remove(dirname(this.folder));
    } catch {}
  }

  #newName(): string {
    this.#makeRoom();
    // The target's own files may be closed to others.
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const name = randomBytes(8).toString('hex');
    this.#unsaved.add(name);
    return name;
  }
}
