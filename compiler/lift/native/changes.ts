// Which objects a function may change, and when.
import { types } from 'node:util';

import { Problem } from '../../diagnostics/problem.ts';
import type { Lifter } from '../lifter.ts';
import type { Value } from '../value.ts';
import { describeValue } from '../value.ts';
import { OUTSIDE_HINT } from './outside-state.ts';

export function changesOutside(): Problem {
  return new Problem('impure', 'This changes an object from outside the function.', OUTSIDE_HINT);
}

export function changedUnderCondition(target: object, Kind = Problem): Problem {
  return new Kind(
    'unsupported',
    `This may change ${describeValue(target)} for some rows only, and etlc cannot follow its state.`,
    'Under a condition that depends on the row, change only plain objects, arrays and instances of your own classes.',
  );
}

/** Must come before a change. A function may change only what it made, and the heap can undo only plain properties. */
export function prepareChange(
  lifter: Lifter,
  target: Value,
  of: 'properties' | 'anything' = 'properties',
): asserts target is object {
  const { heap } = lifter.flow;
  if (lifter.isOwnFunction(target))
    throw new Problem(
      'unsupported',
      'etlc cannot compile a property that is set on a function.',
      'Keep the value in an object.',
    );
  if (!heap.owns(target) || typeof target === 'function') throw changesOutside();
  if (of === 'anything' && !heap.isFresh(target)) throw changedUnderCondition(target);
  const problem = lifter.immutable.get(target);
  if (problem) throw problem();
  if (!ArrayBuffer.isView(target) && !types.isProxy(target)) heap.touch(target);
}
