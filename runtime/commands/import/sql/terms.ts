// An expression with SQL's meaning and type. Whether it can be null depends on where it is printed.
import type { DataType } from '../../../../dsl/data-type.ts';
import type { TimeUnit } from '../../../../dsl/functions/instant.ts';
import type { Direction } from '../../../../dsl/group.ts';
import type { Code } from './code.ts';
import { refuse } from './refusal.ts';
import type { Relation } from './relation.ts';

/** A double with `max` is never NaN or infinite. A time that `isZoned` is in UTC, and has an offset as text. */
export type Type = DataType & { readonly isZoned?: true };

export type Scalar = string | number | boolean | null;

export interface Ordering {
  readonly term: Term;
  readonly direction: Direction;
}

/** What an aggregate is written with. */
export interface Grouping {
  /** Such as `g` or `w.rows(-2, 0)`. */
  readonly group: string;
  readonly neverEmpty: boolean;
  /** A function of a row. `wrap` changes its result. */
  value(term: Term, wrap?: (code: string) => string): Code;
  test(term: Term): string;
  order(order: readonly Ordering[]): string;
  nameOf(term: Term): string;
}

export interface Over {
  readonly partition: readonly Term[];
  readonly order: readonly Ordering[];
}

/** The rows of a subquery, of which one must pass the conditions, or none. */
export interface Match {
  readonly rows: Relation;
  readonly conditions: readonly Term[];
  readonly type: 'semi' | 'anti';
}

interface Shared {
  /** Equal for terms that are written alike. */
  readonly key: string;
  readonly type: Type;
  readonly args: readonly Term[];
  /** For a column or a parameter that holds it. */
  readonly name: string;
  /** Its TypeScript has the value but not the type, as `0.5` is no decimal and `'2024-01-31'` no date. */
  readonly isLoose?: boolean;
  readonly isNeverZero?: boolean;
}

export interface Call extends Shared {
  readonly kind: 'call';
  readonly write: (...args: Code[]) => Code;
  /** It is null if an argument is. So many of the first can be handed to `write` as they are. */
  readonly passesNull?: number;
  /** Set if it has rules of its own for null: `write` then gets all arguments as they are. */
  readonly isNullable?: (args: readonly boolean[]) => boolean;
  readonly opposite?: (...args: Term[]) => Term;
  readonly isEquality?: boolean;
  readonly match?: Match;
}

export interface Aggregate extends Shared {
  readonly kind: 'aggregate';
  readonly write: (grouping: Grouping) => Code;
  /** The arguments that must be columns. */
  readonly keys: readonly Term[];
  readonly over?: Over;
  readonly isZeroOverNone?: boolean;
  readonly orZero?: Term;
}

export type Term =
  | Call
  | Aggregate
  | (Shared &
      (
        | { readonly kind: 'column'; readonly table: string }
        | { readonly kind: 'literal'; readonly value: Scalar }
        /** Its argument is the count. It can only be added to a time. */
        | { readonly kind: 'interval'; readonly unit: TimeUnit }
        /** The arguments of `case` are each test and its value, then the last value. */
        | { readonly kind: 'and' | 'or' | 'isNull' | 'isNotNull' | 'case' | 'coalesce' | 'unnest' }
      ));

export const typeOf = (kind: 'boolean' | 'string' | 'int' | 'long' | 'date' | 'timestamp' | 'time' | 'null'): Type => ({
  kind,
  nullable: true,
});

export const double = (isBounded: boolean): Type => ({
  kind: 'double',
  nullable: true,
  ...(isBounded ? { max: Number.MAX_VALUE } : {}),
});

export const decimal = (whole: number, scale: number): Type =>
  scale > 38
    ? refuse('a decimal of more than 38 places')
    : { kind: 'decimal', precision: Math.max(1, Math.min(38, whole + scale)), scale, nullable: true };

export const isWhole = ({ type }: Term): boolean => type.kind === 'int' || type.kind === 'long';
export const isNumber = (term: Term): boolean => isWhole(term) || ['decimal', 'double'].includes(term.type.kind);
export const isTime = ({ type }: Term): boolean => type.kind === 'date' || type.kind === 'timestamp';
export const mayBeNaN = ({ type }: Term): boolean => type.kind === 'double' && type.max === undefined;
export const scaleOf = ({ type }: Term): number => (type.kind === 'decimal' ? type.scale : 0);
export const digitsOf = ({ type }: Term): number =>
  type.kind === 'decimal' ? type.precision - type.scale : type.kind === 'long' ? 19 : 10;

export const keyOf = (name: string, args: readonly Term[]): string => `${name}(${args.map(({ key }) => key)})`;

export function literal(value: Scalar, type: Type): Term {
  const isLoose = value === null ? type.kind !== 'null' : !['boolean', 'string', 'int', 'long'].includes(type.kind);
  const key = `${type.kind} ${JSON.stringify(value)}`;
  return { kind: 'literal', key, value, type, args: [], name: 'value', isLoose, isNeverZero: value !== 0 };
}

export const NULL = literal(null, typeOf('null'));
export const whole = (value: number): Term => literal(value, typeOf(Math.abs(value) < 2 ** 31 ? 'int' : 'long'));
export const text = (value: string): Term => literal(value, typeOf('string'));
export const truth = (value: boolean): Term => literal(value, typeOf('boolean'));

export const isLiteral = (term: Term | undefined, value: Scalar): boolean =>
  term?.kind === 'literal' && term.value === value;

export const isConstant = (term: Term): boolean =>
  term.kind === 'literal' ||
  (term.kind !== 'aggregate' && term.kind !== 'unnest' && term.args.length > 0 && term.args.every(isConstant));

export function compound(
  kind: 'and' | 'or' | 'isNull' | 'isNotNull' | 'case' | 'coalesce' | 'unnest',
  args: readonly Term[],
  type: Type,
): Term {
  return { kind, key: keyOf(kind, args), args, type, name: nameAmong(args) };
}

const nameAmong = (args: readonly Term[]): string => args.find((arg) => !isConstant(arg))?.name ?? 'value';

/** `id` must tell apart all calls that `write` spells differently. */
export function call(
  id: string,
  args: readonly Term[],
  type: Type,
  write: Call['write'],
  more: Partial<Call> = {},
): Term {
  if (!more.isNullable && args.some((arg) => isLiteral(arg, null))) return literal(null, type);
  // JavaScript works out a call of constants, and gives a plain number or text.
  const isLoose = args.length > 0 && args.every(isConstant) && literal(0, type).isLoose;
  return { kind: 'call', key: keyOf(id, args), args, type, write, name: nameAmong(args), isLoose, ...more };
}

export function constantOf<Kind extends 'string' | 'number'>(
  term: Term | undefined,
  kind: Kind,
  what: string,
): Kind extends 'string' ? string : number {
  const isFit = term?.kind === 'literal' && typeof term.value === kind && (kind === 'string' || isWhole(term));
  return isFit ? (term.value as never) : refuse(`${what} that is not a constant`);
}

/** The outermost parts that pass the test, each once. It does not look into those for which `skip` holds. */
export function find(terms: readonly Term[], test: (term: Term) => boolean, skip?: (term: Term) => boolean): Term[] {
  const found = terms.flatMap((term) => (skip?.(term) ? [] : test(term) ? term : find(term.args, test, skip)));
  return distinct(found);
}

export const distinct = (terms: readonly Term[]): Term[] => [
  ...new Map(terms.map((term) => [term.key, term])).values(),
];

export const isAggregate = (term: Term): boolean => term.kind === 'aggregate' && !term.over;
export const isWindow = (term: Term): boolean => term.kind === 'aggregate' && term.over !== undefined;
