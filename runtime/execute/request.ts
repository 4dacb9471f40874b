import type { CompileOptions, PlanningContext, Sink, Use } from '../../compiler/entry/compiling.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { Logger } from '../../dsl/observe.ts';
import type { StagedLoad } from '../ground/destination.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import type { Stores } from '../ground/stores.ts';
import type { Attempt, Ledger } from '../state/ledgers.ts';
import type { ManifestRecorder } from './manifest-recorder.ts';
import type { Session } from './session.ts';

export interface Progress {
  readonly job: string;
  /** What is being done, such as `write out/revenue`. */
  readonly step: string;
  /** From 0 to 1, where the engine can tell. */
  readonly fraction: number | undefined;
}

/** What the functions that use an engine take. */
export interface EngineOptions {
  /** `duckdb` by default; or a URL, or a name from the config. */
  readonly engine?: string;
  /** Cancels the work, on the server too. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

/** Keeps a record beside the targets in step with their loads. It is called with all their locks held. */
export interface StateRecorder {
  /** The key under which a load lands once, in place of the run's. */
  keyOf(load: LoadStep): string | undefined;
  /** Whether the record says that a load's rows are there already. */
  hasLanded?(load: LoadStep): boolean;
  /** Once all loads are staged and audited. */
  beforePublishing?(): Promise<void>;
  /** Once all have landed. */
  end(): Promise<void>;
}

/** Takes the place of a session's look at its sources. */
export interface Incremental {
  /** Leaves the session with the plan that remains to be run. Gives the loads that it has staged, by target. */
  compute(session: Session): Promise<ReadonlyMap<string, StagedLoad>>;
  /** Once all loads have landed, with the locks still held. It never rejects. */
  end(): Promise<void>;
}

export interface SessionRequest
  extends Pick<EngineOptions, 'signal' | 'onProgress'>,
    PlanningContext,
    Pick<CompileOptions, 'root' | 'fixtureFor' | 'optimize' | 'runTime' | 'earlierRows'> {
  readonly job: string;
  readonly sinks: readonly Sink[];
  readonly address: EngineAddress;
  /** Only `run` takes the targets and writes. */
  readonly use: Exclude<Use, 'build'>;
  /** Its rows are handed on as they come, so it cannot begin again once the first have gone. */
  readonly streams?: boolean;
  readonly log?: Logger;
  readonly runId?: string;
  /** Sources to take for empty, since the jobs that write them are only being validated. */
  readonly planned?: readonly string[];
  readonly fullRefresh?: boolean | undefined;
  /** Nothing is left out because it is unchanged. */
  readonly force?: boolean | undefined;
  /** A load that would add up is left out if it has landed under this key. */
  readonly runKey?: string | undefined;
  /** A source or a target has changed, so of the loads that have landed only those that would add up are left out. */
  readonly isOutdated?: boolean | undefined;
  /** It is run piece by piece. */
  readonly incremental?: Incremental | undefined;
  readonly manifest?: ManifestRecorder | undefined;
  /** Is called before any source is read. Gives nothing if there is nothing left to do. */
  readonly openRecorder?: ((session: Session) => Promise<StateRecorder | undefined>) | undefined;
  /** This machine's ledger of the load into a target, and the receipts that it no longer needs. */
  readonly checkpoint?: (target: string, isKeyed: boolean) => Ledger<Attempt> & { readonly stale: readonly string[] };
  /** Refuses the work if a sandbox holds one of its places. It is called before any is touched. */
  readonly guard?: ((stores: Stores) => Promise<void>) | undefined;
  readonly onLanded?: () => void;
  /** Makes a source, once the targets are held. */
  readonly createSource?: (session: Session) => Promise<void>;
}
