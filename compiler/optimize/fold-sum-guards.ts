import { bare, isStrict } from '../expression/call.ts';
import { isOnlyWhen } from '../expression/choose.ts';
import { and, conjunctsOf, isNotNull, isNull } from '../expression/logic.ts';
import { rewriter } from '../expression/rewrite.ts';
import type { Definition, PlanNode } from '../plan/nodes.ts';
import { mapExprs } from '../plan/traverse.ts';
import { type Expr, isCall, ref } from '../terms/expr.ts';
import type { NodeRule } from './rule.ts';

/**
 * A sum is null on an engine just when it has no values. So a count, an `any` or a `max` that only asks whether it has
 * some is answered by the sum itself, and `n > 0 ? sum : null` is one aggregate.
 */
export const foldSumGuards: NodeRule<'compute'> = {
  name: 'fold-sum-guards',
  on: ['compute'],
  rewrite: fold,
};

function fold(node: PlanNode & { kind: 'compute' }): PlanNode | undefined {
  if (node.input.kind !== 'aggregate') return undefined;
  const { aggregates } = node.input;
  const sums = new Map(
    aggregates.flatMap(({ column, expr }) =>
      isCall(expr, 'sum') ? [[spelt(whenPresent(expr.args[0])), ref(column)]] : [],
    ),
  );
  /** The sum that has values just when this aggregate has. */
  const sumLike = (value: Expr, names: readonly string[]): Expr | undefined => {
    const inner = bare(value);
    const { expr }: Partial<Definition> =
      aggregates.find(({ column }) => inner.kind === 'column' && column.id === inner.column.id) ?? {};
    const arg = expr?.kind === 'call' && names.includes(expr.name) ? expr.args[0] : undefined;
    return arg && sums.get(spelt(isCall(expr as Expr, 'anyTrue') ? whenTrue(arg) : whenPresent(arg)));
  };
  return mapExprs(
    node,
    rewriter((expr) => {
      if (expr.kind !== 'call') return undefined;
      const [subject, other] = expr.args as [Expr, Expr | undefined];
      const test = `${expr.name} ${other?.kind === 'literal' ? other.value : ''}`;
      const sum =
        expr.args.length > 2 || !Object.hasOwn(QUESTIONS, test)
          ? undefined
          : sumLike(subject, QUESTIONS[test]?.of ?? []);
      return sum && (QUESTIONS[test]?.asksForNone ? isNull(sum) : isNotNull(sum));
    }),
  );
}

const COUNTS = ['count', 'countDistinct'];

/** By the function and its constant. */
const QUESTIONS: Readonly<Record<string, { readonly of: readonly string[]; readonly asksForNone?: true }>> = {
  'gt 0': { of: COUNTS },
  'ge 1': { of: COUNTS },
  'eq 0': { of: COUNTS, asksForNone: true },
  'lt 1': { of: COUNTS, asksForNone: true },
  'coalesce false': { of: ['anyTrue'] },
  'isNull ': { of: ['min', 'max', 'avg'], asksForNone: true },
};

function whenPresent(given: Expr, depth = 0): Expr {
  const value = bare(given);
  if (depth > 4 || value.kind !== 'call') return isNotNull(value);
  if (isOnlyWhen(value)) return and(whenTrue(value.args[0]), whenPresent(value.args[1], depth + 1));
  const passesNull =
    isStrict(value.name) && ['add', 'subtract', 'multiply', 'divide', 'cast', 'negate'].includes(value.name);
  return passesNull ? and(...value.args.map((arg) => whenPresent(arg, depth + 1))) : isNotNull(value);
}

function whenTrue(test: Expr): Expr {
  if (isOnlyWhen(test)) return and(whenTrue(test.args[0]), whenTrue(test.args[1]));
  const inParts = (term: Expr): Expr =>
    isCall(term, 'not') && isCall(term.args[0], 'isNull') ? whenPresent(term.args[0].args[0], 1) : term;
  return and(...conjunctsOf(test).map(inParts));
}

const spelt = (condition: Expr): string =>
  conjunctsOf(condition)
    .map(({ id }) => id)
    .sort()
    .join();
