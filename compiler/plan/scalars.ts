import { constant } from '../expression/literals.ts';
import { type Column, callNode, type Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import { cloned } from './clone.ts';
import type { Join, PlanNode, Query } from './nodes.ts';
import { exprsOf, mapExprs, mapNodes, mapQueryExprs, queryExprs, reachableColumns } from './traverse.ts';

/** Rows of which at most one goes with each row of a step: a join that lacks its left side. */
export type SubqueryJoin = Pick<Join, 'type' | 'right' | 'condition' | 'matchMarker'>;

/** What functions read of other datasets. Those columns belong to no node until `attach`. */
export class Scalars {
  readonly #owners = new Map<number, SubqueryJoin>();

  /** Makes a function that gives a value of these rows. It is never a bare column, so a step computes it into its own. */
  add(right: PlanNode, join: Partial<SubqueryJoin> = {}): (value: Expr) => Expr {
    const subquery = { type: 'inner', condition: constant(true), ...join, right } as const;
    for (const id of reachableColumns(right)) this.#owners.set(id, subquery);
    return (value) => callNode('retype', [value], value.type);
  }

  ownerOf({ id }: Column): SubqueryJoin | undefined {
    return this.#owners.get(id);
  }

  /** The rows that functions read. */
  get nodes(): PlanNode[] {
    return [...new Set(this.#owners.values())].map(({ right }) => right);
  }

  /** The columns of steps that the expressions read, by way of keys too. */
  inputsOf(exprs: readonly Expr[]): Column[] {
    const conditions = this.#usedBy(exprs).map(({ condition }) => condition);
    return columnsIn([...exprs, ...conditions]).filter(({ id }) => !this.#owners.has(id));
  }

  /** The columns of steps that each key in the expressions reads. */
  keysIn(exprs: readonly Expr[]): Column[][] {
    return this.#usedBy(exprs).map(({ condition }) => this.inputsOf([condition]));
  }

  /** Joins each dataset in, just below the nodes that use it. */
  attach(query: Query): Query {
    if (this.#owners.size === 0) return query;
    const input = mapNodes(query.input, (node) => {
      if (node.kind !== 'join' && !('input' in node)) return node;
      const { sides, rewrite } = this.#joined(
        node.kind === 'join' ? [node.left, node.right] : [node.input],
        exprsOf(node),
      );
      const [left, right] = sides as [PlanNode, PlanNode];
      return mapExprs(node.kind === 'join' ? { ...node, left, right } : { ...node, input: left }, rewrite);
    });
    const { sides, rewrite } = this.#joined([input], queryExprs(query));
    return mapQueryExprs({ ...query, input: sides[0] as PlanNode }, rewrite);
  }

  /** Each comes after those that its key uses. */
  #usedBy(exprs: readonly Expr[], own?: SubqueryJoin): SubqueryJoin[] {
    const direct = new Set(columnsIn(exprs).flatMap(({ id }) => this.#owners.get(id) ?? []));
    const others = [...direct].filter((each) => each !== own);
    return [...new Set(others.flatMap((each) => [...this.#usedBy([each.condition], each), each]))];
  }

  #joined(inputs: readonly PlanNode[], exprs: readonly Expr[]): { sides: PlanNode[]; rewrite: (expr: Expr) => Expr } {
    const sides = [...inputs];
    let rewrite = (expr: Expr): Expr => expr;
    for (const subquery of this.#usedBy(exprs)) {
      const [key] = this.inputsOf([subquery.condition]);
      const at = key && sides[1] && reachableColumns(sides[1]).has(key.id) ? 1 : 0;
      const copy = cloned(subquery.right);
      const before = rewrite;
      rewrite = (expr) => copy.rewrite(before(expr));
      sides[at] = {
        ...subquery,
        kind: 'join',
        left: sides[at] as PlanNode,
        right: copy.node,
        condition: rewrite(subquery.condition),
        matchMarker: subquery.matchMarker && copy.column(subquery.matchMarker),
      };
    }
    return { sides, rewrite };
  }
}
