import { spanIn } from '../capture/captured.ts';
import type { Binding, Pattern } from '../capture/syntax.ts';
import { bindName, referenceTo } from './assignments.ts';
import { sliceArray } from './builtins/array-columns.ts';
import { evaluate, unsupported } from './expressions.ts';
import type { Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { elementsOf, spreadInto } from './objects.ts';
import { fixed, isUndefined } from './operands.ts';
import type { Scope } from './scope.ts';
import { Choice, POISON, Sym, type Value } from './value.ts';

/** Destructures a value. Names are declared in `declareIn` if it is given, and else assigned. */
export function bind(lifter: Lifter, scope: Scope, pattern: Pattern, value: Value, declareIn?: Scope): void {
  const read = (from: Pattern, work: () => Value): Value =>
    value === POISON ? POISON : lifter.at(spanIn(scope.module, from), work);
  const bindPart = ({ target, fallback }: Binding, take: () => Value): void => {
    const reference = referenceTo(lifter, scope, target, declareIn);
    const part = take();
    const withDefault = (): Value =>
      lifter.flow.branch(
        isUndefined(part),
        () => fallback && evaluate(lifter, scope, fallback),
        () => nullOnly(part),
      );
    reference.set(fallback && part !== POISON ? withDefault() : part);
  };

  switch (pattern.kind) {
    case 'name':
      bindName(lifter, scope, pattern.name, value, declareIn);
      return;
    case 'member':
      referenceTo(lifter, scope, pattern).set(value);
      return;
    case 'objectPattern': {
      const taken: string[] = [];
      for (const property of pattern.properties) {
        const key = String(fixed(lifter, evaluate(lifter, scope, property.key), 'The name of a property'));
        taken.push(key);
        const mayLack = property.fallback !== undefined && lifter.flow.heap.owns(value) && !(key in value);
        bindPart(property, () =>
          mayLack ? undefined : read({ ...pattern, at: property.key.at }, () => getMember(lifter, value, key)),
        );
      }
      if (!pattern.rest) return;
      const rest = lifter.own({});
      bind(
        lifter,
        scope,
        pattern.rest,
        read(pattern, () => spreadInto(lifter, rest, value, taken)) === POISON ? POISON : rest,
        declareIn,
      );
      return;
    }
    case 'arrayPattern': {
      const list =
        value instanceof Sym || value instanceof Choice || Array.isArray(value)
          ? value
          : read(pattern, () => lifter.own(elementsOf(lifter, value)));
      for (const [index, item] of pattern.items.entries())
        if (item) bindPart(item, () => read(item.target, () => getMember(lifter, list, index)));
      const start = pattern.items.length;
      const rest = (leaf: Value): Value =>
        leaf instanceof Sym ? sliceArray(lifter, leaf, [start]) : lifter.own(elementsOf(lifter, leaf).slice(start));
      if (pattern.rest)
        bind(
          lifter,
          scope,
          pattern.rest,
          read(pattern, () => lifter.flow.each(list, rest)),
          declareIn,
        );
      return;
    }
    case 'unsupported':
      throw unsupported(pattern);
  }
}

/** Where a default did not apply, the value is not undefined. */
function nullOnly(value: Value): Value {
  return value instanceof Sym ? new Sym(value.expr, undefined, value.span) : value;
}
