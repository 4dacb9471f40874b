import { Problem } from '../diagnostics/problem.ts';
import { constant } from '../expression/literals.ts';
import { Unreachable } from './flow.ts';
import type { Lifter } from './lifter.ts';
import { isPlainObject, isScalar, Poisoned, type Value } from './value.ts';

type Native = (...args: Value[]) => Value;

const methods = (owner: object, names: string): Value[] => names.split(' ').map((name) => Reflect.get(owner, name));

const UNREPEATABLE = new Set<Value>([
  Math.random,
  Date.now,
  Date,
  performance.now,
  crypto.randomUUID,
  crypto.getRandomValues,
  process.hrtime,
  process.hrtime.bigint,
]);

const MUTATORS = new Set<Value>([
  ...methods(Array.prototype, 'push pop shift unshift splice sort reverse fill copyWithin'),
  ...methods(Set.prototype, 'add delete clear'),
  ...methods(Map.prototype, 'set delete clear'),
  ...methods(
    Date.prototype,
    Object.getOwnPropertyNames(Date.prototype)
      .filter((name) => name.startsWith('set'))
      .join(' '),
  ),
]);

/** These give a new array or object, which the function may then change. */
const MAKERS = new Set<Value>([
  ...methods(Array.prototype, 'slice concat flat toSorted toReversed toSpliced with splice'),
  ...methods(String.prototype, 'split'),
  ...methods(Array, 'of from'),
  ...methods(JSON, 'parse'),
  Array,
  structuredClone,
]);

/** Runs JavaScript on known values. If it throws, so would the function for the rows that get here. */
export function natively<T>(lifter: Lifter, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof Problem || error instanceof Poisoned || error instanceof Unreachable) throw error;
    return lifter.flow.fail(constant(error instanceof Error ? error.message : String(error)), lifter.span);
  }
}

/** Calls a function once, at build time, in place of once a row. That must make no difference. */
export function callNative(lifter: Lifter, fn: Native, self: Value, args: readonly Value[]): Value {
  if (UNREPEATABLE.has(fn)) throw unrepeatable(fn.name);
  if (MUTATORS.has(fn)) prepareChange(lifter, self);
  const { heap } = lifter.flow;
  const owned = args.filter((arg) => heap.owns(arg));
  for (const arg of owned) if (Array.isArray(arg) || isPlainObject(arg)) heap.touch(arg);

  const result = natively(lifter, () => Reflect.apply(fn, self, args));
  const isRepeatable = !heap.owns(self) && owned.length === 0 && !args.some((arg) => typeof arg === 'function');
  if (
    isRepeatable &&
    result !== undefined &&
    isScalar(result) &&
    !Object.is(
      result,
      natively(lifter, () => Reflect.apply(fn, self, args)),
    )
  ) {
    throw unrepeatable(fn.name);
  }
  return MAKERS.has(fn) && !isScalar(result) ? lifter.own(result as object) : result;
}

export function construct(lifter: Lifter, Class: Value, args: readonly Value[]): Value {
  if (Class === Date && args.length === 0) throw unrepeatable('new Date');
  return lifter.own(natively(lifter, () => Reflect.construct(Class as new () => object, args)) as object);
}

/** A function may change only what it made. */
export function prepareChange(lifter: Lifter, target: Value): asserts target is object {
  const { heap } = lifter.flow;
  if (!heap.owns(target)) {
    throw new Problem(
      'impure',
      'This changes an object from outside the function.',
      'Rows run apart, on the engine, and share no state. Change a copy, or use groupBy() or distinct().',
    );
  }
  if (Array.isArray(target) || isPlainObject(target)) heap.touch(target);
  else if (!heap.isFresh(target)) {
    throw new Problem(
      'unsupported',
      'Only plain objects and arrays can be changed under a condition that depends on the row.',
      'Use one of those.',
    );
  }
}

export const UNREPEATABLE_HINT =
  'A function must give the same result for the same row. Pass the value in as a parameter.';

function unrepeatable(name: string): Problem {
  return new Problem(
    'impure',
    `${name || 'This function'}() gives another result each time it is called.`,
    UNREPEATABLE_HINT,
  );
}
