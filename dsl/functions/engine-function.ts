import { type CallSite, takeCallSite } from '../call-site.ts';
import type { NamedField } from '../data-type.ts';
import { type Field, namedFields } from '../field.ts';
import type { SqlEngine } from '../step.ts';
import type { SqlArgument, SqlFragment } from './sql.ts';

export type Values<P extends readonly Field[]> = { -readonly [I in keyof P]: P[I]['types']['value'] };

/** The name of the engine's function, or a fragment of SQL made from the arguments. */
type Form<P extends readonly Field[]> = string | ((...args: { -readonly [I in keyof P]: SqlArgument }) => SqlFragment);

/** A Hive UDF class in a JAR at a location that the server can reach. */
export interface JarFunction {
  readonly jar: string;
  readonly class: string;
}

export interface EngineFunctionSpec<P extends readonly Field[], R> {
  readonly params: P;
  readonly returns: Field<R>;
  /** What it does in plain JavaScript, for tests. etlc cannot check that the engines agree with it. */
  readonly body: (...args: Values<P>) => NoInfer<R>;
  readonly duckdb?: Form<P>;
  readonly trino?: Form<P>;
  readonly spark?: Form<P> | JarFunction;
}

export interface EngineFunctionDescription {
  readonly params: readonly NamedField[];
  readonly returns: NamedField;
  readonly forms: { readonly [Engine in SqlEngine]?: string | JarFunction | ((...args: SqlArgument[]) => SqlFragment) };
  readonly site: CallSite | undefined;
}

export function signatureOf(
  params: readonly Field[],
  returns: Field,
  site: CallSite | undefined,
): Pick<EngineFunctionDescription, 'params' | 'returns'> {
  return {
    params: namedFields(Object.fromEntries(params.map((field, at) => [`argument ${at + 1}`, field])), site),
    returns: namedFields({ returns }, site)[0] as NamedField,
  };
}

const DESCRIPTION = Symbol.for('etlc.engineFunction');

export function engineFunctionOf(fn: object): EngineFunctionDescription | undefined {
  return Reflect.get(fn, DESCRIPTION);
}

/**
 * Declares a function that each engine computes in its own way. It must give the same result for the
 * same arguments. Building for an engine that has no form is an error.
 *
 * @example
 * const bitsSet = engineFunction({
 *   params: [t.int()],
 *   returns: t.int(),
 *   body: (n) => (n >>> 0).toString(2).replaceAll('0', '').length,
 *   duckdb: 'bit_count',
 *   trino: (n) => sql`bit_count(${n}, ${32})`,
 * });
 */
export function engineFunction<const P extends readonly Field[], R>(
  spec: EngineFunctionSpec<P, R>,
): (...args: Values<P>) => R {
  const site = takeCallSite('engineFunction');
  const { params, returns, body, ...forms } = spec;
  const description = { ...signatureOf(params, returns, site), forms, site };
  return Object.defineProperty((...args: Values<P>) => body(...args), DESCRIPTION, { value: description });
}
