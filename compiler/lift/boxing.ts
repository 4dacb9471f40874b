// Values inside an array of the engine's. They keep what a column would lose: see `expression/boxes.ts`.

import { Problem } from '../diagnostics/problem.ts';
import { call, callAs } from '../expression/call.ts';
import { choose } from '../expression/choose.ts';
import { fieldOf, lambdaOf, mapElements, rebuildStruct } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { not, same } from '../expression/logic.ts';
import { BOX_GAP, BOX_VALUE, boxType, GAPS, hasBox, isBox, unboxedType } from '../terms/boxes.ts';
import type { Expr } from '../terms/expr.ts';
import { isCall, isLiteral } from '../terms/expr.ts';
import { wholeType } from '../terms/types.ts';
import type { Lifter } from './lifter.ts';
import { merge } from './merge.ts';
import { isUndefined } from './operands.ts';
import { slotsOf } from './sparse.ts';
import { mergedExpr, nestedExpr } from './to-expr.ts';
import type { Value } from './value.ts';
import { ABSENT, HOLE, holds, isList, isObject, leavesOf, Sym, symbolic } from './value.ts';

/** A value as an element or a field. */
export function boxed(lifter: Lifter, value: Value, outer: readonly Value[] = []): Expr {
  const expr = mergedExpr(lifter, value, (leaf) => {
    if (leaf instanceof Sym) return leaf.expr;
    if (lifter.flow.heap.owns(leaf)) lifter.fixed.set(leaf, isCopied);
    if (isList(leaf) && slotsOf(leaf).flatMap(leavesOf).includes(HOLE))
      throw new Problem(
        'unsupported',
        'An array with holes cannot go into an array from a row.',
        'Fill the holes first.',
      );
    const made = nestedExpr(lifter, leaf, outer, (part, path) => boxed(lifter, part, path));
    const isUnordered = isObject(leaf) && made.type.kind === 'struct' && lifter.isStandInFor(leaf);
    return isUnordered ? callAs('retype', [made], { ...made.type, isUnordered }) : made;
  });
  const arms = [
    { when: holds(value, (leaf) => leaf === ABSENT), value: constant(GAPS.absent) },
    { when: isUndefined(value), value: constant(GAPS.undefined) },
  ];
  const gap = choose(arms, constant(GAPS.none), wholeType('int', GAPS.absent));
  return isLiteral(gap, GAPS.none) ? expr : callAs('struct', [expr, gap], boxType(expr.type));
}

function isCopied(): Problem {
  return new Problem(
    'unsupported',
    'This changes an object that an array from a row holds too.',
    'Change it before it goes into the array.',
  );
}

/** The value of an element or a field. `missing` says when a null that is in no box is undefined. */
export function unboxed(expr: Expr, missing: Expr = constant(false)): Value {
  if (!isBox(expr.type)) return symbolic(expr, missing);
  return symbolic(fieldOf(expr, BOX_VALUE), not(same(fieldOf(expr, BOX_GAP), constant(GAPS.none))));
}

export function unboxedOrAbsent(field: Expr): Value {
  if (!isBox(field.type)) return symbolic(field);
  const when = same(fieldOf(field, BOX_GAP), constant(GAPS.absent));
  return isLiteral(when, true)
    ? ABSENT
    : merge(isLiteral(when, false) ? [] : [{ when, value: ABSENT }], unboxed(field));
}

/** As a column holds it, with null for every gap. */
export function stored(expr: Expr): Expr {
  const { type } = expr;
  if (!hasBox(type)) return expr;
  if (isBox(type)) return stored(fieldOf(expr, BOX_VALUE));
  if (type.kind === 'struct')
    return rebuildStruct(expr, unboxedType(type) as typeof type, (name) => stored(fieldOf(expr, name)));
  if (!isCall(expr, 'mapArray') || !isCall(expr.args[1], 'lambda')) return mapElements(expr, stored);
  const [element, body] = expr.args[1].args;
  return call('mapArray', expr.args[0], lambdaOf(element, stored(body)));
}
