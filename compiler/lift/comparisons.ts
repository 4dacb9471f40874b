import { isDate } from '../../dsl/calendar.ts';
import { Problem } from '../diagnostics/problem.ts';
import { present } from '../expression/call.ts';
import { armsOf } from '../expression/choose.ts';
import { asWritten } from '../expression/convert.ts';
import { alignValues } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import { and, type Comparison, compare, isAmong, isNotNull, isNull, not, or, same } from '../expression/logic.ts';
import type { Literal } from '../terms/expr.ts';
import { type Expr, isCall, literal, type Scalar } from '../terms/expr.ts';
import { isNumeric, isObjectType, isText, mayBeNaN, TIMESTAMP } from '../terms/types.ts';
import { requireIdentity } from './boxing.ts';
import type { Lifter } from './lifter.ts';
import { isUndefined, notNaN, operand, testEach } from './operands.ts';
import { requireOneForm } from './time-forms.ts';
import {
  asSym,
  Choice,
  describeValue,
  holds,
  isObject,
  isScalar,
  POISON,
  Poisoned,
  Sym,
  typeofName,
  type Value,
} from './value.ts';

/** `===`. With `strict`, comparing unlike types is a mistake and not merely false. */
export function equals(lifter: Lifter, left: Value, right: Value, strict = false): Expr {
  if (left === POISON || right === POISON) throw new Poisoned();
  if (left instanceof Choice) return testEach(lifter, left, (leaf) => equals(lifter, leaf, right));
  if (right instanceof Choice) return equals(lifter, right, left);
  if (left !== right && isObject(left) && isObject(right))
    for (const side of [left, right]) requireIdentity(lifter, side);
  if (!(left instanceof Sym))
    return right instanceof Sym ? equals(lifter, right, left, strict) : constant(left === right);
  if (right === undefined) return isUndefined(left);
  if (right === null) return and(isNull(left.expr), not(left.missing));

  const names = typeof right === 'string' && asNullTests(left.expr);
  if (names instanceof Choice) return holds(names, (name) => name === right);

  const other = right instanceof Sym || isScalar(right) ? asSym(right) : undefined;
  if (isObjectType(left.expr.type) && (!other || isObjectType(other.expr.type))) {
    throw new Problem(
      'wrongType',
      '=== compares objects and arrays by identity, which rows do not have.',
      'Compare their fields or elements.',
    );
  }
  if (other && typeofName(left.expr.type) === typeofName(other.expr.type)) return sameScalars(left, other, strict);
  if (strict)
    throw new Problem(
      'wrongType',
      `This compares ${describeValue(left)} with ${describeValue(right)}, which are never equal.`,
      'Convert one side, or compare with a value of the same type.',
    );
  return other ? and(isNull(left.expr), isNull(other.expr), same(left.missing, other.missing)) : constant(false);
}

const TYPE_NAMES = /^(?:string|number|bigint|boolean|object|undefined|function)$/;

/** Takes apart what `typeof` gives, so that comparing it proves which of its types a value has. */
function asNullTests(expr: Expr): Choice | undefined {
  if (!isCall(expr, 'case') || expr.type.kind !== 'string') return undefined;
  const { arms, otherwise } = armsOf(expr);
  const values = [...arms.map(({ value }) => value), otherwise];
  if (values.every((value) => value.kind === 'literal' && TYPE_NAMES.test(String(value.value))))
    return new Choice(
      arms.map(({ when, value }) => ({ when, value: (value as Literal).value })),
      (otherwise as Literal).value,
    );
  const [first, ...others] = arms;
  if (!first || others.length > 0 || !isCall(first.when, 'isNull')) return undefined;
  return first.value.kind === 'literal' && otherwise.kind === 'literal'
    ? new Choice([{ when: first.when, value: first.value.value }], otherwise.value)
    : undefined;
}

function sameScalars(left: Sym, right: Sym, strict: boolean): Expr {
  const { kind } = left.expr.type;
  requireOneForm(left.expr, right.expr);
  if (right.expr.kind === 'literal') {
    if (Number.isNaN(right.expr.value)) return constant(false);
    if ((kind === 'date' || kind === 'timestamp') && !asWritten(right.expr, kind)) {
      const form = kind === 'date' ? "'2024-01-31'" : "'2024-01-31 10:30:00', with no trailing zeros after the point";
      if (strict && right.expr.value !== '')
        throw new Problem('wrongType', `No ${kind} is written as "${right.expr.value}".`, `Write it as ${form}.`);
      return constant(false);
    }
  }
  const [a, b] = (alignValues([left.expr, right.expr])?.exprs ?? []) as [Expr, Expr];
  const bothNullable = a.type.nullable && b.type.nullable;
  const sameNull = bothNullable ? or(isNotNull(a), same(left.missing, right.missing)) : constant(true);
  const noNaN = mayBeNaN(a.type) && mayBeNaN(b.type) ? or(isNull(a), notNaN(present(a))) : constant(true);
  return and(same(a, b), sameNull, noNaN);
}

/** `includes` and `has`: like `===`, but NaN finds NaN. */
export function isOneOf(lifter: Lifter, value: Value, options: readonly Value[]): Expr {
  if (!(value instanceof Sym)) {
    if (value instanceof Choice) return testEach(lifter, value, (leaf) => isOneOf(lifter, leaf, options));
    return or(...options.map((option) => sameValueZero(lifter, value, option)));
  }
  const { expr } = value;
  const listed: Expr[] = [];
  const others: Expr[] = [];
  for (const option of options) {
    const plain =
      isScalar(option) && option !== null && typeof option === typeofName(expr.type) && !Number.isNaN(option);
    if (plain) requireOneForm(expr, constant(option as Scalar));
    const written = plain ? alignValues([expr, constant(option as Scalar)])?.exprs : undefined;
    if (written?.[0] === expr) listed.push(written[1] as Expr);
    else others.push(sameValueZero(lifter, value, option));
  }
  return or(isAmong(expr, listed), ...others);
}

export function sameValueZero(lifter: Lifter, a: Value, b: Value): Expr {
  const nan = (value: Value): Expr =>
    value instanceof Sym ? and(isNotNull(value.expr), not(notNaN(present(value.expr)))) : constant(Number.isNaN(value));
  return or(equals(lifter, a, b), and(nan(a), nan(b)));
}

const ORDERINGS = { '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' } as const;
const MIRRORED = { lt: 'gt', le: 'ge', gt: 'lt', ge: 'le' } as const;

type OrderingOperator = keyof typeof ORDERINGS;

export function order(operator: OrderingOperator, left: Value, right: Value): Expr {
  const [a, b] = [left, right].map((value) =>
    operand(value, (type) => !isObjectType(type), 'a number or text', `compared with ${operator}`),
  ) as [Expr, Expr];
  if (!(isNumeric(a.type) && isNumeric(b.type)) && typeofName(a.type) !== typeofName(b.type)) {
    throw new Problem(
      'wrongType',
      `This compares ${describeValue(left)} with ${describeValue(right)}.`,
      [a, b].some(({ type }) => type.kind === 'date' || type.kind === 'timestamp')
        ? "Compare it with a text such as '2024-01-31', or take a number from it with datePart()."
        : 'Convert one side, or compare with a value of the same type.',
    );
  }
  requireOneForm(a, b);
  const name = ORDERINGS[operator];
  return a.kind === 'literal' ? ordered(MIRRORED[name], b, a) : ordered(name, a, b);
}

function ordered(name: Comparison, left: Expr, right: Expr): Expr {
  const upward = name === 'gt' || name === 'ge';
  if (right.kind === 'literal' && Number.isNaN(right.value)) return constant(false);
  // As text, a day sorts just before its own midnight.
  if (left.type.kind === 'timestamp' && right.kind === 'literal' && isText(right.type) && isDate(String(right.value))) {
    return compare(upward ? 'ge' : 'lt', left, literal(`${right.value} 00:00:00`, TIMESTAMP));
  }
  const [a, b] = (alignValues([left, right])?.exprs ?? [left, right]) as [Expr, Expr];
  // Engines may rank NaN above all numbers. In JavaScript it fails every comparison.
  return and(compare(name, a, b), notNaN(upward ? a : b));
}
