import type { EngineKind } from '../engine-kind.ts';
import { withGuardInside } from '../expression/guards.ts';
import { rewriter, withArgs } from '../expression/rewrite.ts';
import { formOf } from '../functions/forms.ts';
import type { Call, Expr } from '../terms/expr.ts';
import { isCall } from '../terms/expr.ts';
import { bodyOf, freeNames, isParameterName, parameterNames } from '../terms/lambdas.ts';
import { visitAll } from '../terms/visit.ts';

// Which expressions are worth computing once, and how one that can fail is made safe to move.

/** An expression is named once repeating it would cost this many characters. */
const WORTH_A_NAME = 70;
/** Inside a lambda a name costs an array for each element. */
const WORTH_A_NAME_IN_A_LAMBDA = 240;
/** Parsers refuse expressions that nest much deeper. */
const DEEPEST = 40;

interface Search {
  /** Also those that could fail if they were computed for every row. */
  readonly evenGuarded?: boolean;
  /** The lambda whose body is searched. Without one, what is found uses no parameter at all. */
  readonly inside?: Call;
  /** That lambda is a `map`'s, where a name costs only another pass over the array. */
  readonly isMapped?: boolean;
}

export function findRepeats(
  roots: readonly Expr[],
  engine: EngineKind,
  { evenGuarded, inside, isMapped }: Search = {},
): Set<Expr> {
  const nodes = visitAll(roots);
  const uses = new Map<Expr, number>();
  /** What a lambda would work out again for each element, though it is the same for all. */
  const invariants = new Set<Expr>();
  const count = (expr: Expr, times: number): void => void uses.set(expr, (uses.get(expr) ?? 0) + times);
  const isHere = inside ? placeIn(inside) : (node: Expr): boolean => freeNames(node).length === 0;
  for (const root of roots) count(root, 1);
  for (const node of nodes) {
    if (node.kind !== 'call') continue;
    for (const [at, times] of formOf(node, engine).uses.entries()) count(node.args[at] as Expr, times);
    if (freeNames(node).some(isParameterName) && !isHere(node))
      for (const arg of node.args) if (isHere(arg) && isCostly(arg)) invariants.add(arg);
  }
  const repeats = new Set<Expr>();
  const facts = new Map<Expr, { length: number; depth: number; guarded: boolean }>();
  for (const node of nodes) {
    if (node.kind !== 'call') {
      facts.set(node, { length: node.kind === 'literal' ? String(node.value).length : 8, depth: 0, guarded: false });
      continue;
    }
    const form = formOf(node, engine);
    const args = node.args.flatMap((arg) => facts.get(arg) ?? []);
    const own = {
      length: args.reduce((sum, arg, at) => sum + arg.length * (form.uses[at] ?? 0), form.length),
      depth: 1 + args.reduce((most, arg) => Math.max(most, arg.depth), 0),
      // Narrow arithmetic is safe only inside its `try`.
      guarded: node.guard !== undefined || node.name.startsWith('narrow') || args.some((arg) => arg.guarded),
    };
    const isMovable =
      isHere(node) &&
      node.name !== 'lambda' &&
      node.name !== 'fail' &&
      // It is there so that only the rows which need it pay for it.
      node.name !== 'apply' &&
      !form.isAggregate &&
      (evenGuarded || !own.guarded);
    const pays =
      ((uses.get(node) ?? 1) - 1) * own.length >= (inside && !isMapped ? WORTH_A_NAME_IN_A_LAMBDA : WORTH_A_NAME) ||
      own.depth >= DEEPEST ||
      (invariants.has(node) && (!inside || own.length >= WORTH_A_NAME));
    if (isMovable && pays) repeats.add(node);
    // What uses no parameter of this lambda gets its name further out.
    const isNamed =
      repeats.has(node) || (inside && !freeNames(node).some((name) => parameterNames(inside).includes(name)));
    facts.set(node, isNamed ? { ...own, length: 8, depth: 0, guarded: false } : own);
  }
  return repeats;
}

/** Tells whether an expression uses a parameter of this lambda, and none of a lambda inside it. */
function placeIn(lambda: Call): (node: Expr) => boolean {
  const reached = new Set<Expr>();
  const visit = (node: Expr): void => {
    if (reached.has(node) || hidesNamesOf(lambda, node)) return;
    reached.add(node);
    if (node.kind === 'call') for (const arg of node.args) visit(arg);
  };
  visit(bodyOf(lambda));
  const [own, outer] = [parameterNames(lambda), freeNames(lambda)];
  return (node) =>
    reached.has(node) &&
    freeNames(node).some((name) => own.includes(name)) &&
    freeNames(node).every((name) => own.includes(name) || outer.includes(name));
}

/** Whether `node` is a lambda in which a name means something else than in `lambda`. */
export function hidesNamesOf(lambda: Call, node: Expr): boolean {
  return (
    isCall(node, 'lambda') &&
    parameterNames(node).some((name) => parameterNames(lambda).includes(name) || freeNames(lambda).includes(name))
  );
}

function isCostly(expr: Expr): boolean {
  const isLookup = (part: Expr): boolean =>
    part.kind !== 'call' || ['field', 'present', 'retype', 'isNull', 'not'].includes(part.name);
  const parts = visitAll([expr]);
  return !parts.every(isLookup) && parts.some((part) => part.kind === 'column' || part.kind === 'variable');
}

/**
 * A call that can fail is safe inside its `case`. Moved out of it, or in an `and` that an engine may
 * reorder, it must carry its guard along: an operand that is null for the other rows.
 */
export function keepGuards(roots: readonly Expr[], moving: ReadonlySet<Expr>): (expr: Expr) => Expr {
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
