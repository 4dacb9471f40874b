// The time functions, built from a few that every engine computes alike.

import { DAY_UNITS, MICROSECONDS, MONTHS, TIME_UNITS, type TimeUnit } from '../../../dsl/functions/instant.ts';
import { requireChoice } from '../../../dsl/functions/library.ts';
import { EPOCH_UNITS, patternPart, TIME_PARTS, TRUNCATION_UNITS } from '../../../dsl/functions/time.ts';
import { splitTimePattern } from '../../../dsl/functions/time-pattern.ts';
import { zoneName } from '../../../dsl/functions/zones.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs, withGuarding } from '../../expression/call.ts';
import { choose, ifElse } from '../../expression/choose.ts';
import { asWritten, convert, mapElements } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import { asTime } from '../../expression/time-columns.ts';
import { type Expr, isCall, literal } from '../../terms/expr.ts';
import { DATE, isNumeric, isWhole, LONG, maxOf, placesOf, STRING, TIMESTAMP, wholeType } from '../../terms/types.ts';
import { combine, extreme } from '../arithmetic.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { concat, operand } from '../operands.ts';
import { Sym, symbolic, type Value } from '../value.ts';
import { checkedConstant, passingNull, unlessNullArgument } from './library-call.ts';

function timeOperand(value: Value): Expr {
  const written = value instanceof Sym ? value.expr : typeof value === 'string' ? constant(value) : undefined;
  const time =
    written?.type.kind === 'string'
      ? (asWritten(written, 'date') ?? asWritten(written, 'timestamp') ?? asTime(written))
      : undefined;
  if (time && time !== written) return time;
  if (time) {
    const hint = 'Declare the column as a date or a timestamp, or read it with parseDate() or parseTimestamp().';
    const span = value instanceof Sym ? value.span : undefined;
    throw new Problem('wrongType', 'Only a date or a timestamp can be used here, but this is string.', hint, span);
  }
  return operand(value, ({ kind }) => kind === 'date' || kind === 'timestamp', 'a date or a timestamp', 'used here');
}

function wholeOperand(value: Value): Expr {
  const expr = operand(value, isNumeric, 'a number', 'a count of units');
  if (placesOf(expr.type) !== 0)
    throw new Problem(
      'narrowing',
      'A count of units must be a whole number.',
      'Round it with Math.round(x), or use a smaller unit.',
    );
  return isWhole(expr.type) ? expr : convert(expr, LONG);
}

const choice = <T extends string>(lifter: Lifter, value: Value, choices: readonly string[]): T =>
  checkedConstant<T>(lifter, value, 'A unit of time', (unit) => requireChoice(unit, choices));

const isDay = (time: Expr): boolean => time.type.kind === 'date';
const asTimestamp = (time: Expr): Expr =>
  time.kind === 'literal' && isDay(time) ? literal(`${time.value} 00:00:00`, TIMESTAMP) : convert(time, TIMESTAMP);
export const microseconds = (time: Expr): Expr =>
  isCall(time, 'fromMicroseconds') ? time.args[0] : call('toMicroseconds', asTimestamp(time));
const atMicroseconds = (count: Expr): Expr => call('fromMicroseconds', count);
const quotient = (count: Expr, by: number): Expr =>
  by === 1
    ? count
    : callAs(
        'quotient',
        [convert(count, wholeType('long', maxOf(count.type))), constant(by)],
        wholeType('long', maxOf(count.type) / by),
      );

function partOf(time: Expr, part: string): Expr {
  if (part === 'millisecond') return quotient(partOf(time, 'microsecond'), 1000);
  return isDay(time) && /hour|minute|second/.test(part) ? constant(0) : call('datePart', time, constant(part));
}

const monthOf = (time: Expr): Expr =>
  combine('+', combine('*', partOf(time, 'year'), constant(12)), partOf(time, 'month'));

function startOf(time: Expr, unit: TimeUnit): Expr {
  if (unit === 'microsecond' || (isDay(time) && (unit === 'day' || !DAY_UNITS.includes(unit)))) return time;
  return unit === 'millisecond'
    ? atMicroseconds(combine('-', microseconds(time), call('remainder', partOf(time, 'microsecond'), constant(1000))))
    : call('dateTrunc', time, constant(unit));
}

const stepFor = (lifter: Lifter, time: Expr, unit: Value): TimeUnit =>
  choice(lifter, unit, isDay(time) ? DAY_UNITS : TIME_UNITS);

function moved(time: Expr, count: Expr, unit: TimeUnit): Expr {
  const times = (size: number): Expr => combine('*', count, constant(size));
  if (unit in MONTHS) return call('addMonths', time, times(MONTHS[unit as keyof typeof MONTHS]));
  const length = MICROSECONDS[unit as keyof typeof MICROSECONDS];
  return isDay(time)
    ? call('addDays', time, times(length / MICROSECONDS.day))
    : atMicroseconds(combine('+', microseconds(time), times(length)));
}

function ofTwoTimes(compile: (lifter: Lifter, start: Expr, end: Expr, args: readonly Value[]) => Expr): Builtin {
  return (lifter, _, [from, to, ...args]) =>
    unlessNullArgument(lifter, from, (start) =>
      unlessNullArgument(lifter, to, (end) => symbolic(compile(lifter, timeOperand(start), timeOperand(end), args))),
    );
}

function monthsBetween(start: Expr, end: Expr): Expr {
  const months = combine('-', monthOf(end), monthOf(start));
  const [reached, goal] = [call('addMonths', start, months), end].map((time) =>
    isDay(start) === isDay(end) ? time : asTimestamp(time),
  ) as [Expr, Expr];
  const arms = (['gt', 'lt'] as const).map((beyond) => ({
    when: and(compare(beyond, months, constant(0)), compare(beyond, reached, goal)),
    value: constant(beyond === 'gt' ? 1 : -1),
  }));
  return combine('-', months, choose(arms, constant(0), wholeType('int', 1)));
}

function between(start: Expr, end: Expr, unit: TimeUnit): Expr {
  if (unit in MONTHS) return quotient(monthsBetween(start, end), MONTHS[unit as keyof typeof MONTHS]);
  const length = MICROSECONDS[unit as keyof typeof MICROSECONDS];
  if (isDay(start) && isDay(end) && length >= MICROSECONDS.day)
    return quotient(combine('-', call('epochDays', end), call('epochDays', start)), length / MICROSECONDS.day);
  return quotient(combine('-', microseconds(end), microseconds(start)), length);
}

/** Engines choose differently where clocks skip or repeat an hour, so only the other direction is left to them. */
export function inUtc(time: Expr, zone: Expr): Expr {
  const local = microseconds(time);
  const offsetAt = (instant: Expr): Expr =>
    combine('-', microseconds(call('fromUtc', atMicroseconds(instant), zone)), instant);
  const [before, after] = (['-', '+'] as const).map((side) =>
    offsetAt(combine(side, local, constant(MICROSECONDS.day))),
  ) as [Expr, Expr];
  const holds = (offset: Expr): Expr => compare('eq', offsetAt(combine('-', local, offset)), offset);
  // On all but a few days the clocks do not change, and neither offset need be tried.
  const arms = [
    { when: compare('eq', before, after), value: before },
    { when: and(not(holds(before)), holds(after)), value: after },
  ];
  return atMicroseconds(combine('-', local, choose(arms, before, before.type)));
}

function zoned(convertTime: (time: Expr, zone: Expr) => Expr): Builtin {
  return passingNull((time, [zone], lifter) =>
    convertTime(
      asTimestamp(timeOperand(time)),
      constant(zoneName(checkedConstant<string>(lifter, zone, 'A time zone', zoneName))),
    ),
  );
}

export const TIME_LIBRARY = {
  toDate: passingNull((time) => convert(timeOperand(time), DATE)),
  toTimestamp: passingNull((time) => asTimestamp(timeOperand(time))),
  datePart: passingNull((time, [part], lifter) => partOf(timeOperand(time), choice(lifter, part, TIME_PARTS))),
  dateTrunc: passingNull((time, [unit], lifter) => startOf(timeOperand(time), choice(lifter, unit, TRUNCATION_UNITS))),
  dateAdd: passingNull((value, [count, unit], lifter) => {
    const time = timeOperand(value);
    return moved(time, wholeOperand(count), stepFor(lifter, time, unit));
  }),
  dateDiff: ofTwoTimes((lifter, start, end, [word, counting]) => {
    const unit = choice<TimeUnit>(lifter, word, TIME_UNITS);
    if (counting === undefined) return between(start, end, unit);
    checkedConstant<string>(lifter, counting, 'The way to count', (way) => requireChoice(way, ['boundaries']));
    const [from, to] = [startOf(start, unit), startOf(end, unit)];
    return unit in MONTHS
      ? quotient(combine('-', monthOf(to), monthOf(from)), MONTHS[unit as keyof typeof MONTHS])
      : between(from, to, unit);
  }),
  datesBetween: ofTwoTimes((lifter, start, end, [word]) => {
    const unit = stepFor(lifter, start, word);
    const [from, to] = isDay(start) === isDay(end) ? [start, end] : [asTimestamp(start), asTimestamp(end)];
    const counts = call('countUpTo', extreme('greatest', between(start, end, unit), constant(0)));
    const times = mapElements(counts, (count) => withGuarding(undefined, () => moved(start, count, unit)));
    return ifElse(compare('le', from, to), times, callAs('array', [], times.type), times.type);
  }),
  formatTime: passingNull((value, [pattern], lifter) => {
    const time = timeOperand(value);
    const write = (letters: string): Expr => {
      const digits = convert(partOf(time, patternPart(letters)), STRING);
      return letters.length === 1 ? digits : call('padStart', digits, constant(letters.length), constant('0'));
    };
    return concat(
      splitTimePattern(checkedConstant(lifter, pattern, 'A time pattern', splitTimePattern)).map(({ text, unit }) =>
        unit ? write(text) : constant(text),
      ),
    );
  }),
  fromEpoch: passingNull((count, [unit], lifter) =>
    atMicroseconds(
      combine('*', wholeOperand(count), constant(MICROSECONDS[choice<'second'>(lifter, unit, EPOCH_UNITS)])),
    ),
  ),
  toEpoch: passingNull((value, [unit], lifter) => {
    const [time, length] = [
      timeOperand(value),
      MICROSECONDS[choice<'second' | 'microsecond'>(lifter, unit, EPOCH_UNITS)],
    ];
    if (length === 1) return microseconds(time);
    // Division goes toward zero, so the part that is cut off goes first.
    const rest = isDay(time) ? constant(0) : call('remainder', partOf(time, 'microsecond'), constant(length));
    return quotient(combine('-', microseconds(time), rest), length);
  }),
  fromUtc: zoned((time, zone) => call('fromUtc', time, zone)),
  toUtc: zoned(inUtc),
  now: ({ host }) => new Sym(host.runTime === undefined ? call('currentTime') : literal(host.runTime, TIMESTAMP)),
} satisfies Record<string, Builtin>;
