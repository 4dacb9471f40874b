import type { EngineKind } from '../engine-kind.ts';
import { withGuardInside } from '../expression/guards.ts';
import { rewriter, withArgs } from '../expression/rewrite.ts';
import { formOf } from '../functions/forms.ts';
import type { Definition, PlanNode } from '../plan/nodes.ts';
import { exprsOf, mapExprs, mapNodes, mapQueryExprs, queryExprs } from '../plan/traverse.ts';
import { type Expr, newColumn, originOf, ref } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import type { Rule } from './rule.ts';

/** An expression is named once repeating it would cost this many characters. */
const WORTH_A_NAME = 70;

/** Parsers refuse expressions that nest much deeper. */
const DEEPEST = 40;

/**
 * Computes a repeated expression once, in a step below. Engines do not, and without this a chain of
 * `x = x + x` would double the SQL at each step.
 */
export const nameRepeats: Rule = {
  name: 'name-repeats',
  required: true,
  apply(query, { engine }) {
    const input = mapNodes(query.input, (node) => {
      // A join's condition reads two inputs, so nothing of it can go below.
      if (!('input' in node)) return mapExprs(node, keepGuards(exprsOf(node), new Set()));
      const { below, rewrite } = share(node.input, exprsOf(node), engine);
      return mapExprs({ ...node, input: below }, rewrite);
    });
    const { below, rewrite } = share(input, queryExprs(query), engine);
    return mapQueryExprs({ ...query, input: below }, rewrite);
  },
};

function share(
  input: PlanNode,
  roots: readonly Expr[],
  engine: EngineKind,
): { below: PlanNode; rewrite: (expr: Expr) => Expr } {
  const guard = keepGuards(roots, findRepeats(roots, engine, true));
  const repeats = findRepeats(roots.map(guard), engine, false);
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

/** With `evenGuarded`, also those that could fail if they were computed for every row. */
function findRepeats(roots: readonly Expr[], engine: EngineKind, evenGuarded: boolean): Set<Expr> {
  const nodes = visitAll(roots);
  const uses = new Map<Expr, number>();
  const count = (expr: Expr, times: number): void => void uses.set(expr, (uses.get(expr) ?? 0) + times);
  for (const root of roots) count(root, 1);
  for (const node of nodes)
    if (node.kind === 'call')
      for (const [at, times] of formOf(node, engine).uses.entries()) count(node.args[at] as Expr, times);

  const repeats = new Set<Expr>();
  const facts = new Map<Expr, { length: number; depth: number; free: readonly Expr[]; guarded: boolean }>();
  for (const node of nodes) {
    if (node.kind !== 'call') {
      facts.set(node, {
        length: node.kind === 'literal' ? String(node.value).length : 8,
        depth: 0,
        free: node.kind === 'variable' ? [node] : [],
        guarded: false,
      });
      continue;
    }
    const form = formOf(node, engine);
    const args = node.args.flatMap((arg) => facts.get(arg) ?? []);
    const own = {
      length: args.reduce((sum, arg, at) => sum + arg.length * (form.uses[at] ?? 0), form.length),
      depth: 1 + args.reduce((most, arg) => Math.max(most, arg.depth), 0),
      free: [...new Set(args.flatMap((arg) => arg.free))].filter(
        (name) => node.name !== 'lambda' || name !== node.args[0],
      ),
      // Narrow arithmetic is safe only inside its `try`.
      guarded: node.guard !== undefined || node.name.startsWith('narrow') || args.some((arg) => arg.guarded),
    };
    const isMovable =
      own.free.length === 0 &&
      node.name !== 'lambda' &&
      node.name !== 'fail' &&
      !form.isAggregate &&
      (evenGuarded || !own.guarded);
    const pays = ((uses.get(node) ?? 1) - 1) * own.length >= WORTH_A_NAME || own.depth >= DEEPEST;
    if (isMovable && pays) repeats.add(node);
    facts.set(node, repeats.has(node) ? { ...own, length: 8, depth: 0 } : own);
  }
  return repeats;
}

/**
 * A call that can fail is safe inside its `case`. Moved out of it, or in an `and` that an engine may
 * reorder, it must carry its guard along: an operand that is null for the other rows.
 */
function keepGuards(roots: readonly Expr[], moving: ReadonlySet<Expr>): (expr: Expr) => Expr {
  const unordered = visitAll(roots).filter(
    (node) => moving.has(node) || (node.kind === 'call' && (node.name === 'and' || node.name === 'or')),
  );
  const exposed = new Set(visitAll(unordered, true));
  return rewriter((expr, rewrite) => {
    if (expr.kind !== 'call' || !expr.guard) return undefined;
    const args = expr.args.map(rewrite);
    if (!exposed.has(expr)) return withArgs(expr, args, expr.guard);
    return withGuardInside(expr, args, rewrite(expr.guard));
  });
}
