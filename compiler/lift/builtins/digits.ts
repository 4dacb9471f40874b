import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { bare, call, callAs, present } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { convert, isCondition } from '../../expression/convert.ts';
import { toDouble } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, hasPattern, not, or } from '../../expression/logic.ts';
import { either } from '../../expression/own-forms.ts';
import type { Expr } from '../../terms/expr.ts';
import { isCall, originOf } from '../../terms/expr.ts';
import {
  DOUBLE,
  doubleType,
  INT,
  isNumeric,
  isWhole,
  LONG,
  maxOf,
  STRING,
  wholeDigits,
  wholeType,
} from '../../terms/types.ts';
import { widenAtLimit } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { throwsHere } from '../native/call-native.ts';
import { printed } from '../number-text.ts';
import { concat, fixed, notNaN, numberOperand, operand, toText } from '../operands.ts';
import { errorOfProduct, withSignificant } from '../self-hosted/digits.ts';
import type { Value } from '../value.ts';
import { symbolic } from '../value.ts';
import { hasShape, isFiniteNumber, isInteger } from './conversions.ts';
import { plusOne } from './positions.ts';
import { withShortcut } from './shortcuts.ts';
import { asRoutine } from './steps.ts';
import { lengthOf, substring } from './strings.ts';

// Numbers as digits and back: `toFixed` and its like, and other bases than ten.

const MOST_PLACES = 15;
const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyz';

const double = (value: number): Expr => toDouble(constant(value));
const textOfWhole = (whole: Expr): Expr => convert(convert(whole, LONG), STRING);
const padded = (whole: Expr, width: number): Expr =>
  call('padStart', textOfWhole(whole), constant(width), constant('0'));
const signOf = (number: Expr): Expr => ifElse(compare('lt', number, constant(0)), constant('-'), constant(''), STRING);

/** Gives the name of its column, should it get one. */
function step(name: string, expr: Expr): Expr {
  originOf(expr).name ??= name;
  return expr;
}

/** It rounds the double's exact value, so 1.005 has two places as 1.00. No engine's own formatting does that. */
const toFixed: Builtin = (lifter, self, [given = 0]) => {
  const places = Math.trunc(Number(fixed(lifter, given, 'The number of places'))) || 0;
  if (places < 0 || places > 100)
    return throwsHere(lifter, 'toFixed() digits argument must be between 0 and 100', RangeError);
  const exact = numberOperand(self, 'given this method');
  if (isWhole(exact.type) && maxOf(exact.type) <= Number.MAX_SAFE_INTEGER)
    return symbolic(concat([printed(exact), constant((0).toFixed(places).slice(1))]));
  if (places > MOST_PLACES)
    throw new Problem('unsupported', `toFixed() can write at most ${MOST_PLACES} places of a row’s value.`, WAY_OUT);
  const number = toDouble(exact);
  const size = call('abs', number);
  const scale = 10 ** places;
  const fraction = step('fraction', call('subtract', size, call('floor', size)));
  const product = call('multiply', fraction, double(scale));
  const rest = call('subtract', product, call('floor', product));
  const error = numberOperand(invoke(lifter, errorOfProduct, undefined, [symbolic(fraction), scale]), 'rounded');
  const isUp = or(
    compare('gt', rest, constant(0.5)),
    and(compare('eq', rest, constant(0.5)), compare('ge', error, constant(0))),
  );
  const carry = ifElse(isUp, constant(1), constant(0), INT);
  const rounded = step('rounded', call('add', call('floor', product), carry));
  const about = `the first ${places} places of a fraction as a whole number, rounded by its exact value`;
  asRoutine({ name: `js_places_${places}`, about }, symbolic(fraction), symbolic(rounded));
  const whole = step('whole', call('add', call('floor', size), call('floor', call('divide', rounded, double(scale)))));
  const isPlain = maxOf(number.type) < 1e21 ? constant(true) : and(compare('lt', size, constant(1e21)), notNaN(size));
  const digits = (): Value => {
    const low = call('remainder', whole, double(1e10));
    const large = (): Value =>
      symbolic(
        concat([
          textOfWhole(call('roundHalfUp', step('high', call('divide', call('subtract', whole, low), double(1e10))))),
          padded(low, 10),
        ]),
      );
    const isLarge = maxOf(number.type) < 1e18 ? constant(false) : compare('ge', size, constant(1e18));
    const before = lifter.flow.branch(isLarge, large, () => symbolic(textOfWhole(whole)));
    const after = places > 0 ? [constant('.'), padded(call('remainder', rounded, double(scale)), places)] : [];
    return symbolic(concat([signOf(number), toText(lifter, before), ...after]));
  };
  const common = asRoutine(
    { name: `js_to_fixed_${places}`, about: `toFixed(${places}) as in JavaScript, from a number and its parts` },
    symbolic(number),
    lifter.flow.branch(isPlain, digits, () => symbolic(printed(number))),
  );
  // The double nearest to so few digits is written with the same ones.
  const { type } = exact;
  const isShort = type.kind === 'decimal' && type.scale <= places && wholeDigits(type) + places <= MOST_PLACES;
  return symbolic(either(call('fixedText', isShort ? exact : number, constant(places)), toText(lifter, common)));
};

/** `toPrecision`, and `toExponential`, which counts only the digits after the point. */
function significantDigits(name: string, least: 0 | 1): Builtin {
  return (lifter, self, [given]) => {
    const number = numberOperand(self, 'given this method');
    if (given === undefined && least === 1) return symbolic(printed(number));
    const asked = Math.trunc(Number(fixed(lifter, given, 'The number of digits'))) || 0;
    const count = asked + 1 - least;
    if (given === undefined || count < 1 || count > MOST_PLACES)
      throw new Problem(
        'unsupported',
        `${name}() of a row’s value needs ${least} to ${MOST_PLACES - 1 + least} as its argument.`,
        WAY_OUT,
      );
    const value = toDouble(number);
    const size = call('abs', value);
    const shortcut = {
      when: and(
        compare('le', size, constant(1e14)),
        or(compare('ge', size, constant(1e-5)), compare('eq', size, constant(0))),
      ),
      value: call(least === 0 ? 'exponentialText' : 'precisionText', value, constant(count)),
    };
    const routine = { name: `js_digits_${count}`, about: `${name}(${asked}) of a double of any other size` };
    return withShortcut(lifter, value, shortcut, routine, (given) =>
      invoke(lifter, withSignificant, undefined, [given, count, least === 0]),
    );
  };
}

export const NUMBER_METHODS: Readonly<Record<string, Builtin>> = {
  toFixed,
  toPrecision: significantDigits('toPrecision', 1),
  toExponential: significantDigits('toExponential', 0),
};

export function toRadix(lifter: Lifter, value: Value, given: Value): Value {
  const radix = Math.trunc(Number(fixed(lifter, given, 'A radix')));
  if (!(radix >= 2 && radix <= 36)) return throwsHere(lifter, 'toString() radix must be between 2 and 36', RangeError);
  if (radix === 10) return symbolic(toText(lifter, value));
  const number = operand(value, isNumeric, 'a number', 'written with a radix');
  const size = call('abs', widenAtLimit(number));
  const digits = (): Value => {
    const isSafe = isWhole(number.type)
      ? constant(true)
      : and(isInteger(number), compare('le', size, constant(Number.MAX_SAFE_INTEGER)));
    lifter.failWhen(not(isSafe), 'toString() with a radix met a fraction, or a number beyond 53 bits');
    return symbolic(concat([signOf(number), call('toBase', convert(size, LONG), constant(radix))]));
  };
  return lifter.flow.branch(isFiniteNumber(number), digits, () => symbolic(printed(number)));
}

/** Whether a text is sure to have at most one character. */
export function isCharacter(text: Expr): boolean {
  const inner = bare(text);
  if (isCall(inner, 'case')) return inner.args.every((arg, at) => isCondition(inner.args, at) || isCharacter(arg));
  if (inner.kind === 'literal') return String(inner.value ?? '').length <= 1;
  return isCall(inner, 'character') || (isCall(inner, 'substring') && inner.args[2] === constant(1));
}

/** `parseInt` of one character, which needs no pattern. */
export function digitOf(character: Expr, otherwise: Expr = constant(Number.NaN)): Expr {
  const code = call('codePoint', character);
  const isDigit = and(compare('ge', code, constant(48)), compare('le', code, constant(57)));
  return ifElse(
    isDigit,
    callAs('subtract', [code, constant(48)], wholeType('int', 9)),
    otherwise,
    doubleType(Infinity, 0),
  );
}

const pattern = (source: string): Expr[] => [constant(source), constant('')];

function parseHex(text: Expr): Value {
  const size = call('fromHex', text);
  const sign = ifElse(hasPattern(text, '^[^0-9a-fA-F]*-'), constant(-1), constant(1), INT);
  const hasDigits = hasPattern(text, '^\\s*[+-]?(?:0[xX][\\da-fA-F]|[1-9a-fA-F]|0(?:[^xX]|$))');
  return symbolic(ifElse(hasDigits, call('multiply', sign, size), constant(Number.NaN), size.type));
}

/** `parseInt` with a radix that is not 10. */
export function parseInRadix(lifter: Lifter, text: Expr, radix: number): Value {
  if (radix < 2 || radix > 36) return Number.NaN;
  if (radix === 16) {
    const value = callAs('wholeOfHex', [text], doubleType(Infinity, 0));
    const routine = { name: 'js_parse_int_16', about: 'parseInt(text, 16) as in JavaScript' };
    return withShortcut(lifter, text, { when: hasShape(text, '[0-9a-fA-F]{1,13}'), value }, routine, ({ expr }) =>
      parseHex(expr),
    );
  }
  const digit = `[${DIGITS.slice(0, radix)}${DIGITS.slice(10, radix).toUpperCase()}]`;
  const signed = call('trimStart', text);
  const unsigned = call('replacePattern', signed, ...pattern('^[+-]?'), constant('[]'));
  const digits = present(call('extract', unsigned, ...pattern(`^0*(${digit}*)`), constant(1)));
  const width = Math.floor(52 / Math.log2(radix));
  const part = (from: number): Expr => substring(digits, constant(from * width + 1), constant(width));
  const numberOf = (some: Expr): Expr => toDouble(call('fromBase', some, constant(radix)));
  const power = (length: Expr): Expr => call('power', double(radix), toDouble(length));
  const read = (): Value => {
    const beyond = substring(digits, constant(2 * width + 1));
    // The digits beyond those of two doubles only decide a tie.
    const sticky = ifElse(hasPattern(beyond, '[^0]'), constant(0.5), constant(0), DOUBLE);
    const shift = (length: Expr): Expr => numberOf(call('padEnd', constant('1'), plusOne(length), constant('0')));
    const head = call(
      'add',
      call('multiply', numberOf(part(0)), shift(lengthOf(part(1)))),
      call('add', numberOf(part(1)), sticky),
    );
    const size = call('multiply', head, power(lengthOf(beyond)));
    // JavaScript leaves the rounding in other bases to each runtime.
    if (!Number.isInteger(Math.log2(radix)))
      lifter.failWhen(compare('gt', size, constant(Number.MAX_SAFE_INTEGER)), 'parseInt() met a number beyond 53 bits');
    const number = ifElse(call('startsWith', signed, constant('-')), call('negate', size), size, DOUBLE);
    return symbolic(callAs('retype', [number], doubleType(Infinity, 0)));
  };
  return lifter.flow.when(hasPattern(unsigned, `^${digit}`), read, Number.NaN);
}
