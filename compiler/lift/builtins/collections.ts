import { isOneOf } from '../comparisons.ts';
import type { Builtin } from '../lifter.ts';
import { lookUp } from '../members.ts';
import { Sym, symbolic, type Value } from '../value.ts';

const has: Builtin = (lifter, self, [key]) =>
  symbolic(isOneOf(lifter, key, [...(self as Set<Value> | Map<Value, Value>).keys()]));

export const SET_METHODS: Readonly<Record<string, Builtin>> = { has };

export const MAP_METHODS: Readonly<Record<string, Builtin>> = {
  has,
  get: (lifter, self, [key]) =>
    key instanceof Sym ? lookUp(lifter, key, [...(self as Map<Value, Value>)]) : (self as Map<Value, Value>).get(key),
};
