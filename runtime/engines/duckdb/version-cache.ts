// The versions of a database's tables, for as long as they hold. While this process has the file open nobody else can
// write it, and each of its own statements passes here. In between, they lie in a file beside it with its times.

import { type BigIntStats, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { fileVersion, outlastTick } from '../../ground/file-times.ts';
import type { TableName } from '../../ground/table-name.ts';
import { NameIndex } from './name-index.ts';
import { effectsOf } from './statement-effect.ts';

const FORMAT_VERSION = 1;
const ALL = '';

/** A process may have two copies of etlc, which share an instance. */
const CACHE = Symbol.for('etlc.versionCache');

interface Saved {
  readonly formatVersion: typeof FORMAT_VERSION;
  /** The state of the database's files in which the versions hold. */
  readonly seal: string;
  readonly tables: readonly (readonly [key: string, id: string, pieces?: Slot['pieces']])[];
}

/** It is taken before a table is read, and is out of the cache once the table may have changed. */
export interface Slot {
  id?: string | undefined;
  /** Its ranges of rows, if a job that adds to it has noted them. */
  pieces?: readonly (readonly [name: string, version: string, bytes: number])[] | undefined;
}

/** What one connection is doing. */
interface Writer {
  /** The keys of the tables whose changes may be about to show. */
  readonly pending: Set<string>;
  running: number;
  isInTransaction: boolean;
  hasSearchPath: boolean;
}

/** DuckDB ignores case only in ASCII. */
export const foldCase = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export class VersionCache {
  /** What is known of the database's functions, until a macro is made or dropped. */
  functions: Promise<unknown[][]> | undefined;

  readonly names = new NameIndex();

  readonly #slots = new Map<string, Slot>();
  readonly #writers = new Map<DuckDBConnection, Writer>();
  #saved = '';

  private constructor(
    private readonly database: string,
    private readonly file: string,
  ) {
    try {
      this.#saved = readFileSync(this.#place, 'utf8');
      const { formatVersion, seal, tables }: Saved = JSON.parse(this.#saved);
      if (formatVersion === FORMAT_VERSION && seal === sealOf(this.#files()))
        for (const [key, id, pieces] of tables) this.#slots.set(key, { id, pieces });
    } catch {
      // Without it, the tables are read again.
    }
  }

  /** That of an instance. One in memory has none. */
  static of(instance: DuckDBInstance, connection: DuckDBConnection): Promise<VersionCache | undefined> {
    const make = async (): Promise<VersionCache | undefined> => {
      const own = 'select database_name, path from duckdb_databases() where database_name = current_database()';
      const [[name, file] = []] = (await connection.runAndReadAll(own)).getRows();
      return file ? new VersionCache(foldCase(String(name)), String(file)) : undefined;
    };
    const holder = instance as { [CACHE]?: ReturnType<typeof make> };
    holder[CACHE] ??= make();
    return holder[CACHE];
  }

  join(connection: DuckDBConnection): void {
    this.#writers.set(connection, { pending: new Set(), running: 0, isInTransaction: false, hasSearchPath: false });
  }

  /** Gives nothing for a table of another database. The name of an attached one looks like a schema's here. */
  slotFor(name: TableName): Slot | undefined {
    const key = this.#keyOf(name);
    if (key === undefined) return undefined;
    if ([...this.#writers.values()].some(({ pending }) => pending.has(key) || pending.has(ALL))) return {};
    const slot = this.#slots.get(key) ?? {};
    this.#slots.set(key, slot);
    return slot;
  }

  /** Comes before each statement, and gives what must come after it. */
  watch(connection: DuckDBConnection, sql: string): (hasSucceeded: boolean) => void {
    const writer = this.#writers.get(connection);
    if (!writer) return () => undefined;
    let ends = false;
    const effects = effectsOf(sql);
    this.names.note(sql, effects);
    for (const effect of effects) {
      if (effect.is === 'begin' || effect.is === 'end') ends = effect.is === 'end';
      writer.isInTransaction ||= effect.is === 'begin';
      writer.hasSearchPath ||= effect.is === 'search path';
      if (effect.is === 'macro' || effect.is === 'unknown') this.functions = undefined;
      if (effect.is !== 'write' && effect.is !== 'unknown') continue;
      const key = effect.is === 'write' && !writer.hasSearchPath ? this.#keyOf(effect.table) : ALL;
      if (key === undefined) continue;
      writer.pending.add(key);
      if (key === ALL) this.#slots.clear();
      else this.#slots.delete(key);
    }
    writer.running++;
    return (hasSucceeded) => {
      if (ends && hasSucceeded) writer.isInTransaction = false;
      if (--writer.running === 0 && !writer.isInTransaction) writer.pending.clear();
    };
  }

  /** Comes before a connection closes. The last one saves, while the file is still locked. It never rejects. */
  async leave(connection: DuckDBConnection, saves: boolean): Promise<void> {
    const isLast = this.#writers.delete(connection) && this.#writers.size === 0;
    if (isLast && saves && this.#known().length > 0) await this.#save(connection).catch(() => undefined);
  }

  /** It must not open the database's file: closing that would release this process's lock on it. */
  async #save(connection: DuckDBConnection): Promise<void> {
    // Closing would do so, and break the seal.
    if (this.#files().length > 1) await connection.run('checkpoint');
    const files = this.#files();
    await outlastTick(files, 'ctimeMs');
    const saved: Saved = { formatVersion: FORMAT_VERSION, seal: sealOf(files), tables: this.#known() };
    const text = JSON.stringify(saved);
    if (text === this.#saved || sealOf(this.#files()) !== saved.seal) return;
    writeFileSync(`${this.#place}.new`, text);
    renameSync(`${this.#place}.new`, this.#place);
    this.#saved = text;
  }

  #known(): Saved['tables'] {
    return [...this.#slots].flatMap(([key, { id, pieces }]) =>
      id === undefined ? [] : [pieces ? ([key, id, pieces] as const) : ([key, id] as const)],
    );
  }

  #keyOf(name: TableName): string | undefined {
    const [table, schema = 'main', database] = name.map(foldCase).reverse();
    if (database !== undefined && database !== this.database) return undefined;
    return JSON.stringify([database === undefined && schema === this.database ? 'main' : schema, table]);
  }

  #files(): BigIntStats[] {
    const paths = [this.file, `${this.file}.wal`];
    return paths.flatMap((path) => statSync(path, { bigint: true, throwIfNoEntry: false }) ?? []);
  }

  get #place(): string {
    return join(dirname(this.file), `.${basename(this.file)}.etlc-cache`);
  }
}

const sealOf = (files: readonly BigIntStats[]): string => files.map(fileVersion).join();
