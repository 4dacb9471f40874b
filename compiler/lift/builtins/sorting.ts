import type { DataType } from '../../../dsl/data-type.ts';
import { call, callAs, present, withGuarding } from '../../expression/call.ts';
import { fieldOf, filterElements, mapElements } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, not } from '../../expression/logic.ts';
import { LENGTH } from '../../functions/text.ts';
import { isBox } from '../../terms/boxes.ts';
import { type Expr, variable } from '../../terms/expr.ts';
import { isNumber, maxOf, mayBeNaN } from '../../terms/types.ts';
import { arithmetic, combine, failingWhen } from '../arithmetic.ts';
import { unboxed } from '../boxing.ts';
import { invoke } from '../calls.ts';
import type { Lifter } from '../lifter.ts';
import { elementTypeOf } from '../loops/columns.ts';
import { isUndefined } from '../operands.ts';
import { compareAsText, insertionOrder, ranks } from '../self-hosted/arrays.ts';
import { toExpr } from '../to-expr.ts';
import { POISON, Poisoned, Sym, type Value } from '../value.ts';
import { plusOne } from './positions.ts';

// `sort` of an array from a row.

/** From this length V8 merges runs. */
const MERGED_FROM = 64;
const NO_ORDER = 'The comparator of sort() contradicts itself, as when it gives NaN, so the elements have no order';

export function sorted(lifter: Lifter, { expr }: Sym, comparator: Value): Expr {
  if (!isBox(elementTypeOf(expr))) return inOrder(lifter, expr, comparator);
  // The comparator never sees undefined, which goes last.
  const where = (test: (isGap: Expr) => Expr): Expr =>
    filterElements(expr, (element) => test(isUndefined(unboxed(element))));
  return callAs('concatArrays', [inOrder(lifter, where(not), comparator), where((isGap) => isGap)], expr.type);
}

function inOrder(lifter: Lifter, expr: Expr, comparator: Value): Expr {
  const type = elementTypeOf(expr);
  const direction =
    comparator === undefined ? Number(type.kind === 'string' && !type.nullable) : directionOf(lifter, type, comparator);
  if (direction !== 0) return direction > 0 ? call('sortArray', expr) : call('reverseArray', call('sortArray', expr));
  return mapElements(orderOf(lifter, expr, comparator), (at) => {
    const element = call('element', expr, plusOne(at));
    return type.nullable ? element : present(element);
  });
}

/** The indexes of the elements, in their new order. */
function orderOf(lifter: Lifter, array: Expr, comparator: Value): Expr {
  const run = (fn: Value, compareWith: Value): Expr =>
    toExpr(lifter, invoke(lifter, fn, undefined, [new Sym(array), compareWith]));
  let mayGiveNaN = false;
  const watched = lifter.intrinsic((_, __, args) => {
    const result = invoke(lifter, comparator ?? compareAsText, undefined, args);
    mayGiveNaN ||= result instanceof Sym && mayBeNaN(result.expr.type);
    return result;
  });
  const places = run(ranks, watched);
  // A rank and an index in one number, which every engine can sort.
  const size = constant(maxOf(LENGTH));
  const keys = mapElements(call('withIndexes', places), (each) =>
    combine('+', combine('*', fieldOf(each, 'element'), size), fieldOf(each, 'at')),
  );
  const byRank = mapElements(call('sortArray', keys), (key) => call('remainder', key, size));
  if (comparator === undefined) return byRank;
  // No two have one rank just if the comparator's answers fit one order, which any sort then finds.
  const length = call('arrayLength', array);
  const isOrdered = compare('eq', call('arrayLength', call('distinctArray', places)), length);
  if (!mayGiveNaN) return failingWhen(not(isOrdered), NO_ORDER, byRank);
  const asV8 = (): Value =>
    new Sym(failingWhen(compare('ge', length, constant(MERGED_FROM)), NO_ORDER, run(insertionOrder, comparator)));
  return toExpr(
    lifter,
    lifter.flow.branch(isOrdered, () => new Sym(byRank), asV8),
  );
}

/** 1 for `(a, b) => a - b` and -1 for the reverse, where the engine's own order is the same. Else 0. */
function directionOf(lifter: Lifter, type: DataType, comparator: Value): number {
  if (!isNumber(type) || type.nullable || mayBeNaN(type)) return 0;
  const [a, b] = ['item__a', 'item__b'].map((name) => new Sym(variable(name, type)));
  const { result, failures, writes } = lifter.flow.repeatedly(constant(true), () =>
    withGuarding(undefined, () => invoke(lifter, comparator, undefined, [a, b])),
  );
  if (result === POISON) throw new Poisoned();
  const isDifference = (x: Value, y: Value): boolean =>
    result instanceof Sym && result.expr === withGuarding(undefined, () => (arithmetic(lifter, '-', x, y) as Sym).expr);
  return failures.length > 0 || writes.size > 0 ? 0 : isDifference(a, b) ? 1 : isDifference(b, a) ? -1 : 0;
}
