import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { ExactRow, ExactValue } from './engine.ts';

export const NUMERIC = new Set(['int', 'long', 'bigint', 'double', 'decimal']);

/** Numbers keep every digit. NaN and the infinities, which JSON lacks, are texts. */
export function toJson(value: ExactValue, type: DataType): string {
  if (value === null) return 'null';
  if (type.kind === 'array')
    return `[${(value as ExactValue[]).map((element) => toJson(element, type.element)).join(',')}]`;
  if (type.kind === 'map')
    return objectJson(
      Object.values(value),
      Object.keys(value).map((name) => ({ name, type: type.value })),
    );
  if (type.kind === 'struct')
    return objectJson(
      type.fields.map(({ name }) => (value as Record<string, ExactValue>)[name] ?? null),
      type.fields,
    );
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  return NUMERIC.has(type.kind) ? String(value) : JSON.stringify(value);
}

export function objectJson(row: ExactRow, schema: readonly NamedField[]): string {
  return `{${schema.map(({ name, type }, at) => `${JSON.stringify(name)}:${toJson(row[at] ?? null, type)}`).join(',')}}`;
}

/** A user's text must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (character) =>
      ({ '\n': '\\n', '\t': '\\t', '\r': '\\r' })[character] ??
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
