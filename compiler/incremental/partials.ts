// Steps that need all rows, but can be put together from a smaller result for each piece.

import { bare, call, callAs } from '../expression/call.ts';
import { Definitions, mergePart, splitAggregate } from '../optimize/partial-aggregates.ts';
import type { Aggregate, Definition, PlanNode } from '../plan/nodes.ts';
import { type Call, type Column, type Expr, isCall, ref } from '../terms/expr.ts';
import type { Needs } from './needs.ts';

export interface Partial {
  /** The step's input. */
  readonly input: PlanNode;
  readonly columns: readonly Column[];
  /** What is kept of the rows of one piece. */
  reduce(rows: PlanNode): PlanNode;
  /** The step's own rows, from all that is kept. */
  combine(kept: PlanNode): PlanNode;
}

export function partialOf(node: PlanNode, needs: Needs): Partial | undefined {
  if (node.kind === 'aggregate') return ofAggregate(node, needs.of(node));
  // The first rows of all are among the first rows of some piece.
  const twice = (input: PlanNode, on: (rows: PlanNode) => PlanNode): Partial => ({
    input,
    columns: needs.of(input),
    reduce: on,
    combine: on,
  });
  if (node.kind === 'limit') return twice(node.input, (input) => ({ ...node, input }));
  if (node.kind !== 'filter' || node.input.kind !== 'window') return undefined;
  const { condition, input: window } = node;
  const [position, ...others] = window.definitions;
  const isTop =
    position !== undefined &&
    others.length === 0 &&
    isCall(position.expr, 'rowNumber') &&
    isCall(condition, 'le') &&
    bare(condition.args[0]) === ref(position.column) &&
    condition.args[1].kind === 'literal';
  return isTop ? twice(window.input, (input) => ({ ...node, input: { ...window, input } })) : undefined;
}

function ofAggregate(node: Aggregate, wanted: readonly Column[]): Partial | undefined {
  const [keys, parts, totals] = [new Definitions(), new Definitions(), new Definitions()];
  const regrouped = node.keys.map(({ column, expr }) => ({ column, expr: keys.columnFor(column.name, expr) }));
  const finished: Definition[] = [];
  for (const { column, expr } of node.aggregates.filter((each) => wanted.includes(each.column))) {
    const part = (aggregate: Expr): Expr => parts.columnFor(column.name, aggregate, true);
    const total = (aggregate: Expr): Expr => totals.columnFor(column.name, aggregate, column.type.nullable);
    const combined = (): Expr | undefined => {
      if (isCall(expr, 'isTotal')) return total(expr);
      // Each value becomes a key of the parts.
      if (isCall(expr, 'countDistinct')) return total(call(expr.name, keys.columnFor('value', expr.args[0])));
      if (isCall(expr, 'minBy') || isCall(expr, 'maxBy')) {
        const [, rank] = expr.args;
        return total(callAs(expr.name, [part(expr), part(call(expr.name, rank, rank))], expr.type));
      }
      const split = splitAggregate(expr);
      const merged = (each: Call): Expr => totals.columnFor(column.name, mergePart(each, part(each)), true);
      return split?.finish(split.parts.map(merged));
    };
    const value = combined();
    if (!value) return undefined;
    finished.push({ column, expr: value });
  }
  // A grouping needs a key or an aggregate.
  if (keys.all.length + parts.all.length === 0) return undefined;
  return {
    input: node.input,
    columns: [...keys.all, ...parts.all].map(({ column }) => column),
    reduce: (input) => ({ kind: 'aggregate', input, keys: keys.all, aggregates: parts.all }),
    combine: (input) => ({
      kind: 'compute',
      input: { ...node, input, keys: regrouped, aggregates: totals.all },
      definitions: finished,
    }),
  };
}
