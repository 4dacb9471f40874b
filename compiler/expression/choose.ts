import type { DataType } from '../../dsl/data-type.ts';
import { callNode, type Expr, inheritOrigin, isCall, isLiteral, literal } from '../terms/expr.ts';
import { isNumeric, withNullable } from '../terms/types.ts';
import { visitAll } from '../terms/visit.ts';
import { bare, callAs, canFail, isStrict, present } from './call.ts';
import { convert, withPlacesOf } from './convert.ts';
import { and, conjunctsOf, isNull, not, or, testedNotNull } from './logic.ts';

export interface Arm<T> {
  readonly when: Expr;
  readonly value: T;
}

/** The value of the first arm whose condition holds, as the simplest SQL that says so. */
export function choose(given: readonly Arm<Expr>[], fallback: Expr, type: DataType): Expr {
  let arms: Arm<Expr>[] = [];
  let otherwise = fallback;
  for (const arm of given) {
    if (isLiteral(arm.when, true)) {
      otherwise = arm.value;
      break;
    }
    if (arm.when.kind !== 'literal') arms.push(arm);
  }
  while (arms.length > 0 && isSameValue(arms.at(-1)?.value as Expr, otherwise)) {
    // One of the two may rest on a guard that the other lacks.
    if (arms.pop()?.value !== otherwise && !isLiteral(otherwise, null)) otherwise = bare(otherwise);
  }
  const [first] = arms;
  if (!first) return conform(otherwise, type);
  const simple = arms.length === 1 && simplify(first, otherwise, type);
  if (simple) return simple;
  if (isCall(otherwise, 'case')) {
    const rest = armsOf(otherwise);
    [arms, otherwise] = [[...arms, ...rest.arms], rest.otherwise];
  }
  const values = [...arms.map((arm) => arm.value), otherwise];
  const args = [...arms.flatMap((arm) => [arm.when, arm.value]), otherwise];
  return callNode(
    'case',
    keepKind(args, values, type),
    withNullable(
      type,
      values.some((value) => value.type.nullable),
    ),
  );
}

export function armsOf(expr: Expr & { args: readonly Expr[] }): { arms: Arm<Expr>[]; otherwise: Expr } {
  const arms: Arm<Expr>[] = [];
  for (let at = 0; at + 1 < expr.args.length; at += 2)
    arms.push({ when: expr.args[at] as Expr, value: expr.args[at + 1] as Expr });
  return { arms, otherwise: expr.args.at(-1) as Expr };
}

/** The first value that is not null. */
export function coalesce(values: readonly Expr[], type: DataType): Expr {
  const flat = values.flatMap((value) =>
    isCall(value, 'coalesce') ? value.args : isLiteral(value, null) ? [] : value,
  );
  const last = flat.findIndex((value) => !value.type.nullable);
  const args = last === -1 ? flat : flat.slice(0, last + 1);
  if (args.length < 2) return conform(args[0] ?? literal(null, type), type);
  return callNode('coalesce', keepKind(args, args, type), withNullable(type, last === -1));
}

/** An arm that remains alone must still have the type that the whole had. */
function conform(expr: Expr, type: DataType): Expr {
  return type.kind === 'null' ? expr : convert(expr, type);
}

/** Engines promote the narrower numbers among the arms, so one arm must be of the widest kind. */
function keepKind(args: readonly Expr[], values: readonly Expr[], type: DataType): readonly Expr[] {
  if (values.some((value) => withPlacesOf(value, type) !== value)) return args.map((arg) => withPlacesOf(arg, type));
  const carries = ({ type: own }: Expr): boolean =>
    own.kind === type.kind && (own.kind !== 'decimal' || own.scale === (type as typeof own).scale);
  if (!isNumeric(type) || values.some((value) => carries(value) && !isLiteral(value, null))) return args;
  const widened = values.find((value) => !isLiteral(value, null));
  return args.map((arg) => (arg === widened ? convert(arg, type) : arg));
}

function isSameValue(a: Expr, b: Expr): boolean {
  return bare(a) === bare(b) || (isLiteral(a, null) && isLiteral(b, null));
}

function simplify({ when, value }: Arm<Expr>, otherwise: Expr, type: DataType): Expr | undefined {
  if (type.kind === 'boolean' && !when.type.nullable && !value.type.nullable && !otherwise.type.nullable) {
    if (value.kind === 'literal') return value.value ? or(when, otherwise) : and(not(when), otherwise);
    if (otherwise.kind === 'literal') return otherwise.value ? or(not(when), value) : and(when, value);
  }
  const negated = isCall(when, 'not');
  const test = negated ? when.args[0] : when;
  if (isCall(test, 'isNull')) {
    const [ifNull, given] = negated ? [otherwise, value] : [value, otherwise];
    const ifPresent = isCall(given, 'coalesce') && given.args[0] === test.args[0] ? present(test.args[0]) : given;
    const relaxed = nullAlongWith(ifPresent, test.args[0]);
    if (relaxed && (isLiteral(ifNull, null) || !ifPresent.type.nullable)) return coalesce([relaxed, ifNull], type);
  }
  const unguarded = isLiteral(value, null)
    ? withoutNullTests(isCall(when, 'or') ? and(...when.args.map(not)) : not(when), otherwise, type)
    : isLiteral(otherwise, null) && withoutNullTests(when, value, type);
  if (unguarded) return unguarded;
  if (isCall(value, 'case') && value.args.length === 3 && value.args[2] === otherwise) {
    return ifElse(and(when, value.args[0]), value.args[1], otherwise, type);
  }
  return undefined;
}

/** `value` where `when` holds, if that only asks for operands to be there, without which the value is null anyway. */
function withoutNullTests(when: Expr, value: Expr, type: DataType): Expr | undefined {
  // Beyond an overflow, what can fail must stay behind the tests.
  const isRisky = (part: Expr): boolean =>
    part.kind === 'call' && canFail(part) && !['add', 'subtract', 'multiply'].includes(part.name);
  let relaxed: Expr | undefined = value;
  for (const term of conjunctsOf(when)) {
    const tested = testedNotNull(term);
    relaxed = relaxed && tested && nullAlongWith(relaxed, tested);
  }
  return relaxed && !visitAll([relaxed]).some(isRisky) ? conform(relaxed, type) : undefined;
}

/** If `expr` is null whenever `cause` is, gives it without the guards that said otherwise. */
export function nullAlongWith(expr: Expr, cause: Expr, seen = new Map<Expr, Expr | undefined>()): Expr | undefined {
  if (expr === cause) return expr;
  if (expr.kind === 'column')
    return cause.kind === 'column' && expr.column.matchMarker?.id === cause.column.id ? expr : undefined;
  if (expr.kind !== 'call' || seen.has(expr)) return seen.get(expr);
  let result: Expr | undefined;
  if (expr.name === 'present') result = nullAlongWith(bare(expr), cause, seen);
  else if (isStrict(expr.name)) {
    const args = expr.args.map((arg) => nullAlongWith(arg, cause, seen));
    if (args.some(Boolean))
      result = callAs(
        expr.name,
        expr.args.map((arg, at) => args[at] ?? arg),
        expr.type,
        expr.guard,
      );
  }
  if (result) inheritOrigin(expr, result);
  seen.set(expr, result);
  return result;
}

/** `value` where `when` holds, else null. */
export function onlyWhen(when: Expr, value: Expr): Expr {
  return ifElse(when, value, literal(null, value.type), value.type);
}

/** Whether it is what `onlyWhen` makes: a condition, and then a value. */
export function isOnlyWhen(expr: Expr): expr is Expr & { args: readonly [Expr, Expr] } {
  return isCall(expr, 'case') && expr.args.length === 3 && isLiteral(expr.args[2] as Expr, null);
}

/** `make(value)` where the value is not null, else null. */
export function unlessNull(value: Expr, make: (value: Expr) => Expr): Expr {
  return onlyWhen(not(isNull(value)), make(present(value)));
}

export function ifElse(when: Expr, value: Expr, otherwise: Expr, type: DataType): Expr {
  return choose([{ when, value }], otherwise, type);
}
