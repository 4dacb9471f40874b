import { isLiteral } from '../terms/expr.ts';
import type { Lifter } from './lifter.ts';
import { replaceLeaf } from './merge.ts';
import type { Cell } from './scope.ts';
import { isOtherThan, UNSET, type Value } from './value.ts';

/** A way of leaving a block early. Each is a distinct object, so that they merge into a choice. */
export interface Jump {
  readonly jump: 'none' | 'return' | 'break' | 'continue';
}

const NONE: Jump = { jump: 'none' };
export const RETURN: Jump = { jump: 'return' };

/**
 * Which rows have left the code being run, and how. It is kept as a variable, so `return`, `break`
 * and `continue` under a condition merge as any assignment does.
 */
export class Exits {
  readonly #pending: Cell;

  constructor(private readonly lifter: Lifter) {
    this.#pending = lifter.own({ value: NONE });
  }

  take(jump: Jump): void {
    this.#set(jump);
  }

  /** Lets the rows that took this jump go on from here. */
  land(jump: Jump): void {
    this.#set(replaceLeaf(this.#pending.value, jump, NONE));
  }

  /** Runs steps in order, each for the rows that have not left. A step returns false to end the run. */
  sequence(step: (index: number) => boolean): void {
    this.lifter.flow.cases((arm) => {
      for (let index = 0; ; index++) {
        const pending = this.#pending.value;
        const hasLeft = isOtherThan(pending, NONE);
        if (!isLiteral(hasLeft, false)) {
          if (arm(hasLeft, () => this.#set(replaceLeaf(pending, NONE, UNSET)))) return undefined;
          this.#set(NONE);
        }
        if (!step(index)) return undefined;
      }
    });
  }

  unlessLeft(work: () => void): void {
    this.sequence(() => {
      work();
      return false;
    });
  }

  /** Runs `work` for all rows, as `finally` does. A jump that it takes replaces the one that was pending. */
  regardless(work: () => void): void {
    const pending = this.#pending.value;
    this.#set(NONE);
    work();
    this.#set(replaceLeaf(this.#pending.value, NONE, pending));
  }

  #set(value: Value): void {
    if (this.#pending.value !== value) this.lifter.flow.heap.write(this.#pending, 'value', value);
  }
}
