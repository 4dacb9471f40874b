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
import { unboxed } from '../boxing.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import type { Value } from '../value.ts';
import { Sym } from '../value.ts';

/** A callback, lifted for one element. */
export interface Callback {
  /** What the lambda goes over: the array, or its elements with their indexes if the callback uses those. */
  readonly source: Expr;
  readonly lambda: Expr;
  /** Turns a part of `source` back into a part of the array. */
  readonly plain: (part: Expr) => Expr;
}

/** `stopsAt` is for a search, which JavaScript ends at the first or the last element that passes. */
export function liftCallback(
  lifter: Lifter,
  array: Sym,
  [fn, self]: readonly Value[],
  read: (result: Value) => Expr,
  stopsAt?: 'first' | 'last',
): Callback {
  const { flow } = lifter;
  const attempt = (source: Expr, isIndexed: boolean): Callback | undefined =>
    withElementOf(source, (item) => {
      const [element, index] = isIndexed
        ? [fieldOf(item, 'element'), fieldOf(item, 'at')]
        : [item, variable(`${item.name}_index`, LENGTH)];
      const isReached = compare('gt', call('arrayLength', array.expr), constant(0));
      const { result, failures, changed } = flow.repeatedly(isReached, () =>
        read(invoke(lifter, fn, self, [unboxed(element), new Sym(index), array])),
      );
      if (changed)
        throw new Problem(
          'unsupported',
          'A callback on an array from a row cannot change anything outside itself.',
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
      for (const { when, message, span } of failures) {
        const first =
          message.kind === 'literal'
            ? message
            : present(call('element', call('mapArray', filtered(visited, when), lambdaOf(item, message)), constant(1)));
        flow.failWhen(call('anyElement', visited, lambdaOf(item, when)), first, span);
      }
      return {
        source,
        lambda: lambdaOf(item, body),
        plain: (part) => (isIndexed ? call('mapArray', part, lambdaOf(item, element)) : part),
      };
    });
  // Indexes cost a copy of the array, so they are added only for a callback that turns out to use them.
  return attempt(array.expr, false) ?? (attempt(call('withIndexes', array.expr), true) as Callback);
}
