import { findMismatch } from '../check-value.ts';
import { columnName, type DataType, type FieldSpec } from '../data-type.ts';
import type { Field } from '../field.ts';
import { parseAs } from './parse.ts';

/** Stands for a value that does not fit. */
const MISFIT = undefined;

/**
 * Reads a JSON text as a field's type. Gives null if the JSON is broken, or any part of it does not fit. Keys that a
 * struct does not name are left out.
 *
 * @example
 * parseJson('{"sizes":[1,2],"note":"x"}', t.struct({ sizes: t.array(t.int()) }))?.sizes.length; // 2
 * parseJson('"2"', t.int()); // null
 */
export function parseJson<T>(text: string | null | undefined, field: Field<T>): T | null {
  if (field?.spec === undefined) throw new RangeError('parseJson() takes a field, such as t.struct({ … }).');
  let value: unknown;
  try {
    value = JSON.parse(text ?? '');
  } catch {
    return null;
  }
  return (value === null ? null : (read(value, field.spec.type) ?? null)) as T | null;
}

function readPart(value: unknown, { type, default: fallback }: FieldSpec): unknown {
  if (value !== null && value !== undefined) return read(value, type);
  return type.nullable ? null : fallback ? fallback.value : MISFIT;
}

function read(value: unknown, type: DataType): unknown {
  if (type.kind === 'array') {
    const elements = Array.isArray(value) ? value.map((each) => readPart(each, { type: type.element })) : [MISFIT];
    return elements.includes(MISFIT) ? MISFIT : elements;
  }
  if (type.kind !== 'struct' && type.kind !== 'map') return readScalar(value, type);
  if (typeof value !== 'object' || Array.isArray(value)) return MISFIT;
  const members = new Map(Object.entries(value as object));
  const entries =
    type.kind === 'map'
      ? [...members].map(([key, member]) => [key, readPart(member, { type: type.value })])
      : type.fields.map((field) => [field.name, readPart(members.get(columnName(field)), field)]);
  return entries.some(([, part]) => part === MISFIT) ? MISFIT : Object.fromEntries(entries);
}

/** What JSON has no type for is written as a text. */
export const JSON_TEXTS: readonly DataType['kind'][] = ['string', 'date', 'timestamp', 'time', 'binary', 'bigint'];

function readScalar(value: unknown, type: DataType): unknown {
  if (typeof value === 'string') return JSON_TEXTS.includes(type.kind) ? (parseAs(value, type) ?? MISFIT) : MISFIT;
  if (type.kind === 'bigint') return Number.isSafeInteger(value) ? BigInt(value as number) : MISFIT;
  return findMismatch(value, type) ? MISFIT : value === 0 && type.kind !== 'double' ? 0 : value;
}
