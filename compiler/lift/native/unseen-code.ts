// Code whose effects are not known may run at build time only if it is seen to have none that matter.

import { capturedOf } from '../../capture/captured.ts';
import { capturedClassOf } from '../../capture/captured-class.ts';
import type { Lifter } from '../lifter.ts';
import { FinalProblem, unrepeatable } from '../problems.ts';
import type { Key } from '../state/snapshot.ts';
import type { Fn, Value } from '../value.ts';
import { changesOutside } from './changes.ts';
import type { Contents } from './contents.ts';
import { changedKeys, contentsOf, freshObjectsIfEqual, isHidden, variablesOf } from './contents.ts';
import type { StateUser } from './outside-state.ts';
import { ANY_NATIVE, OUTSIDE_HINT, WHOLE } from './outside-state.ts';
import { withShiftedClock } from './shifted-clock.ts';
import { effectOf } from './standard.ts';

export interface Change {
  readonly object: object;
  readonly before: Contents;
  readonly properties: readonly Key[];
  readonly internals: readonly (string | number)[];
}

export function changesIn(objects: ReadonlyMap<object, Contents>): Change[] {
  return [...objects].flatMap(([object, before]) => {
    const after = contentsOf(object);
    const [properties, internals] = [
      changedKeys(before.properties, after.properties),
      changedKeys(before.internals, after.internals),
    ];
    return properties.length + internals.length > 0 ? { object, before, properties, internals } : [];
  });
}

/** A call that has been made. */
interface UnseenCall {
  readonly fn: Fn;
  readonly self: Value;
  readonly result: Value;
  readonly inputs: ReadonlyMap<object, Contents>;
  readonly changes: readonly Change[];
  /** Makes it once more, if that cannot disturb the function's own objects. */
  readonly again: (() => Value) | undefined;
}

/** What the unseen code of one function has been doing. */
export class UnseenHistory {
  /** A call that some rows make, and only for its effect. What that changed may lie in a closure. */
  conditionalCall: string | undefined;
  /** Each tells whether an earlier call still gives its result. */
  readonly answers: (() => boolean)[] = [];
  /** Each tells whether a variable that a package's function has read still has that value. */
  readonly variables: (() => boolean)[] = [];
}

/** Throws unless the call gives every row the same. If it can tell, it gives the objects that the call made. */
export function checkUnseenCall(lifter: Lifter, call: UnseenCall): Set<object> | undefined {
  const { fn, self, result, inputs, again } = call;
  const { flow, unseen } = lifter;
  const outside = [...inputs.keys()].filter((object) => !flow.heap.owns(object));
  const givesNothing = result === undefined || result === self;
  if (!givesNothing) {
    const readers = [ANY_NATIVE, ...lifter.stack, ...helpersOf(fn)];
    for (const object of outside)
      for (const [holder, key] of placesIn(object)) lifter.outside.read(holder, key, readers);
    if (unseen.conditionalCall !== undefined && !capturedOf(fn))
      throw new FinalProblem(
        'impure',
        `This may depend on what ${unseen.conditionalCall}() changed, which only some rows call.`,
        OUTSIDE_HINT,
      );
  }
  const made = again && !givesNothing ? freshObjectsIfEqual(result, withShiftedClock(again)) : undefined;
  if (again && !givesNothing && !made) throw unrepeatable(fn.name);
  for (const change of call.changes.filter(({ object }) => !flow.heap.owns(object)))
    noteOutsideChange(lifter, call, change);

  const isOnOwnState =
    (flow.heap.owns(self) && isHidden(self)) || call.changes.some(({ object }) => flow.heap.owns(object));
  if (givesNothing && lifter.statements > 0 && !isOnOwnState && self !== console && !capturedOf(fn)) {
    if (flow.depth > 0) unseen.conditionalCall ??= fn.name;
    if (![...unseen.answers, ...unseen.variables].every((holds) => holds()))
      throw new FinalProblem('impure', 'This changes what an earlier call gives for the next row.', OUTSIDE_HINT);
  }
  if (again && made?.size === 0 && outside.length === inputs.size && unseen.answers.length < 20)
    unseen.answers.push(() => freshObjectsIfEqual(result, again()) !== undefined);
  return made;
}

/** Your own helper may only add to a cache. A package may keep its books as it likes. */
function noteOutsideChange(lifter: Lifter, { fn, result, inputs, again }: UnseenCall, change: Change): void {
  const { object, before, properties, internals } = change;
  const isEmpty = (value: Value): boolean => value === undefined || value === null || value === false;
  const onlyAdds =
    properties.every((key) => isEmpty(before.properties.get(key)) || (key === 'length' && Array.isArray(object))) &&
    internals.every((key) => isEmpty(before.internals.get(key)));
  const captured = capturedOf(fn) ?? capturedClassOf(fn);
  if (!again || (!onlyAdds && (captured || effectOf(fn, undefined) || (lifter.flow.depth > 0 && result !== undefined))))
    throw new FinalProblem(
      'impure',
      `${fn.name || 'This function'}() changes state outside the function.`,
      OUTSIDE_HINT,
    );
  const writer = captured?.syntax ?? (lifter.statements > 0 ? fn : ANY_NATIVE);
  const module = typeof object === 'function' ? (capturedOf(object) ?? capturedClassOf(object))?.module : undefined;
  for (const key of properties) lifter.outside.change(object, key, writer);
  for (const key of internals) lifter.outside.change(module ?? object, module ? key : WHOLE, writer);
  // The cache may now hold them.
  for (const kept of inputs.keys()) if (lifter.flow.heap.owns(kept)) lifter.immutable.set(kept, changesOutside);
}

/** An object, and a captured function's variables, which belong to its module. */
function placesIn(object: object): [holder: object, key: unknown][] {
  const module = typeof object === 'function' ? (capturedOf(object) ?? capturedClassOf(object))?.module : undefined;
  return [[object, WHOLE], ...(module ? variablesOf(object).map(([name]): [object, string] => [module, name]) : [])];
}

/** The function, and those that it calls by name. */
function helpersOf(fn: Fn): StateUser[] {
  const found = new Set<object>([fn]);
  for (const helper of found)
    for (const [, value] of variablesOf(helper)) if (typeof value === 'function') found.add(value);
  return [...found].map((helper) => (capturedOf(helper) ?? capturedClassOf(helper))?.syntax ?? helper);
}
