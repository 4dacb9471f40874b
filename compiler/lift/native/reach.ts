import { types } from 'node:util';
import type { Problem } from '../../diagnostics/problem.ts';
import type { Lifter } from '../lifter.ts';
import type { Fn, Value } from '../value.ts';
import { isObject, Unknowable } from '../value.ts';
import type { Contents } from './contents.ts';
import { contentsOf, valuesIn } from './contents.ts';
import { effectOf, isStandard } from './standard.ts';

/** All that native code could get at from some values. */
export class Reach {
  readonly objects = new Map<object, Contents>();
  /** Whether it has a function that only the evaluator can run. */
  callsBack = false;
  /** Whether it has code whose effects are not known. */
  runsCode = false;

  constructor(
    private readonly lifter: Lifter,
    /** Whose work it is, for errors. */
    private readonly refuse: () => Problem,
  ) {}

  /** Throws if anything in reach is not what JavaScript would have there for every row. */
  add(roots: readonly Value[]): this {
    const { lifter } = this;
    const pending = [...roots];
    while (pending.length > 0) {
      const value = pending.pop();
      if (lifter.isStandInFor(value)) throw value instanceof Unknowable ? value.problem() : this.refuse();
      if (!isObject(value) || this.objects.has(value)) continue;
      if (lifter.isOwnFunction(value)) this.callsBack = true;
      else if (
        typeof value === 'function'
          ? effectOf(value as Fn, undefined) !== 'none'
          : types.isProxy(value) || types.isGeneratorObject(value)
      )
        this.runsCode = true;
      if (lifter.isOwnFunction(value) || isStandard(value)) continue;
      lifter.requireUsable(value);
      const contents = contentsOf(value);
      this.objects.set(value, contents);
      for (const inner of [...valuesIn(contents), ...(lifter.held.get(value) ?? [])]) pending.push(inner);
    }
    return this;
  }
}
