// A map from a row, read as an object.

import { Problem } from '../diagnostics/problem.ts';
import { call, present } from '../expression/call.ts';
import { mapElements } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { not } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import type { Lifter } from './lifter.ts';
import { mayBeNull, toText } from './operands.ts';
import { describeValue, Sym, symbolic, type Value } from './value.ts';

export const isMapColumn = (
  value: Value,
): value is Sym & { readonly expr: { readonly type: { readonly kind: 'map' } } } =>
  value instanceof Sym && value.expr.type.kind === 'map';

function mapOf(map: Sym, role: string): Expr {
  if (map.expr.type.nullable) throw mayBeNull(map, role);
  return map.expr;
}

function keyOf(lifter: Lifter, key: Value): Expr {
  if (typeof key === 'symbol')
    throw new Problem(
      'wrongType',
      'The keys of a map are texts, and this is a symbol.',
      'Read it by a text, or use Object.keys().',
    );
  return toText(lifter, key);
}

/** What every object inherits. JavaScript would give it wherever the map lacks that key. */
const isInherited = (key: Value): key is string => typeof key === 'string' && key in Object.prototype;

export function memberOfMap(lifter: Lifter, map: Sym, key: Value): Value {
  if (key === 'hasOwnProperty') return Object.prototype.hasOwnProperty;
  if (isInherited(key))
    throw new Problem(
      'unsupported',
      `Every object has a "${key}", so a map cannot be asked for it.`,
      'Look for it with Object.hasOwn().',
    );
  const [expr, name] = [mapOf(map, 'indexed'), keyOf(lifter, key)];
  const mayHoldNull = expr.type.kind === 'map' && expr.type.value.nullable;
  return symbolic(call('mapGet', expr, name), mayHoldNull ? not(call('mapHas', expr, name)) : constant(true));
}

export function mapHas(lifter: Lifter, map: Sym, key: Value, ownOnly: boolean): Expr {
  return !ownOnly && isInherited(key)
    ? constant(true)
    : call('mapHas', mapOf(map, 'asked for a key'), keyOf(lifter, key));
}

export function listMap(map: Sym, what: 'keys' | 'values' | 'entries'): Value {
  const expr = mapOf(map, 'listed');
  const keys = call('objectKeys', expr);
  if (what === 'keys') return symbolic(keys);
  if (what === 'entries')
    throw new Problem(
      'unsupported',
      `The entries of a ${describeValue(map)} cannot be listed as pairs.`,
      'Write Object.keys(map).map((key) => …), and read map[key] there.',
    );
  const mayHoldNull = expr.type.kind === 'map' && expr.type.value.nullable;
  return symbolic(
    mapElements(keys, (key) => (mayHoldNull ? call('mapGet', expr, key) : present(call('mapGet', expr, key)))),
  );
}
