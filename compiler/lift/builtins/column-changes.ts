import { call, callAs } from '../../expression/call.ts';
import { mapElements } from '../../expression/convert.ts';
import { alignValues } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { isCall } from '../../terms/expr.ts';
import { combine } from '../arithmetic.ts';
import { boxed } from '../boxing.ts';
import type { Lifter } from '../lifter.ts';
import { setContent } from '../loops/columns.ts';
import { numberOperand } from '../operands.ts';
import { asArrays } from '../spreading.ts';
import { newArray } from '../state/backing.ts';
import { mergedColumn } from '../to-expr.ts';
import type { Value } from '../value.ts';
import { isIndex, Sym, symbolic } from '../value.ts';
import type { ColumnMethod } from './array-columns.ts';
import { concatColumns, elementAt, sliceArray } from './array-columns.ts';
import { isInteger } from './conversions.ts';
import { atLeastZero, position } from './positions.ts';
import { sorted } from './sorting.ts';
import { isNegative } from './strings.ts';

// The methods that change an array from a row, or give a changed copy.

const lengthOfArray = ({ expr }: Sym): Expr => call('arrayLength', expr);
const sliced = (lifter: Lifter, array: Sym, ...range: Value[]): Sym => sliceArray(lifter, array, range) as Sym;
const joined = (lifter: Lifter, ...parts: Value[]): Expr => concatColumns(lifter, parts).expr;

function spliced(lifter: Lifter, array: Sym, args: readonly Value[]): { kept: Expr; removed: Value } {
  const [start = 0, count] = args;
  const rest = sliced(lifter, array, start);
  const gone = args.length === 1 ? lengthOfArray(rest) : atLeastZero(position(count ?? 0));
  const kept = joined(
    lifter,
    sliced(lifter, array, 0, start),
    ...asArrays(lifter, args.slice(2)),
    sliced(lifter, rest, symbolic(gone)),
  );
  return { kept, removed: sliced(lifter, rest, 0, symbolic(gone)) };
}

/** `array[index] = value`, or `array.length = value`. */
export function assignInColumn(lifter: Lifter, array: Sym, key: Value, value: Value): void {
  const { flow } = lifter;
  const length = lengthOfArray(array);
  const number = numberOperand(key === 'length' ? value : isIndex(key) ? Number(key) : key, 'an index');
  const at = position(symbolic(number));
  const isInside = and(isInteger(number), not(isNegative(at)), compare('lt', at, length));
  const atEnd = (): Value => {
    lifter.failWhen(not(compare('eq', number, length)), 'An assignment beyond the end of an array would leave holes');
    return new Sym(key === 'length' ? array.expr : joined(lifter, array, lifter.own([value])));
  };
  const inside = (): Value => {
    if (key === 'length') return new Sym(sliced(lifter, array, 0, symbolic(at)).expr);
    const aligned = alignValues([array.expr, boxed(lifter, lifter.own([value]))]);
    if (!aligned) return atEnd();
    const [all, one] = aligned.exprs as [Expr, Expr];
    const element = isCall(one, 'array') ? one.args[0] : call('element', one, constant(1));
    return new Sym(callAs('withElement', [all, at, element], aligned.type));
  };
  setContent(lifter, array.backing, mergedColumn(lifter, flow.branch(isInside, inside, atEnd)));
}

/** Each gives the new elements, and what the method returns if that is not the array. */
type Change = (lifter: Lifter, array: Sym, args: readonly Value[]) => [elements: Expr, result?: Value];

const grown = (elements: Expr): [Expr, Value] => [elements, symbolic(call('arrayLength', elements))];

const CHANGES: Readonly<Record<string, Change>> = {
  push: (lifter, array, args) => grown(joined(lifter, array, ...asArrays(lifter, args))),
  unshift: (lifter, array, args) => grown(joined(lifter, ...asArrays(lifter, args), array)),
  pop: (lifter, array) => [sliced(lifter, array, 0, -1).expr, elementAt(lifter, array.expr, -1, true)],
  shift: (lifter, array) => [sliced(lifter, array, 1).expr, elementAt(lifter, array.expr, 0, true)],
  reverse: (_, { expr }) => [call('reverseArray', expr)],
  sort: (lifter, array, [comparator]) => [sorted(lifter, array, comparator)],
  splice: (lifter, array, args) => {
    const { kept, removed } = spliced(lifter, array, args);
    return [kept, removed];
  },
  fill: (lifter, array, [value, start, end]) => {
    const element = boxed(lifter, value);
    const filled = (part: Sym): Sym => new Sym(mapElements(part.expr, () => element));
    if (start === undefined && end === undefined) return [filled(array).expr];
    const middle = sliced(lifter, array, start, end);
    const before = sliced(lifter, array, 0, start ?? 0);
    return [
      joined(
        lifter,
        before,
        filled(middle),
        sliced(lifter, array, symbolic(combine('+', lengthOfArray(before), lengthOfArray(middle)))),
      ),
    ];
  },
};

export const isChange = (name: string): boolean => Object.hasOwn(CHANGES, name);

export function changingMethods(): Record<string, ColumnMethod> {
  const inPlace =
    (change: Change): ColumnMethod =>
    (lifter, array, args) => {
      const [elements, ...result] = change(lifter, array, args);
      setContent(lifter, array.backing, elements);
      return result.length > 0 ? result[0] : array;
    };
  const copying =
    (name: string): ColumnMethod =>
    (lifter, array, args) =>
      newArray((CHANGES[name] as Change)(lifter, array, args)[0]);
  return {
    ...Object.fromEntries(Object.entries(CHANGES).map(([name, change]) => [name, inPlace(change)])),
    toReversed: copying('reverse'),
    toSorted: copying('sort'),
    toSpliced: copying('splice'),
  };
}
