import { bare } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { rewriter, substitution } from '../expression/rewrite.ts';
import type { Aggregate, Definition, Join, PlanNode } from '../plan/nodes.ts';
import { nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Call, isLiteral, literal } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import { readsOnly } from './conditions.ts';
import { equalKeys } from './equal-keys.ts';
import { Definitions, isHarmless, mergePart, splitAggregate } from './partial-aggregates.ts';
import type { NodeRule } from './rule.ts';

/**
 * Counting or summing the right side by the join's key first leaves the join one row for each key. With
 * no statistics this is done only where it cannot lose much: the grouping is by that key anyway, and no
 * filter on the left would have thrown most of the work away.
 */
export const aggregateBeforeJoin: NodeRule<'aggregate'> = {
  name: 'aggregate-before-join',
  on: ['aggregate'],
  rewrite: split,
};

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
  const isEarly = (part: Call): boolean =>
    isHarmless(part) &&
    // A left row with no match must add nothing.
    part.args.every(
      (arg) => readsOnly(arg, onRight) && (join.type === 'inner' || isLiteral(bare(whenUnmatched(arg)), null)),
    );

  const [rightKeys, parts, totals] = [new Definitions(), new Definitions(), new Definitions()];
  const finished: Definition[] = [];
  for (const { column, expr } of aggregates) {
    const pieces = splitAggregate(expr);
    if (!pieces?.parts.every(isEarly)) return undefined;
    const merged = pieces.parts.map((part) => {
      const partial = parts.columnFor(column.name, part, true);
      // A left row with no match is still one row.
      const value = part.name === 'countRows' ? coalesce([partial, constant(1)], part.type) : partial;
      return totals.columnFor(column.name, mergePart(part, value), true);
    });
    finished.push({ column, expr: pieces.finish(merged) });
  }
  const matched = new Map(pairs.map(({ right }) => [right.column.id, rightKeys.columnFor(right.column.name, right)]));
  const right: Aggregate = { kind: 'aggregate', input: join.right, keys: rightKeys.all, aggregates: parts.all };
  const condition = substitution((id) => matched.get(id))(join.condition);
  const input: Join = { kind: 'join', type: join.type, left: join.left, right, condition };
  return { kind: 'compute', input: { ...node, input, aggregates: totals.all }, definitions: finished };
}
