import { EtlcError } from '../diagnostics/etlc-error.ts';
import type { Span } from '../diagnostics/place.ts';
import { WAY_OUT } from '../diagnostics/problem.ts';
import { type Budget, withBudget } from '../terms/budget.ts';
import { FatalProblem } from './problems.ts';

/** Each piece of syntax that is evaluated, condition that is tested, and expression that is built or visited is one. */
const MOST_OPERATIONS = 5_000_000;
/** A function that took fewer to translate is never what makes optimizing slow. */
const COSTLY = 10_000;

export class OverBudget extends FatalProblem {
  constructor() {
    super(
      'engineLimit',
      `This function takes more than ${MOST_OPERATIONS.toLocaleString('en-US')} operations to compile.`,
      `Write a simpler formula, or work out tables outside the function. ${WAY_OUT}`,
    );
  }
}

/** The work that the functions of one job may take: so much to translate each, and as much again to optimize it. */
export class Budgets {
  readonly #costly: { readonly span: Span | undefined; readonly spent: number }[] = [];

  translating<T>(span: Span | undefined, work: () => T): T {
    const budget: Budget = { left: MOST_OPERATIONS, refusal: () => new OverBudget() };
    const result = withBudget(budget, work);
    const spent = MOST_OPERATIONS - budget.left;
    if (spent > COSTLY) this.#costly.push({ span, spent });
    return result;
  }

  /** The rules work on all of a query's functions at once, so the costliest is blamed. */
  optimizing<T>(work: () => T): T {
    const [costliest] = this.#costly.toSorted((a, b) => b.spent - a.spent);
    const refusal = (): Error => new EtlcError([new OverBudget().toDiagnostic(costliest?.span)]);
    return withBudget(costliest && { left: MOST_OPERATIONS * this.#costly.length, refusal }, work);
  }
}
