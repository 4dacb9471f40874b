import { constant } from '../expression/literals.ts';
import { substitution } from '../expression/rewrite.ts';
import { type Column, callNode, type Expr, newColumn, ref } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import type { PlanNode, Query, SharedRows } from './nodes.ts';
import { exprsOf, mapExprs, mapNodes, mapQueryExprs, queryExprs } from './traverse.ts';

/** The one-row datasets that functions use as values. Their columns belong to no node until `attach`. */
export class Scalars {
  readonly #owners = new Map<number, SharedRows>();

  /** The value of a column. It is never a bare column, so that a step always computes it into one of its own. */
  add(rows: SharedRows, value: Expr): Expr {
    for (const { column } of rows.bindings) this.#owners.set(column.id, rows);
    return callNode('retype', [value], value.type);
  }

  has({ id }: Column): boolean {
    return this.#owners.has(id);
  }

  /** Joins each one-row dataset in, just below the nodes that use it. */
  attach(query: Query): Query {
    if (this.#owners.size === 0) return query;
    const input = mapNodes(query.input, (node) => {
      if (!('input' in node) && node.kind !== 'join') return node;
      const { below, rewrite } = this.#joined(node.kind === 'join' ? node.left : node.input, exprsOf(node));
      return mapExprs(node.kind === 'join' ? { ...node, left: below } : { ...node, input: below }, rewrite);
    });
    const { below, rewrite } = this.#joined(input, queryExprs(query));
    return mapQueryExprs({ ...query, input: below }, rewrite);
  }

  #joined(input: PlanNode, exprs: readonly Expr[]): { below: PlanNode; rewrite: (expr: Expr) => Expr } {
    const fresh = new Map<number, Expr>();
    let below = input;
    for (const rows of new Set(columnsIn(exprs).flatMap(({ id }) => this.#owners.get(id) ?? []))) {
      const bindings = rows.bindings.map(({ column, output }) => {
        const copy = newColumn(column.name, column.type);
        fresh.set(column.id, ref(copy));
        return { column: copy, output };
      });
      below = { kind: 'join', type: 'inner', left: below, right: { ...rows, bindings }, condition: constant(true) };
    }
    return { below, rewrite: substitution((id) => fresh.get(id)) };
  }
}
