import { type DataType, MAX_PRECISION } from '../../dsl/data-type.ts';
import { WHOLE_DOUBLES } from '../../dsl/functions/round.ts';
import type { Call, Expr } from '../terms/expr.ts';
import {
  BOOLEAN,
  DOUBLE,
  decimalType,
  doubleType,
  is64Bit,
  isWhole,
  LONG_LIMIT,
  maxOf,
  NARROW_DECIMAL,
  placesOf,
  wholeDigits,
  wholeType,
} from '../terms/types.ts';
import { type Form, type FunctionEntry, typeAt, wordAt } from './entry.ts';

const NAN = "cast('NaN' as double)";

function arithmeticType(a: DataType, b: DataType, operator: '+' | '*' | '%'): DataType {
  const [maxA, maxB] = [maxOf(a), maxOf(b)];
  const max = operator === '+' ? maxA + maxB : operator === '*' ? maxA * maxB : Math.min(maxA, maxB);
  const [placesA = Number.NaN, placesB = Number.NaN] = [placesOf(a), placesOf(b)];
  const places = operator === '*' ? placesA + placesB : Math.max(placesA, placesB);
  if (a.kind === 'double' || b.kind === 'double')
    return doubleType(operator === '%' ? Infinity : max, places === 0 ? 0 : undefined);
  if (a.kind === 'decimal' || b.kind === 'decimal') {
    const [digitsA, digitsB] = [wholeDigits(a), wholeDigits(b)];
    return decimalType(
      operator === '*' ? digitsA + digitsB : Math.max(digitsA, digitsB) + (operator === '+' ? 1 : 0),
      places,
    );
  }
  return wholeType(
    a.kind === 'bigint' || b.kind === 'bigint' ? 'bigint' : is64Bit(a) || is64Bit(b) ? 'long' : 'int',
    max,
  );
}

function mayOverflow({ type }: Call): boolean {
  return type.kind === 'decimal' ? type.precision === MAX_PRECISION : isWhole(type) && maxOf(type) >= LONG_LIMIT;
}

/** Whether DuckDB would keep a decimal result in 64 bits that may need more. */
export function needsWidening({ name, type, args }: Call): boolean {
  const isWide = ({ type: own }: Expr): boolean =>
    own.kind === 'decimal' ? own.precision > NARROW_DECIMAL : is64Bit(own);
  return (
    ['add', 'subtract', 'multiply'].includes(name) &&
    type.kind === 'decimal' &&
    type.precision > NARROW_DECIMAL &&
    !args.some(isWide)
  );
}

function arithmetic(operator: '+' | '-' | '*'): FunctionEntry {
  return {
    returns: (a, b) => arithmeticType(a.type, b.type, operator === '*' ? '*' : '+'),
    canFail: mayOverflow,
    sql: `{0} ${operator} {1}`,
    duckdb: (call, tools) => {
      const { args } = call;
      const widened = needsWidening(call) ? args.findIndex((arg) => arg.type.kind === 'decimal') : -1;
      const operand = (arg: Expr, at: number): string =>
        at === widened
          ? `cast({${at}} as ${tools.type(decimalType(MAX_PRECISION, placesOf(arg.type) ?? 0))})`
          : `{${at}}`;
      return args.map(operand).join(` ${operator} `);
    },
  };
}

const hasSafeDivisor = ({ args }: Call): boolean => args[1]?.kind === 'literal' && Number(args[1].value) !== 0;

const doubleQuotient = ({ args }: Call): string =>
  args.some((arg) => arg.type.kind === 'double') ? '{0} / {1}' : 'cast({0} as double) / {1}';

/** Spark's floor and ceil give a bigint, which has no NaN, no infinity and no large values. */
function sparkRounding(template: string): Form {
  return (call) =>
    typeAt(call, 0).kind === 'double'
      ? `case when abs({0}) < 1e16 then cast(${template} as double) else {0} end`
      : template;
}

function rounding(sql: string, overrides: Partial<FunctionEntry> = {}): FunctionEntry {
  const returns = ({ type }: Expr): DataType =>
    type.kind === 'decimal' ? decimalType(wholeDigits(type) + 1, 0) : doubleType(maxOf(type) + 1, 0);
  return { returns, sql, spark: sparkRounding(sql), ...overrides };
}

/** The same steps as the JavaScript body of `round`, so the same bits. */
function roundDouble(call: Call): string {
  const scale = `1e${wordAt(call, 1)}`;
  const below = `floor(abs({0}) * ${scale})`;
  const rounded = `sign({0}) * (${below} + cast(abs({0}) >= (${below} + 0.5e0) / ${scale} as integer)) / ${scale} + 0`;
  if (maxOf(typeAt(call, 0)) * Number(scale) < WHOLE_DOUBLES) return rounded;
  return `case when abs({0}) * ${scale} < ${WHOLE_DOUBLES} then ${rounded} else {0} end`;
}

const ofPositive = (template: string): string =>
  `case when {0} > 0 then ${template} when {0} = 0 then cast('-Infinity' as double) else {0} * ${NAN} end`;

function logarithm(name: string): FunctionEntry {
  return { returns: DOUBLE, sql: ofPositive(`${name}({0})`), trino: `${name}({0})` };
}

/** The servers divide two natural logarithms, which misses at powers of two. So the nearest power is taken out first. */
function dividedLog2(round: string): string {
  const whole = `least(${round}(log2({0})), 1023)`;
  return ofPositive(`${whole} + log2({0} / power(2, ${whole}))`);
}

type Name =
  | ('narrowAdd' | 'narrowSubtract' | 'narrowMultiply' | 'orNullOnOverflow')
  | (
      | 'add'
      | 'subtract'
      | 'multiply'
      | 'divide'
      | 'quotient'
      | 'remainder'
      | 'negate'
      | 'abs'
      | 'sign'
      | 'isNaN'
      | 'isFinite'
      | 'greatest'
      | 'least'
    )
  | (
      | 'floor'
      | 'ceil'
      | 'trunc'
      | 'roundHalfUp'
      | 'round'
      | 'sqrt'
      | 'power'
      | 'exp'
      | 'ln'
      | 'log10'
      | 'log2'
      | 'sin'
      | 'cos'
      | 'tan'
      | 'atan'
      | 'atan2'
      | 'asin'
      | 'acos'
    );

const circular = (name: string): FunctionEntry => ({
  returns: DOUBLE,
  sql: `${name}({0})`,
  duckdb: `case when isinf({0}) then ${NAN} else ${name}({0}) end`,
});

const inverseCircular = (name: string): FunctionEntry => ({
  returns: DOUBLE,
  sql: `${name}({0})`,
  duckdb: `case when abs({0}) > 1 then ${NAN} else ${name}({0}) end`,
});

export const NUMBERS: Record<Name, FunctionEntry> = {
  add: arithmetic('+'),
  subtract: arithmetic('-'),
  multiply: arithmetic('*'),
  // These overflow at the width of their operands, so they go only inside `orNullOnOverflow`.
  narrowAdd: { returns: 'given', sql: '{0} + {1}' },
  narrowSubtract: { returns: 'given', sql: '{0} - {1}' },
  narrowMultiply: { returns: 'given', sql: '{0} * {1}' },
  // The `case`, on any column, keeps DuckDB from moving a product that it meets twice out of the `try`.
  orNullOnOverflow: {
    returns: (value) => value.type,
    nulls: () => true,
    sql: 'case when {1} is not null then try({0}) end',
  },
  divide: {
    returns: (a, b) => doubleType(b.kind === 'literal' ? maxOf(a.type) / Math.abs(Number(b.value)) : Infinity),
    sql: '{0} / {1}',
    trino: doubleQuotient,
    // A power of -1 gives the infinity with the sign of the zero.
    spark: (call) =>
      hasSafeDivisor(call)
        ? doubleQuotient(call)
        : `case when {1} = 0 then {0} * power({1}, -1) else ${doubleQuotient(call)} end`,
  },
  /** Whole division toward zero, by a divisor that is not zero. */
  quotient: {
    returns: (a) => wholeType(a.type.kind === 'bigint' ? 'bigint' : 'long', maxOf(a.type)),
    canFail: (call) => !hasSafeDivisor(call),
    sql: '({0} // {1})',
    trino: '{0} / {1}',
    spark: '({0} div {1})',
  },
  /** Of exact numbers, only by a divisor that is not zero. */
  remainder: {
    returns: (a, b) =>
      b.kind === 'literal' &&
      Number(b.value) !== 0 &&
      maxOf(a.type) + maxOf(b.type) < Infinity &&
      [a, b].some(({ type }) => type.kind === 'double')
        ? doubleType(maxOf(b.type), placesOf(a.type) === 0 && placesOf(b.type) === 0 ? 0 : undefined)
        : arithmeticType(a.type, b.type, '%'),
    canFail: (call) => call.type.kind !== 'double' && !hasSafeDivisor(call),
    sql: '{0} % {1}',
    spark: (call) =>
      call.type.kind !== 'double' || hasSafeDivisor(call)
        ? '{0} % {1}'
        : `case when {1} = 0 then {0} * ${NAN} else {0} % {1} end`,
  },
  negate: { returns: (a) => a.type, canFail: mayOverflow, sql: '-{0}' },
  abs: { returns: (a) => a.type, canFail: mayOverflow, sql: 'abs({0})' },
  sign: {
    returns: ({ type }) =>
      type.kind === 'double' ? doubleType(maxOf(type) < Infinity ? 1 : Infinity, 0) : wholeType('int', 1),
    sql: ({ type }) => (type.kind === 'double' ? 'sign({0})' : 'cast(sign({0}) as integer)'),
    duckdb: ({ type }) =>
      type.kind === 'double'
        ? 'case when isnan({0}) or {0} = 0 then {0} else sign({0}) end'
        : 'cast(sign({0}) as integer)',
  },
  isNaN: { returns: BOOLEAN, sql: 'isnan({0})', trino: 'is_nan({0})' },
  isFinite: {
    returns: BOOLEAN,
    sql: 'isfinite({0})',
    trino: 'is_finite({0})',
    spark: "abs({0}) < cast('Infinity' as double)",
  },
  // Engines disagree on null and NaN here, so these never get either.
  greatest: { returns: 'given', nulls: (...args) => args.some((arg) => arg.type.nullable), sql: 'greatest({0..})' },
  least: { returns: 'given', nulls: (...args) => args.some((arg) => arg.type.nullable), sql: 'least({0..})' },

  floor: rounding('floor({0})'),
  ceil: rounding('ceil({0})'),
  trunc: rounding('trunc({0})', {
    trino: 'truncate({0})',
    spark: sparkRounding('case when {0} < 0 then ceil({0}) else floor({0}) end'),
  }),
  /** `Math.round`. Adding a half first would be wrong just below one. */
  roundHalfUp: rounding('case when {0} - floor({0}) >= 0.5 then ceil({0}) else floor({0}) end'),
  round: {
    returns: ({ type }, places) => {
      const scale = Number(places.kind === 'literal' && places.value);
      return type.kind === 'decimal' ? decimalType(wholeDigits(type) + 1, scale) : doubleType(maxOf(type) + 1, scale);
    },
    routine: (call) => ({
      name: `exact_round_${wordAt(call, 1)}`,
      about: `round(value, ${wordAt(call, 1)}) of a double, with halves away from zero`,
    }),
    sql: (call) => (call.type.kind === 'decimal' ? 'round({0}, {1})' : roundDouble(call)),
    trino: (call, tools) =>
      call.type.kind === 'decimal' ? `cast({0} as ${tools.type(call.type)})` : roundDouble(call),
  },

  sqrt: { returns: DOUBLE, sql: 'sqrt({0})', duckdb: `case when {0} < 0 then ${NAN} else sqrt({0}) end` },
  power: {
    returns: (base, exponent) =>
      doubleType(
        Infinity,
        placesOf(base.type) === 0 &&
          exponent.kind === 'literal' &&
          isWhole(exponent.type) &&
          Number(exponent.value) >= 0
          ? 0
          : undefined,
      ),
    sql: 'power({0}, {1})',
    // C gives 1 for a base of 1 whatever the exponent.
    duckdb: (call) =>
      maxOf(typeAt(call, 1)) < Infinity
        ? 'power({0}, {1})'
        : `case when abs({0}) = 1 and not isfinite({1}) then ${NAN} else power({0}, {1}) end`,
  },
  exp: { returns: DOUBLE, sql: 'exp({0})' },
  ln: logarithm('ln'),
  log10: logarithm('log10'),
  log2: { ...logarithm('log2'), trino: dividedLog2('round'), spark: dividedLog2('rint') },
  sin: circular('sin'),
  cos: circular('cos'),
  tan: circular('tan'),
  asin: inverseCircular('asin'),
  acos: inverseCircular('acos'),
  atan: { returns: DOUBLE, sql: 'atan({0})' },
  atan2: { returns: DOUBLE, sql: 'atan2({0}, {1})' },
};
