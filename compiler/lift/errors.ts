import { Problem } from '../diagnostics/problem.ts';
import { ifElse } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { compare, not, or } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { STRING } from '../terms/types.ts';
import type { Builtin, Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { concat, isUndefined, toText } from './operands.ts';
import { hasMember } from './properties.ts';
import { dataProperty } from './state/snapshot.ts';
import type { Fn, Value } from './value.ts';
import { ABSENT, isObject, POISON, symbolic } from './value.ts';
/** An `Error` of one of the standard classes, whose message may depend on the row. */
export function makeError(lifter: Lifter, Class: Fn, [message, options]: readonly Value[], Target: Fn = Class): object {
  const error = lifter.own(Reflect.construct(Class, [], Target) as object);
  const add = (key: string, when: Expr, value: () => Value): void => {
    const given = lifter.flow.when(when, value, ABSENT);
    if (given !== ABSENT) Object.defineProperty(error, key, { value: given, writable: true, configurable: true });
  };
  add('message', not(isUndefined(message)), () => symbolic(toText(lifter, message)));
  lifter.flow.each(options, (leaf) => {
    if (!isObject(leaf)) return undefined;
    lifter.flow.heap.touch(error);
    return add('cause', hasMember(lifter, leaf, 'cause'), () => getMember(lifter, leaf, 'cause'));
  });
  return error;
}

export function isErrorClass(Class: Fn): boolean {
  return Class.prototype instanceof Error;
}

/** An error whose constructor cannot be compiled. It can be thrown, with its first argument as the message. */
export function errorToThrow(lifter: Lifter, Class: Fn, [message]: readonly Value[]): object {
  const error = lifter.own(Object.create(Class.prototype, { message: dataProperty(message) }));
  lifter.unusable.set(
    error,
    () =>
      new Problem(
        'notCaptured',
        `etlc cannot compile the constructor of ${Class.name}, so this error can only be thrown.`,
        'Keep what you need of it in a variable.',
      ),
  );
  return error;
}

/** What a run that fails for this value says. */
export function messageOf(lifter: Lifter, thrown: Value): Expr {
  const message = (leaf: Value): Value => {
    if (leaf instanceof Error) return lifter.unusable.has(leaf) ? leaf.message : getMember(lifter, leaf, 'message');
    return typeof leaf === 'symbol' && leaf !== POISON ? String(leaf) : leaf;
  };
  return toText(lifter, lifter.flow.each(thrown, message));
}

export const ERROR_METHODS: Readonly<Record<string, Builtin>> = {
  toString: (lifter: Lifter, self: Value) => {
    const part = (key: string, fallback: string): Expr => {
      const value = getMember(lifter, self, key);
      return toText(lifter, lifter.flow.select(isUndefined(value), fallback, value));
    };
    const [name, message] = [part('name', 'Error'), part('message', '')];
    const isEither = or(...[name, message].map((text) => compare('eq', text, constant(''))));
    return symbolic(concat([name, ifElse(isEither, constant(''), constant(': '), STRING), message]));
  },
};
