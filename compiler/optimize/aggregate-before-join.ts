import { bare, call, callAs, mayFail } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { rewriter, substitution } from '../expression/rewrite.ts';
import type { Aggregate, Definition, PlanNode } from '../plan/nodes.ts';
import { mapNodes, nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Expr, isLiteral, literal, newColumn, ref } from '../terms/expr.ts';
import { withNullable } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { equalKeys } from './equal-keys.ts';
import type { Rule } from './rule.ts';

/**
 * Counting or summing the right side by the join's key first leaves the join one row for each key. With
 * no statistics this is done only where it cannot lose much: the grouping is by that key anyway, and no
 * filter on the left would have thrown most of the work away.
 */
export const aggregateBeforeJoin: Rule = {
  name: 'aggregate-before-join',
  apply: (query) => ({
    ...query,
    input: mapNodes(query.input, (node) => (node.kind === 'aggregate' && split(node)) || node),
  }),
};

/** How the partial results of each aggregate add up. */
const MERGED_BY = { countRows: 'sum', count: 'sum', sum: 'sum', min: 'min', max: 'max' } as const;

function split(node: Aggregate): PlanNode | undefined {
  const { input: join, keys, aggregates } = node;
  if (join.kind !== 'join' || (join.type !== 'left' && join.type !== 'inner') || aggregates.length === 0 || node.sets)
    return undefined;
  const pairs = equalKeys(join);
  const onRight = reachableColumns(join.right);
  const grouped = new Set(
    keys.flatMap(({ expr }) => [bare(expr)].flatMap((key) => (key.kind === 'column' ? key.column.id : []))),
  );
  if (
    !pairs?.every(({ left }) => grouped.has(left.column.id)) ||
    columnsIn(keys.map(({ expr }) => expr)).some(({ id }) => onRight.has(id))
  )
    return undefined;
  if (nodesOf(join.left).some(({ kind }) => kind !== 'scan' && kind !== 'values' && kind !== 'compute'))
    return undefined;

  const whenUnmatched = rewriter((expr) => (expr.kind === 'column' ? literal(null, expr.type) : undefined));
  const isSplittable = ({ expr }: Definition): boolean =>
    expr.kind === 'call' &&
    expr.name in MERGED_BY &&
    // The right side has rows that the join would have dropped, and a left row with no match must add nothing.
    expr.args.every(
      (arg) =>
        !mayFail(arg) &&
        columnsIn([arg]).every(({ id }) => onRight.has(id)) &&
        (join.type === 'inner' || isLiteral(bare(whenUnmatched(arg)), null)),
    );
  if (!aggregates.every(isSplittable)) return undefined;

  const rightKeys = new Map(
    pairs.map(({ right }) => [right.column.id, { column: newColumn(right.column.name, right.type), expr: right }]),
  );
  const partials = aggregates.map(({ column, expr }) => ({
    column: newColumn(column.name, withNullable(expr.type, true)),
    expr,
  }));
  const right: Aggregate = {
    kind: 'aggregate',
    input: join.right,
    keys: [...rightKeys.values()],
    aggregates: partials,
  };
  const condition = substitution((id) => rightKeys.get(id) && ref((rightKeys.get(id) as Definition).column))(
    join.condition,
  );
  const merged = aggregates.map(({ column, expr }, at) => ({
    column,
    expr: mergePartial(expr, ref((partials[at] as Definition).column)),
  }));
  return { ...node, input: { kind: 'join', type: join.type, left: join.left, right, condition }, aggregates: merged };
}

function mergePartial(original: Expr, partial: Expr): Expr {
  const name = (original as Expr & { name: keyof typeof MERGED_BY }).name;
  if (name !== 'count' && name !== 'countRows') return callAs(MERGED_BY[name], [partial], original.type);
  // A left row with no match is still one row.
  return call('sum', coalesce([partial, constant(name === 'countRows' ? 1 : 0)], partial.type));
}
