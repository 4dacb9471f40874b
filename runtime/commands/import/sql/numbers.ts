// Arithmetic, rounding and the functions of numbers.
import { type Code, called, infix, prefixed } from './code.ts';
import { castTo, choice, coalesce, commonType, firm, isAnchor, isHeldWhole } from './coercion.ts';
import { compare } from './comparisons.ts';
import type { Context } from './context.ts';
import type { Functions } from './functions.ts';
import { refuse } from './refusal.ts';
import {
  call,
  constantOf,
  decimal,
  digitsOf,
  double,
  isLiteral,
  isNumber,
  isWhole,
  literal,
  mayBeNaN,
  NULL,
  scaleOf,
  type Term,
  type Type,
  typeOf,
  whole,
} from './terms.ts';

export const number = (term: Term): Term =>
  isNumber(term)
    ? term
    : isLiteral(term, null)
      ? literal(null, typeOf('int'))
      : refuse(`a ${term.type.kind} as a number`);

export function arithmetic(operator: '+' | '-' | '*' | '%', left: Term, right: Term): Term {
  const given = [number(left), number(right)];
  const common = commonType(given);
  const type =
    common.kind !== 'decimal'
      ? common
      : operator === '*'
        ? decimal(digitsOf(left) + digitsOf(right), scaleOf(left) + scaleOf(right))
        : decimal(common.precision - common.scale + 1, common.scale);
  const hasAnchor = given.some((term) => isAnchor(term, type));
  const needsType = (term: Term): boolean =>
    type.kind === 'double'
      ? !hasAnchor && term.type.kind === 'double'
      : !isHeldWhole(term) && !(hasAnchor && term.kind === 'literal');
  const args = given.map((term) => (needsType(term) && !isLiteral(term, null) ? firm(term) : term));
  const isLoose = !isWhole(literal(0, type)) && !args.some((term) => isAnchor(term, type));
  return call(operator, args, type, (a, b) => infix(operator, a, b), { isLoose });
}

export function nullIf(value: Term, other: Term, context: Context): Term {
  const term = choice([[compare('===', value, other, context), NULL]], value);
  return { ...term, isNeverZero: isLiteral(other, 0) };
}

const unlessZero = (divisor: Term, context: Context): Term =>
  divisor.isNeverZero ? divisor : nullIf(divisor, whole(0), context);

function wholeQuotient(a: Term, b: Term): Term {
  const type = commonType([a, b]);
  // A double is exact enough for 32 bits.
  const write = (x: Code, y: Code): Code =>
    a.type.kind === 'int'
      ? called('Math.trunc', infix('/', x, y))
      : called('Number', infix('/', called('BigInt', x), called('BigInt', y)));
  return castTo(call('quotient', [a, b], type, write), type);
}

function quotient(left: Term, right: Term, context: Context): Term {
  const { meaning } = context;
  const [a, b] = [number(left), meaning.isNullOverZero ? unlessZero(number(right), context) : number(right)];
  const { kind } = commonType([a, b]);
  if (meaning.dividesWhole && isWhole(a) && isWhole(b)) return wholeQuotient(a, b);
  if (kind !== 'double' && !meaning.quotientsAsDouble.includes(kind))
    refuse('a quotient of decimals, whose places the database chooses');
  const type = double(!mayBeNaN(a) && !mayBeNaN(b) && Boolean(b.isNeverZero));
  return call('/', [a, b], type, (x, y) => infix('/', x, y));
}

function remainder(a: Term, b: Term, context: Context): Term {
  if (!isWhole(a) || !isWhole(b)) refuse('a remainder of fractions');
  // JavaScript's may be NaN, unless the divisor is a constant.
  const term = arithmetic('%', a, unlessZero(b, context));
  return b.kind === 'literal' ? term : castTo(term, term.type);
}

const rounding = (term: Term, places: number, type: Type): Term =>
  call(`round ${places}`, [term], type, (x) => called('round', x, ...(places ? [String(places)] : [])), {
    passesNull: 1,
  });

export function roundDecimal(term: Term, places: number): Term {
  return scaleOf(term) <= places ? term : rounding(firm(term), places, decimal(digitsOf(term) + 1, places));
}

export function roundDouble(term: Term, places: number, how: 'scaled' | 'written' | undefined): Term {
  if (!how || places > 15) refuse('the rounding of a double, which this database does in its own way');
  if (how === 'written' || places === 0) return rounding(firm(term), places, term.type);
  const scale = whole(10 ** places);
  const scaled = rounding(arithmetic('*', term, scale), 0, term.type);
  return call('/', [scaled, scale], term.type, (x, y) => infix('/', x, y));
}

export function toWhole(term: Term, context: Context): Term {
  const [{ type }, { meaning }] = [term, context];
  if (meaning.doubleToWhole === 'cut') return call('trunc', [term], type, (x) => called('Math.trunc', x));
  if (type.kind === 'decimal' || meaning.doubleToWhole === 'away') return rounding(term, 0, type);
  const code = '(value: number) => (Math.abs(value % 1) === 0.5 ? 2 * round(value / 2) : round(value))';
  const name = (): string =>
    context.helper('round to even', "SQL's cast of a double takes a half to the even number.", code);
  return call('round to even', [term], type, (x) => called(name(), x));
}

function round([value, digits = whole(0)]: readonly Term[], { meaning }: Context): Term {
  const [term, places] = [number(value as Term), constantOf(digits, 'number', 'a number of places')];
  if (places < 0) refuse('round() to tens');
  // Of a whole number, PostgreSQL makes a double or a decimal, which then divides otherwise.
  if (isWhole(term) && meaning.widensWhole) refuse('round() of a whole number');
  return term.type.kind === 'double' ? roundDouble(term, places, meaning.roundsDouble) : roundDecimal(term, places);
}

const toInteger =
  (name: string) =>
  ([value]: readonly Term[], { meaning }: Context): Term => {
    const term = number(value as Term);
    if (isWhole(term)) return meaning.widensWhole ? refuse(`${name}() of a whole number`) : term;
    const type = term.type.kind === 'decimal' ? decimal(digitsOf(term) + 1, 0) : term.type;
    return call(name, [firm(term)], type, (x) => called(`Math.${name}`, x), { isLoose: true });
  };

const ofDoubles =
  (name: string) =>
  (args: readonly Term[], { meaning }: Context): Term => {
    if (meaning.widensWhole && args.some(({ type }) => type.kind === 'decimal')) refuse(`${name}() of a decimal`);
    // Outside its domain a function fails in one database, and gives null in another.
    if (meaning.isNullOverZero && name === 'log') refuse('a logarithm');
    const doubles = args.map((arg) =>
      arg.type.kind === 'double' || arg.kind === 'literal' ? number(arg) : castTo(number(arg), double(true)),
    );
    const isBounded = name === 'pow' && args.every((arg) => arg.kind === 'literal' && Number(arg.value) >= 0);
    return call(name, doubles, double(isBounded), (...codes) => called(`Math.${name}`, ...codes));
  };

const extreme =
  (operator: '>' | '<') =>
  (args: readonly Term[], context: Context): Term => {
    if (args.length > 4) refuse('greatest() or least() of more than four values');
    return args.reduce((a, b) => {
      const { type, isLoose, args: sides } = coalesce([a, b]);
      const [test, other] = [compare(operator, a, b, context), compare(operator === '>' ? '<=' : '>=', a, b, context)];
      const name = operator === '>' ? 'Math.max' : 'Math.min';
      if (context.meaning.hasUnorderedNaN && (mayBeNaN(a) || mayBeNaN(b))) refuse('greatest() or least() of doubles');
      const strict =
        sides.length === 2 && sides.every((side) => isNumber(side) && !mayBeNaN(side))
          ? call(name, sides, type, (x, y) => called(name, x, y), { isLoose })
          : choice(
              [
                [test, a],
                [other, b],
              ],
              NULL,
            );
      return context.meaning.greatestSkipsNulls ? coalesce([strict, a, b]) : strict;
    });
  };

export function negated(value: Term): Term {
  const term = number(value);
  if (term.kind === 'literal') return literal(term.value === null ? null : 0 - Number(term.value), term.type);
  return call('negate', [term], term.type, (x) => prefixed('-', x), { isLoose: term.isLoose });
}

const pair = (args: readonly Term[]): [Term, Term] => args as [Term, Term];

export const NUMBER_FUNCTIONS: Functions = {
  '/': [2, 2, (args, context) => quotient(...pair(args), context)],
  '//': [
    2,
    2,
    ([a, b], context) =>
      a && b && isWhole(a) && isWhole(b) ? wholeQuotient(a, unlessZero(b, context)) : refuse('// of fractions'),
  ],
  '% mod': [2, 2, (args, context) => remainder(...pair(args), context)],
  round: [1, 2, round],
  floor: [1, 1, toInteger('floor')],
  'ceil ceiling': [1, 1, toInteger('ceil')],
  abs: [
    1,
    1,
    ([value]) => call('abs', [firm(number(value as Term))], (value as Term).type, (x) => called('Math.abs', x)),
  ],
  sqrt: [1, 1, ofDoubles('sqrt')],
  exp: [1, 1, ofDoubles('exp')],
  ln: [1, 1, ofDoubles('log')],
  'pow power ** ^': [2, 2, ofDoubles('pow')],
  greatest: [1, Infinity, extreme('>')],
  least: [1, Infinity, extreme('<')],
  nullif: [2, 2, (args, context) => nullIf(...pair(args), context)],
};
