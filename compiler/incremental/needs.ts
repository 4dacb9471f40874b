// Which columns of each node any query of a job reads, so that no other is kept or compared.

import type { Definition, PlanNode, Query } from '../plan/nodes.ts';
import { definitionsOf, exprsOf, inputsOf, queryExprs } from '../plan/traverse.ts';
import type { Column, Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';

const idsIn = (exprs: readonly Expr[]): number[] =>
  columnsIn(exprs).flatMap(({ id, matchMarker }) => (matchMarker ? [id, matchMarker.id] : id));

export class Needs {
  /** They may have columns too that lie beside the node. */
  readonly #wanted = new Map<PlanNode, Set<number>>();

  constructor(queries: readonly Query[]) {
    for (const query of queries) this.#visit(query.input, idsIn(queryExprs(query)));
  }

  /** In the order in which they are defined. */
  of(node: PlanNode): Column[] {
    const wanted = this.#wanted.get(node);
    return columnsAbove(node).filter(({ id }) => wanted?.has(id));
  }

  #visit(node: PlanNode, ids: readonly number[]): void {
    const known = this.#wanted.get(node);
    if (known && ids.every((id) => known.has(id))) return;
    const wanted = new Set([...(known ?? []), ...ids]);
    this.#wanted.set(node, wanted);
    if (node.kind === 'shared') {
      const names = node.bindings.flatMap(({ column, output }) => (wanted.has(column.id) ? output : []));
      const { input, outputs } = node.shared.query;
      this.#visit(input, idsIn(outputs.flatMap(({ name, expr }) => (names.includes(name) ? expr : []))));
      return;
    }
    const marker = node.kind === 'join' && node.matchMarker ? [node.matchMarker.id] : [];
    const below = [...(hidesInput(node) ? [] : wanted), ...marker, ...idsIn(exprsOf(trimmed(node, wanted)))];
    for (const input of inputsOf(node)) this.#visit(input, below);
  }
}

function trimmed(node: PlanNode, wanted: ReadonlySet<number>): PlanNode {
  const keep = <T extends { readonly column: Column }>(list: readonly T[]): T[] =>
    list.filter(({ column }) => wanted.has(column.id));
  if (node.kind === 'aggregate') return { ...node, aggregates: keep(node.aggregates) };
  if (node.kind === 'combine' && node.how === 'union') return { ...node, columns: keep(node.columns) };
  return node.kind === 'compute' ? { ...node, definitions: keep<Definition>(node.definitions) } : node;
}

const hidesInput = ({ kind }: PlanNode): boolean => kind === 'aggregate' || kind === 'combine' || kind === 'sql';

export function columnsAbove(node: PlanNode): Column[] {
  const own = 'bindings' in node ? node.bindings : node.kind === 'combine' ? node.columns : definitionsOf(node);
  return [...(hidesInput(node) ? [] : inputsOf(node).flatMap(columnsAbove)), ...own.map(({ column }) => column)];
}
