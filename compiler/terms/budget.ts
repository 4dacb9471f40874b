// Bounds the compiling of a function. It counts work and not time, so that a build is the same on every machine.

export interface Budget {
  left: number;
  readonly refusal: () => Error;
}

let current: Budget | undefined;

/** Once the budget is used up this throws each time, so that no `catch` on the way can carry on. */
export function spend(operations = 1): void {
  if (!current) return;
  current.left -= operations;
  if (current.left < 0) throw current.refusal();
}

export function withBudget<T>(budget: Budget | undefined, work: () => T): T {
  const outer = current;
  current = budget;
  try {
    return work();
  } finally {
    current = outer;
  }
}
