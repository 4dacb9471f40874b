import type { Condition } from '../../compiler/entry/plans.ts';

const ANY_ROW: Condition = { kind: 'and', terms: [] };

export const isPending = (condition: Condition): boolean =>
  condition.kind === 'pending' || ('terms' in condition && condition.terms.some(isPending));

/** Puts in the values that a condition waits for. Gives nothing for one that no row meets. */
export async function settled(
  condition: Condition,
  ask: (query: string) => Promise<unknown[][]>,
): Promise<Condition | undefined> {
  if ('terms' in condition) {
    const terms: Condition[] = [];
    for (const term of condition.terms) {
      const own = await settled(term, ask);
      if (own) terms.push(own);
      else if (condition.kind === 'and') return undefined;
    }
    return condition.kind === 'or' && terms.length === 0 ? undefined : { kind: condition.kind, terms };
  }
  if (condition.kind !== 'pending') return condition;
  const [[marked] = []] = await ask(condition.query);
  if (typeof marked !== 'string') return undefined;
  const value = marked.slice(1);
  if (condition.test) return { kind: 'compare', ...condition.test, values: [value] };
  return value === 'true' ? ANY_ROW : undefined;
}
