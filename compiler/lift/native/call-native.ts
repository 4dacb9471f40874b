// Runs a function once, at build time, in place of once a row. That must make no difference.

import { types } from 'node:util';
import { noteNativeRun } from '../../capture/inspected.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { constant } from '../../expression/literals.ts';
import { isStackOverflow } from '../../terms/depth.ts';
import type { Expr } from '../../terms/expr.ts';
import { invoke } from '../calls.ts';
import { Unreachable } from '../flow.ts';
import type { Lifter } from '../lifter.ts';
import { endlessRecursion, FinalProblem, unrepeatable } from '../problems.ts';
import type { Fn, Value } from '../value.ts';
import { isList, isObject, Poisoned } from '../value.ts';
import { changedUnderCondition, prepareChange } from './changes.ts';
import { isHidden } from './contents.ts';
import { WHOLE } from './outside-state.ts';
import { Reach } from './reach.ts';
import { cannotTakeRow } from './refusals.ts';
import { effectOf, isUnrepeatable } from './standard.ts';
import { changesIn, checkUnseenCall } from './unseen-code.ts';

/** `access` is the getter, setter or trap of a property. */
type How = 'call' | 'new' | 'access';

const SET_PROTOTYPE = Object.getOwnPropertyDescriptor(Object.prototype, '__proto__')?.set;

/** A native call that is under way. */
export interface NativeCall {
  readonly given: readonly Value[];
  readonly reach: Reach;
  /** What a callback threw, which the native code may have caught. */
  thrown?: unknown;
}

/** Runs JavaScript on known values. If it throws, so would the function for the rows that get here. */
export function natively<T>(lifter: Lifter, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof Problem || error instanceof Poisoned || error instanceof Unreachable) throw error;
    // It may be the evaluator that has used up the stack, and no `catch` must take that.
    if (isStackOverflow(error)) throw endlessRecursion();
    const message = error instanceof Error ? error.message : String(error);
    return lifter.flow.fail(printable(message), lifter.span, { value: isObject(error) ? lifter.own(error) : error });
  }
}

const printable = (message: string): Expr => constant(message.replace(/[\0\p{Cs}]/gu, '?'));

export function throwsHere(lifter: Lifter, message: string, Class: ErrorConstructor = TypeError): never {
  return lifter.flow.fail(printable(message), lifter.span, { Class });
}

export function callNative(lifter: Lifter, fn: Fn, self: Value, args: readonly Value[], how: How = 'call'): Value {
  const { heap } = lifter.flow;
  const given = [fn, self, ...args];
  const effect = effectOf(fn, self);
  const reach = new Reach(lifter, () => cannotTakeRow(fn, how === 'new')).add(effect ? given.slice(1) : given);
  if (isUnrepeatable(fn, args, how === 'new'))
    throw how === 'access'
      ? new FinalProblem(
          'impure',
          'This tells of the last match made anywhere, which rows do not share.',
          'Use the result of match() or exec().',
        )
      : unrepeatable(how === 'new' ? `new ${fn.name}` : fn.name);
  if (effect === 'self')
    prepareChange(
      lifter,
      self,
      fn !== SET_PROTOTYPE && (isList(self) || types.isRegExp(self)) ? 'properties' : 'anything',
    );
  if (effect === 'argument' && isObject(args[0])) prepareChange(lifter, args[0], 'anything');
  const inputs = new Map(reach.objects);
  const hidden = [...inputs.keys()].filter(isHidden);
  for (const object of hidden) lifter.cursors.delete(object);
  // A standard function does only what it is known to, unless it is handed code, or state that cannot be seen.
  const isKnown = effect !== undefined && !reach.runsCode && hidden.every((object) => object === self);
  if (!isKnown) checkHidden(lifter, hidden, how === 'call' || how === 'new' ? given : []);
  const mayChange = !isKnown || effect !== 'none' || [...inputs.keys()].some(types.isRegExp);
  if (mayChange)
    for (const object of inputs.keys())
      if (heap.owns(object) && !ArrayBuffer.isView(object) && !types.isProxy(object)) heap.touch(object);

  const run = (): Value => {
    if (!isKnown) noteNativeRun();
    return duringNativeCall(lifter, { given, reach }, () =>
      how === 'new' ? Reflect.construct(fn, args) : Reflect.apply(fn, self, args),
    );
  };
  const result = run();
  const changes = mayChange ? changesIn(inputs) : [];
  for (const { object, internals } of changes.filter(({ object }) => heap.owns(object))) {
    if (internals.length > 0 && !heap.isFresh(object)) throw changedUnderCondition(object, FinalProblem);
    const problem = lifter.immutable.get(object);
    if (problem) throw problem();
  }

  const isRepeatable =
    !isKnown &&
    !reach.callsBack &&
    !changes.some(({ object }) => heap.owns(object)) &&
    !hidden.some((object) => heap.owns(object));
  const made = isKnown
    ? undefined
    : checkUnseenCall(lifter, { fn, self, result, inputs, changes, again: isRepeatable ? run : undefined });
  if (isKnown)
    for (const object of inputs.keys()) if (!heap.owns(object)) lifter.outside.read(object, WHOLE, lifter.stack);
  if (isObject(result))
    adopt(
      lifter,
      result,
      reach,
      given,
      (object) =>
        made?.has(object) ??
        (isKnown ? !types.isWeakMap(self) : isHidden(object) || (how === 'new' && object === result)),
    );
  if (isObject(self) && hidden.includes(self))
    lifter.held.set(self, [...(lifter.held.get(self) ?? []), ...args.filter(isObject)]);
  return result;
}

/** State that cannot be seen cannot be undone, so no row's condition may decide whether code gets at it. */
function checkHidden(lifter: Lifter, hidden: readonly object[], handed: readonly Value[]): void {
  const { flow } = lifter;
  const exposed = hidden.find((object) =>
    flow.heap.owns(object) ? !flow.heap.isFresh(object) : flow.depth > 0 && handed.includes(object),
  );
  if (exposed) throw changedUnderCondition(exposed);
}

function duringNativeCall(lifter: Lifter, call: NativeCall, work: () => Value): Value {
  lifter.nativeCalls.push(call);
  try {
    return natively(lifter, () => {
      try {
        return work();
      } finally {
        // biome-ignore lint/correctness/noUnsafeFinally: it stands in for whatever the native code made of the error
        if (call.thrown) throw call.thrown;
      }
    });
  } finally {
    lifter.nativeCalls.pop();
  }
}

/** How native code calls a function of the evaluator's. It must go on seeing known values alone. */
export function callBack(lifter: Lifter, fn: Fn, self: Value, args: readonly Value[]): Value {
  const call = lifter.nativeCalls.at(-1);
  const lengthOf = (values: readonly Value[]): number =>
    values.reduce<number>((sum, value) => sum + (isList(value) && lifter.flow.heap.owns(value) ? value.length : 0), 0);
  const before = lengthOf(call?.given ?? []);
  try {
    const { result, hasTouched } = lifter.flow.heap.watching(() => lifter.flow.narrow(invoke(lifter, fn, self, args)));
    const changed = hasTouched ? (call?.given ?? []) : [];
    // A callback may make an array grow for ever, and it is looked at again each time.
    if (lengthOf(changed) > before) lifter.steps += lengthOf(changed) / 10;
    if (!lifter.areKnown([result, ...changed])) {
      const caller = (call?.given[0] as Fn | undefined)?.name;
      throw new Problem(
        'notCaptured',
        `${caller ? `${caller}()` : 'Code that etlc cannot see'} runs at build time and calls this back, but what it gets depends on the row.`,
        'Use a loop, or a helper of your project.',
      );
    }
    call?.reach.add([result]);
    return result;
  } catch (error) {
    if (call) call.thrown ??= error;
    throw error;
  }
}

/** Makes the new objects in a result the function's own, and notes what those that cannot be seen into may hold. */
function adopt(
  lifter: Lifter,
  result: object,
  before: Reach,
  given: readonly Value[],
  isMade: (object: object) => boolean,
): void {
  const known = new Set(before.objects.keys());
  for (const object of before.add([result]).objects.keys()) {
    if (known.has(object) || lifter.flow.heap.owns(object)) continue;
    if (isMade(object)) lifter.own(object);
    if (typeof object === 'function' || isHidden(object)) lifter.held.set(object, given.filter(isObject));
  }
}
