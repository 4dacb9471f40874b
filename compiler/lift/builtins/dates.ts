import { types } from 'node:util';
import { Problem } from '../../diagnostics/problem.ts';
import { bare, call, callAs, present } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { toDouble } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, isNotNull, not } from '../../expression/logic.ts';
import { either } from '../../expression/own-forms.ts';
import type { Call, Expr } from '../../terms/expr.ts';
import { isCall, isLiteral, literal } from '../../terms/expr.ts';
import {
  DOUBLE,
  ISO_TEXT,
  is64Bit,
  isNumber,
  isText,
  isWhole,
  maxOf,
  placesOf,
  STRING,
  wholeType,
} from '../../terms/types.ts';
import { combine, failingWhen } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import { splitOnNullish } from '../leniency.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { getMember } from '../members.ts';
import { replaceLeaf } from '../merge.ts';
import { throwsHere } from '../native/call-native.ts';
import { prepareChange } from '../native/changes.ts';
import { WHOLE } from '../native/outside-state.ts';
import { fixed, notNaN, numberOperand, operand, textOperand } from '../operands.ts';
import { timeOfText } from '../self-hosted/date-text.ts';
import { fullYear, isoText, minutesBehind, partsOfTime, timeOfParts } from '../self-hosted/dates.ts';
import { CONTENT, contentOf, hasContent, noteChange } from '../state/backing.ts';
import type { Value } from '../value.ts';
import { ABSENT, POISON, Poisoned, Sym } from '../value.ts';
import { shifted } from './local-time.ts';
import { withShortcut } from './shortcuts.ts';

// A `Date` whose time depends on the row holds it as an expression: milliseconds since 1970, or NaN.

const LATEST = 8.64e15;
const LONG_AGO = 1e14;
const DAY = 86_400_000;
const LONGEST_ISO = 27;
const INVALID_HINT = 'An invalid Date has a getTime() that is NaN';
const PARTS = ['FullYear', 'Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds', 'Day'];

const run = (lifter: Lifter, fn: Value, ...args: Value[]): Value => invoke(lifter, fn, undefined, args);

/** JavaScript reads a time with no zone as local: in the project's zone, or else in the machine's. */
function isLocalUtc({ host }: Lifter): boolean {
  if (host.timeZone !== undefined) return host.timeZone === 'UTC';
  return [1900, 1970, 2000, 2024].every((year) =>
    [0, 6].every((month) => new Date(year, month).getTimezoneOffset() === 0),
  );
}

/** Cuts a number to what a `Date` can hold. */
function timeClip(lifter: Lifter, value: Value): Value {
  return lifter.flow.each(value, (leaf) => {
    if (!(leaf instanceof Sym)) return leaf === POISON ? leaf : new Date(leaf as number).getTime();
    const number = numberOperand(leaf, 'a time');
    const isValid =
      maxOf(number.type) <= LATEST
        ? constant(true)
        : and(compare('ge', number, constant(-LATEST)), compare('le', number, constant(LATEST)));
    const whole = (): Value => new Sym(asMilliseconds(placesOf(number.type) === 0 ? number : call('trunc', number)));
    return lifter.flow.when(isValid, whole, Number.NaN);
  });
}

const asMilliseconds = (whole: Expr): Expr =>
  callAs(is64Bit(whole.type) ? 'retype' : 'cast', [whole], wholeType('long', Math.min(LATEST, maxOf(whole.type))));

/** The time of a date or timestamp column that is written as a text in UTC. */
function timeOfColumn(lifter: Lifter, text: Expr): { time: Expr; isLocal: boolean } | undefined {
  const source = (expr: Expr): Expr =>
    isCall(bare(expr), 'toText') ? source((bare(expr) as Call).args[0] as Expr) : bare(expr);
  const [first = text, ...rest] = isCall(text, 'concat') ? text.args : [text];
  const suffix = rest.map((part) => (part.kind === 'literal' ? part.value : '?')).join('');
  const column = present(source(first));
  if (column.type.kind === 'date' && ['', 'T00:00:00Z', 'T00:00:00.000Z'].includes(suffix))
    return { time: combine('*', call('epochDays', column), constant(DAY)), isLocal: false };
  if (column.type.kind !== 'timestamp' || (suffix !== '' && suffix !== 'Z')) return undefined;
  const isLocal = suffix === '' && !isLocalUtc(lifter);
  if (isLocal && lifter.host.timeZone === undefined)
    throw new Problem(
      'unsupported',
      'JavaScript reads a timestamp’s text as local time, and this machine is not on UTC.',
      "Say that it is UTC: new Date(time + 'Z'). Or give etlc.config.ts a timeZone.",
    );
  // The digits beyond the third are dropped. Division goes toward zero, so it counts from long before the year 1.
  const since = combine(
    '+',
    call('toMicroseconds', column),
    literal(1000n * BigInt(LONG_AGO), wholeType('long', 1000 * LONG_AGO)),
  );
  const whole = callAs('quotient', [since, constant(1000)], wholeType('long', maxOf(since.type) / 1000));
  return { time: combine('-', whole, constant(LONG_AGO)), isLocal };
}

function timeOfAnyText(lifter: Lifter, text: Expr): Value {
  const isUtc = isLocalUtc(lifter);
  const hasZone = !isUtc && lifter.host.timeZone !== undefined;
  const fromLocal = hasZone ? lifter.intrinsic((_, __, [time]) => moved(lifter, time, 'utc')) : undefined;
  const unlessIso = ({ expr }: Sym): Value => {
    const time = call('timeOfCommonForm', expr, constant(isUtc));
    const routine = { name: 'js_date_parse_rare', about: 'Date.parse() of a text in any other form' };
    return withShortcut(lifter, expr, { when: isNotNull(time), value: present(time) }, routine, (given) =>
      run(lifter, timeOfText, given, isUtc, fromLocal),
    );
  };
  const shortcut = { when: call('isUsualIso', text, constant(isUtc)), value: call('timeOfIso', text) };
  const routine = { name: 'js_date_parse_other', about: 'Date.parse() of a text that is not in the usual form of ISO' };
  return withShortcut(lifter, text, shortcut, routine, unlessIso);
}

/** The parts of a valid time. That of a date column needs no dividing into days. */
function partsOf(lifter: Lifter, time: Value): Value {
  const given = time instanceof Sym && isCall(time.expr, 'retype') ? time.expr.args[0] : undefined;
  const factor = given && isCall(given, 'multiply') && isLiteral(given.args[1], DAY) ? given.args[0] : undefined;
  const days = factor && isCall(factor, 'cast') ? factor.args[0] : factor;
  return run(lifter, partsOfTime, ...(days && isCall(days, 'epochDays') ? [0, new Sym(days)] : [time]));
}

function isoOf(lifter: Lifter, time: Value): Value {
  const common = textOperand(run(lifter, isoText, time), 'a time');
  const text = time instanceof Sym ? either(call('isoTime', time.expr, constant(LONGEST_ISO)), common) : common;
  return new Sym(callAs('retype', [text], ISO_TEXT));
}

function parsed(lifter: Lifter, value: Value): Value {
  const text = operand(value, isText, 'text', 'made a Date');
  const { time, isLocal } = timeOfColumn(lifter, text) ?? {};
  if (!time) return timeOfAnyText(lifter, convert(text, STRING));
  if (text.type.kind === 'date' || isCall(time, 'multiply')) return new Sym(time);
  // JavaScript reads such a text as one of this century or the last. Many programs write the first day for no time at all.
  const isBefore = (day: string): Expr => compare('lt', time, constant(Date.parse(day)));
  const later = combine('+', time, constant(Date.parse('2001-01-01') - Date.parse('0001-01-01')));
  // Local methods repeat a time so often that this test may be computed ahead of the one around it.
  const isEarly = lifter.host.timeZone === undefined ? constant(true) : isBefore('0100-01-01');
  const early = failingWhen(
    and(isEarly, not(isBefore('0001-01-02'))),
    'A Date cannot be made of a timestamp before the year 100',
    later,
  );
  const read = new Sym(ifElse(isBefore('0100-01-01'), early, time, later.type));
  return isLocal ? moved(lifter, read, 'utc') : read;
}

export function timeIn(lifter: Lifter, date: Value): Value {
  if (!types.isDate(date)) return throwsHere(lifter, 'this is not a Date object.');
  lifter.noteRead(date, WHOLE);
  return lifter.flow.narrow(hasContent(date) ? replaceLeaf(contentOf(date), ABSENT, date.getTime()) : date.getTime());
}

export function setTime(lifter: Lifter, date: Value, time: Value): Value {
  if (time === POISON) throw new Poisoned();
  prepareChange(lifter, date);
  noteChange(date);
  lifter.flow.heap.write(date, CONTENT, time);
  return time;
}

export function makeDate(lifter: Lifter, args: readonly Value[]): Value {
  if (args.length > 1) requireZone(lifter, 'new Date(year, month, …)', 'new Date(Date.UTC(year, month, …))');
  const timeOf = (leaf: Value): Value => {
    if (types.isDate(leaf)) return timeIn(lifter, leaf);
    if (!(leaf instanceof Sym)) return new Date(fixed<number>(lifter, leaf, 'Such a time')).getTime();
    return isText(leaf.expr.type) ? parsed(lifter, leaf) : timeClip(lifter, leaf);
  };
  const date = lifter.own(new Date(Number.NaN));
  setTime(
    lifter,
    date,
    args.length > 1
      ? toInstant(lifter, invoke(lifter, Date.UTC, Date, args))
      : splitOnNullish(lifter, args, ([leaf]) => timeOf(leaf)),
  );
  return date;
}

function local(what: string, instead: string): Problem {
  return new Problem('unsupported', `${what} depends on the time zone of the machine.`, `Use ${instead}.`);
}

function requireZone({ host }: Lifter, what: string, instead: string): void {
  if (host.timeZone === undefined) throw local(what, `${instead}, or give etlc.config.ts a timeZone`);
}

/** From UTC to the project's clocks, or back. */
function moved(lifter: Lifter, time: Value, to: 'local' | 'utc'): Value {
  return lifter.flow.each(time, (leaf) =>
    leaf === POISON
      ? leaf
      : ifValid(lifter, leaf, (valid) => shifted(valid as Sym | number, to, lifter.host.timeZone as string)),
  );
}

const toInstant = (lifter: Lifter, local: Value): Value => timeClip(lifter, moved(lifter, local, 'utc'));

/** Runs `use` for the rows in which the time is valid. */
function ifValid(
  lifter: Lifter,
  time: Value,
  use: (time: Value) => Value,
  otherwise: () => Value = () => Number.NaN,
): Value {
  if (!(time instanceof Sym)) return Number.isNaN(time) ? otherwise() : use(time);
  return lifter.flow.branch(notNaN(time.expr), () => use(new Sym(asMilliseconds(time.expr))), otherwise);
}

/** JavaScript works a time out in doubles, which cannot overflow. */
function fromParts(lifter: Lifter, parts: readonly Value[]): Value {
  const numbers = parts.map((part) => {
    if (!(part instanceof Sym)) return Number(part);
    const number = numberOperand(part, 'a part of a date');
    // With a bound, rounding would make it a whole number again.
    return new Sym(maxOf(number.type) > 1e7 ? callAs('retype', [toDouble(number)], DOUBLE) : number);
  });
  return timeClip(lifter, run(lifter, timeOfParts, lifter.own(numbers)));
}

/** The milliseconds of each part that always has as many. */
const LENGTHS = [0, 0, DAY, 3_600_000, 60_000, 1000, 1];

/** With these, JavaScript's doubles stay exact for every time that is valid. */
function isSmallWhole(part: Value): boolean {
  const type = part instanceof Sym ? part.expr.type : typeof part === 'number' ? constant(part).type : undefined;
  return type !== undefined && isNumber(type) && isWhole(type) && !type.nullable && maxOf(type) <= 2.4e9;
}

/** The milliseconds by which a time moves when a part is set. `setUTCDate(getUTCDate() + 7)` needs no calendar. */
function stepTo(given: Value, old: Value, at: number): Expr {
  const [to, from] = [given, old].map((part) => numberOperand(part, 'a part of a date')) as [Expr, Expr];
  const [first, second] = isCall(to, 'add') || isCall(to, 'subtract') ? to.args : [];
  const isMoved = first && second && (first === from || (isCall(first, 'cast') && first.args[0] === from));
  const count = !isMoved ? combine('-', to, from) : isCall(to, 'add') ? second : combine('-', constant(0), second);
  return combine('*', count, constant(LENGTHS[at] as number));
}

function setter(at: number, isLocal = false): Builtin {
  return (lifter, self, given) => {
    const args = given.length > 0 ? given.slice(0, (at < 3 ? 3 : 7) - at) : [undefined];
    const from = (time: Value): Value => {
      const parts = partsOf(lifter, time);
      if (at >= 2 && time instanceof Sym && args.every(isSmallWhole)) {
        const steps = args.map((arg, index) => stepTo(arg, getMember(lifter, parts, at + index), at + index));
        return timeClip(lifter, new Sym(steps.reduce((sum, step) => combine('+', sum, step), time.expr)));
      }
      return fromParts(
        lifter,
        PARTS.slice(0, 7).map((_, index) =>
          index >= at && index < at + args.length ? args[index - at] : getMember(lifter, parts, index),
        ),
      );
    };
    const shown = isLocal ? localTimeIn(lifter, self) : timeIn(lifter, self);
    const changed = ifValid(lifter, shown, from, () => (at === 0 ? from(0) : Number.NaN));
    return setTime(lifter, self, isLocal ? toInstant(lifter, changed) : changed);
  };
}

const localTimeIn = (lifter: Lifter, date: Value): Value => moved(lifter, timeIn(lifter, date), 'local');

const getter =
  (at: number, timeOf: typeof timeIn): Builtin =>
  (lifter, self) =>
    ifValid(lifter, timeOf(lifter, self), (time) => getMember(lifter, partsOf(lifter, time), at));

const offsetOf: Builtin = (lifter, self) =>
  ifValid(lifter, timeIn(lifter, self), (time) => run(lifter, minutesBehind, time, moved(lifter, time, 'local')));

export function dateMethods(): Record<string, Builtin> {
  const refused = (name: string, instead: string): [string, Builtin] => [
    name,
    () => {
      throw local(`${name}()`, instead);
    },
  ];
  const zoned = (name: string, instead: string, method: Builtin): [string, Builtin] => [
    name,
    (lifter, ...given) => {
      requireZone(lifter, `${name}()`, instead);
      return method(lifter, ...given);
    },
  ];
  const iso =
    (otherwise: (lifter: Lifter) => Value): Builtin =>
    (lifter, self) =>
      ifValid(
        lifter,
        timeIn(lifter, self),
        (time) => isoOf(lifter, time),
        () => otherwise(lifter),
      );
  const methods = PARTS.flatMap((part, at): [string, Builtin][] => [
    [`getUTC${part}`, getter(at, timeIn)],
    zoned(`get${part}`, `getUTC${part}()`, getter(at, localTimeIn)),
    ...(part === 'Day'
      ? []
      : [[`setUTC${part}`, setter(at)] as [string, Builtin], zoned(`set${part}`, `setUTC${part}()`, setter(at, true))]),
  ]);
  return {
    ...Object.fromEntries([
      ...methods,
      zoned('getTimezoneOffset', 'the methods for UTC', offsetOf),
      ...['toString', 'toDateString', 'toTimeString'].map((name) => refused(name, `toISOString(). ${INVALID_HINT}`)),
    ]),
    getTime: timeIn,
    valueOf: timeIn,
    setTime: (lifter, self, [time]) => setTime(lifter, self, timeClip(lifter, time)),
    toISOString: iso((lifter) => throwsHere(lifter, 'Invalid time value', RangeError)),
    toJSON: iso(() => null),
  };
}

/** What operators call. */
export const dateToPrimitive: Builtin = (lifter, self, [hint]) => {
  if (hint === 'number') return timeIn(lifter, self);
  throw local('A Date as text', `toISOString(), or getTime() for arithmetic. ${INVALID_HINT}`);
};

export const DATE_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  UTC: (lifter, _, [year, ...others]) => fromParts(lifter, [run(lifter, fullYear, year), ...others.slice(0, 6)]),
  parse: (lifter, _, [text]) => parsed(lifter, text),
};
