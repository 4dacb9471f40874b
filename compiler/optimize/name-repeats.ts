import type { EngineKind } from '../engine-kind.ts';
import { shorteningCase } from '../expression/compared-case.ts';
import { inOwnForms } from '../expression/own-forms.ts';
import { rewriter, withArgs } from '../expression/rewrite.ts';
import type { Definition, PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapExprs, mapNodes, mapQueryExprs, queryExprs } from '../plan/traverse.ts';
import { type Expr, newColumn, originOf, ref } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { loweringFolds } from './lower-folds.ts';
import { namingInLambdas } from './name-in-lambdas.ts';
import { findRepeats, keepGuards } from './repeats.ts';
import type { QueryRule } from './rule.ts';

/**
 * Computes a repeated expression once, in a step below. Engines do not, and without this a chain of
 * `x = x + x` would double the SQL at each step.
 */
export const nameRepeats: QueryRule = {
  name: 'name-repeats',
  required: true,
  apply(query, { dialect }) {
    const { engine } = dialect;
    const input = mapNodes(query.input, (node) => {
      // A join's condition reads two inputs, so nothing of it can go below.
      if (!('input' in node)) {
        const inLambdas = readying(exprsOf(node), engine);
        const guard = keepGuards(exprsOf(node).map(inLambdas), new Set());
        return mapExprs(node, (expr) => guard(inLambdas(expr)));
      }
      const { below, rewrite } = share(node.input, exprsOf(node), engine);
      return mapExprs({ ...node, input: below }, rewrite);
    });
    const { below, rewrite } = share(input, queryExprs(query), engine);
    return mapQueryExprs({ ...query, input: below }, rewrite);
  },
};

function readying(roots: readonly Expr[], engine: EngineKind): (expr: Expr) => Expr {
  const [lower, name] = [loweringFolds(roots, engine), namingInLambdas(engine)];
  const own = inOwnForms(roots.map(lower), engine);
  const shorten = shorteningCase(roots.map(lower).map(own));
  return (expr) => name(shorten(own(lower(expr))));
}

function share(
  input: PlanNode,
  roots: readonly Expr[],
  engine: EngineKind,
): { below: PlanNode; rewrite: (expr: Expr) => Expr } {
  const inLambdas = readying(roots, engine);
  const bound = roots.map(inLambdas);
  const guarding = keepGuards(bound, findRepeats(bound, engine, { evenGuarded: true }));
  const guard = (expr: Expr): Expr => guarding(inLambdas(expr));
  const repeats = findRepeats(roots.map(guard), engine);
  const layers: Definition[][] = [];
  const layerOf = new Map<Expr, number>();
  const columns = new Map<Expr, Expr>();
  const replace = rewriter((expr) => columns.get(expr));
  for (const expr of visitAll(roots.map(guard))) {
    if (expr.kind !== 'call') continue;
    const layer = Math.max(0, ...new Set(expr.args.map((arg) => layerOf.get(arg) ?? 0)));
    layerOf.set(expr, repeats.has(expr) ? layer + 1 : layer);
    if (!repeats.has(expr)) continue;
    const column = newColumn(nameFor(expr), expr.type);
    layers[layer] = [...(layers[layer] ?? []), { column, expr: withArgs(expr, expr.args.map(replace), undefined) }];
    columns.set(expr, ref(column));
  }
  return {
    below: layers.reduce<PlanNode>((node, definitions) => ({ kind: 'compute', input: node, definitions }), input),
    rewrite: (expr) => replace(guard(expr)),
  };
}

/** The user's own name for it, or else one after the first variable or column in it. */
function nameFor(expr: Expr): string {
  const own = originOf(expr).name;
  if (own !== undefined) return own;
  const parts = visitAll([expr]);
  const variable = parts.findLast((part) => part.kind === 'call' && originOf(part).name !== undefined);
  const column = parts.find((part) => part.kind === 'column');
  const base = (variable ? originOf(variable).name : column?.column.name)?.replace(/_(test|value)$/, '');
  return [base ?? [], expr.type.kind === 'boolean' ? 'test' : 'value'].flat().join('_');
}
