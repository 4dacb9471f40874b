import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs, present } from '../../expression/call.ts';
import { choose, coalesce, ifElse, onlyWhen } from '../../expression/choose.ts';
import { fieldOf, filterElements, mapElements, someElement, structOf } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not, or } from '../../expression/logic.ts';
import type { TranslatedRegex } from '../../functions/regex.ts';
import { ONLY_WHETHER, REGEX_FLAVOURS, translateRegex } from '../../functions/regex.ts';
import { withoutBackreferences } from '../../functions/regex-backreferences.ts';
import type { Branch, Condition } from '../../functions/regex-rewrite.ts';
import { branchesOf, isSearchedNatively, looksBack } from '../../functions/regex-rewrite.ts';
import { LENGTH } from '../../functions/text.ts';
import type { Expr } from '../../terms/expr.ts';
import { isLiteral } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import { combine, extreme } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import { inSequence, separators } from '../self-hosted/matches.ts';
import { toExpr } from '../to-expr.ts';
import { Sym, symbolic } from '../value.ts';
import { plusOne } from './positions.ts';
import { lengthOf, substring } from './strings.ts';

// The matches of a pattern in a text, as expressions.

/** Each function takes the number of a match, from 0. */
export interface Matches {
  readonly isFound: Expr;
  readonly count: Expr;
  /** Null or empty where the group took no part. Nothing if no engine could tell. */
  group(turn: Expr, group: number): Expr | undefined;
  index(turn: Expr): Expr;
  /** The text between the match and the one before it. For `count`, the text after the last. */
  gap(turn: Expr): Expr;
}

export type Extent = 'first' | 'all' | 'separators';

const translated = (source: string, flags: string): TranslatedRegex => translateRegex(source, flags, 're2');

export function regexArgs({ host }: Lifter, { source, flags }: { source: string; flags: string }): Expr[] {
  if (!translated(source, flags).fitsRe2 && REGEX_FLAVOURS[host.engine] === 're2')
    throw new Problem(
      'engineLimit',
      'This regular expression has too many repeats for DuckDB, which writes each one out.',
      'Use + or * in place of a count, and test the length separately.',
    );
  return [constant(source), constant(flags)];
}

const nth = (array: Expr, turn: Expr): Expr => call('element', array, plusOne(turn));

export function hasMatch(lifter: Lifter, text: Expr, given: RegExp): Expr {
  const regex = withoutBackreferences(given);
  if (isSearchedNatively(regex))
    return call(
      'matches',
      text,
      ...regexArgs(lifter, { source: regex.source, flags: regex.flags.replace('m', '') + ONLY_WHETHER }),
    );
  const { branches, holdsAt } = positional(lifter, text, regex, ONLY_WHETHER);
  const test = (at: Expr): Expr => or(...branches.map((branch) => holdsAt(branch, at)));
  if (branches.every(({ isAtStart }) => isAtStart)) return test(constant(0));
  return someElement(positionsOf(text), test);
}

/** Whether the engines' own functions find the same matches as JavaScript. They differ after an empty one. */
export function isNative(regex: RegExp, extent: Extent): boolean {
  return (
    isSearchedNatively(regex) &&
    (extent === 'first' || !translated(regex.source, regex.flags.replace('m', '')).mayBeEmpty)
  );
}

export const nativeArgs = (lifter: Lifter, { source, flags }: RegExp): Expr[] =>
  regexArgs(lifter, { source, flags: flags.replace('m', '') });

export function matchesOf(lifter: Lifter, text: Expr, regex: RegExp, extent: Extent): Matches {
  if (!isNative(regex, extent)) return matchesByPosition(lifter, text, regex, extent);
  const args = nativeArgs(lifter, regex);
  const isFound = call('matches', text, ...args);
  if (extent === 'first') {
    const before = (): Expr =>
      present(call('extract', text, constant(`^([\\s\\S]*?)(?:${regex.source})`), args[1] as Expr, constant(1)));
    const group = (_: Expr, at: number): Expr => call('extract', text, ...args, constant(at));
    const after = (): Expr =>
      substring(text, plusOne(combine('+', lengthOf(before()), lengthOf(present(group(text, 0))))));
    return {
      isFound,
      count: constant(1),
      group,
      index: () => lengthOf(before()),
      gap: (turn) => (isLiteral(turn, 0) ? before() : after()),
    };
  }
  const all = (group: number): Expr => call('extractAll', text, ...args, constant(group));
  const gaps = call('splitPattern', text, ...args);
  const lengthOfFirst = (array: Expr, count: Expr): Expr =>
    lengthOf(call('joinArray', call('sliceArray', array, constant(1), count), constant('')));
  return {
    isFound,
    count: call('arrayLength', all(0)),
    group: (turn, group) => nth(all(group), turn),
    index: (turn) => combine('+', lengthOfFirst(gaps, plusOne(turn)), lengthOfFirst(all(0), turn)),
    gap: (turn) => present(nth(gaps, turn)),
  };
}

/** The first match at `start` or later. Its `gap` is of no use. */
export function matchesFrom(lifter: Lifter, text: Expr, regex: RegExp, start: Expr): Matches {
  if (isLiteral(start, 0)) return matchesOf(lifter, text, regex, 'first');
  if (!isNative(regex, 'first') || looksBack(regex.source, regex.flags))
    return matchesByPosition(lifter, text, regex, 'first', start);
  const inRest = matchesOf(lifter, substring(text, plusOne(start)), regex, 'first');
  return {
    ...inRest,
    isFound: and(compare('le', start, lengthOf(text)), inRest.isFound),
    index: (turn) => combine('+', start, inRest.index(turn)),
  };
}

const positionsOf = (text: Expr): Expr => call('countBelow', plusOne(lengthOf(text)));

interface Positional {
  readonly branches: readonly Branch[];
  holdsAt(branch: Branch, at: Expr): Expr;
  /** Group 0 is all that the branch's source matches. */
  groupAt(branch: Branch, at: Expr, group: number): Expr;
}

function positional(lifter: Lifter, text: Expr, regex: RegExp, mark = ''): Positional {
  const flags = regex.flags.replace(/[gm]/g, '');
  const args = (source: string, extra = ''): Expr[] => regexArgs(lifter, { source, flags: flags + extra });
  /** A pattern that looks back is given the character before the position too. */
  const from = (at: Expr, source: string, use: (rest: Expr, anchored: string) => Expr): Expr => {
    const plain = use(substring(text, plusOne(at)), `^(${source})`);
    if (isLiteral(at, 0) || !looksBack(source, flags)) return plain;
    const further = use(substring(text, extreme('greatest', at, constant(1))), `^[\\s\\S](${source})`);
    return ifElse(compare('eq', at, constant(0)), plain, further, plain.type);
  };
  const matchesAt = (at: Expr, source: string, extra: string): Expr =>
    from(at, source, (rest, anchored) => call('matches', rest, ...args(anchored, extra)));
  const meets = (at: Expr, { source, isBehind, negate }: Condition): Expr => {
    const holds = isBehind
      ? call('matches', substring(text, constant(1), at), ...args(`(?:${source})$`, ONLY_WHETHER))
      : matchesAt(at, source, ONLY_WHETHER);
    return negate ? not(holds) : holds;
  };
  return {
    branches: branchesOf(regex),
    holdsAt: ({ isAtStart, conditions, source }, at) =>
      and(
        isAtStart ? compare('eq', at, constant(0)) : constant(true),
        ...conditions.map((each) => meets(at, each)),
        source === '' ? constant(true) : matchesAt(at, source, mark),
      ),
    groupAt: ({ source }, at, group) =>
      source === ''
        ? constant('')
        : coalesce(
            [
              from(at, source, (rest, anchored) => call('extract', rest, ...args(anchored), constant(group + 1))),
              constant(''),
            ],
            STRING,
          ),
  };
}

function matchesByPosition(lifter: Lifter, text: Expr, regex: RegExp, extent: Extent, from?: Expr): Matches {
  const { branches, holdsAt, groupAt } = positional(lifter, text, regex);
  const sizeAt = (at: Expr): Expr => {
    const size = (branch: Branch): Expr =>
      branch.looks.reduce(
        (all, look) => combine('-', all, lengthOf(groupAt(branch, at, look))),
        lengthOf(groupAt(branch, at, 0)),
      );
    const arms = branches.map((branch) => ({
      when: holdsAt(branch, at),
      value: callAs('retype', [size(branch)], LENGTH),
    }));
    return choose(arms, constant(-1), LENGTH);
  };
  const tried = mapElements(positionsOf(text), (at) =>
    structOf([
      ['at', at],
      ['size', sizeAt(at)],
    ]),
  );
  const possible = filterElements(tried, (each) =>
    and(
      compare('ge', fieldOf(each, 'size'), constant(0)),
      from ? compare('ge', fieldOf(each, 'at'), from) : constant(true),
    ),
  );
  const chosen =
    extent === 'first'
      ? new Sym(possible)
      : invoke(lifter, extent === 'all' ? inSequence : separators, undefined, [
          new Sym(possible),
          symbolic(lengthOf(text)),
        ]);
  const found = toExpr(lifter, chosen);
  const part = (turn: Expr, name: 'at' | 'size'): Expr => fieldOf(nth(found, turn), name);
  const index = (turn: Expr): Expr => present(part(turn, 'at'));
  const count = extent === 'first' ? constant(1) : call('arrayLength', found);
  return {
    isFound: compare('gt', call('arrayLength', possible), constant(0)),
    count,
    index,
    group: (turn, group) => {
      if (group === 0) return substring(text, plusOne(index(turn)), present(part(turn, 'size')));
      const at = branches.findIndex(({ groups }) => groups.has(group));
      const [branch, own] = [branches[at] as Branch, branches[at]?.groups.get(group)];
      const isTaken = and(
        ...branches.slice(0, at).map((other) => not(holdsAt(other, index(turn)))),
        branches.length > 1 ? holdsAt(branch, index(turn)) : constant(true),
      );
      return own === undefined ? undefined : onlyWhen(isTaken, groupAt(branch, index(turn), own));
    },
    gap: (turn) => {
      const last = extreme('greatest', combine('-', turn, constant(1)), constant(0));
      const ended = combine('+', index(last), present(part(last, 'size')));
      const start = ifElse(compare('eq', turn, constant(0)), constant(0), ended, ended.type);
      return turn === count
        ? substring(text, plusOne(start))
        : substring(text, plusOne(start), combine('-', index(turn), start));
    },
  };
}
