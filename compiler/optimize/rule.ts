import type { PlanNode, Query } from '../plan/nodes.ts';
import type { FactsOf } from '../plan/source-facts.ts';
import { exprsOf, mapInputs, queryExprs } from '../plan/traverse.ts';
import type { Dialect } from '../sql/dialect.ts';
import type { Expr } from '../terms/expr.ts';
import type { Estimator } from './estimate.ts';
import type { IsUnique } from './keys.ts';

/** What a rule may go by, besides the query. */
export interface RuleContext extends Estimator {
  readonly dialect: Dialect;
  /** A build knows nothing of its sources. */
  readonly facts?: FactsOf | undefined;
  readonly isUnique: IsUnique;
  readonly makesViews?: true | undefined;
}

type Kind = PlanNode['kind'];

interface AnyRule {
  readonly name: string;
  /** Without it the SQL could be wrong or too large, so it runs even when optimizing is off. */
  readonly required?: true;
  /** Whether it is of use at all, if that depends on the engine. */
  isFor?(context: RuleContext): boolean | undefined;
}

/** A rewrite of one node that keeps its rows. The driver gives it each node of its kinds, from the leaves up. */
export type NodeRule<On extends Kind = Kind> = RuleOn<Extract<PlanNode, { kind: On }>> & AnyRule;

interface RuleOn<Node extends PlanNode> {
  readonly on: readonly Node['kind'][];
  /** Gives nothing to leave the node as it is. */
  rewrite(node: Node, context: RuleContext): PlanNode | undefined;
}

/** A rewrite that carries something up or down the tree, and so walks it by itself. */
export interface QueryRule extends AnyRule {
  /** It is skipped for a query with no node of these kinds. */
  readonly on?: readonly Kind[];
  apply(query: Query, context: RuleContext): Query;
}

export type Rule = NodeRule | QueryRule;

/** Rewrites a query from the top. `above` is what the nodes above use. */
export function rewriteDownward(
  query: Query,
  rewrite: (node: PlanNode, above: readonly Expr[]) => PlanNode | undefined,
): Query {
  const visit = (given: PlanNode, above: readonly Expr[]): PlanNode => {
    const node = rewrite(given, above) ?? given;
    const used = [...(node.kind === 'aggregate' ? [] : above), ...exprsOf(node)];
    return mapInputs(node, (input) => visit(input, used));
  };
  return { ...query, input: visit(query.input, queryExprs(query)) };
}
