import { invoke } from '../calls.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { expandStruct, getMember, hasMember } from '../members.ts';
import { natively, prepareChange } from '../native.ts';
import { elementsOf, setMember, spreadInto } from '../objects.ts';
import { ifThere } from '../sparse.ts';
import { Sym, symbolic, type Value } from '../value.ts';

function listing(item: (lifter: Lifter, key: string, value: Value) => Value): Builtin {
  return (lifter, _, [object]) => {
    const entries = natively(lifter, () =>
      Object.entries(object instanceof Sym ? expandStruct(lifter, object) : (object as object)),
    ) as [string, Value][];
    return lifter.own(entries.map(([key, value]) => ifThere(lifter, value, (there) => item(lifter, key, there))));
  };
}

export function ownKeys(lifter: Lifter, object: Value): Value {
  return invoke(lifter, Object.keys, Object, [object]);
}

export const OBJECT_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  keys: listing((_, key) => key),
  values: listing((_, __, value) => value),
  entries: listing((lifter, key, value) => lifter.own([key, value])),
  fromEntries: (lifter, _, [entries]) => {
    const object = lifter.own({});
    for (const entry of elementsOf(lifter, entries)) {
      ifThere(
        lifter,
        entry,
        (pair) => setMember(lifter, object, getMember(lifter, pair, 0), getMember(lifter, pair, 1)),
        () => undefined,
      );
    }
    return object;
  },
  assign: (lifter, _, [target, ...sources]) => {
    prepareChange(lifter, target);
    for (const source of sources) spreadInto(lifter, target, source);
    return target;
  },
  hasOwn: (lifter, _, [object, key]) => symbolic(hasMember(lifter, object, key, true)),
  // The evaluator must stay free to undo and merge what it made.
  freeze: (lifter, _, [object]) =>
    lifter.flow.heap.owns(object) || object instanceof Sym ? object : Object.freeze(object),
};

export const OBJECT_METHODS: Readonly<Record<string, Builtin>> = {
  hasOwnProperty: (lifter: Lifter, self: Value, [key]: readonly Value[]) =>
    symbolic(hasMember(lifter, self, key, true)),
};

export const FUNCTION_METHODS: Readonly<Record<string, Builtin>> = {
  call: (lifter, fn, [self, ...args]) => invoke(lifter, fn, self, args),
  apply: (lifter, fn, [self, args = []]) => invoke(lifter, fn, self, elementsOf(lifter, args)),
  bind: (lifter, fn, [self, ...bound]) =>
    lifter.intrinsic((_, __, args) => invoke(lifter, fn, self, [...bound, ...args])),
};
