import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import type { Dataset } from './dataset.ts';
import type { RowOf, Shape } from './field.ts';
import type { JobContext } from './job.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType } from './record.ts';

/** A step with parameters, that a pipeline or a contract can name. */
export interface Transformation<Params = unknown, Input = unknown, Out = unknown> {
  readonly kind: 'transformation';
  readonly params: readonly NamedField[];
  readonly input: { readonly fields: readonly NamedField[]; readonly isOptional: boolean } | undefined;
  plan(params: Params, input: Input, context?: JobContext): Dataset<Out>;
  readonly site: CallSite | undefined;
}

interface Definition<P extends Shape, Input, Out> {
  readonly params?: RecordType<P>;
  readonly plan: (params: RowOf<P>, input: Input, context: JobContext | undefined) => Dataset<Out>;
}

/**
 * Declares a transformation. It may take rows, read sources of its own, or both.
 *
 * @example
 * const Sale = record({ id: t.string(), amount: t.int() });
 * export const atLeast = transformation({
 *   params: record({ floor: t.int().default(0) }),
 *   input: Sale,
 *   plan: ({ floor }, sales) => sales.filter((sale) => sale.amount >= floor),
 * });
 */
export function transformation<In extends Shape, Out, P extends Shape = Record<never, never>>(
  definition: { readonly input: RecordType<In> } & Definition<P, Dataset<RowOf<In>>, Out>,
): Transformation<RowOf<P>, Dataset<RowOf<In>>, Out>;
/** With `optionalInput`, or with neither, its plan may get no rows. */
export function transformation<In extends Shape, Out, P extends Shape = Record<never, never>>(
  definition: { readonly optionalInput?: RecordType<In>; readonly input?: undefined } & Definition<
    P,
    Dataset<RowOf<In>> | undefined,
    Out
  >,
): Transformation<RowOf<P>, Dataset<RowOf<In>> | undefined, Out>;
export function transformation(definition: {
  readonly params?: RecordType;
  readonly input?: RecordType | undefined;
  readonly optionalInput?: RecordType;
  readonly plan: unknown;
}): Transformation {
  const site = takeCallSite('transformation');
  requireKnown('A transformation', definition ?? {}, ['params', 'input', 'optionalInput', 'plan'], site);
  const { params, input = definition.optionalInput, plan } = definition;
  if (typeof plan !== 'function')
    throw new DeclarationError('This transformation has no plan.', 'Add plan: (params, input) => dataset.', site);
  return Object.freeze({
    kind: 'transformation',
    params: params ? fieldsOf(params, site) : [],
    input: input && { fields: fieldsOf(input, site), isOptional: definition.input === undefined },
    plan: plan as Transformation['plan'],
    site,
  });
}
