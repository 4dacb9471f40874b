import { callAs } from '../../expression/call.ts';
import { fieldOf, mapElements, someElement } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { and, not, same } from '../../expression/logic.ts';
import { BOX_GAP, BOX_VALUE, boxType, GAPS, hasHoleRoom } from '../../terms/boxes.ts';
import type { Expr } from '../../terms/expr.ts';
import { isNumber } from '../../terms/types.ts';
import { extreme } from '../arithmetic.ts';
import type { Lifter } from '../lifter.ts';
import { elementTypeOf } from '../loops/columns.ts';
import { turnsBelow } from '../loops/row-loops.ts';
import { numberOperand } from '../operands.ts';
import { listOf } from '../sparse.ts';
import { newArray } from '../state/backing.ts';
import type { Value } from '../value.ts';
import { Sym } from '../value.ts';
import { isInteger } from './conversions.ts';
import { position } from './positions.ts';
import { isNegative } from './strings.ts';

// `Array(n)` with a length from the row. Its elements are boxes of a type that says that they may be holes.

const mayHaveHoles = (array: Expr): boolean => hasHoleRoom(elementTypeOf(array));

export function emptyArray(lifter: Lifter, args: readonly Value[]): Value {
  const [length] = args;
  if (args.length !== 1 || !(length instanceof Sym) || !isNumber(length.expr.type)) return listOf(lifter, args);
  const count = numberOperand(length, 'the length of an array');
  const isValid = and(isInteger(count), not(isNegative(position(length))));
  lifter.failWhen(not(isValid), 'Invalid array length', RangeError);
  const hole = callAs('struct', [constant(null), constant(GAPS.hole)], boxType(constant(null).type, true));
  return newArray(mapElements(turnsBelow(position(length)), () => hole));
}

/** For a method that would skip a hole. */
export function requireNoHoles(lifter: Lifter, array: Expr, name: string): void {
  if (!mayHaveHoles(array)) return;
  const hasHole = someElement(array, (element) => same(fieldOf(element, BOX_GAP), constant(GAPS.hole)));
  lifter.failWhen(hasHole, `${name}() met a hole in an array; fill() it first`);
}

/** As spreading gives it, with undefined for each hole. */
export function withoutHoles(array: Expr): Expr {
  if (!mayHaveHoles(array)) return array;
  return mapElements(array, (element) => {
    const value = fieldOf(element, BOX_VALUE);
    return callAs(
      'struct',
      [value, extreme('least', fieldOf(element, BOX_GAP), constant(GAPS.undefined))],
      boxType(value.type),
    );
  });
}
