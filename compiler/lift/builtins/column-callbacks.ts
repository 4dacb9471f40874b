// A callback on an array from a row becomes a lambda of SQL's.

import { Problem } from '../../diagnostics/problem.ts';
import { call, present } from '../../expression/call.ts';
import { fieldOf, lambdaOf, withElementOf } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, or } from '../../expression/logic.ts';
import { LENGTH } from '../../functions/text.ts';
import type { Expr } from '../../terms/expr.ts';
import { variable } from '../../terms/expr.ts';
import { visitAll } from '../../terms/visit.ts';
import { extreme } from '../arithmetic.ts';
import { elementValue } from '../boxing.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import { tick } from '../state/backing.ts';
import { thrownAgain } from '../try.ts';
import type { Value } from '../value.ts';
import { Poisoned, Sym } from '../value.ts';

/** A callback, lifted for one element. */
export interface Callback {
  /** What the lambda goes over: the array, or its elements with their indexes if the callback uses those. */
  readonly source: Expr;
  readonly lambda: Expr;
  /** Turns a part of `source` back into a part of the array. */
  readonly plain: (part: Expr) => Expr;
}

/** It needs a loop that hands on its state. */
export class ChangingCallback extends Problem {}

interface Use {
  /** For a search, which JavaScript ends at the first or the last element that passes. */
  readonly stopsAt?: 'first' | 'last' | undefined;
  readonly isIndexed?: boolean;
}
export function liftCallback(
  lifter: Lifter,
  array: Sym,
  [fn, self]: readonly Value[],
  read: (result: Value) => Expr,
  { stopsAt, isIndexed: needsIndexes = false }: Use = {},
): Callback {
  const begun = tick();
  const { flow } = lifter;
  const attempt = (source: Expr, isIndexed: boolean): Callback | undefined =>
    withElementOf(source, (item) => {
      const [element, index] = isIndexed
        ? [fieldOf(item, 'element'), fieldOf(item, 'at')]
        : [item, variable(`${item.name}_index`, LENGTH)];
      const isReached = compare('gt', call('arrayLength', array.expr), constant(0));
      const errors = lifter.diagnostics.length;
      const { result, failures, writes } = flow.repeatedly(isReached, () =>
        read(invoke(lifter, fn, self, [elementValue(lifter, array.expr, element), new Sym(index), array])),
      );
      if (lifter.diagnostics.length > errors) throw new Poisoned();
      if (writes.size > 0)
        throw new ChangingCallback(
          'unsupported',
          'The callback of this method, on an array from a row, cannot change anything outside itself.',
          'Make it return a value.',
        );
      // One that always throws is never seen to give anything.
      const body = result ?? read(null);
      const used = [body, ...failures.flatMap(({ when, message }) => [when, message])];
      if (!isIndexed && visitAll(used, true).includes(index)) return undefined;

      const filtered = (from: Expr, test: Expr): Expr => call('filterArray', from, lambdaOf(item, test));
      const stops = filtered(source, or(...failures.map(({ when }) => when), ...(stopsAt ? [body] : [])));
      const visited = stopsAt
        ? call(
            'sliceArray',
            stops,
            stopsAt === 'first' ? constant(1) : extreme('greatest', call('arrayLength', stops), constant(1)),
            constant(1),
          )
        : source;
      // Of the places that throw, a `catch` must get the one that an earlier element reaches.
      const failing =
        flow.isCatching && failures.length > 1 ? call('sliceArray', stops, constant(1), constant(1)) : visited;
      for (const { when, message, span, thrown } of failures) {
        const first =
          message.kind === 'literal'
            ? message
            : present(call('element', call('mapArray', filtered(visited, when), lambdaOf(item, message)), constant(1)));
        const among = stopsAt ? visited : failing;
        flow.failWhen(
          call('anyElement', among, lambdaOf(item, when)),
          first,
          span,
          thrown && thrownAgain(lifter, thrown, first, begun),
        );
      }
      return {
        source,
        lambda: lambdaOf(item, body),
        plain: (part) => (isIndexed ? call('mapArray', part, lambdaOf(item, element)) : part),
      };
    });
  // Indexes cost a copy of the array, so they are added only for a callback that turns out to use them.
  return (
    (needsIndexes ? undefined : attempt(array.expr, false)) ??
    (attempt(call('withIndexes', array.expr), true) as Callback)
  );
}
