import { rewriter } from '../expression/rewrite.ts';
import { type Column, type Expr, newColumn, ref } from '../terms/expr.ts';
import type { PlanNode } from './nodes.ts';
import { definitionsOf, mapExprs, mapNodes, nodesOf } from './traverse.ts';

interface Clone {
  readonly node: PlanNode;
  /** Turns what reads the old tree into what reads the new. */
  readonly rewrite: (expr: Expr) => Expr;
  readonly column: (old: Column) => Column;
}

const LISTS = ['bindings', 'definitions', 'keys', 'aggregates', 'columns'] as const;

/** A copy of a tree with columns of its own, so that one query can hold both. */
export function cloned(root: PlanNode): Clone {
  const ids = new Map<number, number>();
  for (const node of nodesOf(root))
    for (const { column: old } of 'bindings' in node ? node.bindings : definitionsOf(node))
      ids.set(old.id, newColumn(old.name, old.type).id);
  const column = (old: Column): Column =>
    ids.has(old.id)
      ? { ...old, id: ids.get(old.id) as number, ...(old.matchMarker ? { matchMarker: column(old.matchMarker) } : {}) }
      : old;
  const rewrite = rewriter((expr) => (expr.kind === 'column' ? ref(column(expr.column)) : undefined));
  const node = mapNodes(root, (old) => {
    const made: Record<string, unknown> = { ...mapExprs(old, rewrite) };
    for (const list of old.kind === 'hint' ? [] : LISTS)
      made[list] &&= (made[list] as { column: Column }[]).map((each) => ({ ...each, column: column(each.column) }));
    for (const list of LISTS) if (made[list] === undefined) delete made[list];
    if (old.kind === 'join' && old.matchMarker) made.matchMarker = column(old.matchMarker);
    return made as unknown as PlanNode;
  });
  return { node, rewrite, column };
}
