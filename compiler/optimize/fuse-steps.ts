import { bare } from '../expression/call.ts';
import { substitution } from '../expression/rewrite.ts';
import type { Definition, PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapExprs, mapInputs, mapQueryExprs } from '../plan/traverse.ts';
import { type Expr, inheritOrigin, originOf, ref } from '../terms/expr.ts';
import { columnsIn, sizeUpTo } from '../terms/visit.ts';
import type { QueryRule } from './rule.ts';

/** A larger expression is named once and not written out again in a filter. */
const SMALL = 6;

/** A node, and the columns above it that are not computed yet. */
interface Fused {
  readonly node: PlanNode;
  readonly pending: Map<number, Definition>;
}

/**
 * Writes each mapping into the steps that use its columns, so that a chain of them is one `select`.
 * Constants meet here, and fold. Nothing crosses a join, where an outer side's columns turn null.
 */
export const fuseSteps: QueryRule = {
  name: 'fuse-steps',
  apply(query) {
    const sorted = query.order.map(({ expr }) => expr);
    const { node, pending } = settleLarge(fuse(query.input), sorted);
    return mapQueryExprs({ ...query, input: node }, inliner(pending));
  },
};

function fuse(node: PlanNode): Fused {
  switch (node.kind) {
    case 'compute': {
      const below = fuse(node.input);
      const inline = inliner(below.pending);
      for (const { column, expr } of node.definitions) {
        const fused = inline(expr);
        inheritOrigin(expr, fused);
        if (fused.kind === 'call') originOf(fused).name = column.name;
        below.pending.set(column.id, { column, expr: fused });
      }
      return below;
    }
    case 'filter':
    case 'unnest':
    case 'window':
    case 'limit': {
      const fused = fuse(node.input);
      // Above an unnesting, a column would be computed again for each element.
      const used =
        node.kind === 'unnest' ? [...fused.pending.values()].map(({ column }) => ref(column)) : exprsOf(node);
      const below = settleLarge(fused, used);
      return { node: mapExprs({ ...node, input: below.node }, inliner(below.pending)), pending: below.pending };
    }
    case 'aggregate': {
      const fused = fuse(node.input);
      // A constant in `group by` would be read as a position.
      const keys = columnsIn(node.keys.map(({ expr }) => expr)).flatMap(({ id }) => fused.pending.get(id) ?? []);
      const below = settle(
        fused,
        keys.filter(({ expr }) => columnsIn([expr]).length === 0),
      );
      return { node: mapExprs({ ...node, input: below.node }, inliner(below.pending)), pending: new Map() };
    }
    default:
      return { node: mapInputs(node, settleAll), pending: new Map() };
  }
}

function settleAll(node: PlanNode): PlanNode {
  const fused = fuse(node);
  return settle(fused, [...fused.pending.values()]).node;
}

/** Computes here the pending columns of these expressions that are too large to repeat. */
function settleLarge(fused: Fused, exprs: readonly Expr[]): Fused {
  const used = columnsIn(exprs).flatMap(({ id }) => fused.pending.get(id) ?? []);
  const large = used.filter(({ expr }) => sizeUpTo(bare(expr), SMALL + 1) > SMALL);
  return settle(fused, large);
}

/** Computes some pending columns here. */
function settle({ node, pending }: Fused, chosen: readonly Definition[]): Fused {
  const definitions = [...new Set(chosen)];
  for (const { column } of definitions) pending.delete(column.id);
  return { node: definitions.length > 0 ? { kind: 'compute', input: node, definitions } : node, pending };
}

function inliner(pending: ReadonlyMap<number, Definition>): (expr: Expr) => Expr {
  return substitution((id) => pending.get(id)?.expr);
}
