import { types } from 'node:util';
import { spanIn } from '../capture/captured.ts';
import type { ArrayPattern, Binding, Pattern } from '../capture/syntax.ts';
import { isText } from '../terms/types.ts';
import { bindName, referenceTo } from './assignments.ts';
import { sliceArray } from './builtins/array-columns.ts';
import { evaluate, unsupported } from './expressions.ts';
import type { Cursor } from './iteration.ts';
import { cursorOf, drain, END } from './iteration.ts';
import type { Lifter } from './lifter.ts';
import { columnOf } from './loops/columns.ts';
import { getMember } from './members.ts';
import { spreadInto } from './objects.ts';
import { fixed, isNullish, isUndefined } from './operands.ts';
import { toKey } from './properties.ts';
import type { Scope } from './scope.ts';
import { holeAsUndefined, isAlwaysThere, listOf, slotsFrom } from './sparse.ts';
import { isList, isObject, POISON, Sym, type Value } from './value.ts';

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
      const taken: (string | symbol)[] = [];
      if (pattern.properties.length === 0 && value !== POISON)
        lifter.failWhen(isNullish(value), 'Cannot destructure null or undefined');
      for (const property of pattern.properties) {
        const name = fixed(lifter, toKey(lifter, evaluate(lifter, scope, property.key)), 'The name of a property');
        const key = typeof name === 'symbol' ? name : String(name);
        taken.push(key);
        const mayLack =
          property.fallback !== undefined &&
          isObject(value) &&
          lifter.notes.has(value) &&
          !types.isProxy(value) &&
          !(key in value);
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
        read(pattern, () => spreadInto(lifter, rest, value, { except: taken })) === POISON ? POISON : rest,
        declareIn,
      );
      return;
    }
    case 'arrayPattern': {
      const list = read(pattern, () => lifter.flow.each(value, (leaf) => firstElements(lifter, leaf, pattern)));
      for (const [index, item] of pattern.items.entries())
        if (item)
          bindPart(item, () => (list === POISON ? POISON : read(item.target, () => getMember(lifter, list, index))));
      const start = pattern.items.length;
      const rest = (leaf: Value): Value =>
        leaf instanceof Sym
          ? sliceArray(lifter, leaf, [start])
          : listOf(lifter, slotsFrom(lifter, leaf as Value[], start).map(holeAsUndefined));
      if (pattern.rest)
        bindPart({ target: pattern.rest }, () =>
          list === POISON ? POISON : read(pattern, () => lifter.flow.each(list, rest)),
        );
      return;
    }
    case 'unsupported':
      throw unsupported(pattern);
  }
}

/** What a pattern can index. An iterator is taken no further than the pattern needs. */
function firstElements(lifter: Lifter, value: Value, { items, rest }: ArrayPattern): Value {
  if (isList(value) || (value instanceof Sym && !(rest && isText(value.expr.type)))) return value;
  const column = columnOf(lifter, value);
  if (column) return new Sym(column.array);
  const cursor = cursorOf(lifter, value);
  let sure = 0;
  const needed: Cursor = (turn) => {
    const element = rest || sure < items.length ? cursor(turn) : END;
    if (isAlwaysThere(element)) sure++;
    return element;
  };
  return listOf(lifter, drain(needed));
}

/** Where a default did not apply, the value is not undefined. */
function nullOnly(value: Value): Value {
  return value instanceof Sym ? new Sym(value.expr, undefined, value.span, value.backing) : value;
}
