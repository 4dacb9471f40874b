// Values inside an array of the engine's. They keep what a column would lose: see `expression/boxes.ts`.

import { types } from 'node:util';
import type { DataType } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { call, callAs, present } from '../expression/call.ts';
import { choose } from '../expression/choose.ts';
import { fieldOf, lambdaOf, mapElements, rebuildStruct, structOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { isNull, not, same } from '../expression/logic.ts';
import {
  BOX_GAP,
  BOX_VALUE,
  boxType,
  DATE_FIELD,
  GAPS,
  hasBox,
  isBox,
  PAIR_FIELDS,
  unboxedType,
  VIEW_FIELD,
} from '../terms/boxes.ts';
import type { Expr } from '../terms/expr.ts';
import { isCall, isLiteral } from '../terms/expr.ts';
import { wholeType } from '../terms/types.ts';
import { holdsCharacters } from './builtins/array-columns.ts';
import { setTime, timeIn } from './builtins/dates.ts';
import type { Lifter } from './lifter.ts';
import { merge } from './merge.ts';
import { isUndefined } from './operands.ts';
import { slotsOf } from './sparse.ts';
import { freezeBacking } from './state/backing.ts';
import { mergedExpr, nestedExpr, noDateInColumn } from './to-expr.ts';
import type { Value } from './value.ts';
import { ABSENT, Choice, HOLE, holds, isList, isObject, leavesOf, Sym, symbolic } from './value.ts';

/** A value as an element or a field. */
export function boxed(lifter: Lifter, value: Value, outer: readonly Value[] = []): Expr {
  const expr = mergedExpr(lifter, value, (leaf) => {
    if (leaf instanceof Sym) {
      freezeBacking(leaf);
      return leaf.expr;
    }
    if (lifter.flow.heap.owns(leaf) && lifter.immutable.get(leaf) !== isReadAnew) lifter.immutable.set(leaf, isCopied);
    if (isPlainDate(leaf)) return structOf([[DATE_FIELD, boxed(lifter, timeIn(lifter, leaf))]]);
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

const isPlainDate = (value: Value): boolean =>
  types.isDate(value) && Object.getPrototypeOf(value) === Date.prototype && Object.keys(value).length === 0;

/** Each reading of a struct makes a `Date` anew, so a change to one would be lost. */
function dateOf(lifter: Lifter, time: Expr): Date {
  const date = lifter.own(new Date(Number.NaN));
  setTime(lifter, date, symbolic(time));
  lifter.immutable.set(date, isReadAnew);
  return date;
}

function isReadAnew(): Problem {
  return new Problem(
    'unsupported',
    'This changes a Date that comes from an array from a row, or from an earlier turn of a loop.',
    'Change a copy: new Date(date).',
  );
}

/** Must come before a value is told from another by identity. */
export function requireIdentity(lifter: Lifter, value: Value): void {
  if (types.isDate(value) && lifter.immutable.get(value) === isReadAnew)
    throw new Problem(
      'wrongType',
      'This compares Dates by identity, which those of a row do not have.',
      'Compare their getTime().',
    );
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

/** Each element with its index. */
export function pairsOf(array: Expr): Expr {
  return mapElements(call('withIndexes', array), (each) =>
    structOf([
      [PAIR_FIELDS[0], fieldOf(each, 'at')],
      [PAIR_FIELDS[1], fieldOf(each, 'element')],
    ]),
  );
}

/** An element as a loop or a callback gets it. */
export function elementValue(lifter: Lifter, array: Expr, element: Expr): Value {
  return materialized(lifter, unboxed(holdsCharacters(array) ? call('character', element) : element));
}

/** The pair, the match or the `Date` that a struct stands for. Any other value is itself. */
export function materialized(lifter: Lifter, value: Value): Value {
  if (value instanceof Choice && leavesOf(value).some((leaf) => leaf instanceof Sym && standsFor(leaf.expr.type)))
    return lifter.flow.each(value, (leaf) => materialized(lifter, leaf));
  const name = value instanceof Sym && standsFor(value.expr.type);
  if (!name) return value;
  const struct = present(value.expr);
  const made = (): Value =>
    name === DATE_FIELD
      ? dateOf(lifter, fieldOf(struct, name))
      : (lifter.views.get(name)?.(fieldOf(struct, name)) ??
        lifter.own(PAIR_FIELDS.map((each) => materialized(lifter, unboxed(fieldOf(struct, each))))));
  return lifter.flow.branch(isNull(value.expr), () => symbolic(constant(null), value.missing), made);
}

function standsFor(type: DataType): string | undefined {
  const name = type.kind === 'struct' ? type.fields[0]?.name : undefined;
  return name === PAIR_FIELDS[0] || name === DATE_FIELD || name?.startsWith(VIEW_FIELD) ? name : undefined;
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
  if (JSON.stringify(type).includes(`"${DATE_FIELD}"`)) throw noDateInColumn();
  if (JSON.stringify(type).includes(`"${VIEW_FIELD}`) || JSON.stringify(type).includes(PAIR_FIELDS[0]))
    throw new Problem(
      'wrongType',
      'A column cannot hold matches, or pairs of an index and an element.',
      'Use map() to pick from each.',
    );
  if (!hasBox(type)) return expr;
  if (isBox(type)) return stored(fieldOf(expr, BOX_VALUE));
  if (type.kind === 'struct')
    return rebuildStruct(expr, unboxedType(type) as typeof type, (name) => stored(fieldOf(expr, name)));
  if (!isCall(expr, 'mapArray') || !isCall(expr.args[1], 'lambda')) return mapElements(expr, stored);
  const [element, body] = expr.args[1].args;
  return call('mapArray', expr.args[0], lambdaOf(element, stored(body)));
}
