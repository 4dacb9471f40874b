// Methods of arrays whose length is known at build time. They unroll into plain expressions.
import { Problem } from '../../diagnostics/problem.ts';
import type { Expr } from '../../expression/expr.ts';
import { constant } from '../../expression/literals.ts';
import { isNotNull, not, or } from '../../expression/logic.ts';
import { invoke } from '../calls.ts';
import { equals, isOneOf } from '../comparisons.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { lookUp } from '../members.ts';
import { callNative, natively, prepareChange } from '../native.ts';
import { elementsOf } from '../objects.ts';
import { concat, fixed, isNullish, textOperand, toText, truthy } from '../operands.ts';
import { countOf, ifThere, isAlwaysThere, requireDense } from '../sparse.ts';
import { concatArrays, toExpr } from '../to-expr.ts';
import { ABSENT, holds, POISON, Poisoned, Sym, symbolic, type Value } from '../value.ts';
import { ARRAY_COLUMN_METHODS } from './array-columns.ts';
import { position } from './positions.ts';

type ListMethod = (list: Value[], args: readonly Value[], lifter: Lifter) => Value;

/** Calls back for the element at `index`, in the rows that have it. */
function visit(
  lifter: Lifter,
  list: Value[],
  index: number,
  fn: Value,
  use: (result: Value, element: Value) => Value,
  otherwise?: () => Value,
): Value {
  const callBack = (element: Value): Value =>
    use(invoke(lifter, fn, undefined, [element, countOf(lifter, list.slice(0, index)), list]), element);
  return ifThere(lifter, list[index], callBack, otherwise);
}

/** The result for the first element that passes, trying no more than JavaScript would. */
function search(
  passes: boolean,
  found: (list: Value[], index: number, lifter: Lifter) => Value,
  none: Value,
  backward = false,
): ListMethod {
  return (list, [fn], lifter) =>
    lifter.flow.cases((arm) => {
      const indexes = backward ? [...list.keys()].reverse() : [...list.keys()];
      const test = (index: number): Expr =>
        truthy(
          lifter,
          visit(
            lifter,
            list,
            index,
            fn,
            (result) => symbolic(passes ? truthy(lifter, result) : not(truthy(lifter, result))),
            () => false,
          ),
        );
      indexes.some((index) => arm(test(index), () => found(list, index, lifter)));
      return none;
    });
}

const elementAt = (list: Value[], index: number, lifter: Lifter): Value =>
  ifThere(
    lifter,
    list[index],
    (element) => element,
    () => undefined,
  );
const indexAt = (list: Value[], index: number, lifter: Lifter): Value => countOf(lifter, list.slice(0, index));

function join(list: Value[], [separator = ',']: readonly Value[], lifter: Lifter): Value {
  const { flow } = lifter;
  const mark = textOperand(separator, 'a separator');
  let anyBefore: Expr = constant(false);
  const parts = list.map((element) => {
    const text = (there: Value): Value =>
      flow.branch(
        isNullish(there),
        () => '',
        () => symbolic(toText(lifter, there)),
      );
    const part = ifThere(
      lifter,
      element,
      (there) =>
        symbolic(
          concat([
            toText(
              lifter,
              flow.branch(
                anyBefore,
                () => symbolic(mark),
                () => '',
              ),
            ),
            toText(lifter, text(there)),
          ]),
        ),
      () => '',
    );
    anyBefore = or(
      anyBefore,
      holds(element, (leaf) => leaf !== ABSENT),
    );
    return toText(lifter, part);
  });
  return symbolic(concat(parts));
}

function flatten(lifter: Lifter, list: readonly Value[]): Value[] {
  const flat = lifter.own<Value[]>([]);
  for (const element of list) {
    lifter.flow.each(element, (leaf) => {
      lifter.flow.heap.touch(flat);
      if (leaf !== ABSENT)
        flat.push(...(Array.isArray(leaf) || isArrayColumn(leaf) ? elementsOf(lifter, leaf) : [leaf]));
      return undefined;
    });
  }
  return flat;
}

const isArrayColumn = (value: Value): value is Sym => value instanceof Sym && value.expr.type.kind === 'array';

const map: ListMethod = (list, [fn], lifter) =>
  lifter.own(list.map((_, index) => visit(lifter, list, index, fn, (result) => result)));

/** A method that moves elements without looking at them. */
function rearranging(name: 'slice' | 'reverse' | 'toReversed' | 'pop' | 'shift' | 'push' | 'unshift'): ListMethod {
  return (list, args, lifter) => {
    const adds = name === 'push' || name === 'unshift';
    if (name === 'pop' || name === 'shift' || (name === 'slice' && args.length > 0)) requireDense(list, 'cut');
    if (name !== 'slice' && name !== 'toReversed') prepareChange(lifter, list);
    const result = Reflect.apply(
      Array.prototype[name],
      list,
      adds ? args : args.map((arg) => fixed(lifter, arg, 'A position in a known array')),
    );
    return adds ? countOf(lifter, list) : name === 'slice' || name === 'toReversed' ? lifter.own(result) : result;
  };
}

const LIST_METHODS: Readonly<Record<string, ListMethod>> = {
  map,
  join,
  flatMap: (list, args, lifter) => flatten(lifter, map(list, args, lifter) as Value[]),
  flat: (list, [depth = 1], lifter) =>
    Array.from({ length: Math.min(fixed<number>(lifter, depth, 'The depth'), 20) }).reduce<Value[]>(
      (flat) => flatten(lifter, flat),
      list,
    ),
  forEach: (list, args, lifter) => map(list, args, lifter) && undefined,
  filter: (list, [fn], lifter) => {
    const keep = (result: Value, element: Value): Value =>
      lifter.flow.branch(
        truthy(lifter, result),
        () => element,
        () => ABSENT,
      );
    return lifter.own(
      list.map((_, index) => visit(lifter, list, index, fn, keep)).filter((element) => element !== ABSENT),
    );
  },
  some: search(true, () => true, false),
  every: search(false, () => false, true),
  find: search(true, elementAt, undefined),
  findLast: search(true, elementAt, undefined, true),
  findIndex: search(true, indexAt, -1),
  findLastIndex: search(true, indexAt, -1, true),
  indexOf: (list, [value, start = 0], lifter) => {
    const isIt = lifter.intrinsic(
      (_, __, [element, index]) =>
        (start === 0 ||
          fixed<number>(lifter, index, 'An index') >=
            (Number(start) < 0 ? list.length + Number(start) : Number(start))) &&
        symbolic(equals(lifter, value, element)),
    );
    return search(true, indexAt, -1)(list, [isIt], lifter);
  },
  includes: (whole, [value, start], lifter) => {
    const list = start === undefined ? whole : (rearranging('slice')(whole, [start], lifter) as Value[]);
    const uncertain = list.filter((element) => !isAlwaysThere(element));
    const maybe = uncertain.map((element) =>
      truthy(
        lifter,
        ifThere(
          lifter,
          element,
          (there) => symbolic(isOneOf(lifter, value, [there])),
          () => false,
        ),
      ),
    );
    return symbolic(or(isOneOf(lifter, value, list.filter(isAlwaysThere)), ...maybe));
  },
  reduce: (list, [fn, ...initial], lifter) => {
    if (initial.length === 0) requireDense(list.slice(0, 1), 'reduced without a start value');
    if (initial.length + list.length === 0) return natively(lifter, () => list.reduce(() => 0));
    const step = (sum: Value, element: Value, index: number): Value =>
      ifThere(
        lifter,
        element,
        (there) => invoke(lifter, fn, undefined, [sum, there, indexAt(list, index, lifter), list]),
        () => sum,
      );
    return initial.length === 0 ? list.reduce(step) : list.reduce(step, initial[0]);
  },
  at: (list, [index], lifter) => {
    requireDense(list, 'indexed');
    if (!(index instanceof Sym)) return list.at(index as number);
    return lookUp(
      lifter,
      new Sym(position(index)),
      list.flatMap((element, at) => [[at, element] as const, [at - list.length, element] as const]),
    );
  },
  concat: (list, args, lifter) =>
    args.some(isArrayColumn)
      ? new Sym(
          concatArrays(
            [list, ...args].map((part) => toExpr(lifter, Array.isArray(part) || isArrayColumn(part) ? part : [part])),
          ),
        )
      : flatten(lifter, [list, ...args]),
  entries: (list, _, lifter) =>
    lifter.own(
      list.map((element, index) =>
        ifThere(lifter, element, (there) => lifter.own([indexAt(list, index, lifter), there])),
      ),
    ),
  ...Object.fromEntries(
    (['slice', 'reverse', 'toReversed', 'pop', 'shift', 'push', 'unshift'] as const).map((name) => [
      name,
      rearranging(name),
    ]),
  ),
};

export const ARRAY_METHODS: Readonly<Record<string, Builtin>> = Object.fromEntries(
  Object.entries(LIST_METHODS).map(([name, method]): [string, Builtin] => [
    name,
    (lifter, self, args) => {
      if (args.includes(POISON)) throw new Poisoned();
      if (!(self instanceof Sym)) return method(self as Value[], args, lifter);
      const onColumn = ARRAY_COLUMN_METHODS[name];
      if (onColumn) return onColumn(lifter, self, args);
      throw new Problem(
        'unsupported',
        `${name}() cannot be used on an array from a row.`,
        name === 'pop' || name === 'shift'
          ? `Use at(${name === 'pop' ? -1 : 0}), which leaves the array as it is.`
          : `These can: ${Object.keys(ARRAY_COLUMN_METHODS).join(', ')}.`,
      );
    },
  ]),
);

export const ARRAY_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  isArray: (_, __, [value]) => (isArrayColumn(value) ? symbolic(isNotNull(value.expr)) : Array.isArray(value)),
  from: (lifter, _, [source, fn]) => {
    const list = lifter.isKnown(source)
      ? (callNative(lifter, Array.from as (value: Value) => Value, Array, [source]) as Value[])
      : lifter.own(elementsOf(lifter, source));
    return fn === undefined ? list : map(list, [fn], lifter);
  },
};
