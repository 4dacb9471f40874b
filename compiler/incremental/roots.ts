// All the queries of a job in one form, whether they load, throw, audit or measure.

import { SAMPLE_ROWS } from '../compile/audits.ts';
import type { JobPlan } from '../compile/job-plan.ts';
import { POISON } from '../lift/value.ts';
import type { Output, PlanNode, Query, Shared } from '../plan/nodes.ts';
import type { ThrowSites } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';
import { Scalars } from '../plan/scalars.ts';
import { allExprs, mapInputs, nodesOf } from '../plan/traverse.ts';
import { columnsIn } from '../terms/visit.ts';

export type Roots = Pick<JobPlan, 'loads' | 'guarded' | 'audits' | 'metrics'>;

export const NO_ROOTS: Roots = { loads: [], guarded: [], audits: [], metrics: [] };

export function mapRoots({ loads, guarded, audits, metrics }: Roots, change: (query: Query) => Query): Roots {
  const ofRelation = (rows: Relation): Relation => {
    const outputs = [...rows.fields].flatMap(([name, expr]) => (expr === POISON ? [] : { name, expr }));
    const made = change({ input: rows.node, outputs, order: rows.order });
    const fields = new Map(made.outputs.map(({ name, expr }) => [name, expr]));
    return { ...rows, node: made.input, fields, order: made.order };
  };
  const ofThrows = ({ input, failures }: ThrowSites): ThrowSites => {
    const outputs = failures.flatMap(({ when, message }) => [when, message]).map((expr) => ({ name: '', expr }));
    const made = change({ input, outputs, order: [] });
    const exprAt = (at: number): Output['expr'] => (made.outputs[at] as Output).expr;
    return {
      input: made.input,
      failures: failures.map((failure, at) => ({ ...failure, when: exprAt(2 * at), message: exprAt(2 * at + 1) })),
    };
  };
  return {
    loads: loads.map((load) => ({ ...load, result: { ...load.result, query: change(load.result.query) } })),
    guarded: guarded.map(ofThrows),
    audits: audits.map((audit) => ({ ...audit, count: ofRelation(audit.count), sample: ofRelation(audit.sample) })),
    metrics: metrics.map((metric) => ({ ...metric, values: ofRelation(metric.values) })),
  };
}

export function queriesOf(roots: Roots): Query[] {
  const queries: Query[] = [];
  mapRoots(roots, (query) => queries[queries.push(query) - 1] as Query);
  return queries;
}

/**
 * Makes a rewriting of trees from the top down, which goes on into shared queries. A node or a query that is met twice
 * stays one. `replace` gives nothing for a node that is only to have its inputs rewritten.
 */
export function rewriting(
  replace: (node: PlanNode, rewrite: (node: PlanNode) => PlanNode) => PlanNode | undefined,
  ofShared = (shared: Shared): Shared => shared,
): (node: PlanNode) => PlanNode {
  const [nodes, queries] = [new Map<PlanNode, PlanNode>(), new Map<Shared, Shared>()];
  const inside = (node: PlanNode): PlanNode => {
    if (node.kind !== 'shared') return mapInputs(node, rewrite);
    if (!queries.has(node.shared)) {
      const { query, ...others } = ofShared(node.shared);
      queries.set(node.shared, { ...others, query: { ...query, input: rewrite(query.input) } });
    }
    return { ...node, shared: queries.get(node.shared) as Shared };
  };
  const rewrite = (node: PlanNode): PlanNode => {
    if (!nodes.has(node)) nodes.set(node, replace(node, rewrite) ?? inside(node));
    return nodes.get(node) as PlanNode;
  };
  return rewrite;
}

export const withInputs = (roots: Roots, rewrite: (node: PlanNode) => PlanNode): Roots =>
  mapRoots(roots, (query) => ({ ...query, input: rewrite(query.input) }));

/** The roots with all that they read in their trees: the datasets that functions use, and the limit of each sample. */
export function explicitRoots({ scalars, ...plan }: JobPlan): Roots {
  const audits = plan.audits.map((audit) => {
    const { sample, onFailure, count } = audit;
    const node = { kind: 'limit', input: sample.node, order: sample.order, count: SAMPLE_ROWS } as const;
    // The others never ask for theirs.
    return { ...audit, sample: onFailure === 'fail' || onFailure === 'warn' ? { ...sample, node } : count };
  });
  const attach = (query: Query): Query =>
    columnsIn(allExprs(query)).some((column) => scalars.ownerOf(column)) ? scalars.attach(query) : query;
  const inShared = rewriting(
    () => undefined,
    (shared) => ({ ...shared, query: attach(shared.query) }),
  );
  return withInputs(mapRoots({ ...plan, audits }, attach), inShared);
}

/** The shared queries that these trees lead to, each after those that it uses, with the number of its uses. */
export function sharedIn(trees: readonly PlanNode[], found = new Map<Shared, number>()): Map<Shared, number> {
  for (const node of trees.flatMap((tree) => nodesOf(tree))) {
    if (node.kind !== 'shared') continue;
    if (!found.has(node.shared)) sharedIn([node.shared.query.input], found);
    found.set(node.shared, (found.get(node.shared) ?? 0) + 1);
  }
  return found;
}

export const allNodes = (trees: readonly PlanNode[]): PlanNode[] =>
  [...trees, ...[...sharedIn(trees).keys()].map(({ query }) => query.input)].flatMap((tree) => nodesOf(tree));

export const treesOf = (roots: Roots): PlanNode[] => queriesOf(roots).map(({ input }) => input);

/** What makes a plan of these roots alone. Rows that have only one use left are no longer stored. */
export function planOf(given: Roots): Partial<JobPlan> {
  const uses = sharedIn(treesOf(given));
  const roots = withInputs(
    given,
    rewriting(
      () => undefined,
      (shared) => ({ ...shared, isStored: shared.isStored && uses.get(shared) !== 1 }),
    ),
  );
  const refer = (): never => {
    throw new Error('The plan is finished.');
  };
  const shared = [...sharedIn(treesOf(roots)).keys()].map((each) => ({ shared: each, refer }));
  return { ...roots, shared, scalars: new Scalars(), warnings: [] };
}
