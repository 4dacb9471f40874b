import { types } from 'node:util';
import type { DataType } from '../../../dsl/data-type.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { callAs, withGuarding } from '../../expression/call.ts';
import { fieldOf, withElementOf } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { substituting } from '../../expression/rewrite.ts';
import { LENGTH } from '../../functions/text.ts';
import type { Expr } from '../../terms/expr.ts';
import { callNode, variable } from '../../terms/expr.ts';
import { maxOf } from '../../terms/types.ts';
import { boxed, materialized } from '../boxing.ts';
import { setTime, timeIn } from '../builtins/dates.ts';
import { equals } from '../comparisons.ts';
import type { Failure } from '../flow.ts';
import type { Lifter } from '../lifter.ts';
import type { Cell } from '../scope.ts';
import { contentOf, hasContent, tick } from '../state/backing.ts';
import type { Writes } from '../state/heap.ts';
import { readPrivate } from '../state/private-fields.ts';
import type { Key } from '../state/snapshot.ts';
import { snapshot } from '../state/snapshot.ts';
import { thrownAgain } from '../try.ts';
import type { Value } from '../value.ts';
import {
  ABSENT,
  asSym,
  Choice,
  isObject,
  isScalar,
  leavesOf,
  mapLeaves,
  POISON,
  Poisoned,
  Sym,
  UNSET,
  Unknowable,
} from '../value.ts';
import { moveToColumn } from './columns.ts';
import { Shape } from './shapes.ts';

// A loop that only the engine can make is a fold. Its state is whatever a turn is seen to change.

/** A part of the state, as a turn finds it and as the loop begins with it. */
export interface StatePart {
  readonly name: string;
  readonly now: Expr;
  readonly start: Expr;
}

export interface Turn {
  readonly element: Expr;
  readonly parts: readonly StatePart[];
  /** The parts of the state, each with the value that it has at this point of the turn. */
  observe(): readonly (StatePart & { readonly next: Expr })[];
}

export interface FoldRequest {
  /** The type of what the loop goes over. */
  readonly element: DataType;
  readonly runTurn: (turn: Turn) => void;
  /** Gives the array, once the turn has been run for the last time, and perhaps a condition that holds in every turn. */
  readonly source: (parts: readonly StatePart[]) => { readonly array: Expr; readonly granted?: Expr | undefined };
  /** Whether the turn that was just run would be the same if it were run again. */
  readonly isSettled?: () => boolean;
  /** What the turns must leave as it is. */
  readonly readOnly?: readonly (object | undefined)[];
}

interface Slot {
  readonly target: object;
  readonly key: Key;
  readonly start: Value;
  readonly shape: Shape;
}

const MOST_ROUNDS = 24;

export const NOT_LOOP_STATE = new Unknowable(
  () =>
    new Problem(
      'unsupported',
      'This was set in a loop over a row’s values, which cannot hand on such a value.',
      'Between turns, keep text, numbers, booleans, Dates, and plain arrays and objects of those.',
    ),
);

export function runFold(lifter: Lifter, request: FoldRequest): void {
  const { flow } = lifter;
  const { heap } = flow;
  const [failure, message] = [lifter.own<Cell>({ value: 0 }), lifter.own<Cell>({ value: UNSET })];
  const slots: Slot[] = [];
  const errors = lifter.diagnostics.length;
  const begun = tick();

  const encoded = (read: (slot: Slot) => Value): [string, Expr][] =>
    slots.flatMap((slot, at) =>
      slot.shape.encode(read(slot)).map(([suffix, value]): [string, Expr] => [`v${at}${suffix}`, value]),
    );
  const adopt = (state: Expr): void => {
    for (const [at, { target, key, shape }] of slots.entries())
      heap.write(
        target,
        key,
        materialized(
          lifter,
          shape.decode((suffix) => fieldOf(state, `v${at}${suffix}`)),
        ),
      );
  };
  const current = ({ target, key }: Slot): Value => asLoopState(lifter, readSlot(target, key), begun);

  withElementOf(request.element, (element) => {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const start = encoded((slot) => slot.start);
      const type = stateType(slots);
      const state = variable(element.name.replace('item', 'state'), type);
      const parts = start.map(([name, expr]) => ({ name, now: fieldOf(state, name), start: expr }));
      const sites: Failure[] = [];
      const observe: Turn['observe'] = () => {
        const next = new Map(encoded(current));
        return parts.map((part) => ({ ...part, next: next.get(part.name) as Expr }));
      };
      const noteFailure = (thrown: Failure): undefined => {
        heap.write(failure, 'value', sites.push(thrown));
        if (thrown.message.kind !== 'literal') heap.write(message, 'value', new Sym(thrown.message));
      };
      const { result: after = [], writes } = flow.repeatedly(constant(true), () => {
        adopt(state);
        flow.when(equals(lifter, failure.value, 0), () =>
          flow.catching(() => request.runTurn({ element, parts, observe }), noteFailure, 'all'),
        );
        return slots.map(current);
      });
      if (lifter.diagnostics.length > errors) throw new Poisoned();
      if (request.readOnly?.some((backing) => backing && writes.has(backing))) throw changedInsideItsLoop();
      const hasGrown = slots.map(({ shape }, at) => shape.admit(after[at])).includes(true);
      const found = newSlots(lifter, writes, slots, begun);
      if (found !== 'moved') slots.push(...found);
      if (hasGrown || found === 'moved' || found.length > 0 || request.isSettled?.() === false) continue;

      const { array, granted } = request.source(parts);
      const next = encoded((slot) => after[slots.indexOf(slot)]);
      const struct = (values: readonly [string, Expr][]): Expr =>
        callAs(
          'struct',
          values.map(([, value]) => value),
          type,
        );
      const step = withGuarding(undefined, () =>
        substituting(state.name, (expr) => (expr === granted ? constant(true) : undefined))(struct(next)),
      );
      adopt(callAs('fold', [array, struct(start), callNode('lambda', [state, element, step], type)], type));
      for (const [at, { message: own, span, thrown }] of sites.entries())
        flow.when(equals(lifter, failure.value, at + 1), () => {
          const text = own.kind === 'literal' ? own : asSym(message.value as Sym).expr;
          return flow.fail(text, span, thrown && thrownAgain(lifter, thrown, text, begun));
        });
      return;
    }
    throw new Problem(
      'rowLoop',
      'The values of this loop get another type with each turn.',
      'Keep each variable to one type.',
    );
  });
}

function stateType(slots: readonly Slot[]): DataType {
  const fields: { name: string; type: DataType }[] = [];
  for (const [at, { shape }] of slots.entries())
    shape.decode((suffix, type) => {
      fields.push({ name: `v${at}${suffix}`, type });
      return variable(suffix, type);
    });
  return { kind: 'struct', fields, nullable: false };
}

function readSlot(target: object, key: Key): Value {
  return typeof key === 'object' ? readPrivate(target, key) : Reflect.getOwnPropertyDescriptor(target, key)?.value;
}

/** What a turn has changed beyond the slots. An array that grows is first made an expression, and the turn run again. */
function newSlots(lifter: Lifter, writes: Writes, slots: readonly Slot[], begun: number): Slot[] | 'moved' {
  const found: Slot[] = [];
  let hasMoved = false;
  for (const [target, after] of writes) {
    const before = snapshot(target).properties;
    const isReshaped =
      after.properties.size !== before.size || [...before.keys()].some((key) => !after.properties.has(key));
    const isCollection = Array.isArray(target) || types.isSet(target);
    if (isCollection && (hasContent(target) ? leavesOf(contentOf(target)).includes(ABSENT) : isReshaped)) {
      moveToColumn(lifter, target);
      hasMoved = true;
    } else if (types.isDate(target) && (!hasContent(target) || leavesOf(contentOf(target)).includes(ABSENT))) {
      setTime(lifter, target, timeIn(lifter, target));
      hasMoved = true;
    } else if (isReshaped)
      throw new Problem(
        'rowLoop',
        'This loop over a row’s values adds a key to an object, or removes one.',
        'Give the object all its keys before the loop.',
      );
    else
      for (const [key, { value }] of after.properties) {
        const old = before.get(key)?.value;
        if (Object.is(value, old) || slots.some((slot) => slot.target === target && slot.key === key)) continue;
        const slot = { target, key, start: asLoopState(lifter, old, begun), shape: new Shape(maxOf(LENGTH)) };
        slot.shape.admit(slot.start);
        // It saves a round. An object must be looked at inside the turn.
        if (isScalar(value) || (value instanceof Sym && !value.backing)) slot.shape.admit(value);
        found.push(slot);
      }
  }
  return hasMoved ? 'moved' : found;
}

/** The value with an expression for each object that a turn has made. Those from before the loop stay themselves. */
function asLoopState(lifter: Lifter, value: Value, begun: number): Value {
  const { heap } = lifter.flow;
  if (value instanceof Choice) return mapLeaves(value, (leaf) => asLoopState(lifter, leaf, begun));
  if (value === POISON) throw new Poisoned();
  const object = value instanceof Sym ? value.backing : value;
  if (!isObject(object) || !(heap.isCreatedAfter(object, begun) || lifter.isOwnFunction(object))) return value;
  if (typeof object === 'function') return (lifter.closures.get(object)?.birth ?? 0) > begun ? NOT_LOOP_STATE : value;
  try {
    const nothing = value instanceof Sym ? value.missing : undefined;
    return new Sym(
      boxed(lifter, value instanceof Sym ? new Sym(value.expr, undefined, undefined, value.backing) : value),
      nothing,
    );
  } catch (error) {
    if (error instanceof Problem) return NOT_LOOP_STATE;
    throw error;
  }
}

function changedInsideItsLoop(): Problem {
  return new Problem(
    'rowLoop',
    'This changes an array from a row inside a loop over it.',
    'Loop over a copy: [...array].',
  );
}
