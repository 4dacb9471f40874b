import { type CallSite, refuserAt, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import type { RowOf, Shape } from './field.ts';
import type { Interval, IntervalUnit, Schedule } from './interval.ts';
import { describeSchedule } from './interval.ts';
import type { Output } from './loads.ts';
import { JOB_HOOKS, type JobHooks, type Logger } from './observe.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType } from './record.ts';
import type { DateString, TimestampString } from './row-types.ts';

export interface JobContext {
  /** The name of the environment chosen from `etlc.config.ts`, if any. */
  readonly environment: string | undefined;
  readonly log: Logger;
}

/** What the plan of a job with intervals gets beside. */
type WithInterval<Every> = [Every] extends [never]
  ? unknown
  : { readonly interval: Interval<Every extends 'hour' ? TimestampString : DateString> };

/** A named plan with parameters. `R` is the row of its first load, and `Returned` what its plan returns. */
export interface Job<Params = unknown, R = unknown, Returned = unknown> {
  readonly kind: 'job';
  readonly name: string;
  readonly description?: string | undefined;
  readonly params: readonly NamedField[];
  readonly paramsSite: CallSite | undefined;
  readonly hooks: JobHooks;
  readonly tags: readonly string[];
  readonly schedule: Schedule | undefined;
  plan(params: Params, context: JobContext): Output<R> | readonly Output[];
  readonly site: CallSite | undefined;
  /** For the type checker alone. */
  readonly types?: { readonly returned: Returned };
}

/** A dataset that is only audited. */
type Audited = { readonly kind: 'dataset' };
type Outcome = Output | Audited;
type Outputs = Outcome | readonly [Outcome, ...Outcome[]] | readonly Outcome[] | { readonly [name: string]: Outcome };

type FirstRow<O> =
  O extends Output<infer R>
    ? R
    : O extends readonly [Output<infer R>, ...unknown[]]
      ? R
      : O extends readonly Output<infer R>[]
        ? R
        : O extends { readonly [name: string]: Output<infer R> }
          ? R
          : unknown;

/**
 * Declares a job. Export it from a `.etl.ts` file.
 *
 * @example
 * const Sale = record({ id: t.string(), amount: t.int() });
 * export default job('large-sales', {
 *   params: record({ floor: t.int().default(100) }),
 *   plan: ({ floor }) => fromCsv('sales.csv', Sale).filter((sale) => sale.amount >= floor).into(toParquet('out/large')),
 * });
 */
export function job<O extends Outputs, S extends Shape = Record<never, never>, Every extends IntervalUnit = never>(
  name: string,
  definition: {
    /** What it publishes, for the report and for the comments of its views. */
    readonly description?: string;
    readonly params?: RecordType<S>;
    /** Gives a load, a list of them, or an object that names each. A dataset with audits needs no load. */
    readonly plan: (params: RowOf<S>, context: JobContext & WithInterval<NoInfer<Every>>) => O;
    readonly hooks?: JobHooks;
    /** Words by which `--tag` picks it. */
    readonly tags?: readonly string[];
    /** The job computes each complete hour, day or month once, and its plan gets that `interval`. */
    readonly every?: Every;
    /** Where the first interval begins, in UTC. */
    readonly start?: string;
    /** How many of the last intervals each run computes again, for rows that come late. */
    readonly lookback?: number;
    /**
     * What becomes of the intervals that are done when the job's formulas, parameters or schedule change, or when a job
     * upstream makes again what it has appended: they stay as they are, or all are made anew. Without it the run stops.
     */
    readonly onChange?: 'keep' | 'rebuild';
    /** Each run also computes the interval in progress, which is never marked done. */
    readonly partial?: boolean;
  },
): Job<RowOf<S>, FirstRow<O>, O> {
  const site = takeCallSite('job');
  const refuse = refuserAt(site);
  // The name becomes a file name.
  if (typeof name !== 'string' || !/^[\p{L}\p{N}_][\p{L}\p{N}_. -]*$/u.test(name))
    refuse(`${JSON.stringify(name)} cannot name a job.`, 'Use letters, digits, "_", "-" and ".".');
  if (typeof definition?.plan !== 'function')
    refuse(`Job "${name}" has no plan.`, 'Add plan: () => dataset.into(load).');
  const { description, params, plan, hooks = {}, tags = [] } = definition;
  if (description !== undefined && typeof description !== 'string')
    refuse('The description is not a text.', "Write description: 'One row for each order'.");
  if (!Array.isArray(tags) || !tags.every((tag) => typeof tag === 'string' && tag !== ''))
    refuse('The tags are not a list of words.', "Write tags: ['daily'].");
  requireKnown('hooks', hooks, JOB_HOOKS, site);
  return Object.freeze({
    kind: 'job',
    name,
    description,
    params: params === undefined ? [] : fieldsOf(params, site),
    paramsSite: params?.site,
    hooks,
    tags: [...tags],
    schedule: describeSchedule(definition, site),
    plan: plan as unknown as Job<RowOf<S>, FirstRow<O>>['plan'],
    site,
  });
}
