// What a store of files supplies to the publisher.

import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { Destination, Lease, LockPlace } from '../../ground/destination.ts';
import type { StateStore } from '../../ground/state-store.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { History } from '../../ground/version-history.ts';

export interface FileCapabilities {
  /** A commit takes away the whole old folder, so the folder is checked for others' files once more just before it. */
  readonly swapsFolders: boolean;
  /** The files that stay can be linked among the staged ones. Small ones are then joined there. */
  readonly linksFiles: boolean;
  /** New files go in among the old, so no two runs may use one name, whatever their clocks say. */
  readonly needsUniqueNames: boolean;
}

export interface StoredFile {
  /** As DuckDB opens it. */
  readonly path: string;
  /** Its path inside the target. */
  readonly inner: string;
  readonly size: number;
  /** Tells it from any other file, and from itself once it is rewritten. A commit that keeps the file keeps this. */
  readonly stamp: string;
  /** It is a link, or a folder that is no partition. */
  readonly isSpecial?: boolean;
}

/**
 * A change for which all has been made or listed. The publisher verifies its lock, and then calls it. It must come to
 * nothing if another run has recovered the target in between. If it cannot tell whether it took effect, it rejects
 * with an `outcomeUnknown` problem.
 */
export type Prepared = () => Promise<void>;

/** What a load does to a target, beside adding the files that it has written. */
export interface Change {
  readonly kept: readonly StoredFile[];
  readonly dropped: readonly StoredFile[];
  /** Of a versioned target, with the new version as its current one. */
  readonly history: History | undefined;
}

export interface Staging {
  /** Where on this machine the new file or folder is to be written. */
  readonly path: string;
  /** Comes before stored files are linked into it, so that their readers can tell that they are the same. */
  beforeLinking?(files: readonly StoredFile[]): void;
  /** Gives the commit, whose receipt is the run's id. */
  prepare(change: Change): Promise<Prepared>;
  /** After the commit: the stamps of all the files that it left in the target. */
  stamps(): readonly string[];
  /** Removes what is left over, whether there was a commit or not. */
  discard(): Promise<void>;
}

/** One file or folder that DuckDB writes. */
export interface FileStore {
  readonly capabilities: FileCapabilities;
  readonly locks: LockPlace;
  readonly state: StateStore;
  exists(): Promise<boolean>;
  /** Changes with any of its files. */
  fingerprint(): Promise<string>;
  readonly digest?: Destination['digest'];
  /** As a source at its place has it. */
  version(target: Target): Promise<DataVersion>;
  /** All its files but the markers, whoever wrote them. Refuses if what is there cannot be this target. */
  contents(target: Target): Promise<{ readonly files: readonly StoredFile[]; readonly history: History | undefined }>;
  history(): Promise<History | undefined>;
  /** Where a source finds a version. */
  locationOf(version: string): string;
  /** Lets DuckDB read its files. */
  admit(): Promise<void>;
  stage(target: Target, lease: Lease): Staging;
  /** To finish or remove what earlier runs left. With `Overtaken` it is prepared and tried again. */
  prepareRecovery(dead: readonly string[]): Promise<Prepared>;
  /** To make this the history, and point the target at its current version, in one step. */
  prepareHistory(history: History): Promise<Prepared>;
  /** To delete the files that no version uses. */
  prepareCollection(history: History): Promise<Prepared>;
  hasLanded(receipt: string): Promise<boolean>;
  forget(receipt: string): Promise<void>;
  remove(): Promise<void>;
  close(): void;
}

/** One folder that a server writes. It can only be overwritten, and has no versions and no receipts. */
export interface ServerFolder {
  /** Where the helper tables lie that hold its staged rows, its lock and its state. */
  schema(): TableName;
  exists(): Promise<boolean>;
  check(load: LoadStep): Promise<void>;
  stage(load: LoadStep): Pick<Staging, 'discard'> & { write(): Promise<{ rows: number; overwrite: Prepared }> };
}
