// The versions of one target, as they are stored.
import type { NamedField } from '../../dsl/data-type.ts';
import type { LoadMode } from '../../dsl/loads.ts';
import { parseStored } from './state-store.ts';

export const HISTORY_FORMAT_VERSION = 1;

/** A target with no partitions has one, with no values. */
export interface Partition {
  readonly values: readonly (string | null)[];
  readonly rows: number;
}

/** Partitions as one version wrote them. */
export interface Slice {
  readonly id: string;
  readonly partitions: readonly Partition[];
}

export interface Version extends Slice {
  readonly name: string;
  readonly time: string;
  readonly mode: LoadMode;
  readonly columns: readonly NamedField[];
  readonly partitionBy: readonly string[];
  /** The id of the version whose table holds its rows. */
  readonly base: string;
  readonly parent?: string | undefined;
  /** Its parent's partitions with a value of `time` in this span are not among its rows. */
  readonly cleared?: { readonly time: string; readonly start: string; readonly end: string } | undefined;
  /** The version that was current when it was made, to which a rollback goes. Early histories do not say. */
  readonly follows?: string | null;
  /** What it had from parents that have been pruned. */
  readonly inherited?: readonly Slice[];
}

export interface History {
  readonly formatVersion: typeof HISTORY_FORMAT_VERSION;
  /** The id of the run that began it. */
  readonly began: string;
  readonly current: string;
  /** Oldest first. */
  readonly versions: readonly Version[];
}

export function parseHistory<T extends Pick<History, 'formatVersion'> = History>(
  target: string,
  json: () => string,
): T {
  const hint = 'Restore it from a backup. Nothing was changed.';
  return parseStored<T>(`The list of the versions of ${target}`, json, HISTORY_FORMAT_VERSION, hint);
}
