import { Problem } from '../diagnostics/problem.ts';
import type { Expr } from '../terms/expr.ts';
import type { Exits } from './exits.ts';
import type { Failure, Thrown } from './flow.ts';
import type { Lifter } from './lifter.ts';
import { NOT_LOOP_STATE } from './loops/fold.ts';
import { replaceLeaf } from './merge.ts';
import { dataProperty } from './state/snapshot.ts';
import type { Value } from './value.ts';
import { isObject, isOtherThan, isScalar, POISON, Poisoned, Sym, symbolic, UNSET, Unknowable } from './value.ts';

// `try`, `catch` and `finally`.

const WORDING = new Unknowable(
  () =>
    new Problem(
      'unsupported',
      'The wording of an error that JavaScript itself throws is not known on an engine.',
      'Use its name, or a text of your own.',
    ),
);

const NOT_THROWN = {};

/** The value that a `catch` gets. */
function caughtValue(lifter: Lifter, thrown: Thrown): Value {
  if ('value' in thrown) return thrown.value;
  return lifter.own(
    Object.create(thrown.Class.prototype, { message: { ...dataProperty(WORDING), enumerable: false } }),
  );
}

/** Gives `NOT_THROWN` where `body` ends well, and elsewhere what `describe` makes of the failure. */
function attempt({ flow }: Lifter, body: () => void, describe: (failure: Failure) => Value): Value {
  return flow.catching(() => {
    body();
    return NOT_THROWN;
  }, describe);
}

/** `handle` is run once, for all the places in `body` that throw. */
export function runCatching(lifter: Lifter, body: () => void, handle: (error: Value) => void): void {
  const error = attempt(lifter, body, ({ thrown }) => caughtValue(lifter, thrown as Thrown));
  if (error === POISON) throw new Poisoned();
  lifter.flow.when(isOtherThan(error, NOT_THROWN), () => handle(replaceLeaf(error, NOT_THROWN, UNSET)));
}

export function runFinally(lifter: Lifter, exits: Exits, body: () => void, last: () => void): void {
  const { flow } = lifter;
  const failure = attempt(lifter, body, (caught) => caught);
  const throwAgain = (leaf: Value): Value => {
    const { message, span, thrown } = leaf as Failure;
    return leaf === NOT_THROWN ? undefined : flow.fail(message, span, thrown);
  };
  exits.regardless(() => {
    last();
    exits.unlessLeft(() => flow.each(failure, throwAgain));
  });
}

/** What a turn of the engine's loop threw, for after that loop. Of an object that the turn made, the message is kept. */
export function thrownAgain(lifter: Lifter, thrown: Thrown, message: Expr, begun: number): Thrown | undefined {
  if (!('value' in thrown)) return thrown;
  const { value } = thrown;
  if (value instanceof Sym)
    return value.expr.type.kind === 'string' && !value.expr.type.nullable ? { value: symbolic(message) } : undefined;
  if (isScalar(value) || (isObject(value) && !lifter.flow.heap.isCreatedAfter(value, begun))) return thrown;
  if (!(value instanceof Error)) return undefined;
  const error = lifter.own(Object.create(Object.getPrototypeOf(value)));
  for (const [key, own] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
    const kept = key === 'message' ? symbolic(message) : isScalar(own.value) ? own.value : NOT_LOOP_STATE;
    if (key !== 'stack') Object.defineProperty(error, key, { ...dataProperty(kept), enumerable: own.enumerable });
  }
  return { value: error };
}
