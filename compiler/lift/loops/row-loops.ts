import type { DataType } from '../../../dsl/data-type.ts';
import type { Span } from '../../diagnostics/place.ts';
import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { call, callAs, withGuarding } from '../../expression/call.ts';
import { constant } from '../../expression/literals.ts';
import { compare } from '../../expression/logic.ts';
import { isLengthLike, MOST_TURNS } from '../../functions/folds.ts';
import { LENGTH } from '../../functions/text.ts';
import type { Expr } from '../../terms/expr.ts';
import { maxOf, wholeType } from '../../terms/types.ts';
import { combine, failingWhen } from '../arithmetic.ts';
import { elementValue } from '../boxing.ts';
import type { Exits, Jump } from '../exits.ts';
import type { Lifter } from '../lifter.ts';
import type { Value } from '../value.ts';
import type { Elements } from './columns.ts';
import { elementTypeOf } from './columns.ts';
import type { Turn } from './fold.ts';
import { runFold } from './fold.ts';
import type { TurnCount } from './turn-count.ts';
import { directionsOf, rangeOf, turnCountOf, withState } from './turn-count.ts';

// `for` and `while`, where the number of turns depends on the row.

export interface RowLoop {
  readonly exits: Exits;
  readonly breaks: Jump;
  readonly test: () => Expr;
  readonly body: () => void;
  readonly update: () => void;
  /** Where the test is written. */
  readonly span: Span | undefined;
}

/** Runs `use` for each element of an array from a row. */
export function foldOver(lifter: Lifter, { array, backings }: Elements, use: (element: Value) => void): void {
  runFold(lifter, {
    element: elementTypeOf(array),
    readOnly: backings,
    runTurn: ({ element }) => use(elementValue(lifter, array, element)),
    source: () => ({ array }),
  });
}

/** Runs the rest of a loop, from its test on. */
export function foldWhile(lifter: Lifter, { exits, breaks, test, body, update, span }: RowLoop): void {
  const { flow } = lifter;
  let found: { count: TurnCount | undefined; condition: Expr; isPure: boolean } | undefined;
  // What one round saw of the counters is assumed in the next, which must bear it out.
  let [assumed, seen] = [new Map<string, number>(), new Map<string, number>()];
  const runTurn = ({ parts, observe }: Turn): void =>
    exits.unlessLeft(() => {
      [assumed, seen] = [seen, new Map()];
      for (const part of parts)
        if (assumed.has(part.name))
          flow.assume(withGuarding(undefined, () => rangeOf(part, assumed.get(part.name) as number)));
      const { result: condition, hasTouched } = flow.heap.watching(test);
      // If no row gets to the end of a turn, there is no second.
      const now: typeof found = {
        count: { certainty: 'sure', most: () => constant(1) },
        condition,
        isPure: !hasTouched,
      };
      found = now;
      const whole = (): void => {
        body();
        exits.unlessLeft(() => {
          update();
          withGuarding(undefined, () => {
            now.count = turnCountOf(flow, condition, observe());
            seen = directionsOf(flow, observe());
          });
        });
      };
      // A test that changes nothing fails again in every later turn.
      flow.branch(condition, whole, () => hasTouched && exits.take(breaks));
    });
  runFold(lifter, {
    element: wholeType('long', maxOf(LENGTH)),
    runTurn,
    isSettled: () => [...assumed].every(([name, direction]) => seen.get(name) === direction),
    source: (parts) => {
      const { count, condition, isPure } = found as NonNullable<typeof found>;
      if (!count) throw unbounded(span);
      const most = combine('+', count.most(withState(parts, ({ start }) => start)), constant(isPure ? 0 : 1));
      return { array: turnsBelow(most), granted: count.certainty === 'exact' && isPure ? condition : undefined };
    },
  });
  if (found?.count?.certainty === 'likely')
    exits.unlessLeft(() =>
      lifter.failWhen(test(), 'This loop takes more turns than its texts or numbers gave reason to expect'),
    );
}

/** The engine holds all the turns of a row at once. A length is as large already. */
export function turnsBelow(count: Expr): Expr {
  const limited = isLengthLike(count)
    ? count
    : failingWhen(
        compare('gt', count, constant(MOST_TURNS)),
        `A loop of more than ${MOST_TURNS} turns for one row`,
        count,
      );
  return call('countBelow', callAs('retype', [limited], { ...limited.type, max: maxOf(LENGTH) } as DataType));
}

export function unbounded(span: Span | undefined): Problem {
  return new Problem(
    'rowLoop',
    'This loop has no bound that etlc can see.',
    `Count towards a length or a number, or loop a fixed number of times and leave with break. ${WAY_OUT}`,
    span,
  );
}
