import { type Expr, isLiteral } from '../terms/expr.ts';
import { doubleType, STRING, wholeType } from '../terms/types.ts';
import type { FunctionEntry } from './entry.ts';

// Of 64-bit whole numbers, in two's complement.

const bitwise = (sql: string, trino: string, duckdb = sql): FunctionEntry => ({ returns: 'given', sql, trino, duckdb });

const HEX_DIGITS = "regexp_extract({0}, '^[^0-9a-fA-F]*(?:0[xX])?0*([0-9a-fA-F]*)', 1)";

type Name = 'bitAnd' | 'bitOr' | 'bitXor' | 'shiftLeft' | 'shiftRight' | 'toBase' | 'fromBase' | 'fromHex';

export const BITS: Record<Name, FunctionEntry> = {
  bitAnd: bitwise('(({0}) & ({1}))', 'bitwise_and({0}, {1})'),
  bitOr: bitwise('(({0}) | ({1}))', 'bitwise_or({0}, {1})'),
  bitXor: bitwise('(({0}) ^ ({1}))', 'bitwise_xor({0}, {1})', 'xor({0}, {1})'),
  /** By 0 to 31 places, of a number that is not negative. */
  shiftLeft: bitwise(
    'shiftleft({0}, cast({1} as int))',
    'bitwise_left_shift({0}, cast({1} as integer))',
    '(({0}) << ({1}))',
  ),
  shiftRight: bitwise(
    'shiftright({0}, cast({1} as int))',
    'bitwise_right_shift_arithmetic({0}, cast({1} as integer))',
    '(({0}) >> ({1}))',
  ),
  /** Of a number that is not negative. */
  toBase: { returns: STRING, sql: 'lower(to_base({0}, {1}))', spark: 'lower(conv(cast({0} as string), 10, {1}))' },
  /** Of digits alone, which fit 63 bits. No digits are 0. */
  fromBase: {
    returns: wholeType('long', 2 ** 53),
    routine: ({ args: [, radix] }) => ({
      name: radix?.kind === 'literal' ? `js_parse_base_${radix.value}` : 'js_parse_base',
      about: 'the whole number that some digits stand for',
      parameters: ['digits', 'radix'],
    }),
    canFail: () => true,
    sql: "from_base('0' || {0}, {1})",
    spark: "cast(conv('0' || {0}, {1}, 10) as bigint)",
    duckdb: ({ args }) =>
      isLiteral(args[1] as Expr, 2)
        ? "cast('0b0' || {0} as bigint)"
        : "list_reduce(list_transform(string_split('0' || lower({0}), ''), lambda e__: strpos('123456789abcdefghijklmnopqrstuvwxyz', e__)), lambda s__, e__: s__ * {1} + e__)",
  },
  /** The nearest double to the hexadecimal digits at the start of a text, after its space, sign and `0x`. */
  fromHex: {
    returns: doubleType(Infinity, 0),
    routine: { name: 'js_parse_hex', about: 'the double nearest to the hexadecimal digits that begin a text' },
    sql: `try_cast('0x0' || ${HEX_DIGITS} || 'p0' as double)`,
    // The digits after the first 15 only decide a tie.
    duckdb: `list_transform([${HEX_DIGITS}], lambda e__: (cast('0x0' || e__[:15] as bigint) | cast(rtrim(e__[16:], '0') <> '' as integer)) * power(16, length(e__[16:])))[1]`,
  },
};
