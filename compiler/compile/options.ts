import type { Interval, IntervalUnit } from '../../dsl/interval.ts';
import type { Job } from '../../dsl/job.ts';
import type { Load } from '../../dsl/loads.ts';
import type { StoredSource } from '../compiled-plan.ts';
import type { Problem } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { JobTarget } from '../plan/plan-job-source.ts';
import type { Fixtures, Redirect } from '../plan/planner.ts';
import type { Schemas } from '../plan/schemas.ts';
import type { ActualColumn, SourceFacts } from '../plan/source-facts.ts';
import type { Server } from '../sql/dialect.ts';
import type { Explanation } from './queries.ts';
import type { Use, UseSettings } from './uses.ts';

/** What a job's sinks need around them, whatever they are compiled for. */
export interface PlanningContext {
  /** The span that the plan was called for. */
  readonly interval?: (Interval & { readonly every: IntervalUnit }) | undefined;
  /** Of a job with intervals: the targets that get the same rows for every interval, and so may be replaced. */
  readonly unchanging?: readonly string[] | undefined;
  /** The loads of a job that this one reads. It may compile that job. */
  readonly targetsOfJob?: ((job: Job) => readonly JobTarget[] | Problem) | undefined;
  /** The environment's. They apply before `redirect`. */
  readonly schemas?: Schemas | undefined;
  /** The project's, as every engine spells it. */
  readonly timeZone?: string | undefined;
  readonly redirect?: Redirect | undefined;
  /** The targets count as empty, and are replaced whatever their mode. */
  readonly fromNothing?: boolean | undefined;
}

export interface CompileOptions extends PlanningContext {
  readonly engine: EngineKind;
  /** Places in the plan are relative to this folder, so that it is the same on every machine. */
  readonly root: string;
  /** `build` by default. */
  readonly use?: Use;
  readonly server?: Server;
  /** With false, the optimizer's rules are off. */
  readonly optimize?: boolean | undefined;

  /** What a target holds before the run. With it, a load's query gives what the target holds after. */
  readonly earlierRows?: (load: Load<never>) => readonly object[];
  readonly isEmpty?: (source: StoredSource) => boolean;
  readonly isOwnTarget?: (source: StoredSource) => boolean;
  /** Parquet that goes into several loads is read once, even where a run would notice a change between two reads. */
  readonly storesFiles?: boolean;
  /** The value of `now()`. Without it the SQL asks the engine. */
  readonly runTime?: string | undefined;
  readonly explain?: (explanation: Explanation) => void;
  /** Turns a path as the job wrote it into one that the engine can use. */
  readonly locate?: (path: string) => string;
  readonly facts?: (source: StoredSource) => SourceFacts | undefined;
  /** The real columns of a `fromSql`, by its probe. */
  readonly columnsOf?: (probe: string) => readonly ActualColumn[] | undefined;
  readonly fixtureFor?: Fixtures;
  /** Whether a test has rows in place of this `fromSql`, so that any of its forms will do. */
  readonly standsIn?: (query: string) => boolean;
}

/** The options, with what their use implies. */
export type Settings = CompileOptions &
  UseSettings & {
    readonly jobTargets: ReadonlyMap<Job, readonly JobTarget[] | Problem>;
    readonly makesViews?: true;
  };
