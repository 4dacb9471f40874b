import { call } from '../expression/call.ts';
import { nullAlongWith } from '../expression/choose.ts';
import { isCondition } from '../expression/convert.ts';
import { and, or, testedNotNull } from '../expression/logic.ts';
import { rewriter, withArgs } from '../expression/rewrite.ts';
import { mapExprs, mapNodes, mapQueryExprs } from '../plan/traverse.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import type { QueryRule } from './rule.ts';

/**
 * In `where`, `on` and `when`, null counts as false, so the tests that keep a condition from being
 * null can go. Engines can push a plain `=` into a file, and hash a join on it.
 */
export const dropNullHandling: QueryRule = {
  name: 'drop-null-handling',
  apply(query) {
    const inCases = rewriter((expr, rewrite) => {
      if (!isCall(expr, 'case')) return undefined;
      return withArgs(
        expr,
        expr.args.map((arg, at) => (isCondition(expr.args, at) ? relax(rewrite(arg)) : rewrite(arg))),
        undefined,
      );
    });
    const input = mapNodes(query.input, (node) =>
      mapExprs(node, (expr) => (node.kind === 'filter' || node.kind === 'join' ? relax(inCases(expr)) : inCases(expr))),
    );
    return mapQueryExprs({ ...query, input }, inCases);
  },
};

/** A condition that is true for the same rows, but may be null where this one is false. */
export function relax(condition: Expr, depth = 0): Expr {
  if (condition.kind !== 'call' || depth > 3) return condition;
  if (isCall(condition, 'same') && condition.args.some((side) => !side.type.nullable))
    return call('eq', ...condition.args);
  if (isCall(condition, 'coalesce') && condition.args.length === 2 && isLiteral(condition.args[1], false))
    return condition.args[0];
  if (condition.name === 'or') return or(...condition.args.map((term) => relax(term, depth + 1)));
  if (condition.name !== 'and') return condition;

  let terms = condition.args.map((term) => relax(term, depth + 1));
  for (const test of terms) {
    const tested = testedNotNull(test);
    const others = terms.filter((term) => term !== test);
    const relaxed = tested ? others.map((term) => nullAlongWith(term, tested)) : [];
    if (relaxed.some(Boolean)) terms = others.map((term, at) => relaxed[at] ?? term);
  }
  return and(...terms);
}
