import type { CallSite, DeclarationError } from '../../dsl/call-site.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import type { Interval } from '../../dsl/interval.ts';
import type { Job, JobContext } from '../../dsl/job.ts';
import type { Load, Output } from '../../dsl/loads.ts';
import { isRepeatable } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { Step } from '../../dsl/step.ts';
import { unwind } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import { EtlcError, failure } from '../diagnostics/etlc-error.ts';
import type { Span } from '../diagnostics/place.ts';
import { suggest } from '../diagnostics/suggest.ts';
import type { Params } from '../params/setting.ts';
import { withoutMark } from './load-mark.ts';

/** Finds where in the user's code an error was thrown, if it can. */
type ErrorLocator = (error: unknown) => Span | undefined;

/** A dataset that a plan returns, with its load, or else to be audited alone. */
export interface JobOutput {
  readonly step: Step;
  readonly load?: Load<never>;
  readonly site?: CallSite | undefined;
  /** Its key, where the plan returns an object. */
  readonly name?: string;
  readonly isOnlyAudited?: true;
}

/** Calls a job's plan with its parameters. Throws an `EtlcError` if that fails. */
export function jobOutputs(
  job: Job,
  params: Params,
  { runTime, ...context }: JobContext & { readonly runTime?: TimestampString; readonly interval?: Interval },
  locate: ErrorLocator = () => undefined,
): readonly JobOutput[] {
  let planned: unknown;
  try {
    planned = atRunTime(runTime, () => job.plan(params, context));
  } catch (error) {
    throw new EtlcError([
      describeThrown(error, `The plan of job "${job.name}" threw`, locate(error) ?? spanOfCall(job.site)),
    ]);
  }
  const isNamed =
    typeof planned === 'object' &&
    planned !== null &&
    !Array.isArray(planned) &&
    typeof Reflect.get(planned, 'kind') !== 'string';
  const entries: [string | undefined, unknown][] = isNamed
    ? Object.entries(planned as object)
    : [planned].flat().map((value) => [undefined, value]);
  const outputs = entries.flatMap(([name, value]) => {
    const output = asOutput(value);
    return output ? { ...output, name } : [];
  });
  const refusal = (message: string, hint: string, word = 'plan'): EtlcError =>
    failure('declaration', message, hint, spanOfCall(job.site, word));
  if (outputs.length === 0 || outputs.length < entries.length)
    throw refusal(
      `The plan of job "${job.name}" does not return a load.`,
      'End each dataset with .into(toParquet(…)) or another load, or with an audit. Return one, or an array or an object of them.',
    );
  const stored = outputs.flatMap(({ load }) => (load && !load.options.view ? load : []));
  if (job.schedule && (stored.length === 0 || outputs.some(({ load }) => load?.options.view)))
    throw refusal(
      `Job "${job.name}" has intervals, and so must store rows: it can make no view, and needs a load.`,
      "Use toTable() with mode: 'replaceInterval', or leave out every.",
      'every',
    );
  if (job.schedule?.lookback && !stored.some(({ options }) => isRepeatable(options)))
    throw refusal(
      `Job "${job.name}" cannot compute an interval again, since its load would take the rows twice.`,
      "Use mode: 'replaceInterval' or 'merge', or leave out lookback.",
      'lookback',
    );
  if (job.schedule?.partial && !stored.every(({ options }) => isRepeatable(options)))
    throw refusal(
      `Job "${job.name}" cannot compute the interval in progress, since its load would take those rows again at each run.`,
      "Use mode: 'replaceInterval' or 'merge', or leave out partial.",
      'partial',
    );
  return outputs;
}

function asOutput(value: unknown): JobOutput | undefined {
  const { kind, step, load, site } = Object(value) as Omit<Output, 'kind'> & { readonly kind?: string };
  if (kind === 'output') return { step, load, site };
  const isAudited =
    kind === 'dataset' && unwind(step).operations.some(({ kind }) => kind === 'expect' || kind === 'metrics');
  return isAudited ? { step, site: step.site, isOnlyAudited: true } : undefined;
}

/** An error from running the user's module or plan, without its stack. */
export function describeThrown(error: unknown, what: string, span: Span | undefined): Diagnostic {
  if (error instanceof Error && error.name === 'DeclarationError') {
    const { site, unknown, hint, message } = error as DeclarationError;
    const where = spanOfCall(site, ...(unknown ? [unknown.name] : [])) ?? span;
    return diagnostic(
      message.startsWith('The record') ? 'unknownColumn' : 'declaration',
      message,
      unknown ? suggest(unknown.name, unknown.known, 'choices') : hint,
      where,
    );
  }
  const message = withoutMark(error instanceof Error ? error.message : String(error));
  return diagnostic(
    'loadFailed',
    `${what}: ${message}`,
    'This code runs at build time, before any row. Mend it there.',
    span,
  );
}
