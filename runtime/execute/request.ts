import type { CompileOptions, Sink, Use } from '../../compiler/entry/compiling.ts';
import type { Logger } from '../../dsl/observe.ts';
import type { Ledger } from '../ground/destination.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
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

export interface SessionRequest
  extends Pick<EngineOptions, 'signal' | 'onProgress'>,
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
  /** Loads that have landed under this key are left out. */
  readonly runKey?: string | undefined;
  /** This machine's ledger of the load into a target, and the receipts that it no longer needs. */
  readonly checkpoint?: (target: string) => Ledger & { readonly stale: readonly string[] };
  readonly onLanded?: () => void;
  /** Makes a source, once the targets are held. */
  readonly supply?: (session: Session) => Promise<void>;
}
