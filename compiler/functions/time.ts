import { arrangeIso, parseTimePattern, type TimePart } from '../../dsl/functions/time-pattern.ts';
import type { Call, Expr } from '../terms/expr.ts';
import { DATE, maxOf, TIMESTAMP, wholeType } from '../terms/types.ts';
import { type FunctionEntry, typeAt, wordAt } from './entry.ts';

const STRPTIME: Readonly<Record<string, string>> = {
  yyyy: '%Y',
  MM: '%m',
  M: '%m',
  dd: '%d',
  d: '%d',
  HH: '%H',
  H: '%H',
  mm: '%M',
  ss: '%S',
  SSS: '%g',
  SSSSSS: '%f',
};

/** Engines accept far more than a pattern says, so the shape is tested first. */
function shapeOf(parts: readonly TimePart[]): string {
  return parts.map((part) => part.shape).join('');
}

/** The parts whose function has another name than the part. The words come from a fixed list. */
function part(names: Readonly<Record<string, string>>): (call: Call) => string {
  return (call) => names[wordAt(call, 1)] ?? `${wordAt(call, 1)}({0})`;
}

const isDay = (call: Call): boolean => typeAt(call, 0).kind === 'date';

const keepingDay =
  (template: string) =>
  (call: Call): string =>
    isDay(call) ? `cast(${template} as date)` : template;

/** Whether the last argument can take a time beyond what an engine holds. */
const mayExceed =
  (most: number) =>
  ({ args }: Call): boolean =>
    maxOf((args.at(-1) as Expr).type) > most;

const TRINO_EPOCH = "timestamp '1970-01-01 00:00:00.000000'";

/** Trino counts no finer than milliseconds. */
const TRINO_FRACTION = 'cast(substr(cast(cast({0} as timestamp(6)) as varchar), -6) as bigint)';

type Name =
  | 'parseTimestamp'
  | 'datePart'
  | 'dateTrunc'
  | 'addDays'
  | 'addMonths'
  | 'toMicroseconds'
  | 'fromMicroseconds'
  | 'epochDays'
  | 'dayOfEpoch'
  | 'fromUtc'
  | 'currentTime';

export const TIME: Record<Name, FunctionEntry> = {
  parseTimestamp: {
    returns: TIMESTAMP,
    nulls: 'strictOrMore',
    sql: (call, tools) => {
      const parts = parseTimePattern(wordAt(call, 1));
      const shape = tools.text(`\\A${shapeOf(parts)}\\z`);
      const iso = tools.text(arrangeIso(parts, (group) => `$${group}`));
      return `case when regexp_like({0}, ${shape}) then try_cast(regexp_replace({0}, ${shape}, ${iso}) as ${tools.type(TIMESTAMP)}) end`;
    },
    duckdb: (call, tools) => {
      const parts = parseTimePattern(wordAt(call, 1));
      const format = parts.map(({ text, unit }) => (unit ? STRPTIME[text] : text.replaceAll('%', '%%'))).join('');
      return `case when regexp_full_match({0}, ${tools.text(shapeOf(parts))}) then try_strptime({0}, ${tools.text(format)}) end`;
    },
  },
  datePart: {
    returns: (_, name) => wholeType('int', name.kind === 'literal' && name.value === 'microsecond' ? 999_999 : 9999),
    sql: part({ weekday: 'isodow({0})', dayOfYear: 'dayofyear({0})', microsecond: 'microsecond({0}) % 1000000' }),
    trino: part({ weekday: 'day_of_week({0})', dayOfYear: 'day_of_year({0})', microsecond: TRINO_FRACTION }),
    spark: part({
      weekday: 'weekday({0}) + 1',
      dayOfYear: 'dayofyear({0})',
      week: 'weekofyear({0})',
      microsecond: 'cast(pmod(unix_micros(cast({0} as timestamp)), 1000000) as int)',
    }),
  },
  dateTrunc: {
    returns: (time) => time.type,
    sql: keepingDay('date_trunc({1}, {0})'),
    trino: 'date_trunc({1}, {0})',
    spark: ({ type }, tools) => `cast(date_trunc({1}, {0}) as ${tools.type(type)})`,
  },
  addDays: {
    canFail: mayExceed(1e7),
    returns: (day) => day.type,
    sql: '{0} + cast({1} as integer)',
    trino: "date_add('day', {1}, {0})",
    spark: 'date_add({0}, cast({1} as int))',
  },
  addMonths: {
    canFail: mayExceed(1e6),
    returns: (time) => time.type,
    sql: keepingDay('{0} + to_months(cast({1} as integer))'),
    trino: "date_add('month', {1}, {0})",
    spark: '{0} + make_ym_interval(0, cast({1} as int))',
  },
  epochDays: {
    returns: wholeType('int', 3_000_000),
    sql: "{0} - date '1970-01-01'",
    trino: "date_diff('day', date '1970-01-01', {0})",
    spark: 'unix_date({0})',
  },
  /** Every engine counts through the 100,000,000 days on each side of 1970 as `Date` does, with a year 0. */
  dayOfEpoch: {
    returns: DATE,
    canFail: mayExceed(1e7),
    sql: "date '1970-01-01' + cast({0} as integer)",
    trino: "date_add('day', {0}, date '1970-01-01')",
    spark: 'date_from_unix_date(cast({0} as int))',
  },
  toMicroseconds: {
    returns: wholeType('long', 2.6e17),
    sql: 'epoch_us({0})',
    trino: `date_diff('second', ${TRINO_EPOCH}, date_trunc('second', {0})) * 1000000 + ${TRINO_FRACTION}`,
    spark: 'unix_micros(cast({0} as timestamp))',
  },
  fromMicroseconds: {
    canFail: mayExceed(5e18),
    returns: TIMESTAMP,
    sql: 'make_timestamp(cast({0} as bigint))',
    trino: "cast(from_unixtime_nanos(cast({0} as decimal(22, 0)) * 1000) at time zone 'UTC' as timestamp(6))",
    spark: 'cast(timestamp_micros({0}) as timestamp_ntz)',
  },
  fromUtc: {
    returns: TIMESTAMP,
    sql: "timezone({1}, timezone('UTC', {0}))",
    trino: "cast(at_timezone(with_timezone({0}, 'UTC'), {1}) as timestamp(6))",
    spark: "convert_timezone('UTC', {1}, {0})",
  },
  /** Only in an emitted file; a run puts its own time in as a literal. */
  currentTime: {
    returns: TIMESTAMP,
    sql: "timezone('UTC', now())",
    trino: "cast(current_timestamp(6) at time zone 'UTC' as timestamp(6))",
    spark: 'localtimestamp()',
  },
};
