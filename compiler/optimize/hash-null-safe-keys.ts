import { coalesce } from '../expression/choose.ts';
import { anyValueOf } from '../expression/literals.ts';
import { and, compare, conjunctsOf } from '../expression/logic.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import { isNested, mayBeNaN } from '../terms/types.ts';
import type { NodeRule } from './rule.ts';

/** Trino hashes a join only on `=`, and else compares every pair. Values that are the same are equal once null has a stand-in. */
export const hashNullSafeKeys: NodeRule<'join'> = {
  name: 'hash-null-safe-keys',
  isFor: ({ dialect }) => dialect.hashesOnlyEquals,
  on: ['join'],
  rewrite: (join) => ({ ...join, condition: and(...conjunctsOf(join.condition).flatMap(hashable), join.condition) }),
};

function hashable(term: Expr): Expr[] {
  if (
    !isCall(term, 'same') ||
    term.args.some(({ kind, type }) => kind === 'literal' || isNested(type) || type.kind === 'null')
  )
    return [];
  // NaN is the same as itself, and not equal to it.
  if (term.args.every(({ type }) => mayBeNaN(type))) return [];
  const [a, b] = term.args.map((side) => coalesce([side, anyValueOf(side.type)], side.type)) as [Expr, Expr];
  return [compare('eq', a, b)];
}
