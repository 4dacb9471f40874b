import type { LoadStep, SourceFacts } from '../../compiler/entry/plans.ts';
import type { LoadSummary } from '../../dsl/observe.ts';
import type { History, Version } from './version-history.ts';

export type Published = Required<Pick<LoadSummary, 'rows'>> & Pick<LoadSummary, 'version' | 'partitions'>;

/** A load whose rows are written, but which no reader sees yet. */
export interface StagedLoad {
  /** Its query has not run yet: `publish` does all, in one commit. */
  readonly isLazy?: true;
  publish(): Promise<Published>;
  /** Removes all that is left over. It is called in every case, and never fails the run. */
  cleanUp(): Promise<void>;
}

interface CheckOptions {
  /** The user accepts that a table which must be made anew loses what cannot be carried over. */
  readonly mayLose: boolean;
}

interface StageOptions {
  /** No other load waits for this one, so an atomic engine may leave all the work to `publish`. */
  readonly isOnly: boolean;
  /** The time of the run. */
  readonly time: string;
}

/** One target on one engine. */
export interface Destination {
  readonly locks: LockPlace;
  /** With the lock held: finishes or removes what earlier runs left. `dead` are those whose locks were broken. */
  recover(dead: readonly string[]): Promise<void>;
  exists(): Promise<boolean>;
  /** Refuses a load that cannot be published safely. It changes nothing, and comes before `stage`. */
  check(load: LoadStep, options: CheckOptions): Promise<void>;
  stage(load: LoadStep, options: StageOptions): Promise<StagedLoad>;
  readonly versions?: VersionStore;
  /** Called once the lock is released. */
  leave?(): void;
}

export interface VersionStore {
  /** Gives nothing if the target has no versions. */
  read(): Promise<History | undefined>;
  /** Makes this the history, and points the target at its current version, in one step. */
  commit(history: History): Promise<void>;
  /** Deletes the data that no version of this history uses. */
  collect(history: History): Promise<void>;
  /** Where a source finds a version: at a path, or by a query. */
  find(history: History, version: Version): { readonly location?: string } & Pick<SourceFacts, 'query'>;
}

export interface LockPlace {
  /** It may give other names too. */
  list(): Promise<readonly string[]>;
  create(name: string): Promise<void>;
  /** One that is not there is no error. */
  remove(name: string): Promise<void>;
}
