import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { bare, call, present } from '../../expression/call.ts';
import { ifElse, onlyWhen } from '../../expression/choose.ts';
import { isCondition } from '../../expression/convert.ts';
import { toDouble } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not, or } from '../../expression/logic.ts';
import type { Expr, FunctionName } from '../../terms/expr.ts';
import { isCall, isLiteral } from '../../terms/expr.ts';
import { INT_LIMIT, maxOf, mayBeNaN, STRING } from '../../terms/types.ts';
import { combine, extreme, failingWhen } from '../arithmetic.ts';
import { bitwise } from '../bitwise.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { natively } from '../native/call-native.ts';
import { concat, fixed, notNaN, numberOperand, textOperand, toText } from '../operands.ts';
import { Sym, symbolic, type Value } from '../value.ts';
import { isInteger } from './conversions.ts';
import { atLeastZero, isNonNegative, plusOne, position, sliceRange } from './positions.ts';

type TextMethod = (text: Expr, args: readonly Value[], lifter: Lifter) => Value;

export function textMethod(method: TextMethod): Builtin {
  return (lifter, self, args) => method(textOperand(self, 'given this method'), args, lifter);
}

const simple = (name: FunctionName): Builtin => textMethod((text) => symbolic(call(name, text)));

function isAscii(text: Expr): boolean {
  const inner = bare(text);
  if (isCall(inner, 'toText')) return inner.args[0].type.kind !== 'string';
  if (isCall(inner, 'case')) return inner.args.every((arg, at) => isCondition(inner.args, at) || isAscii(arg));
  if (isCall(inner, 'concat')) return inner.args.every(isAscii);
  if (isCall(inner, 'substring')) return isAscii(inner.args[0]);
  if (isCall(inner, 'hash') || isCall(inner, 'toBase')) return true;
  return inner.type.kind === 'string' && !!inner.type.values?.every((value) => /^[ -~]*$/.test(value));
}

function inCase(name: 'upper' | 'lower', text: Expr): Expr {
  return call(isAscii(text) ? name : name === 'upper' ? 'toUpperCase' : 'toLowerCase', text);
}

/** Only a few languages have rules of their own. */
function inLocale(name: 'upper' | 'lower'): Builtin {
  return textMethod((text, [given], lifter) => {
    const locale = fixed<string | undefined>(lifter, given, 'A locale');
    const samples = 'Ii\u0307İıÌΆά';
    const [own, plain] = natively(lifter, () => [
      samples.toLocaleUpperCase(locale) + samples.toLocaleLowerCase(locale),
      samples.toUpperCase() + samples.toLowerCase(),
    ]);
    if (own !== plain)
      throw new Problem('unsupported', 'This locale changes case in a way that no engine does.', WAY_OUT);
    return symbolic(inCase(name, text));
  });
}

export const lengthOf = (text: Expr): Expr =>
  text.kind === 'literal' ? constant([...String(text.value)].length) : call('length', text);

export function substring(text: Expr, start: Expr, count?: Expr): Expr {
  return count ? call('substring', text, start, count) : start === constant(1) ? text : call('substring', text, start);
}

const from = (text: Expr, start: Value): Expr =>
  start === undefined ? text : substring(text, plusOne(atLeastZero(position(start))));

const upTo = (text: Expr, end: Value): Expr =>
  end === undefined ? text : substring(text, constant(1), atLeastZero(position(end)));

const searched = (value: Value): Expr => textOperand(value, 'searched for');

/** `text[i]`, `text.at(i)` and `text.charAt(i)`. */
export function characterAt(lifter: Lifter, text: Expr, index: Value, how: 'index' | 'at' | 'charAt'): Value {
  const at = position(index);
  const offset =
    how === 'at' && !isNonNegative(at)
      ? ifElse(isNegative(at), combine('+', lengthOf(text), at), at, combine('+', lengthOf(text), at).type)
      : at;
  const inside = and(
    not(isNegative(offset)),
    how === 'index' ? isInteger(numberOperand(index, 'an index')) : constant(true),
  );
  if (lifter.flow.decide(and(inside, compare('lt', offset, lengthOf(text)))))
    return symbolic(substring(text, plusOne(offset), constant(1)));
  const character = substring(text, plusOne(atLeastZero(offset)), constant(1));
  if (how === 'charAt') return symbolic(ifElse(inside, character, constant(''), STRING));
  const isAtAnEnd = index === 0 || (index === -1 && how === 'at');
  if (isAtAnEnd && lifter.flow.decide(compare('eq', text, constant(''))) === false) return symbolic(character);
  return lifter.flow.narrow(
    symbolic(onlyWhen(and(inside, compare('lt', offset, lengthOf(text))), character), constant(true)),
  );
}

export function isNegative(expr: Expr): Expr {
  return isNonNegative(expr) || expr.kind === 'literal'
    ? constant(!isNonNegative(expr))
    : compare('lt', expr, constant(0));
}

const LONGEST_TEXT = 2 ** 29 - 24;

/** A count, each of which takes `size` characters. Where JavaScript throws, an engine would try to make the text. */
function withinLongestText(count: Value, size: Expr): Expr {
  const given = numberOperand(count, 'a count');
  const isBounded = maxOf(given.type) < INT_LIMIT && (given.kind !== 'literal' || maxOf(given.type) <= LONGEST_TEXT);
  if (isBounded) return position(count);
  const length = isLiteral(size, 1) ? given : call('multiply', toDouble(given), size);
  const isEndless = mayBeNaN(given.type) ? compare('eq', given, constant(Infinity)) : constant(false);
  const isTooLong = or(isEndless, and(compare('gt', length, constant(LONGEST_TEXT)), notNaN(length)));
  return failingWhen(isTooLong, 'Invalid string length', position(count));
}

function pad(name: 'padStart' | 'padEnd'): Builtin {
  return textMethod((text, [width, fill = ' ']) => {
    const filler = textOperand(fill, 'used as padding');
    return symbolic(
      ifElse(
        compare('eq', filler, constant('')),
        text,
        call(name, text, withinLongestText(width, constant(1)), filler),
        STRING,
      ),
    );
  });
}

function indexOf(text: Expr, [search, start]: readonly Value[]): Value {
  const found = call('position', from(text, start), searched(search));
  if (start === undefined) return symbolic(combine('-', found, constant(1)));
  const index = combine(
    '-',
    combine('+', found, extreme('least', atLeastZero(position(start)), lengthOf(text))),
    constant(1),
  );
  return symbolic(ifElse(compare('eq', found, constant(0)), constant(-1), index, index.type));
}

function lastIndexOf(text: Expr, [search, start]: readonly Value[]): Value {
  const needle = searched(search);
  // Here alone NaN means the end.
  const upToStart = (): Expr =>
    ifElse(
      not(notNaN(numberOperand(start, 'a position'))),
      text,
      substring(text, constant(1), combine('+', atLeastZero(position(start)), lengthOf(needle))),
      STRING,
    );
  const within = start === undefined ? text : upToStart();
  const found = call('position', call('reverse', within), call('reverse', needle));
  const index = combine('-', plusOne(combine('-', lengthOf(within), lengthOf(needle))), found);
  return symbolic(ifElse(compare('eq', found, constant(0)), constant(-1), index, index.type));
}

function codeAt(text: Expr, [index = 0]: readonly Value[], lifter: Lifter, beyond: Value): Value {
  const character = characterAt(lifter, text, index, 'charAt');
  const expr = character instanceof Sym ? character.expr : constant('');
  const at = position(index);
  const isInside =
    (at === constant(0) && isCall(text, 'character')) ||
    lifter.flow.decide(and(not(isNegative(at)), compare('lt', at, lengthOf(text))));
  return lifter.flow.unless(
    isInside ? constant(false) : compare('eq', expr, constant('')),
    () => new Sym(present(call('codePoint', expr))),
    beyond,
  );
}

function fromCodePoint(value: Value): Expr {
  const point = numberOperand(value, 'a code point');
  const isIn = (first: number, last: number): Expr =>
    and(compare('ge', point, constant(first)), compare('le', point, constant(last)));
  const isCharacter = and(isInteger(point), isIn(0, 0x10ffff), not(isIn(0xd800, 0xdfff)));
  return call(
    'fromCodePoint',
    failingWhen(not(isCharacter), 'fromCodePoint() met no character’s number', position(value)),
  );
}

export const STRING_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  fromCharCode: (_, __, codes) =>
    symbolic(
      concat(
        codes.map((code) => fromCodePoint(code instanceof Sym ? bitwise('&', code, 0xffff) : Number(code) & 0xffff)),
      ),
    ),
  fromCodePoint: (_, __, points) => symbolic(concat(points.map(fromCodePoint))),
};

export const STRING_METHODS: Readonly<Record<string, Builtin>> = {
  toUpperCase: textMethod((text) => symbolic(inCase('upper', text))),
  toLowerCase: textMethod((text) => symbolic(inCase('lower', text))),
  toLocaleUpperCase: inLocale('upper'),
  toLocaleLowerCase: inLocale('lower'),
  trim: simple('trim'),
  trimStart: simple('trimStart'),
  trimEnd: simple('trimEnd'),
  includes: textMethod((text, [search, start]) => symbolic(call('contains', from(text, start), searched(search)))),
  startsWith: textMethod((text, [search, start]) => symbolic(call('startsWith', from(text, start), searched(search)))),
  endsWith: textMethod((text, [search, end]) => symbolic(call('endsWith', upTo(text, end), searched(search)))),
  indexOf: textMethod(indexOf),
  lastIndexOf: textMethod(lastIndexOf),
  at: textMethod((text, [index = 0], lifter) => characterAt(lifter, text, index, 'at')),
  charAt: textMethod((text, [index = 0], lifter) => characterAt(lifter, text, index, 'charAt')),
  charCodeAt: textMethod((text, args, lifter) => codeAt(text, args, lifter, Number.NaN)),
  codePointAt: textMethod((text, args, lifter) => codeAt(text, args, lifter, undefined)),
  padStart: pad('padStart'),
  padEnd: pad('padEnd'),
  concat: textMethod((text, parts, lifter) => symbolic(concat([text, ...parts.map((part) => toText(lifter, part))]))),
  slice: textMethod((text, args) => {
    const [start, end] = args;
    if (typeof start === 'number' && start <= -1 && end === undefined)
      return symbolic(call('lastCharacters', text, position(-start)));
    return symbolic(substring(text, ...sliceRange(args, lengthOf(text))));
  }),
  substring: textMethod((text, [start = 0, end]) => {
    if (end === undefined) return symbolic(from(text, start));
    const [a, b] = [atLeastZero(position(start)), atLeastZero(position(end))];
    const [first, last] = a === constant(0) ? [a, b] : [extreme('least', a, b), extreme('greatest', a, b)];
    return symbolic(substring(text, plusOne(first), combine('-', last, first)));
  }),
  substr: textMethod((text, [start, count]) =>
    symbolic(
      substring(
        text,
        sliceRange([start], lengthOf(text))[0],
        count === undefined ? undefined : atLeastZero(position(count)),
      ),
    ),
  ),
  repeat: textMethod((text, [count], lifter) => {
    lifter.failWhen(isNegative(position(count)), 'repeat() has a negative count', RangeError);
    return symbolic(call('repeat', text, withinLongestText(count, lengthOf(text))));
  }),
};
