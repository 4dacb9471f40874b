// An array from `filter`, or from `push` under a condition, has elements that only some rows have.
import { Problem } from '../diagnostics/problem.ts';
import { isLiteral } from '../expression/expr.ts';
import { arithmetic } from './arithmetic.ts';
import type { Lifter } from './lifter.ts';
import { merge } from './merge.ts';
import { ABSENT, Choice, holds, type Value } from './value.ts';

export function isAlwaysThere(element: Value): boolean {
  return (
    !(element instanceof Choice || element === ABSENT) ||
    isLiteral(
      holds(element, (leaf) => leaf === ABSENT),
      false,
    )
  );
}

export function requireDense(elements: readonly Value[], use: string): void {
  if (elements.every(isAlwaysThere)) return;
  throw new Problem(
    'unsupported',
    `Which elements or keys this has depends on the row, so it cannot be ${use}.`,
    'Use find(), some(), includes(), join(), length or a loop.',
  );
}

/** Runs `use` for the rows that have the element, and `otherwise` for the others. */
export function ifThere(
  lifter: Lifter,
  element: Value,
  use: (value: Value) => Value,
  otherwise: () => Value = () => ABSENT,
): Value {
  if (isAlwaysThere(element)) return use(lifter.flow.narrow(element));
  return lifter.flow.branch(
    holds(element, (leaf) => leaf !== ABSENT),
    () => use(withoutAbsent(element)),
    otherwise,
  );
}

export function countOf(lifter: Lifter, elements: readonly Value[]): Value {
  const uncertain = elements.filter((element) => !isAlwaysThere(element));
  return uncertain.reduce((sum, element) => {
    const one = ifThere(
      lifter,
      element,
      () => 1,
      () => 0,
    );
    return typeof sum === 'number' && typeof one === 'number' ? sum + one : arithmetic(lifter, '+', sum, one);
  }, elements.length - uncertain.length);
}

function withoutAbsent(element: Value): Value {
  if (!(element instanceof Choice)) return element;
  const options = [...element.arms, { when: undefined, value: element.otherwise }].filter(
    ({ value }) => value !== ABSENT,
  );
  const last = options.pop();
  return merge(
    options.flatMap(({ when, value }) => (when ? { when, value: withoutAbsent(value) } : [])),
    withoutAbsent(last?.value),
  );
}
