// A JSON text as a value of a type, as `parseJson` reads it.

import { columnName, type DataType, type FieldSpec } from '../../dsl/data-type.ts';
import { JSON_TEXTS } from '../../dsl/functions/parse-json.ts';
import type { Expr } from '../terms/expr.ts';
import { BOOLEAN, DOUBLE, INT_LIMIT, isNested, isNumeric, STRING, withNullable } from '../terms/types.ts';
import { call, callAs, present } from './call.ts';
import { choose, coalesce, onlyWhen } from './choose.ts';
import { lambda, mapElements, someElement } from './convert.ts';
import { constant, typedConstant } from './literals.ts';
import { and, compare, isNotNull, isNull, not, or, same } from './logic.ts';
import { parseStrictly } from './parse.ts';

/** `value` means something only where `fits` holds, which is never null. */
interface Reading {
  readonly fits: Expr;
  readonly value: Expr;
}

export const jsonAt = (text: Expr, steps: readonly (string | number)[]): Expr =>
  call('jsonAt', text, constant(JSON.stringify(steps)));

export const jsonString = (json: Expr): Expr =>
  onlyWhen(call('startsWith', json, constant('"')), call('unquoteJson', json));

export const jsonNumber = (json: Expr): Expr =>
  onlyWhen(call('hasShape', json, constant('-?[0-9].*')), callAs('tryCast', [json], DOUBLE));

export const jsonBoolean = (json: Expr): Expr =>
  onlyWhen(call('in', json, constant('true'), constant('false')), callAs('tryCast', [json], BOOLEAN));

export function typedJson(text: Expr, type: DataType): Expr {
  const { fits, value } = read(jsonAt(text, []), type);
  return fits === isNotNull(value) ? value : onlyWhen(fits, value);
}

const holds = (test: Expr): Expr => coalesce([test, constant(false)], BOOLEAN);

function readPart(json: Expr, { type, default: fallback }: FieldSpec): Reading {
  const { fits, value } = read(json, type);
  const isMissing = same(coalesce([json, constant('null')], STRING), constant('null'));
  if (type.nullable) return { fits: or(isMissing, fits), value: onlyWhen(not(isMissing), value) };
  if (!fallback) return { fits, value: present(value) };
  const arm = { when: isMissing, value: typedConstant(fallback.value, type) };
  return { fits: or(isMissing, fits), value: present(choose([arm], value, withNullable(type, true))) };
}

function readEach(items: Expr, type: DataType): Reading {
  // A scalar that must be there fits just if it is read as one, so it is read once.
  if (!isNested(type) && !type.nullable) {
    const values = mapElements(items, (item) => readScalar(item, type));
    return {
      fits: holds(not(someElement(values, isNull))),
      value: callAs('retype', [values], { kind: 'array', element: type, nullable: false }),
    };
  }
  const misfits = lambda(items, (item) => not(readPart(item, { type }).fits));
  return {
    fits: holds(not(call('anyElement', items, misfits))),
    value: mapElements(items, (item) => readPart(item, { type }).value),
  };
}

function read(json: Expr, type: DataType): Reading {
  const opening = (bracket: string): Expr => onlyWhen(call('startsWith', json, constant(bracket)), json);
  if (type.kind === 'array') return readEach(call('jsonItems', opening('[')), type.element);
  if (type.kind !== 'map' && type.kind !== 'struct') {
    const value = readScalar(json, type);
    return { fits: isNotNull(value), value };
  }
  const members = call('jsonObject', opening('{'));
  if (type.kind === 'map') {
    const { fits, value } = readEach(call('mapValues', members), type.value);
    return { fits, value: call('mapOf', call('mapKeys', members), value) };
  }
  const parts = type.fields.map((field) => readPart(call('mapGet', members, constant(columnName(field))), field));
  // A field that must be there shows that this is an object.
  const isObject = type.fields.some((field) => !field.type.nullable && !field.default) ? [] : [isNotNull(members)];
  return {
    fits: and(...isObject, ...parts.map(({ fits }) => fits)),
    value: callAs(
      'struct',
      parts.map(({ value }) => value),
      { ...type, fields: type.fields.map(({ name, type }) => ({ name, type })) },
    ),
  };
}

/** JavaScript reads every number as a double, so that is what must fit. */
function readScalar(json: Expr, type: DataType): Expr {
  if (type.kind === 'boolean') return jsonBoolean(json);
  const spelt = JSON_TEXTS.includes(type.kind) ? [parseStrictly(jsonString(json), type)] : [];
  if (!isNumeric(type)) return spelt[0] as Expr;
  const number = jsonNumber(json);
  if (type.kind === 'double') return number;
  const most =
    type.kind === 'decimal' ? 10 ** (type.precision - type.scale) : type.kind === 'int' ? INT_LIMIT + 1 : 2 ** 53;
  const exact = callAs('tryCast', [onlyWhen(compare('lt', call('abs', number), constant(most)), number)], type);
  const plain = type.kind === 'decimal' ? [parseStrictly(json, type)] : [];
  const unchanged = onlyWhen(compare('eq', callAs('tryCast', [exact], DOUBLE), number), exact);
  return coalesce([...spelt, ...plain, unchanged], type);
}
