import { bare, call, mayFail, present } from '../../expression/call.ts';
import { armsOf, coalesce } from '../../expression/choose.ts';
import { isCondition } from '../../expression/convert.ts';
import { toDouble } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, conjunctsOf, not, opposite } from '../../expression/logic.ts';
import { substituting } from '../../expression/rewrite.ts';
import { isLengthLike } from '../../functions/folds.ts';
import { LENGTH } from '../../functions/text.ts';
import type { Call, Expr } from '../../terms/expr.ts';
import { isCall, isLiteral } from '../../terms/expr.ts';
import { freeNames } from '../../terms/lambdas.ts';
import { isNumber, isNumeric, isWhole, LONG_LIMIT, maxOf } from '../../terms/types.ts';
import { visitAll } from '../../terms/visit.ts';
import { combine, extreme } from '../arithmetic.ts';
import { atLeastZero, isNonNegative, position } from '../builtins/positions.ts';
import { lengthOf } from '../builtins/strings.ts';
import type { Flow } from '../flow.ts';
import { symbolic } from '../value.ts';
import type { StatePart } from './fold.ts';

// How many turns a `for` or a `while` can take, judged by its test and by what one turn changes.

type Observed = StatePart & { readonly next: Expr };

export interface TurnCount {
  /** Given what the state is at the start, at least as many as the loop takes. */
  readonly most: (atStart: (expr: Expr) => Expr) => Expr;
  /** `exact`: the test holds for just so many turns. `likely`: it must be tried once more, to see that the loop ended. */
  readonly certainty: 'exact' | 'sure' | 'likely';
}

/** A sum of multiples of expressions, for the rows in which `when` holds. */
interface Linear {
  readonly when: readonly Expr[];
  readonly terms: ReadonlyMap<Expr, number>;
  readonly constant: number;
}

const MOST_FORMS = 64;

/** Must be called at the end of a turn, for the rows that go on. */
export function turnCountOf(flow: Flow, test: Expr, parts: readonly Observed[]): TurnCount | undefined {
  const terms = conjunctsOf(test);
  const ahead = withState(parts, ({ next }) => next);
  const counts = terms.flatMap((term) => counted(flow, term, ahead, terms.length === 1) ?? []);
  const sure = counts.filter(({ certainty }) => certainty !== 'likely');
  const count = (sure.length > 0 ? leastOf(sure) : counts[0]) ?? divided(terms, parts) ?? scanned(test, parts);
  if (!count) return undefined;
  // What kept a row from leaving by `break` or `return` bounds the turns too.
  const stays = conjunctsOf(flow.reached).filter((term) => !terms.includes(term) && !mayFail(term));
  const exits = stays.flatMap((term) => counted(flow, term, ahead, false) ?? []);
  return leastOf([count, ...exits.filter(({ certainty }) => certainty === 'sure').map(withLastTurn)]);
}

/** The turn in which a row leaves is one more than those in which it stays. */
function withLastTurn({ most, certainty }: TurnCount): TurnCount {
  return { certainty, most: (atStart) => combine('+', atLeastZero(most(atStart)), constant(1)) };
}

/** It is as certain as the first. A count that is small already is left alone. */
function leastOf(counts: readonly TurnCount[]): TurnCount {
  return {
    certainty: (counts[0] as TurnCount).certainty,
    most: (atStart) =>
      counts
        .map(({ most }) => most(atStart))
        .reduce((least, each) => (isLengthLike(least) ? least : extreme('least', least, each))),
  };
}

export function withState<Part extends StatePart>(
  parts: readonly Part[],
  pick: (part: Part) => Expr,
): (expr: Expr) => Expr {
  const [name = ''] = parts.flatMap(({ now }) => freeNames(now));
  const values = new Map(parts.map((part) => [part.now, present(pick(part))]));
  return substituting(name, (expr) => values.get(expr));
}

/** For each part that every turn moves one way: 1 for up, and -1 for down. */
export function directionsOf(flow: Flow, parts: readonly Observed[]): Map<string, number> {
  const directions = new Map<string, number>();
  for (const { name, now, next } of parts.filter((part) => isWhole(part.now.type))) {
    const forms = sumOf([
      [next, 1],
      [now, -1],
    ])?.filter(({ when }) => !flow.refutes(and(...when)));
    const moves = (sign: number): boolean =>
      forms?.every(({ terms, constant: by }) => by * sign >= 0 && [...terms.values()].every((times) => times === 0)) ??
      false;
    if (moves(1) !== moves(-1)) directions.set(name, moves(1) ? 1 : -1);
  }
  return directions;
}

/** What holds of a counter that has moved only one way, in the words in which an index is tested. */
export function rangeOf({ now, start }: StatePart, direction: number): Expr {
  if (direction > 0) {
    const index = isLiteral(start, -1) ? combine('+', now, constant(1)) : isNonNegative(start) ? now : undefined;
    return index ? not(compare('lt', index, constant(0))) : constant(true);
  }
  const isBelow = isCall(start, 'subtract') && start.args[1].kind === 'literal' && Number(start.args[1].value) >= 1;
  return isBelow ? compare('lt', now, start.args[0]) : compare('lt', combine('-', now, constant(1)), start);
}

/** `low < high`, or `low <= high`. */
function orderingIn(term: Expr): { low: Expr; high: Expr; isStrict: boolean } | undefined {
  const positive = (isCall(term, 'not') && opposite(term.args[0])) || term;
  if (positive.kind !== 'call') return undefined;
  const [a, b] = positive.args as [Expr, Expr];
  if (!['lt', 'le', 'gt', 'ge'].includes(positive.name) || !isNumber(a.type)) return undefined;
  const [low, high] = positive.name.startsWith('l') ? [a, b] : [b, a];
  return { low, high, isStrict: positive.name.endsWith('t') };
}

/** The gap between the two sides of a comparison shrinks by a known least amount. */
function counted(flow: Flow, term: Expr, ahead: (expr: Expr) => Expr, isAlone: boolean): TurnCount | undefined {
  const unequal =
    isCall(term, 'not') && isCall(term.args[0], 'eq') && isNumber(term.args[0].args[0].type)
      ? term.args[0].args
      : undefined;
  // With `!==` a counter may also start beyond its end.
  const orderings = unequal
    ? [unequal, unequal.toReversed()].map(([low, high]) => ({ low: low as Expr, high: high as Expr, isStrict: true }))
    : [orderingIn(term) ?? []].flat();
  for (const { low, high, isStrict } of orderings) {
    const forms = sumOf([
      [high, 1],
      [low, -1],
      [ahead(high), -1],
      [ahead(low), 1],
    ])?.filter(({ when }) => !flow.refutes(and(...when)));
    const shrinks = ({ terms, constant: by }: Linear): boolean =>
      by > 0 && [...terms].every(([part, times]) => times === 0 || (times > 0 && isNonNegative(part)));
    if (!forms?.length || !forms.every(shrinks)) continue;
    const step = Math.min(...forms.map((form) => form.constant));
    const isSteady = forms.every(
      ({ terms, constant: by }) => by === step && [...terms.values()].every((times) => times === 0),
    );
    const areWhole = isWhole(low.type) && isWhole(high.type) && Number.isInteger(step);
    return {
      certainty: unequal || !areWhole ? 'likely' : isSteady && isAlone ? 'exact' : 'sure',
      most: (atStart) => {
        const [from, to] = [atStart(low), atStart(high)];
        if (!areWhole)
          return position(
            symbolic(
              combine('+', call('divide', combine('-', toDouble(to), toDouble(from)), constant(step)), constant(2)),
            ),
          );
        const gap = combine('+', combine('-', to, from), constant(isStrict ? step - 1 : step));
        return step === 1 ? gap : call('quotient', gap, constant(step));
      },
    };
  }
  return undefined;
}

function sumOf(parts: readonly (readonly [Expr, number])[]): Linear[] | undefined {
  let sums: Linear[] = [{ when: [], terms: new Map(), constant: 0 }];
  // What cancels out need not be taken apart.
  const weights = new Map<Expr, number>();
  for (const [expr, times] of parts) weights.set(expr, (weights.get(expr) ?? 0) + times);
  for (const [expr, times] of weights) {
    const forms = times === 0 ? [{ when: [], terms: new Map(), constant: 0 }] : formsOf(expr);
    if (!forms || forms.length * sums.length > MOST_FORMS) return undefined;
    sums = sums.flatMap((sum) =>
      forms.map((form) => {
        const terms = new Map(sum.terms);
        for (const [part, count] of form.terms) terms.set(part, (terms.get(part) ?? 0) + count * times);
        return { when: [...sum.when, ...form.when], terms, constant: sum.constant + form.constant * times };
      }),
    );
  }
  return sums;
}

function formsOf(expr: Expr): Linear[] | undefined {
  const whole: Linear[] = [{ when: [], terms: new Map([[expr, 1]]), constant: 0 }];
  if (expr.kind === 'literal')
    return Number.isFinite(expr.value) ? [{ when: [], terms: new Map(), constant: Number(expr.value) }] : whole;
  // A value that no turn changes is one term, whatever is in it.
  if (expr.kind !== 'call' || freeNames(expr).length === 0) return whole;
  const [a, b] = expr.args as [Expr, Expr];
  switch (expr.name) {
    case 'add':
    case 'subtract':
      return sumOf([
        [a, 1],
        [b, expr.name === 'add' ? 1 : -1],
      ]);
    case 'present':
    case 'retype':
    case 'cast':
      return isWhole(a.type) || expr.name !== 'cast' ? formsOf(a) : whole;
    case 'case':
      return formsOfArms(expr, (arm) => arm);
    case 'length':
    case 'arrayLength':
      return formsOfLength(expr, bare(a));
    default:
      return whole;
  }
}

function formsOfArms(expr: Call, of: (arm: Expr) => Expr): Linear[] | undefined {
  const { arms, otherwise } = armsOf(expr);
  const all = [...arms, { when: constant(true), value: otherwise }].map(({ when, value }, at) =>
    formsOf(of(value))?.map((form) => ({
      ...form,
      when: [...arms.slice(0, at).map((arm) => not(arm.when)), when, ...form.when],
    })),
  );
  return all.includes(undefined) || all.flat().length > MOST_FORMS ? undefined : (all.flat() as Linear[]);
}

function formsOfLength(length: Call, of: Expr): Linear[] | undefined {
  const lengthOfPart = (part: Expr): Expr =>
    length.name === 'length'
      ? lengthOf(part)
      : isCall(part, 'array')
        ? constant(part.args.length)
        : call('arrayLength', part);
  if (isCall(of, 'concat') || isCall(of, 'concatArrays')) return sumOf(of.args.map((part) => [lengthOfPart(part), 1]));
  if (isCall(of, 'withElement') || isCall(of, 'mapArray')) return formsOf(lengthOfPart(of.args[0]));
  if (isCall(of, 'case')) return formsOfArms(of, lengthOfPart);
  return [{ when: [], terms: new Map([[length, 1]]), constant: 0 }];
}

/** The number that is tested is divided in each turn, as in taking digits off it, or is the divisor of Euclid's rule. */
function divided(terms: readonly Expr[], parts: readonly Observed[]): TurnCount | undefined {
  const tested = new Set(visitAll(terms));
  const shrinks = (now: Expr, expr: Expr): boolean => {
    if (expr.kind !== 'call') return expr.kind === 'literal' && !Number(expr.value);
    const [a, b] = expr.args as [Expr, Expr];
    if (expr.name === 'case') return expr.args.every((arg, at) => isCondition(expr.args, at) || shrinks(now, arg));
    if (['cast', 'retype', 'present', 'floor', 'trunc'].includes(expr.name)) return shrinks(now, a);
    if (expr.name === 'shiftRight') return b.kind === 'literal' && visitAll([a]).includes(now);
    if (expr.name === 'remainder') return visitAll([b]).includes(now);
    return (
      (expr.name === 'divide' || expr.name === 'quotient') &&
      b.kind === 'literal' &&
      Number(b.value) >= 2 &&
      visitAll([a]).includes(now)
    );
  };
  const found = parts.find(({ now, next }) => tested.has(now) && isNumeric(now.type) && shrinks(now, next));
  // So often can the largest number be halved, and a few more for Euclid.
  return found && { certainty: 'likely', most: () => constant(maxOf(found.start.type) <= LONG_LIMIT ? 100 : 1100) };
}

/** A test that looks into texts or arrays is taken to use up a character or an element in each turn. */
function scanned(test: Expr, parts: readonly Observed[]): TurnCount | undefined {
  const state = new Set(parts.map(({ now }) => now));
  const [name = ''] = parts.flatMap(({ now }) => freeNames(now));
  const found = new Set<Expr>();
  const seen = new Set<Expr>();
  const visit = (expr: Expr): void => {
    if (seen.has(expr) || expr.kind === 'literal' || isCall(expr, 'lambda')) return;
    seen.add(expr);
    const isWhole = state.has(expr) || !freeNames(expr).includes(name);
    if (isWhole && (expr.type.kind === 'string' || expr.type.kind === 'array')) found.add(expr);
    else if (!isWhole && expr.kind === 'call') for (const arg of expr.args) visit(arg);
  };
  visit(test);
  // It may also test where `indexOf` found something.
  for (const { now, next } of parts)
    if (seen.has(now)) for (const part of visitAll([next])) if (isCall(part, 'position')) visit(part.args[0]);
  if (found.size === 0) return undefined;
  const size = (expr: Expr): Expr =>
    coalesce([call(expr.type.kind === 'array' ? 'arrayLength' : 'length', bare(expr)), constant(0)], LENGTH);
  return {
    certainty: 'likely',
    most: (atStart) =>
      [...found].map((expr) => size(atStart(expr))).reduce((sum, each) => combine('+', sum, each), constant(2)),
  };
}
