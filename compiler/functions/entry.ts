import type { DataType } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Call, Expr, Routine } from '../terms/expr.ts';
import { INT_LIMIT, maxOf } from '../terms/types.ts';

/** What a form may put into its template besides the arguments. Each gives a placeholder. */
export interface FormTools {
  readonly engine: EngineKind;
  text(value: string): string;
  identifier(name: string): string;
  /** SQL that a user wrote as SQL. */
  raw(fragment: string): string;
  type(type: DataType): string;
}

/**
 * A function's SQL, as a template: `{0}` is the first argument, `{1..}` the rest with commas, and
 * `{over}` marks where an aggregate takes a window. In place of a space, `\n` starts a line, and `\v` and `\f` start
 * one a level deeper or shallower. Templates hold nothing that a user wrote.
 */
export type Form = string | ((call: Call, tools: FormTools) => string);

/**
 * The engines on which every entry's `sql` has been tried. For any other, each entry must say what it does: it gives a
 * form, or `undefined` for the common one. Once all have, name the engine here, and the `undefined`s can go.
 */
type Tried = 'duckdb' | 'trino' | 'spark';

/** One function: its type, how it treats null, and its SQL. `sql` serves engines with no form of their own. */
export type FunctionEntry = {
  readonly returns: DataType | 'given' | ((...args: Expr[]) => DataType);
  /**
   * `strict`, the default: null just when an argument is. `strictOrMore`: null then and perhaps
   * otherwise. A function says whether it may be null, and promises nothing else.
   */
  readonly nulls?: 'strict' | 'strictOrMore' | 'never' | ((...args: Expr[]) => boolean);
  /** Whether the engine may raise an error, so that the call must stay behind its guards. */
  readonly canFail?: (call: Call) => boolean;
  /** What to call its SQL, where that is long. */
  readonly routine?: Routine | ((call: Call) => Routine | undefined);
  readonly sql: Form;
} & { readonly [Engine in Tried]?: Form } & { readonly [Engine in Exclude<EngineKind, Tried>]: Form | undefined };

/** The type of an argument. */
export function typeAt({ args }: Call, index: number): DataType {
  return (args[index] as Expr).type;
}

/** The value of an argument that is always a literal. */
export function wordAt({ args }: Call, index: number): string {
  const arg = args[index];
  if (arg?.kind !== 'literal') throw new Error('This argument must be a literal.');
  return String(arg.value);
}

/** Beyond the end of every text and array, yet two of them add up within 32 bits. */
const PAST_ANY_END = 2 ** 30 - 1;

/** The placeholder of a position or a length that is not negative, cut to what every engine takes. */
export function bounded(call: Call, index: number): string {
  return maxOf(typeAt(call, index)) < INT_LIMIT
    ? `{${index}}`
    : `case when {${index}} > ${PAST_ANY_END} then ${PAST_ANY_END} else {${index}} end`;
}

/** A `case` with each arm on a line. */
export function cases(...arms: string[]): string {
  return `case\v${arms.join('\n')}\fend`;
}

export function joined(separator: string): Form {
  return ({ args }) => args.map((_, at) => `{${at}}`).join(separator);
}
