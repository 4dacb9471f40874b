import type { Interval } from './interval.ts';

// What a run tells the outside: its records, its log, and the hooks and reporters that get them.

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Writes to stderr, as text or as JSON lines. */
export type Logger = {
  readonly [Level in LogLevel]: (message: string, fields?: Readonly<Record<string, unknown>>) => void;
};

export interface LogOptions {
  /** The least level that is written; `info` by default. */
  readonly level?: LogLevel;
  readonly format?: 'text' | 'json';
}

export interface LoadSummary {
  /** The path or the table, as the job wrote it. */
  readonly target: string;
  /** The rows that the job gave the load. Missing in a dry run, and for a view. */
  readonly rows?: number;
  readonly isView?: true;
  readonly seconds: number;
  /** Of a versioned load: the new version. */
  readonly version?: string;
  /** Of a versioned load or `replacePartitions`: the partitions written, such as `day=2024-01-31`. */
  readonly partitions?: readonly string[];
}

export interface AuditResult {
  readonly name: string;
  readonly onFailure: 'fail' | 'warn' | 'drop' | 'quarantine';
  /** The rows that failed; 1 for a condition on aggregates. */
  readonly failures: number;
}

/** A number that a `number` cannot hold is its digits, as text. */
export type MetricValue = number | string | boolean | null;

/** How much of a job's rows a run computed. With `none` the job was skipped. */
export type Work = 'full' | 'incremental' | 'none';

/** One run of one job. It is plain JSON. */
export interface RunRecord {
  readonly formatVersion: 1;
  readonly id: string;
  readonly job: string;
  /** From `--name`; by default the job's. */
  readonly name: string;
  readonly engine: string;
  readonly environment?: string;
  readonly sandbox?: string;
  /** Of a job with intervals: how many this run computed, and the spans that were done when it ended. */
  readonly intervals?: { readonly computed: number; readonly done: readonly Interval[] };
  /** A secret's value is `***`. */
  readonly params: Readonly<Record<string, unknown>>;
  /** In ISO form, UTC. */
  readonly start: string;
  readonly status: 'running' | 'success' | 'failed';
  /** Missing until the job has ended, and if it failed before this was decided. */
  readonly work?: Work;
  /** Why, in words. */
  readonly reason?: string;
  readonly seconds?: number;
  /** The seconds of each phase that began. */
  readonly phases: Readonly<Partial<Record<'build' | 'prepare' | 'check' | 'stage' | 'audit' | 'publish', number>>>;
  /** Those that were published. */
  readonly loads: readonly LoadSummary[];
  /** With the metrics, a skipped job has those of its last run. */
  readonly audits: readonly AuditResult[];
  readonly metrics: Readonly<Record<string, MetricValue>>;
  readonly error?: { readonly code?: string; readonly message: string };
}

type Hook<Event> = (event: Event & { readonly log: Logger }) => unknown;

/** A hook may be async. One that runs before stops the work by throwing; the failure of any other is only logged. */
export interface JobHooks {
  readonly beforeJob?: Hook<{ readonly run: RunRecord }>;
  /** Runs however the job ended. */
  readonly afterJob?: Hook<{ readonly run: RunRecord }>;
  readonly onFailure?: Hook<{ readonly run: RunRecord; readonly error: unknown }>;
}

export interface Hooks extends JobHooks {
  readonly beforeRun?: Hook<{ readonly jobs: readonly string[] }>;
  /** Runs however the jobs ended. */
  readonly afterRun?: Hook<{ readonly runs: readonly RunRecord[] }>;
}

export const JOB_HOOKS = ['beforeJob', 'afterJob', 'onFailure'] as const;

/** Gets a job's record as it starts, and again as it ends. A function may be async. */
export type Reporter =
  | ((run: RunRecord) => unknown)
  | { readonly type: 'console' }
  | { readonly type: 'jsonLines'; readonly path: string }
  /** A table on the run's engine, made if it is missing. */
  | { readonly type: 'table'; readonly name: string }
  /** `folder` gets a file a job, for a textfile collector; `gateway` is a Pushgateway's URL. */
  | { readonly type: 'prometheus'; readonly folder?: string; readonly gateway?: string };
