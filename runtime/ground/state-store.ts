import { Problem } from '../../compiler/entry/errors.ts';

/** An empty helper of this name lies beside each file or folder that a sandbox holds. */
export const SANDBOX_MARKER = 'sandboxed';

/** Entries that are only ever added, and are read by their key. */
export interface Log {
  readonly name: string;
  readonly key: Readonly<Record<string, string>>;
  /** Those of an entry. Their values hold no dot and no slash. */
  readonly fields: readonly string[];
  /** Where a table has the time of each entry, for people to read. */
  readonly timeColumn?: string;
}

export type LogEntry = { readonly formatVersion: number } & Readonly<Record<string, string | number | undefined>>;

/** What a store keeps beside a target, out of its readers' sight: texts that are written once and whole, and logs. */
export interface StateStore {
  /** The names of the texts. It may give other names too. */
  list(): Promise<readonly string[]>;
  /** Gives nothing while the text is still being made, and rejects if it is gone. */
  read(name: string): Promise<string | undefined>;
  write(name: string, text: string): Promise<void>;
  remove(name: string): Promise<void>;
  /** In any order. */
  entries(log: Log): Promise<LogEntry[]>;
  /** Makes the log if it is missing, even for no entry. */
  append(log: Log, entries: readonly LogEntry[]): Promise<void>;
}

/** The one table in which a schema keeps a text for each of its tables. */
export interface ManifestTable {
  /** One that is missing or damaged has no rows. */
  read(): Promise<ManifestRows>;
  /** By the table's own name. Without `hasRoom` it is made anew. */
  write(texts: ReadonlyMap<string, string>, hasRoom: boolean): Promise<void>;
  remove(): Promise<void>;
}

/** In place of a table's name: that of the row which holds its formula. */
export const formulaRow = (table: string): string => `${table}\0formula`;

export interface ManifestRows {
  of(table: string): string | undefined;
  readonly hasRoom: boolean;
}

/** `what` names it in messages, such as `The record of the intervals of sales`. */
export function parseStored<T extends { readonly formatVersion: number }>(
  what: string,
  json: () => string,
  formatVersion: T['formatVersion'],
  hint = 'Restore it from a backup, or delete it to start anew.',
): T {
  let stored: T;
  try {
    stored = JSON.parse(json());
  } catch (error) {
    throw new Problem('version', `${what} is damaged: ${(error as Error).message}`, hint);
  }
  return requireFormat(what, stored, formatVersion);
}

export function requireFormat<T extends { readonly formatVersion: number }>(what: string, stored: T, known: number): T {
  if (stored?.formatVersion === known) return stored;
  throw new Problem(
    'version',
    `${what} is kept in format ${stored?.formatVersion}, which this etlc does not know.`,
    'Upgrade etlc.',
  );
}
