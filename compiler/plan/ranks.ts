// Values as keys that every engine orders alike.
import { bare } from '../expression/call.ts';
import { coalesce, ifElse } from '../expression/choose.ts';
import { fieldOf, structOf } from '../expression/convert.ts';
import { anyValueOf, constant } from '../expression/literals.ts';
import { isNotNull, isNull, not } from '../expression/logic.ts';
import { notNaN } from '../lift/operands.ts';
import type { Expr } from '../terms/expr.ts';
import { mayBeNaN } from '../terms/types.ts';

/** The scalars inside a value, by which it can be ordered. Arrays and maps have no order. */
export function partsOf(expr: Expr): Expr[] {
  const { type } = expr;
  if (type.kind === 'struct') return type.fields.flatMap(({ name }) => partsOf(fieldOf(expr, name)));
  return type.kind === 'array' || type.kind === 'map' || bare(expr).kind === 'literal' ? [] : [expr];
}

/** Engines order a null inside a struct differently, or refuse to, so it becomes a flag. */
export function comparable(value: Expr, isNullLeast = false): Expr[] {
  return partsOf(value).flatMap((expr) => {
    if (expr.type.kind === 'null') return [];
    return expr.type.nullable
      ? [isNullLeast ? isNotNull(expr) : isNull(expr), ...ranked(coalesce([expr, anyValueOf(expr.type)], expr.type))]
      : ranked(expr);
  });
}

/** Trino's `max_by` passes NaN over, so a flag puts it above all numbers. */
export function ranked(value: Expr): Expr[] {
  if (!mayBeNaN(value.type)) return [value];
  const isNotANumber = not(notNaN(value));
  return [isNotANumber, ifElse(isNotANumber, constant(0), value, value.type)];
}

/** One struct of several tiers of keys. A tier matters only where those before it tie. */
export function rankOf(tiers: readonly (readonly Expr[])[]): Expr {
  const keys = tiers.flatMap((tier, at) => tier.map((expr, place) => [`k${at}_${place}`, expr] as const));
  return nested(keys.length > 0 ? keys : [['k0_0', constant(0)]]);
}

/** Trino takes any two structs of more fields than this for equal. */
const MOST_FIELDS = 64;

/** The keys that do not fit are one last field, which is named after the first of them. */
function nested(keys: readonly (readonly [string, Expr])[]): Expr {
  if (keys.length <= MOST_FIELDS) return structOf(keys);
  const [own, rest] = [keys.slice(0, MOST_FIELDS - 1), keys.slice(MOST_FIELDS - 1)];
  return structOf([...own, [`${rest[0]?.[0]}_on`, nested(rest)]]);
}

/** A rank without the tiers after `last`. It is one tier, so that cutting it again takes nothing more. */
export function rankUpTo(rank: Expr, last: number): Expr {
  const names = rank.type.kind === 'struct' ? rank.type.fields.map(({ name }) => name) : [];
  const kept = names.filter((name) => Number.parseInt(name.slice(1), 10) <= last);
  return rankOf([kept.map((name) => fieldOf(rank, name))]);
}
