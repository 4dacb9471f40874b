import { call, present } from '../../expression/call.ts';
import { coalesce, onlyWhen } from '../../expression/choose.ts';
import { mapElements, structOf } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, not } from '../../expression/logic.ts';
import { regexProblem } from '../../functions/regex.ts';
import type { RegexGroup } from '../../functions/regex-nodes.ts';
import { groupsOfRegex } from '../../functions/regex-rewrite.ts';
import { VIEW_FIELD } from '../../terms/boxes.ts';
import type { Expr } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import type { Lifter } from '../lifter.ts';
import { iteratorOver } from '../loops/columns.ts';
import { concat } from '../operands.ts';
import { newArray } from '../state/backing.ts';
import { toExpr } from '../to-expr.ts';
import type { Value } from '../value.ts';
import { Sym, symbolic, Unknowable } from '../value.ts';
import { callOnColumn } from './array-columns.ts';
import type { Matches } from './searches.ts';
import { matchesOf } from './searches.ts';

// What JavaScript makes of a match: the array of `exec`, and the arguments of a replacing function.

function groupValue(matches: Matches, turn: Expr, group: RegexGroup, number: number): Value {
  const found = matches.group(turn, number);
  const refusal = (what: string, hint: string): Unknowable => new Unknowable(() => regexProblem(what, hint));
  if (!found) return refusal('captures inside or around a lookaround', 'Capture only what is matched.');
  if (group.repeated && group.optional)
    return refusal('captures an optional part of a repetition', 'Make that group non-capturing: (?:…).');
  if (group.optional && group.mayBeEmpty)
    return refusal(
      'has a group that may be empty and may be skipped',
      'Make the group match at least one character, or non-capturing.',
    );
  if (!group.optional) return new Sym(present(found));
  return new Sym(
    onlyWhen(not(compare('eq', coalesce([found, constant('')], STRING), constant(''))), found),
    constant(true),
  );
}

/** The whole match, and then each group. */
export function capturesOf(matches: Matches, turn: Expr, regex: RegExp): Value[] {
  return [
    new Sym(present(matches.group(turn, 0) as Expr)),
    ...groupsOfRegex(regex).map((group, at) => groupValue(matches, turn, group, at + 1)),
  ];
}

export function namedGroups(lifter: Lifter, regex: RegExp, captures: readonly Value[]): object | undefined {
  const named = groupsOfRegex(regex).flatMap(({ name }, at) => (name ? [[name, captures[at + 1]]] : []));
  return named.length > 0 ? lifter.own(Object.setPrototypeOf(Object.fromEntries(named), null)) : undefined;
}

export function matchArray(lifter: Lifter, text: Expr, regex: RegExp, matches: Matches, turn: Expr): Value[] {
  const captures = capturesOf(matches, turn, regex);
  const groups = namedGroups(lifter, regex, captures);
  return Object.assign(lifter.own(captures), { index: symbolic(matches.index(turn)), input: symbolic(text), groups });
}

/** An array of what `make` gives for each match. */
export function mapMatches(lifter: Lifter, matches: Matches, make: (turn: Expr) => Value): Sym {
  const turns = newArray(call('countBelow', matches.count));
  const made = callOnColumn(lifter, turns, 'map', [lifter.intrinsic((_, __, [turn]) => make((turn as Sym).expr))]);
  return new Sym(toExpr(lifter, made));
}

/** The text with each match replaced by what `make` gives for it. */
export function replaceMatches(
  lifter: Lifter,
  text: Expr,
  regex: RegExp,
  make: (matches: Matches, turn: Expr) => Expr,
): Value {
  const matches = matchesOf(lifter, text, regex, regex.global ? 'all' : 'first');
  const upToNext = (turn: Expr): Expr => concat([matches.gap(turn), make(matches, turn)]);
  const replaced = (): Value => {
    const start = regex.global
      ? call('joinArray', mapMatches(lifter, matches, (turn) => new Sym(upToNext(turn))).expr, constant(''))
      : upToNext(constant(0));
    return symbolic(concat([start, matches.gap(matches.count)]));
  };
  return lifter.flow.branch(matches.isFound, replaced, () => symbolic(text));
}

/** `matchAll`. SQL cannot hold a match, so its array holds their numbers, and each is made where it is used. */
export function allMatches(lifter: Lifter, text: Expr, regex: RegExp): Value {
  const matches = matchesOf(lifter, text, regex, 'all');
  const name = `${VIEW_FIELD}${lifter.views.size}`;
  lifter.views.set(name, (turn) => matchArray(lifter, text, regex, matches, turn));
  return iteratorOver(
    lifter,
    mapElements(call('countBelow', matches.count), (turn) => structOf([[name, turn]])),
  );
}
