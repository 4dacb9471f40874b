import type { Definition, PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapInputs, queryExprs } from '../plan/traverse.ts';
import type { Column, Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import type { QueryRule } from './rule.ts';

/** Drops what no output needs, down to the columns that a reader parses. Keys stay: they set the row count. */
export const pruneColumns: QueryRule = {
  name: 'prune-columns',
  // Only the columns that a plan reads are checked, or asked of a test.
  required: true,
  apply(query) {
    // Ids are unique in a query, so one set serves every branch.
    const needed = new Set<number>();
    const need = (exprs: readonly Expr[]): void => {
      for (const { id } of columnsIn(exprs)) needed.add(id);
    };
    const keep = <T extends { column: Column }>(list: readonly T[]): T[] =>
      list.filter(({ column }) => needed.has(column.id));
    const trim = (node: PlanNode): PlanNode => {
      if (node.kind === 'aggregate') return { ...node, aggregates: keep(node.aggregates) };
      if (node.kind === 'combine') return node.how === 'union' ? { ...node, columns: keep(node.columns) } : node;
      if (node.kind === 'compute' || node.kind === 'window')
        return { ...node, definitions: keep<Definition>(node.definitions) } as PlanNode;
      return 'bindings' in node
        ? ({ ...node, bindings: keep<{ column: Column }>(node.bindings) } as unknown as PlanNode)
        : node;
    };
    const prune = (node: PlanNode): PlanNode => {
      const trimmed = trim(node);
      if ('definitions' in trimmed && trimmed.definitions.length === 0) return prune(trimmed.input);
      need(exprsOf(trimmed));
      return mapInputs(trimmed, prune);
    };
    need(queryExprs(query));
    return { ...query, input: prune(query.input) };
  },
};
