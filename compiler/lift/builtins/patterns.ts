import { types } from 'node:util';
import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { call, callAs, present } from '../../expression/call.ts';
import { coalesce, ifElse } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import { compare } from '../../expression/logic.ts';
import type { Replacement } from '../../functions/patterns.ts';
import { refuseRegex } from '../../functions/regex.ts';
import type { RegexGroup } from '../../functions/regex-nodes.ts';
import { groupsOfRegex } from '../../functions/regex-rewrite.ts';
import type { Expr, Literal } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import { combine } from '../arithmetic.ts';
import { boxed } from '../boxing.ts';
import { invoke } from '../calls.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { getMember } from '../members.ts';
import { callNative, natively, throwsHere } from '../native/call-native.ts';
import { setMember } from '../objects.ts';
import { concat, eachConstant, fixed, textOperand, toText } from '../operands.ts';
import { binary } from '../operators.ts';
import { newArray } from '../state/backing.ts';
import { describeValue, type Fn, known, type Sym, symbolic, type Value } from '../value.ts';
import { callOnColumn, concatColumns, sliceArray } from './array-columns.ts';
import { allMatches, capturesOf, mapMatches, matchArray, namedGroups, replaceMatches } from './match-values.ts';
import { atLeastZero, position } from './positions.ts';
import { around, expanded, replaceEach, replaceEachByRow } from './replacements.ts';
import type { Matches } from './searches.ts';
import { hasMatch, isNative, matchesFrom, matchesOf, nativeArgs } from './searches.ts';
import { lengthOf, substring, textMethod } from './strings.ts';

/** Runs `test` or `exec`. With the flag g they begin at `lastIndex`, and move it. */
function searching(search: (lifter: Lifter, text: Expr, regex: RegExp) => Value): Builtin {
  return (lifter, self, [given]) => {
    if (!isPlainRegex(self))
      throw new Problem(
        'wrongType',
        `This is ${describeValue(self)}, not a plain regular expression.`,
        'Write one as /pattern/.',
      );
    const text = textOperand(given, 'matched');
    if (!self.global) return search(lifter, text, self);
    if (!lifter.flow.heap.owns(self))
      throw new Problem(
        'impure',
        'With the flag g, test() and exec() go on from the previous row’s match.',
        'Remove the flag g, or write the expression inside the function.',
      );
    const start = atLeastZero(position(getMember(lifter, self, 'lastIndex')));
    const matches = matchesFrom(lifter, text, self, start);
    const found = (): Value => {
      const match = matchArray(lifter, text, self, matches, constant(0));
      setMember(
        lifter,
        self,
        'lastIndex',
        symbolic(combine('+', matches.index(constant(0)), lengthOf((match[0] as Sym).expr))),
      );
      return search === test || match;
    };
    return lifter.flow.branch(matches.isFound, found, () => {
      setMember(lifter, self, 'lastIndex', 0);
      return search === test ? false : null;
    });
  };
}

/** A subclass may search in its own way. */
function isPlainRegex(value: Value): value is RegExp {
  return types.isRegExp(value) && Object.getPrototypeOf(value) === RegExp.prototype;
}

/** A search for all matches leaves the expression at its start. */
function rewind(lifter: Lifter, regex: RegExp): void {
  if (regex.global && regex.lastIndex !== 0) setMember(lifter, regex, 'lastIndex', 0);
}

const isStable = (group: RegexGroup | undefined): boolean => !(group?.repeated && group.optional);

function requireStable(group: RegexGroup | undefined): void {
  if (!isStable(group))
    refuseRegex('captures an optional part of a repetition', 'Make that group non-capturing: (?:…).');
}

function test(lifter: Lifter, text: Expr, regex: RegExp): Value {
  return symbolic(hasMatch(lifter, text, regex));
}

function match(lifter: Lifter, text: Expr, regex: RegExp): Value {
  const matches = matchesOf(lifter, text, regex, 'first');
  return lifter.flow.when(matches.isFound, () => matchArray(lifter, text, regex, matches, constant(0)), null);
}

/** Whether it is a constant that needs nothing but the match and its groups. */
const isSimple = (replacement: Expr): replacement is Literal =>
  replacement.kind === 'literal' && !/\$[`']/.test(String(replacement.value));

/** Reads `$1`, `$<name>`, `$&` and `$$` as JavaScript does. */
function parseReplacement(text: string, groups: readonly RegexGroup[]): Replacement {
  const isNamed = groups.some((group) => group.name);
  const pieces = isNamed ? /\$(\$|&|\d\d?|<[^>]*>)|[^$]+|\$/g : /\$(\$|&|\d\d?)|[^$]+|\$/g;
  return [...text.matchAll(pieces)].flatMap(([whole, code]): (string | number)[] => {
    if (code === undefined || code === '$') return [code ?? whole];
    if (code === '&') return [0];
    if (code.startsWith('<')) {
      const index = groups.findIndex((group) => group.name === code.slice(1, -1));
      return index !== -1 ? [index + 1] : [];
    }
    const digits = Number(code) > groups.length ? code.slice(0, 1) : code;
    return Number(digits) >= 1 && Number(digits) <= groups.length
      ? [Number(digits), code.slice(digits.length)]
      : [whole];
  });
}

const HIGHEST_GROUP = 7;

function replacePattern(lifter: Lifter, text: Expr, regex: RegExp, replacement: string): Value {
  const groups = groupsOfRegex(regex);
  const parts = parseReplacement(replacement, groups).filter((part) => part !== '');
  const numbers = parts.filter((part) => typeof part === 'number');
  for (const number of numbers) requireStable(groups[number - 1]);
  if (isNative(regex, regex.global ? 'all' : 'first') && numbers.every((number) => number <= HIGHEST_GROUP))
    return symbolic(call('replacePattern', text, ...nativeArgs(lifter, regex), constant(JSON.stringify(parts))));
  const group = (matches: Matches, turn: Expr, number: number): Expr =>
    coalesce(
      [
        matches.group(turn, number) ??
          refuseRegex('captures inside or around a lookaround', 'Capture only what is matched.'),
        constant(''),
      ],
      STRING,
    );
  return replaceMatches(lifter, text, regex, (matches, turn) =>
    concat(parts.map((part) => (typeof part === 'string' ? constant(part) : group(matches, turn, part)))),
  );
}

/** The matches of a known text are found at build time, so each becomes a part of one `concat`. */
function fillTemplate(lifter: Lifter, text: string, regex: RegExp, fn: Value): Value {
  const search = new RegExp(regex);
  const matches = regex.global ? [...text.matchAll(search)] : [search.exec(text)].filter((match) => match !== null);
  const parts: Expr[] = [];
  let end = 0;
  for (const match of matches) {
    const args = [...match, match.index, text, ...(match.groups ? [lifter.own(match.groups)] : [])];
    parts.push(constant(text.slice(end, match.index)), toText(lifter, invoke(lifter, fn, undefined, args)));
    end = match.index + match[0].length;
  }
  return symbolic(concat([...parts, constant(text.slice(end))]));
}

function replaceByFunction(lifter: Lifter, text: Expr, regex: RegExp, fn: Value): Value {
  if (text.kind === 'literal' && !regex.sticky) return fillTemplate(lifter, String(text.value), regex, fn);
  return replaceMatches(lifter, text, regex, (matches, turn) => {
    const captures = capturesOf(matches, turn, regex);
    const groups = namedGroups(lifter, regex, captures);
    const args = [...captures, symbolic(matches.index(turn)), symbolic(text), ...(groups ? [groups] : [])];
    return toText(lifter, invoke(lifter, fn, undefined, args));
  });
}

function replaceRegex(lifter: Lifter, text: Expr, regex: RegExp, replacement: Value): Value {
  if (typeof replacement === 'function') return replaceByFunction(lifter, text, regex, replacement);
  const inserted = toText(lifter, replacement);
  if (isSimple(inserted)) return replacePattern(lifter, text, regex, String(inserted.value));
  const groups = groupsOfRegex(regex);
  return replaceMatches(lifter, text, regex, (matches, turn) => {
    const [match, start] = [present(matches.group(turn, 0) as Expr), matches.index(turn)];
    const captures = groups.map((group, at) => ({
      name: group.name,
      text: isStable(group) ? matches.group(turn, at + 1) : undefined,
    }));
    return expanded(lifter, inserted, { ...around(text, start, match), captures });
  });
}

function replace(everywhere: boolean): Builtin {
  return textMethod((text, [search, replacement], lifter) => {
    if (typeof replacement === 'function' && !isPlainRegex(search)) {
      const needle = fixed<string>(lifter, search, 'With a function as replacement, the text searched for');
      return replaceByFunction(
        lifter,
        text,
        new RegExp(needle.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), everywhere ? 'gu' : 'u'),
        replacement,
      );
    }
    if (isPlainRegex(search)) {
      rewind(lifter, search);
      if (everywhere && !search.global)
        throw new Problem('badArgument', 'replaceAll() needs a global regular expression.', 'Add the flag g.');
      return replaceRegex(lifter, text, search, replacement);
    }
    const needle = textOperand(search, 'searched for');
    const given = textOperand(replacement, 'a replacement');
    const isWritten = isSimple(given);
    if (!isWritten && everywhere) return symbolic(replaceEachByRow(lifter, text, needle, given));
    const at = call('position', text, needle);
    const inserted = isWritten
      ? concat(
          parseReplacement(String(given.value), []).map((part) => (typeof part === 'string' ? constant(part) : needle)),
        )
      : expanded(lifter, given, around(text, combine('-', at, constant(1)), needle));
    if (everywhere) return symbolic(replaceEach(text, needle, inserted));
    const changed = concat([
      substring(text, constant(1), combine('-', at, constant(1))),
      inserted,
      substring(text, combine('+', at, lengthOf(needle))),
    ]);
    return symbolic(ifElse(compare('gt', at, constant(0)), changed, text, STRING));
  });
}

function splitAtPattern(lifter: Lifter, text: Expr, regex: RegExp): Expr {
  if (isNative(regex, 'separators') && groupsOfRegex(regex).length === 0)
    return call('splitPattern', text, ...nativeArgs(lifter, regex));
  const matches = matchesOf(lifter, text, regex, 'separators');
  const turns = newArray(call('countBelow', matches.count));
  const withGroups = (turn: Expr): Value =>
    lifter.own([symbolic(matches.gap(turn)), ...capturesOf(matches, turn, regex).slice(1).map(known)]);
  const before = callOnColumn(lifter, turns, 'flatMap', [
    lifter.intrinsic((_, __, [turn]) => withGroups((turn as Sym).expr)),
  ]);
  const parts = concatColumns(lifter, [before, lifter.own([symbolic(matches.gap(matches.count))])]).expr;
  const isNothing = ''.split(regex).length === 0 ? compare('eq', text, constant('')) : constant(false);
  return ifElse(isNothing, callAs('array', [], parts.type), parts, parts.type);
}

function split(lifter: Lifter, text: Expr, separator: Value): Expr {
  if (isPlainRegex(separator)) return splitAtPattern(lifter, text, separator);
  if (separator === undefined) return boxed(lifter, lifter.own([symbolic(text)]));
  const mark = textOperand(separator, 'a separator');
  const parts = call('split', text, mark);
  return ifElse(compare('eq', mark, constant('')), call('characters', text), parts, parts.type);
}

export const STRING_PATTERN_METHODS: Readonly<Record<string, Builtin>> = {
  replace: replace(false),
  replaceAll: replace(true),
  split: textMethod((text, [separator, limit], lifter) => {
    const parts = newArray(split(lifter, text, separator));
    return limit === undefined
      ? parts
      : sliceArray(lifter, parts, [0, binary(lifter, '>>>', fixed(lifter, limit, 'The limit of split()'), 0)]);
  }),
  match: textMethod((text, [given], lifter) => {
    const regex = regexOf(lifter, given);
    if (!regex.global) return match(lifter, text, regex);
    rewind(lifter, regex);
    const matches = matchesOf(lifter, text, regex, 'all');
    if (COUNTS_PAIRS.test(regex.source))
      lifter.failWhen(
        matches.isFound,
        'This counts surrogate pairs to correct a length, but an engine counts an emoji as one character already',
      );
    const all = (): Expr =>
      isNative(regex, 'all')
        ? call('extractAll', text, ...nativeArgs(lifter, regex), constant(0))
        : mapMatches(lifter, matches, (turn) => capturesOf(matches, turn, regex)[0]).expr;
    return lifter.flow.when(matches.isFound, () => newArray(all()), null);
  }),
  matchAll: textMethod((text, [given], lifter) => {
    const regex = regexOf(lifter, given, 'g');
    if (!regex.global) return throwsHere(lifter, 'matchAll must be called with a global RegExp');
    if (getMember(lifter, regex, 'lastIndex') !== 0)
      throw new Problem(
        'unsupported',
        'matchAll() would go on from the end of an earlier match.',
        'Give it an expression of its own.',
      );
    return allMatches(lifter, text, regex);
  }),
  search: textMethod((text, [given], lifter) => {
    const matches = matchesOf(lifter, text, regexOf(lifter, given), 'first');
    return lifter.flow.when(matches.isFound, () => symbolic(matches.index(constant(0))), -1);
  }),
};

const COUNTS_PAIRS = /^\[\\ud800-\\udbff\]\[\\udc00-\\udfff\]$/i;

function regexOf(lifter: Lifter, given: Value, flags = ''): RegExp {
  if (isPlainRegex(given)) return given;
  const source = fixed<string>(lifter, symbolic(textOperand(given, 'a pattern')), 'A regular expression');
  return natively(lifter, () => new RegExp(source, flags));
}

/** Enough for a pattern for each country. */
const MOST_PATTERNS = 300;

/** `new RegExp`, where the row chooses among patterns that are written out. */
export function makeRegex(lifter: Lifter, [source, ...flags]: readonly Value[]): Value {
  const make = (own: Value): Value => {
    if (lifter.isKnown(own)) return callNative(lifter, RegExp as unknown as Fn, undefined, [own, ...flags], 'new');
    throw new Problem(
      'notCaptured',
      'A pattern cannot be made of a row’s text.',
      `Look it up in a constant table, or use includes() or startsWith(). ${WAY_OUT}`,
    );
  };
  return eachConstant(lifter, source, make, MOST_PATTERNS);
}

export const REGEXP_METHODS: Readonly<Record<string, Builtin>> = {
  test: searching(test),
  exec: searching(match),
};
