import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import type { RowOf, Shape } from './field.ts';
import type { Output } from './loads.ts';
import { JOB_HOOKS, type JobHooks, type Logger } from './observe.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType } from './record.ts';

export interface JobContext {
  /** The name of the environment chosen from `etlc.config.ts`, if any. */
  readonly environment: string | undefined;
  readonly log: Logger;
}

/** A named plan with parameters. `R` is the row of its first load. */
export interface Job<Params = unknown, R = unknown> {
  readonly kind: 'job';
  readonly name: string;
  readonly params: readonly NamedField[];
  readonly paramsSite: CallSite | undefined;
  readonly hooks: JobHooks;
  plan(params: Params, context: JobContext): Output<R> | readonly Output[];
  readonly site: CallSite | undefined;
}

type Outputs = Output | readonly [Output, ...Output[]] | readonly Output[];

type FirstRow<O> =
  O extends Output<infer R>
    ? R
    : O extends readonly [Output<infer R>, ...unknown[]]
      ? R
      : O extends readonly Output<infer R>[]
        ? R
        : never;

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
export function job<O extends Outputs, S extends Shape = Record<never, never>>(
  name: string,
  definition: {
    readonly params?: RecordType<S>;
    readonly plan: (params: RowOf<S>, context: JobContext) => O;
    readonly hooks?: JobHooks;
  },
): Job<RowOf<S>, FirstRow<O>> {
  const site = takeCallSite('job');
  // The name becomes a file name.
  if (typeof name !== 'string' || !/^[\p{L}\p{N}_][\p{L}\p{N}_. -]*$/u.test(name)) {
    throw new DeclarationError(
      `${JSON.stringify(name)} cannot name a job.`,
      'Use letters, digits, "_", "-" and ".".',
      site,
    );
  }
  if (typeof definition?.plan !== 'function') {
    throw new DeclarationError(`Job "${name}" has no plan.`, 'Add plan: () => dataset.into(load).', site);
  }
  const { params, plan, hooks = {} } = definition;
  requireKnown('hooks', hooks, JOB_HOOKS, site);
  return Object.freeze({
    kind: 'job',
    name,
    params: params === undefined ? [] : fieldsOf(params, site),
    paramsSite: params?.site,
    hooks,
    plan: plan as Job<RowOf<S>, FirstRow<O>>['plan'],
    site,
  });
}
