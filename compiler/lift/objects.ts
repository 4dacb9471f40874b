import { Problem } from '../diagnostics/problem.ts';
import { present } from '../expression/call.ts';
import { isNotNull } from '../expression/logic.ts';
import type { Lifter } from './lifter.ts';
import { expandStruct } from './members.ts';
import { natively, prepareChange } from './native.ts';
import { fixed, mayBeNull } from './operands.ts';
import { ifThere, requireDense } from './sparse.ts';
import { ABSENT, Choice, describeValue, POISON, Poisoned, Sym, type Value } from './value.ts';

/** `object[key] = value`; `ABSENT` deletes. */
export function setMember(lifter: Lifter, object: Value, key: Value, value: Value): void {
  const name = String(fixed(lifter, key, 'The name of a property'));
  lifter.flow.each(object, (owner) => {
    if (owner === POISON) throw new Poisoned();
    if (owner instanceof Sym)
      throw new Problem(
        'unsupported',
        'A column’s value cannot be changed in place.',
        'Make a copy: { ...value, name: other }.',
      );
    prepareChange(lifter, owner);
    if (Array.isArray(owner)) requireDense(owner, 'indexed');
    if (value === ABSENT || (Array.isArray(owner) && name === 'length'))
      return natively(
        lifter,
        () => (value === ABSENT ? Reflect.deleteProperty(owner, name) : Reflect.set(owner, name, value)) && undefined,
      );
    lifter.flow.heap.write(owner, name, value);
    if (lifter.span) lifter.notesOf(owner).spans.set(name, lifter.span);
    return undefined;
  });
}

/** Copies the properties of `source` as `{ ...source }` does, but for those in `except`. */
export function spreadInto(lifter: Lifter, target: object, source: Value, except: readonly string[] = []): void {
  const { flow } = lifter;
  const notes = lifter.notesOf(target);
  flow.each(source, (leaf): Value => {
    if (leaf === POISON) throw new Poisoned();
    if (leaf instanceof Sym) {
      // Spreading null, a number or a boolean adds nothing, as in `...(flag && { … })`.
      if (leaf.expr.type.kind === 'struct')
        flow.branch(
          isNotNull(leaf.expr),
          () => spreadInto(lifter, target, expandStruct(lifter, new Sym(present(leaf.expr))), except),
          () => undefined,
        );
      else if (leaf.expr.type.kind === 'array') expandStruct(lifter, leaf);
      return undefined;
    }
    const from = typeof leaf === 'object' && leaf !== null ? lifter.notes.get(leaf) : undefined;
    notes.row ??= from?.row;
    for (const [name, value] of Object.entries(leaf ?? {})) {
      if (except.includes(name)) continue;
      ifThere(
        lifter,
        value,
        (there) => flow.heap.write(target, name, there),
        () => undefined,
      );
      const span = from?.spans.get(name) ?? lifter.span;
      if (span) notes.spans.set(name, span);
    }
    return undefined;
  });
}

/** The elements of something that is looped over or spread. Some may be there for some rows only. */
export function elementsOf(lifter: Lifter, iterable: Value): Value[] {
  const value = lifter.flow.narrow(iterable);
  if (value === POISON) throw new Poisoned();
  if (value instanceof Choice) {
    const list = lifter.own<Value[]>([]);
    lifter.flow.each(value, (leaf) => {
      lifter.flow.heap.touch(list);
      list.push(...elementsOf(lifter, leaf));
      return undefined;
    });
    return list;
  }
  if (value instanceof Sym) {
    if (value.expr.type.nullable) throw mayBeNull(value, 'looped over');
    throw new Problem(
      'rowLoop',
      'The number of steps here depends on the row.',
      'Loop over a known array, or use map(), filter(), some() or every() on an array column.',
      value.span,
    );
  }
  if (typeof Object(value)[Symbol.iterator] !== 'function')
    throw new Problem('wrongType', `This is ${describeValue(value)}, which cannot be looped over.`, 'Give an array.');
  return natively(lifter, () => [...(value as Iterable<Value>)]) as Value[];
}
