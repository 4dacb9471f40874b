// Aggregates, of a group or of a window's frame.
import { atom, type Code, called, conditional, constant, infix, member, quoted } from './code.ts';
import { firm } from './coercion.ts';
import { requireOrder } from './comparisons.ts';
import type { Context } from './context.ts';
import { requireKnown } from './functions.ts';
import { condition } from './logic.ts';
import { number } from './numbers.ts';
import { refuse } from './refusal.ts';
import {
  type Aggregate,
  constantOf,
  decimal,
  double,
  type Grouping,
  isConstant,
  keyOf,
  mayBeNaN,
  type Ordering,
  scaleOf,
  type Term,
  type Type,
  text,
  typeOf,
} from './terms.ts';
import { string } from './texts.ts';

export interface AggregateCall {
  readonly name: string;
  readonly args: readonly Term[];
  readonly isDistinct: boolean;
  readonly filter: Term | undefined;
  readonly order: readonly Ordering[];
}

type Form = Pick<Aggregate, 'type' | 'write' | 'isZeroOverNone'>;

const LONG = typeOf('long');

/** One that is null only over no values. */
function ofValues(method: string, value: Term, type: Type, ...rest: string[]): Form {
  const write = (g: Grouping): Code => {
    const values = g.value(firm(value));
    return { ...called(`${g.group}.${method}`, values, ...rest), nullable: values.nullable || !g.neverEmpty };
  };
  return { type, write };
}

function counting(method: string, value: Term | undefined, type = LONG): Form {
  const write = (g: Grouping): Code => {
    const values = value && g.value(firm(value));
    return called(`${g.group}.${method}`, ...(values && (values.nullable || method !== 'count') ? [values] : []));
  };
  return { type, write, isZeroOverNone: true };
}

function sumType(value: Term, { meaning }: Context): Type {
  const { kind } = value.type;
  if (kind === 'double') return value.type;
  return kind === 'decimal' || (kind === 'long' && meaning.widensWhole) ? decimal(38, scaleOf(value)) : LONG;
}

function asDouble(value: Term, name: string, { meaning }: Context): Type {
  const { kind } = number(value).type;
  if (kind !== 'double' && !meaning.meansAsDouble.includes(kind))
    refuse(`${name}() of exact numbers, whose places the database chooses`);
  return double(!mayBeNaN(value));
}

const unlessNone = (g: Grouping, values: Code, code: Code, always = g.neverEmpty && !values.nullable): Code =>
  always
    ? code
    : conditional(
        infix('===', called(`${g.group}.count`, ...(values.text ? [values] : [])), constant(0)),
        constant(null),
        code,
      );

function joinedTexts({ args: [value, separator = text(',')], order, isDistinct }: AggregateCall): Form {
  const join = `join(${quoted(constantOf(separator, 'string', 'a separator'))})`;
  const write = (g: Grouping): Code => {
    const values = g.value(string(value));
    const all = called(`${g.group}.collect`, values, ...(order.length > 0 ? [g.order(order)] : []));
    return unlessNone(g, values, member(isDistinct ? atom(`[...new Set(${all.text})]`) : all, join));
  };
  return { type: typeOf('string'), write };
}

function collected(value: Term, order: readonly Ordering[]): Form {
  const write = (g: Grouping): Code => {
    const collect = (values: Code): Code =>
      called(`${g.group}.collect`, values, ...(order.length > 0 ? [g.order(order)] : []));
    const values = g.value(value);
    // `collect` skips nulls, and SQL keeps them.
    const all = values.nullable ? member(collect(boxed(g, value)), 'map(({ value }) => value)') : collect(values);
    return unlessNone(g, atom(''), all);
  };
  return { type: { kind: 'array', element: { ...value.type, nullable: true }, nullable: true }, write };
}

/** A function that gives `{ value }`, which is never null. */
export const boxed = (g: Grouping, value: Term): Code => g.value(value, (code) => `{ value: ${code} }`);

function percentile([value, fraction, more]: readonly Term[], [order]: readonly Ordering[]): Form | undefined {
  if (
    !value ||
    fraction?.kind !== 'literal' ||
    more ||
    order?.direction.startsWith('desc') ||
    value.type.kind === 'decimal'
  )
    return undefined;
  return ofValues('percentile', number(value), double(!mayBeNaN(value)), String(Number(fraction.value)));
}

function formOf(given: AggregateCall, context: Context): Form | undefined {
  const { name, args, isDistinct, order } = given;
  const value = args[0] as Term;
  if (name === 'count_star' || (name === 'count' && !value)) return counting('count', undefined);
  if (name === 'string_agg' || name === 'listagg' || name === 'group_concat') return joinedTexts(given);
  if (name === 'quantile_cont' && !isDistinct)
    return percentile(order.length > 0 ? [...order.map(({ term }) => term), ...args] : args, order);
  if (args.length !== 1) return undefined;
  if (name === 'count') return counting(isDistinct ? 'countDistinct' : 'count', value);
  if (name === 'min' || name === 'max') return ofValues(name, requireOrder(value, context), value.type);
  if (name === 'bool_or' || name === 'bool_and')
    return ofValues(name === 'bool_or' ? 'max' : 'min', condition(value), value.type);
  if (isDistinct) return undefined;
  if (name === 'array_agg' || name === 'list') return collected(firm(value), order);
  if (order.length > 0) return undefined;
  if (name === 'any_value') return ofValues('min', requireOrder(value, context), value.type);
  if (name === 'sum') return ofValues('sumOrNull', number(value), sumType(value, context));
  if (name === 'avg') return ofValues('avg', value, asDouble(value, name, context));
  if (name === 'median' && value.type.kind !== 'decimal') return ofValues(name, value, asDouble(value, name, context));
  if (name !== 'stddev' && name !== 'stddev_samp') return undefined;
  const { type, write } = ofValues('stddev', value, asDouble(value, name, context));
  return { type, write: (g) => ({ ...write(g), nullable: true }) };
}

export const AGGREGATES = new Set(
  'count_star count string_agg listagg group_concat min max bool_or bool_and array_agg list quantile_cont any_value sum avg median stddev stddev_samp'.split(
    ' ',
  ),
);

export function aggregate(given: AggregateCall, context: Context): Aggregate {
  const { name, args, isDistinct, filter, order } = given;
  requireKnown(name, context);
  const keys = name === 'quantile_cont' ? [] : order.map(({ term }) => term);
  const parts = [...args, ...order.map(({ term }) => term), ...(filter ? [filter] : [])];
  const [value] = args;
  const termOf = (id: string, { write, ...form }: Form): Aggregate => ({
    ...form,
    kind: 'aggregate',
    key: keyOf(`${id} ${isDistinct} ${order.map(({ direction }) => direction)} ${Boolean(filter)}`, parts),
    args: parts,
    keys,
    name: value && !isConstant(value) ? `${name}_${value.name}` : name.replace('_star', ''),
    write: (g) =>
      write(filter ? { ...g, group: `${g.group}.where(${g.test(condition(filter))})`, neverEmpty: false } : g),
  });
  const term = termOf(name, formOf(given, context) ?? refuse(`this form of ${name}()`));
  return name === 'sum' ? { ...term, orZero: termOf('sum or 0', counting('sum', value, term.type)) } : term;
}

/** `grouping(a, b)`: a bit for each key that the row totals over. */
export function totalBits(keys: readonly Term[]): Term {
  const write = (g: Grouping): Code =>
    infix(
      '+',
      ...keys.map((key, at) =>
        conditional(
          called(`${g.group}.isTotal`, quoted(g.nameOf(key))),
          constant(2 ** (keys.length - at - 1)),
          constant(0),
        ),
      ),
    );
  return {
    kind: 'aggregate',
    key: keyOf('grouping', keys),
    args: keys,
    keys: [],
    type: LONG,
    name: `grouping_${keys[0]?.name}`,
    write,
  };
}
