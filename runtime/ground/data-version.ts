import { hash } from 'node:crypto';
import { Problem } from '../../compiler/entry/errors.ts';
import { EngineError } from './engine.ts';

/** What a source or a target holds at one moment. Two ids of one place are equal only if its columns and rows are. */
export type DataVersion = KnownVersion | NoVersion;

export interface KnownVersion {
  readonly id: string;
  /** Of local files: as the id, but a new link to one leaves it alone, and a careful rewrite may too. */
  readonly stamp?: string;
  /** The version of each file, by its path below the source's, or of each range of a table's rows. */
  readonly pieces?: ReadonlyMap<string, string>;
  /** The size of each piece. */
  readonly bytes?: ReadonlyMap<string, number>;
}

export interface NoVersion {
  readonly id?: undefined;
  /** Follows the name in a sentence, as in `sales is not there`. */
  readonly reason: string;
  readonly isMissing?: true;
}

export const MISSING: NoVersion = { reason: 'is not there', isMissing: true };
export const OVERWRITTEN: NoVersion = { reason: 'was changed by someone else just after it was written' };

export class NoSuchFile extends Problem {
  constructor(name: string, hint: string) {
    super('source', `There is no file or folder ${name}.`, hint);
  }
}

/** From all that tells one state from another, as JSON can hold it. */
export function versionFrom(...parts: readonly unknown[]): KnownVersion {
  return { id: hash('sha256', JSON.stringify(parts)).slice(0, 32) };
}

export function versionOfPieces(pieces: ReadonlyMap<string, string>): KnownVersion {
  return { ...versionFrom([...pieces].sort(([a], [b]) => (a < b ? -1 : 1))), pieces };
}

/** Whatever is wrong with a source is told by the step that reads it. Only a stopped run rejects. */
export function noVersionAfter(error: unknown): NoVersion {
  if (error instanceof NoSuchFile) return MISSING;
  const isOfStore =
    error instanceof EngineError ||
    (error instanceof Problem && error.kind !== 'cancelled') ||
    (error as NodeJS.ErrnoException).syscall !== undefined;
  if (!isOfStore) throw error;
  return { reason: `cannot be looked at (${(error as Error).message.split('\n')[0]?.replace(/\.$/, '')})` };
}
