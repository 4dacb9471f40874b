import { conjunctsOf } from '../expression/logic.ts';
import type { Column, Expr } from '../terms/expr.ts';
import type { Definition, PlanNode, Query, SortKey } from './nodes.ts';

type Rewrite = (expr: Expr) => Expr;

export function inputsOf(node: PlanNode): readonly PlanNode[] {
  if (node.kind === 'sql') return node.tables.map(({ input }) => input);
  return node.kind === 'join' || node.kind === 'combine'
    ? [node.left, node.right]
    : 'input' in node
      ? [node.input]
      : [];
}

export function mapInputs<N extends PlanNode>(node: N, change: (input: PlanNode) => PlanNode): N {
  if (node.kind === 'sql')
    return { ...node, tables: node.tables.map((table) => ({ ...table, input: change(table.input) })) };
  if (node.kind === 'join' || node.kind === 'combine')
    return { ...node, left: change(node.left), right: change(node.right) };
  return 'input' in node ? { ...node, input: change(node.input) } : node;
}

/** Rewrites a tree from its leaves up. */
export function mapNodes(node: PlanNode, change: (node: PlanNode) => PlanNode): PlanNode {
  return change(mapInputs(node, (input) => mapNodes(input, change)));
}

export function nodesOf(node: PlanNode, found: PlanNode[] = []): PlanNode[] {
  for (const input of inputsOf(node)) nodesOf(input, found);
  found.push(node);
  return found;
}

/** The nodes with no input, each with the conditions that are applied straight to it. */
export function filteredLeaves(
  node: PlanNode,
  filter: readonly Expr[] = [],
): { leaf: PlanNode; filter: readonly Expr[] }[] {
  const inputs = inputsOf(node);
  const own = node.kind === 'filter' ? conjunctsOf(node.condition) : node.kind === 'compute' ? filter : [];
  return inputs.length === 0 ? [{ leaf: node, filter }] : inputs.flatMap((input) => filteredLeaves(input, own));
}

export function mapExprs<N extends PlanNode>(node: N, rewrite: Rewrite): N {
  const definitions = <D extends Definition>(list: readonly D[]): D[] =>
    list.map((definition) => ({ ...definition, expr: rewrite(definition.expr) }));
  switch (node.kind) {
    case 'scan':
    case 'values':
    case 'shared':
      return node;
    case 'sql':
      return { ...node, tables: node.tables.map((table) => mapQueryExprs(table, rewrite)) };
    case 'compute':
    case 'unnest':
      return { ...node, definitions: definitions(node.definitions) };
    case 'filter':
      return { ...node, condition: rewrite(node.condition) };
    case 'join':
      return { ...node, condition: rewrite(node.condition), ...(node.ties ? { ties: node.ties.map(rewrite) } : {}) };
    case 'aggregate':
      return { ...node, keys: definitions(node.keys), aggregates: definitions(node.aggregates) };
    case 'limit':
      return { ...node, order: mapOrder(node.order, rewrite) };
    case 'window':
      return {
        ...node,
        partitionBy: node.partitionBy.map(rewrite),
        definitions: definitions(node.definitions).map((definition) => ({
          ...definition,
          order: mapOrder(definition.order, rewrite),
        })),
      };
    case 'combine':
      return {
        ...node,
        columns: node.columns.map(({ column, left, right }) => ({
          column,
          left: rewrite(left),
          right: rewrite(right),
        })),
      };
    case 'hint':
      return { ...node, keys: node.keys.map(rewrite) };
  }
}

export function exprsOf(node: PlanNode): Expr[] {
  const exprs: Expr[] = [];
  mapExprs(node, (expr) => exprs[exprs.push(expr) - 1] as Expr);
  return exprs;
}

export function mapQueryExprs(query: Query, rewrite: Rewrite): Query {
  return {
    ...query,
    outputs: query.outputs.map(({ name, expr }) => ({ name, expr: rewrite(expr) })),
    order: mapOrder(query.order, rewrite),
  };
}

export function queryExprs({ outputs, order }: Query): Expr[] {
  return [...outputs, ...order].map(({ expr }) => expr);
}

/** Those of the query and of every node in it. */
export function allExprs(query: Query): Expr[] {
  return [...queryExprs(query), ...nodesOf(query.input).flatMap(exprsOf)];
}

/** The columns that a node adds, each with what it is made of. A combined column has two entries. */
export function definitionsOf(node: PlanNode): readonly Definition[] {
  if (node.kind === 'combine')
    return node.columns.flatMap(({ column, left, right }) => [left, right].map((expr) => ({ column, expr })));
  return 'definitions' in node ? node.definitions : node.kind === 'aggregate' ? [...node.keys, ...node.aggregates] : [];
}

/** The ids of the columns within reach above a node. */
export function reachableColumns(node: PlanNode, found = new Set<number>()): Set<number> {
  const own: readonly { column: Column }[] = 'bindings' in node ? node.bindings : definitionsOf(node);
  for (const { column } of own) found.add(column.id);
  if (node.kind !== 'aggregate' && node.kind !== 'combine' && node.kind !== 'sql')
    for (const input of inputsOf(node)) reachableColumns(input, found);
  return found;
}

/** Works something out once for each node, since a shared tree may be reached in very many ways. */
export function memoized<T>(work: (node: PlanNode) => T): (node: PlanNode) => T {
  const known = new Map<PlanNode, T>();
  return (node) => {
    if (!known.has(node)) known.set(node, work(node));
    return known.get(node) as T;
  };
}

function mapOrder(order: readonly SortKey[], rewrite: Rewrite): SortKey[] {
  return order.map((key) => ({ ...key, expr: rewrite(key.expr) }));
}
