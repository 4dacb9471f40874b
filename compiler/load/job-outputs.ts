import type { DeclarationError } from '../../dsl/call-site.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import type { Job, JobContext } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { spanOfCall } from '../capture/captured.ts';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import type { Span } from '../diagnostics/place.ts';
import { suggest } from '../diagnostics/suggest.ts';
import type { Params } from '../params/setting.ts';
import { withoutMark } from './load-mark.ts';

/** Finds where in the user's code an error was thrown, if it can. */
type ErrorLocator = (error: unknown) => Span | undefined;

/** Calls a job's plan with its parameters. Throws an `EtlcError` if that fails. */
export function jobOutputs(
  job: Job,
  params: Params,
  { runTime, ...context }: JobContext & { readonly runTime?: TimestampString },
  locate: ErrorLocator = () => undefined,
): readonly Output[] {
  let planned: unknown;
  try {
    planned = atRunTime(runTime, () => job.plan(params, context));
  } catch (error) {
    throw new EtlcError([
      describeThrown(error, `The plan of job "${job.name}" threw`, locate(error) ?? spanOfCall(job.site)),
    ]);
  }
  const outputs: unknown[] = Array.isArray(planned) ? planned : [planned];
  if (outputs.length > 0 && outputs.every((output) => (output as Output | undefined)?.kind === 'output'))
    return outputs as Output[];
  const hint = 'End each dataset with .into(toParquet(…)) or another load, and return one or an array of them.';
  throw new EtlcError([
    diagnostic(
      'declaration',
      `The plan of job "${job.name}" does not return a load.`,
      hint,
      spanOfCall(job.site, 'plan'),
    ),
  ]);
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
