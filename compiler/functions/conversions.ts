import type { DataType } from '../../dsl/data-type.ts';
import type { Call } from '../terms/expr.ts';
import {
  decimalType,
  hasManyPlaces,
  is64Bit,
  isLongestNarrow,
  isWhole,
  maxOf,
  mayBeNaN,
  placesOf,
  STRING,
  wholeDigits,
} from '../terms/types.ts';
import { cases, type FormTools, type FunctionEntry, typeAt } from './entry.ts';

const trimmed = (text: string): string => `regexp_replace(${text}, '[.]?0*$', '')`;

/** Text as JavaScript prints a number: the engine's own digits, in another layout. */
function javaDoubleToText(text: string, format: string): string {
  const digits = `cast({0} as ${text})`;
  const plain = (type: string): string => trimmed(`cast(cast(${digits} as ${type}) as ${text})`);
  return cases(
    `when {0} = 0 then '0'`,
    `when abs({0}) >= 1e0 and abs({0}) < 1e21 then ${plain('decimal(38, 16)')}`,
    `when abs({0}) >= 1e-6 and abs({0}) < 1e0 then ${plain('decimal(38, 25)')}`,
    // Java writes two digits at least, and the least doubles have only one. A null is formatted as an empty text.
    `when abs({0}) < 1.01e-322 and try_cast(${format}('%.0e', {0}) as double) = {0} then ${format}('%.0e', {0})`,
    `else replace(regexp_replace(cast({0} as ${text}), '([.]0)?E', 'e+'), '+-', '-')`,
  );
}

/** Of a double that is not -0. DuckDB's JSON writer follows JavaScript but for ".0" and the exponent's sign. */
export const DOUBLE_AS_TEXT = `regexp_replace(regexp_replace(cast(to_json({0}) as varchar), '[.]0$', ''), 'e([0-9])', 'e+\\1')`;

function toText(call: Call, tools: FormTools, forms: Partial<Record<DataType['kind'], string>>): string {
  const from = typeAt(call, 0);
  const cast = `cast({0} as ${tools.type(STRING)})`;
  const own = { binary: 'to_base64({0})', ...forms }[from.kind];
  if (own) return own;
  if (from.kind !== 'decimal' || from.scale === 0) return cast;
  // Adding 0 gives a decimal with no whole digits its leading zero.
  return `rtrim(rtrim(${from.precision === from.scale ? `cast({0} + 0 as ${tools.type(STRING)})` : cast}, '0'), '.')`;
}

/** Between text and bytes a cast goes by UTF-8. Bytes that are no text give null, or a text that is not theirs. */
function recoded(call: Call, { engine }: FormTools): string | undefined {
  const [from, to] = [typeAt(call, 0).kind, call.type.kind];
  if (from === 'binary' && to === 'string')
    return { duckdb: 'try(decode({0}))', trino: 'from_utf8({0})', spark: 'cast({0} as string)' }[engine];
  // Spark keeps the bytes of a broken text, unless it goes through Java's.
  if (from === 'string' && to === 'binary')
    return { duckdb: 'encode({0})', trino: 'to_utf8({0})', spark: "cast(regexp_replace({0}, '^', '') as binary)" }[
      engine
    ];
  return undefined;
}

function fromText({ type }: Call, tools: FormTools): string {
  if (type.kind === 'binary') return `case when length({0}) % 4 = 0 then ${FROM_BASE64[tools.engine]} end`;
  const text = isWhole(type)
    ? "regexp_replace({0}, '[.]0*$', '')"
    : type.kind === 'timestamp'
      ? "replace({0}, 'T', ' ')"
      : '{0}';
  return `try_cast(${text} as ${tools.type(type)})`;
}

const FROM_BASE64 = {
  duckdb: 'try(from_base64({0}))',
  trino: 'try(from_base64({0}))',
  spark: "try_to_binary({0}, 'base64')",
};

export const CONVERSIONS: Record<'cast' | 'tryCast' | 'fromText' | 'retype' | 'toText', FunctionEntry> = {
  cast: {
    returns: 'given',
    canFail: (call) => {
      const from = typeAt(call, 0);
      if (call.type.kind === 'double' || call.type.kind === 'date' || call.type.kind === 'timestamp') return false;
      return mayBeNaN(from) || maxOf(from) > maxOf({ ...call.type, ...(is64Bit(call.type) ? { max: undefined } : {}) });
    },
    sql: (call, tools) => recoded(call, tools) ?? `cast({0} as ${tools.type(call.type)})`,
    trino: (call, tools) => {
      const from = typeAt(call, 0);
      const isOff = call.type.kind === 'double' && isLongestNarrow(from);
      const value = isOff
        ? `cast({0} as ${tools.type(decimalType(wholeDigits(from) + 3, placesOf(from) ?? 0))})`
        : '{0}';
      return recoded(call, tools) ?? `cast(${value} as ${tools.type(call.type)})`;
    },
    duckdb: (call, tools) =>
      recoded(call, tools) ??
      `cast(${call.type.kind === 'double' && hasManyPlaces(typeAt(call, 0)) ? 'cast({0} as varchar)' : '{0}'} as ${tools.type(call.type)})`,
  },
  tryCast: {
    returns: 'given',
    nulls: 'strictOrMore',
    sql: (call, tools) => recoded(call, tools) ?? `try_cast({0} as ${tools.type(call.type)})`,
  },
  /** Reads a text whose shape has been tested. Null if it is out of range. */
  fromText: {
    returns: 'given',
    nulls: 'strictOrMore',
    sql: fromText,
    // Spark has no such type, and holds the text that JavaScript does.
    spark: (call, tools) =>
      call.type.kind === 'time'
        ? `case when length({0}) > 8 then ${trimmed('{0}')} else rpad({0}, 8, ':00') end`
        : fromText(call, tools),
    duckdb: ({ type }, tools) => (type.kind === 'binary' ? FROM_BASE64.duckdb : `try_cast({0} as ${tools.type(type)})`),
  },
  /** Between types that differ only in JavaScript. */
  retype: { returns: 'given', sql: '{0}' },
  /** `String(value)`; of bytes, their Base64. */
  toText: {
    returns: STRING,
    routine: (call) =>
      typeAt(call, 0).kind === 'double' ? { name: 'js_string', about: 'a double as JavaScript writes it' } : undefined,
    sql: (call, tools) =>
      toText(call, tools, {
        double: cases(
          'when {0} <> trunc({0}) then cast(to_json({0}) as varchar)',
          'when abs({0}) < 1e15 then cast(cast({0} as bigint) as varchar)',
          `else ${DOUBLE_AS_TEXT}`,
        ),
        timestamp: 'cast({0} as varchar)',
      }),
    trino: (call, tools) =>
      toText(call, tools, {
        double: javaDoubleToText('varchar', 'format'),
        time: trimmed('cast(cast({0} as time(6)) as varchar)'),
        timestamp: trimmed('cast(cast({0} as timestamp(6)) as varchar)'),
      }),
    spark: (call, tools) => {
      const from = typeAt(call, 0);
      if (from.kind === 'decimal' && from.scale > 0) return trimmed('cast({0} as string)');
      return toText(call, tools, {
        double: javaDoubleToText('string', 'format_string'),
        binary: "regexp_replace(base64({0}), '[^!-~]', '')",
        timestamp: 'cast({0} as string)',
      });
    },
  },
};
