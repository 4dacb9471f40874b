import { Problem } from '../diagnostics/problem.ts';
import { invoke } from './calls.ts';
import type { Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { throwsHere } from './native/call-native.ts';
import type { Value } from './value.ts';
import { describeValue, isObject } from './value.ts';
/** What an operator or a template makes of an object, by its `valueOf` or `toString`. Other values stay. */
export function toPrimitive(lifter: Lifter, value: Value, hint: 'string' | 'number' | 'default'): Value {
  const { flow } = lifter;
  const ordinary = hint === 'string' ? ['toString', 'valueOf'] : ['valueOf', 'toString'];
  const attempt = (object: object, [name, ...others]: readonly (string | symbol)[]): Value => {
    if (name === undefined) return throwsHere(lifter, 'Cannot convert object to primitive value');
    return flow.each(getMember(lifter, object, name), (method) => {
      if (typeof method !== 'function') return attempt(object, others);
      if (method === Object.prototype.toString && !lifter.isKnown(object)) throw noUsefulText(object);
      const isExotic = name === Symbol.toPrimitive;
      return flow.each(invoke(lifter, method, object, isExotic ? [hint] : []), (result) =>
        isObject(result) ? attempt(object, isExotic ? [] : others) : result,
      );
    });
  };
  return flow.each(value, (leaf) => (isObject(leaf) ? attempt(leaf, [Symbol.toPrimitive, ...ordinary]) : leaf));
}

export function noUsefulText(value: Value): Problem {
  return new Problem(
    'wrongType',
    `This is ${describeValue(value)}, which has no useful text.`,
    'Use one of its fields, or join() its elements.',
  );
}
