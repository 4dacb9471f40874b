import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep, SourceAccess } from '../../compiler/entry/plans.ts';
import type { LoadSummary } from '../../dsl/observe.ts';
import type { DataVersion } from './data-version.ts';
import type { LoadInParts } from './pieces.ts';
import type { StateStore } from './state-store.ts';
import type { History, Version } from './version-history.ts';

export type Published = Omit<LoadSummary, 'target' | 'seconds'>;

/**
 * Called just before a commit, once all that the commit needs is there. By the `receipt` the target can later tell
 * whether it happened. If this rejects, nothing is committed.
 */
export type Announce = (receipt: string) => Promise<void>;

/** What became of a commit. `rows` are those that it added, where that is known. */
export type Outcome =
  { readonly is: 'landed'; readonly rows?: number | undefined } | { readonly is: 'absent' | 'unknown' };

/** How a commit failed: another run's came first, the store turned it down, or no answer came. */
export type Verdict = 'conflict' | 'refused' | 'unanswered';

/** Another run changed the target first. Nothing was committed. */
export class Overtaken extends Problem {
  constructor(target: string) {
    super('conflict', `Another run changed ${target} meanwhile. Nothing was published there.`, 'Run it again.');
  }
}

/**
 * A run's lock. Whoever breaks it first removes what the run has staged. So a run that makes, or lists, and then
 * verifies can neither commit over later runs nor delete what is theirs, however long it pauses.
 */
export interface Lease {
  /** The runs whose locks were broken to take it. */
  readonly dead: readonly string[];
  verify(): Promise<void>;
}

/** A load whose rows are written, but which no reader sees yet. */
export interface StagedLoad {
  /** Its query has not run yet: `publish` does all, in one commit. */
  readonly isLazy?: boolean;
  publish(announce: Announce): Promise<Published>;
  /** Removes all that is left over. It is called in every case, and never fails the run. */
  cleanUp(): Promise<void>;
  /**
   * The version that `publish` made, and never that of a later write. Ask after `cleanUp`, which changes that of linked
   * files, and before the lock is released.
   */
  versionMade(): Promise<DataVersion>;
}

/** How a run comes to a target. */
export interface Access {
  /** Takes the target's lock, whose markers lie in `place`. Work that writes nothing has none. */
  readonly lock?: ((place: LockPlace) => Promise<Lease>) | undefined;
  /** A load that may go without the lock, if the store itself keeps it and other runs' apart. */
  readonly unlocked?: LoadStep | undefined;
  /** The job reads this target, and its load would undo what another run writes there meanwhile. */
  readonly rereads?: boolean;
  /** The schema that is to hold the target is made, if it is missing. */
  readonly makesSchema?: boolean;
}

/** Two of one place have the same `id` only if its rows are the same. A copy or a compaction leaves it alone. */
export interface Digest {
  readonly id: string;
  /** Of each file, by what shows that it is unchanged, so that it is read only once. */
  readonly files?: Readonly<Record<string, string>>;
}

export interface DigestOptions {
  readonly earlier?: Digest | undefined;
  /** A table is read whole, so that writing the same rows again leaves the id alone too. */
  readonly scans?: boolean;
}

/** One target in one store. A load goes through `open`, `check`, `stage` and `publish`, each on what the last gave. */
export interface Destination {
  readonly versions: Pick<VersionStore, 'read' | 'find'>;
  readonly state: StateStore;
  exists(): Promise<boolean>;
  isView?(): Promise<boolean>;
  /**
   * Of a target that is there, to tell whether it may be dropped. Unlike a version, every store has one, at the cost of a
   * scan, and it stays when a file gets a new link or when the table behind a view changes.
   */
  fingerprint(): Promise<string>;
  /** Of a target that is there, where its store has a way. */
  digest?(options: DigestOptions): Promise<Digest | undefined>;
  /** Takes the lock where one is needed, and then finishes or removes what earlier runs left. */
  open(access: Access): Promise<OpenTarget>;
  outcomeOf(receipt: string): Promise<Outcome>;
  /** Removes what was kept only for `outcomeOf`. */
  forget(receipt: string): Promise<void>;
  /** Deletes it with its versions and all its helpers. Gives false where the engine cannot. */
  remove(): Promise<boolean>;
  /** Called last, once any lock is released. */
  close(): void;
}

export interface CheckOptions {
  /** The user accepts that a table which must be made anew loses what cannot be carried over. */
  readonly mayLose: boolean;
  /** The commit is to be refused if the table changes after this check. */
  readonly isPinned?: boolean;
}

export interface OpenTarget {
  readonly versions: VersionStore;
  /** Refuses a load that cannot be published safely. It changes nothing. */
  check(load: LoadStep, options: CheckOptions): Promise<CheckedLoad>;
}

export interface StageOptions {
  /** No other load waits for this one, so an atomic engine may leave all the work to `publish`. */
  readonly isOnly: boolean;
  /** The time of the run. */
  readonly time: string;
}

export interface CheckedLoad {
  stage(options: StageOptions): Promise<StagedLoad>;
  /** In place of `stage`, for a folder that etlc itself writes. */
  inParts?(): LoadInParts;
  /** For a dry run: refuses the load if the user lacks a right, where the engine can tell. */
  checkRights(options: { readonly makesHelpers: boolean }): Promise<void>;
}

export interface VersionStore {
  /** Gives nothing if the target has no versions. */
  read(): Promise<History | undefined>;
  /** Makes this the history, and points the target at its current version, in one step. */
  commit(history: History, announce?: Announce): Promise<void>;
  /** Deletes the data that no version of this history uses. */
  collect(history: History): Promise<void>;
  /** Where a source finds a version: at a path, or by a query. */
  find(history: History, version: Version): { readonly location?: string } & Pick<SourceAccess, 'query'>;
}

export interface LockPlace {
  /** It may give other names too. */
  list(): Promise<readonly string[]>;
  create(name: string): Promise<void>;
  /** One that is not there is no error. */
  remove(name: string): Promise<void>;
}
