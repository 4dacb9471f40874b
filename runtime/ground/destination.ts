import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep, SourceAccess } from '../../compiler/entry/plans.ts';
import type { LoadSummary } from '../../dsl/observe.ts';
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

/** One step of a try to publish a load. */
export interface Note {
  readonly receipt: string;
  readonly state: 'sent' | 'landed' | 'failed';
}

/** The tries of one load of one run. */
export interface Ledger {
  read(): Promise<readonly Note[]>;
  add(note: Note): Promise<void>;
}

/** A text that lies with a target, and is replaced whole. */
export interface Register {
  read(): Promise<string | undefined>;
  /** With the lock held. Of two texts the one with the greater stamp counts, so a run that wakes late undoes nothing. */
  write(text: string, stamp: number): Promise<void>;
}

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
export interface Hold {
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
}

interface CheckOptions {
  /** The user accepts that a table which must be made anew loses what cannot be carried over. */
  readonly mayLose: boolean;
  /** The job reads this target. */
  readonly isRead: boolean;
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
  /** Whether the format itself keeps this load and another run's apart, so that it needs no lock. */
  settlesOverlaps?(load: LoadStep): Promise<boolean>;
  /** Makes the schema that is to hold it, if that is missing. */
  makeRoom?(): Promise<void>;
  /** With the lock just taken: finishes or removes what earlier runs left. */
  recover(hold: Hold): Promise<void>;
  exists(): Promise<boolean>;
  /** Refuses a load that cannot be published safely. It changes nothing, and comes before `stage`. */
  check(load: LoadStep, options: CheckOptions): Promise<void>;
  /** After `check`, in a dry run: refuses a load for which the user lacks a right, where the engine can tell. */
  checkRights?(load: LoadStep, options: { readonly makesHelpers: boolean }): Promise<void>;
  stage(load: LoadStep, options: StageOptions): Promise<StagedLoad>;
  outcomeOf(receipt: string): Promise<Outcome>;
  /** Removes what was kept only for `outcomeOf`. */
  forget?(receipt: string): Promise<void>;
  /** The ledger that lies with the target. It is used with the lock held. */
  ledger(key: string, job: string): Ledger;
  register(topic: 'intervals' | 'sandbox'): Register;
  /** Deletes it with its versions and all its helpers. Missing where the engine cannot. */
  remove?(): Promise<void>;
  readonly versions?: VersionStore;
  /** Called once the lock is released. */
  leave?(): void;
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
