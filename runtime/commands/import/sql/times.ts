// Dates, timestamps and intervals.
import { DAY_UNITS, TIME_UNITS, type TimeUnit } from '../../../../dsl/functions/instant.ts';
import { type Code, called, constant, infix, quoted } from './code.ts';
import { asTimestamp, readLiteral } from './coercion.ts';
import type { Context } from './context.ts';
import type { Functions } from './functions.ts';
import { arithmetic, negated } from './numbers.ts';
import { refuse } from './refusal.ts';
import {
  call,
  constantOf,
  decimal,
  double,
  isLiteral,
  isTime,
  isWhole,
  keyOf,
  literal,
  type Term,
  type Type,
  typeOf,
  whole,
} from './terms.ts';

const [DATE, TIMESTAMP, LONG] = [typeOf('date'), typeOf('timestamp'), typeOf('long')];

function time(term: Term | undefined): Term {
  return term && isTime(term) ? term : refuse(`a ${term?.type.kind} as a time`);
}

/** A call of etlc's library, with constant texts after the times. */
function library(name: string, times: readonly Term[], type: Type, ...rest: readonly string[]): Term {
  const write = (...codes: Code[]): Code => called(name, ...codes, ...rest.map(quoted));
  return call(`${name} ${rest}`, times, type, write, { passesNull: times.length });
}

export const toDate = (term: Term): Term => (term.type.kind === 'date' ? term : library('toDate', [term], DATE));

export const NOW: Term = { ...library('now', [], { ...TIMESTAMP, isZoned: true }), name: 'now' };

function unitOf(written: string): TimeUnit {
  const unit = written.toLowerCase().replace(/s$/, '') as TimeUnit;
  return TIME_UNITS.includes(unit) ? unit : refuse(`the unit of time ${written}`);
}

export function interval(count: Term, unit: TimeUnit): Term {
  if (!isWhole(count)) refuse('an interval of a fraction');
  return { kind: 'interval', key: keyOf(unit, [count]), unit, args: [count], type: typeOf('time'), name: unit };
}

export function readInterval(written: string): Term {
  const [, count, unit] = /^\s*(-?\d+)\s*([a-z]+)\s*$/i.exec(written) ?? [];
  return unit ? interval(whole(Number(count)), unitOf(unit)) : refuse(`the interval '${written}'`);
}

function moved(start: Term, count: Term, unit: TimeUnit, keepsDate: boolean | undefined): Term {
  const from = keepsDate && DAY_UNITS.includes(unit as never) ? time(start) : asTimestamp(time(start));
  const write = (a: Code, b: Code): Code => called('dateAdd', a, b, quoted(unit));
  return call(`dateAdd ${unit}`, [from, count], from.type, write, { passesNull: 1 });
}

/** `+`, `-` and `*`, whose meaning depends on the types. */
function operator(sign: '+' | '-' | '*', [a, b]: readonly Term[], context: Context): Term {
  const { addingKeepsDate, countsDays } = context.meaning;
  if (!a || !b) return sign === '-' && a ? negated(a) : refuse(`the prefix ${sign}`);
  const signed = (count: Term): Term => (sign === '-' ? negated(count) : count);
  const count = b.args[0] as Term;
  if (sign !== '-' && (a.kind === 'interval' ? b.kind !== 'interval' : sign === '+' && isWhole(a) && isTime(b)))
    return operator(sign, [b, a], context);
  if (b.kind === 'interval') {
    if (sign === '*') return interval(isLiteral(count, 1) ? a : arithmetic('*', a, count), b.unit);
    return moved(a, signed(count), b.unit, addingKeepsDate);
  }
  if (a.type.kind === 'date' && countsDays && sign !== '*') {
    if (isWhole(b)) return moved(a, signed(b), 'day', true);
    if (b.type.kind === 'date' && sign === '-') return library('dateDiff', [b, a], typeOf('int'), 'day');
  }
  return arithmetic(sign, a, b);
}

const PARTS: Readonly<Record<string, string>> = {
  year: 'year',
  quarter: 'quarter',
  month: 'month',
  week: 'week',
  weekofyear: 'week',
  day: 'day',
  doy: 'dayOfYear',
  dayofyear: 'dayOfYear',
  isodow: 'weekday',
  hour: 'hour',
  minute: 'minute',
};

/** PostgreSQL gives a decimal for `extract`, and a double for `date_part`. The parser makes one of both. */
function partType({ meaning, words }: Context): Type {
  if (!meaning.widensWhole) return LONG;
  if (!words.includes('extract (')) return double(true);
  return words.includes('date_part (') ? refuse('both extract() and date_part()') : decimal(12, 0);
}

function partOf(name: string, value: Term | undefined, context: Context): Term {
  const { meaning } = context;
  const [term, type] = [time(value), partType(context)];
  const isLoose = meaning.widensWhole;
  // The databases that count days agree on these too.
  if (meaning.countsDays && (name === 'dow' || name === 'dayofweek'))
    return call('dow', [library('datePart', [term], type, 'weekday')], type, (day) => infix('%', day, constant(7)), {
      isLoose,
    });
  if (meaning.countsDays && name === 'epoch') {
    const count = library('toEpoch', [term], LONG, 'microsecond');
    return type.kind === 'decimal'
      ? call('epoch', [count], decimal(12, 6), (code) => called('divide', code, '1e6', '6'))
      : call('epoch', [count], double(true), (code) => infix('/', code, constant(1e6)));
  }
  const part = Object.hasOwn(PARTS, name) ? (PARTS[name] as string) : refuse(`the part ${name} of a time`);
  return { ...library('datePart', [term], type, part), name, isLoose };
}

function truncated([written, value]: readonly Term[], { meaning }: Context): Term {
  const unit = unitOf(constantOf(written, 'string', 'a unit'));
  if (unit.endsWith('isecond') || unit === 'microsecond') refuse(`date_trunc() to a ${unit}`);
  const term = meaning.truncatingKeepsDate ? time(value) : asTimestamp(time(value));
  const isZoned = meaning.widensWhole && value?.type.kind === 'date';
  return library('dateTrunc', [term], isZoned ? { ...term.type, isZoned } : term.type, unit);
}

function difference([written, ...ends]: readonly Term[], { meaning }: Context): Term {
  const unit = unitOf(constantOf(written, 'string', 'a unit'));
  const times = ends.map((end) =>
    time(end.kind === 'literal' && end.type.kind === 'string' ? readLiteral(String(end.value), TIMESTAMP) : end),
  );
  if (meaning.dateDiff === 'whole')
    return /year|quarter|month|.second/.test(unit)
      ? refuse(`date_diff() in ${unit}s`)
      : library('dateDiff', times, LONG, unit);
  // DuckDB counts whole weeks between the two days.
  if (unit === 'week') return library('dateDiff', times.map(toDate), LONG, unit);
  const isPlain = unit === 'day' && times.every(({ type }) => type.kind === 'date');
  return library('dateDiff', times, LONG, unit, ...(isPlain ? [] : ['boundaries']));
}

function added(args: readonly Term[], context: Context): Term {
  const [unit, count, start] = args as [Term, Term, Term?];
  if (!start) return operator('+', args, context);
  return isWhole(count)
    ? moved(start, count, unitOf(constantOf(unit, 'string', 'a unit')), true)
    : refuse('a fraction of a unit');
}

const LETTERS: Readonly<Record<string, string>> = { Y: 'yyyy', m: 'MM', d: 'dd', H: 'HH', M: 'mm', S: 'ss' };

function formatted([value, format]: readonly Term[]): Term {
  const written = constantOf(format, 'string', 'a format');
  if (!/^([-/:., _]|%[YmdHMS])+$/.test(written) || /(%.)\1/.test(written)) refuse(`the format '${written}'`);
  const pattern = written.replace(/%(.)/g, (_, letter) => LETTERS[letter] as string);
  return library('formatTime', [time(value)], typeOf('string'), pattern);
}

function lastDay([value]: readonly Term[]): Term {
  const first = library('dateTrunc', [toDate(time(value))], DATE, 'month');
  return moved(moved(first, whole(1), 'month', true), literal(-1, typeOf('int')), 'day', true);
}

/** `at time zone 'UTC'` takes the zone from a time that has one, and gives it to one that has none. */
function atUtc([zone, value]: readonly Term[]): Term {
  if (!/^utc$/i.test(constantOf(zone, 'string', 'a time zone')) || value?.type.kind !== 'timestamp')
    refuse("at time zone, other than 'UTC' of a timestamp");
  return { ...value, type: value.type.isZoned ? TIMESTAMP : NOW.type };
}

export const TIME_FUNCTIONS: Functions = {
  timezone: [2, 2, atUtc],
  '+ - *': [1, 2, (args, context, name) => operator(name as '+', args, context)],
  'date_part datepart': [
    2,
    2,
    ([part, value], context) => partOf(constantOf(part, 'string', 'a part').toLowerCase(), value, context),
  ],
  'year quarter month week weekofyear day dayofyear dayofweek isodow hour minute epoch': [
    1,
    1,
    ([value], context, name) => partOf(name, value, context),
  ],
  date_trunc: [2, 2, truncated],
  'date_diff datediff': [3, 3, difference],
  date_add: [2, 3, added],
  strftime: [2, 2, formatted],
  last_day: [1, 1, lastDay],
  'now current_timestamp get_current_timestamp': [0, 0, () => NOW],
  'today current_date': [0, 0, () => toDate(NOW)],
};
