import { type Arm, choose } from '../expression/choose.ts';
import { alignValues } from '../expression/exactness.ts';
import { and } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { BOOLEAN } from '../terms/types.ts';
import { mayHaveChanged, mergedArray } from './state/backing.ts';
import { asSym, Choice, isScalar, POISON, Sym, symbolic, UNSET, type Value } from './value.ts';

/** The value of the first arm whose condition holds: a `case` if SQL can hold it, else a choice. */
export function merge(given: readonly Arm<Value>[], fallback: Value): Value {
  const arms = given.filter((arm) => arm.value !== UNSET);
  const otherwise = fallback === UNSET && arms.length > 0 ? arms.pop()?.value : fallback;
  while (arms.length > 0 && Object.is(arms.at(-1)?.value, otherwise)) arms.pop();
  const [first] = arms;
  if (!first) return otherwise;

  const values = [...arms.map((arm) => arm.value), otherwise];
  if (values.includes(POISON)) return POISON;
  if (values.every((value) => (value instanceof Sym ? !mayHaveChanged(value) : isScalar(value)))) {
    const merged = mergeScalars(arms, (values as Sym[]).map(asSym));
    if (merged) return merged.value;
  }
  if (
    arms.length === 1 &&
    first.value instanceof Choice &&
    first.value.arms.length === 1 &&
    first.value.otherwise === otherwise
  ) {
    return new Choice(
      first.value.arms.map(({ when, value }) => ({ when: and(first.when, when), value })),
      otherwise,
    );
  }
  return otherwise instanceof Choice
    ? new Choice([...arms, ...otherwise.arms], otherwise.otherwise)
    : new Choice(arms, otherwise);
}

/** The value with `to` wherever it, or an arm of it, is `from`. */
export function replaceLeaf(value: Value, from: Value, to: Value): Value {
  if (!(value instanceof Choice)) return value === from ? to : value;
  return merge(
    value.arms.map((arm) => ({ when: arm.when, value: replaceLeaf(arm.value, from, to) })),
    replaceLeaf(value.otherwise, from, to),
  );
}

function mergeScalars(arms: readonly Arm<Value>[], syms: readonly Sym[]): { value: Value } | undefined {
  const aligned = alignValues(syms.map((sym) => sym.expr));
  if (!aligned) return undefined;
  const expr = choose(
    arms.map(({ when }, at) => ({ when, value: aligned.exprs[at] as Expr })),
    aligned.exprs.at(-1) as Expr,
    aligned.type,
  );

  // Only the arms that can be null have a say in whether that null is `undefined`.
  const nullable = syms.flatMap((sym, at) =>
    sym.expr.type.nullable ? { when: arms[at]?.when as Expr, value: sym.missing } : [],
  );
  const last = nullable.pop();
  const value = symbolic(expr, last && choose(nullable, last.value, BOOLEAN));
  return { value: value instanceof Sym && expr.type.kind === 'array' ? mergedArray(value, syms) : value };
}
