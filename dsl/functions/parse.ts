import { normalizeTimestamp } from '../calendar.ts';
import { findMismatch } from '../check-value.ts';
import type { DataType } from '../data-type.ts';
import { trimZeros } from '../decimal-text.ts';
import type { Field } from '../field.ts';
import type { DateString, TimestampString } from '../row-types.ts';
import { shapeOf } from '../text-shapes.ts';
import { arrangeIso, parseTimePattern } from './time-pattern.ts';

/**
 * Reads a text as a field's type, as strictly as a source does. Gives null if it spells no such value.
 *
 * @example
 * parse('2.6', t.int()); // null
 * parse('2.60', t.decimal(5, 2)); // 2.6
 */
export function parse<T>(text: string | null | undefined, field: Field<T>): T | null {
  return text === null || text === undefined ? null : (parseAs(text, field.spec.type) as T | null);
}

export function parseAs(text: string, type: DataType): unknown {
  if (type.kind === 'array' || type.kind === 'struct' || type.kind === 'map')
    throw new RangeError('parse() cannot read an array, a map or a struct.');
  if (type.kind !== 'string' && !new RegExp(`^(?:${shapeOf(type)})$`).test(text)) return null;
  const value = read(text, type);
  return findMismatch(value, type) ? null : (value ?? null);
}

function read(text: string, { kind }: DataType): unknown {
  if (kind === 'string' || kind === 'date') return text;
  if (kind === 'time') return trimZeros(text).padEnd(8, ':00');
  if (kind === 'binary')
    return text.length % 4 === 0 ? Uint8Array.from(atob(text), (each) => each.charCodeAt(0)) : undefined;
  if (kind === 'boolean') return text.toLowerCase() === 'true';
  if (kind === 'timestamp')
    return normalizeTimestamp(trimZeros(text) + '0000-00-00 00:00:00'.slice(trimZeros(text).length));
  return kind === 'bigint' ? BigInt(trimZeros(text)) : kind === 'double' ? Number(text) : Number(text) + 0;
}

/**
 * Reads a time by a pattern of `yyyy MM M dd d HH H mm ss SSS SSSSSS`. Gives null if the text does
 * not match it exactly, or names no real time.
 *
 * @example
 * parseTimestamp('31-01-2024 10:30', 'dd-MM-yyyy HH:mm'); // '2024-01-31 10:30:00'
 */
export function parseTimestamp(text: string | null | undefined, pattern: string): TimestampString | null {
  const parts = parseTimePattern(pattern);
  const match = new RegExp(`^${parts.map((part) => part.shape).join('')}$`).exec(text ?? '');
  return match && normalizeTimestamp(arrangeIso(parts, (index) => (match[index] ?? '').padStart(2, '0')));
}

/**
 * Reads a day by a pattern, as `parseTimestamp` reads a time.
 *
 * @example
 * parseDate('31.01.2024', 'dd.MM.yyyy'); // '2024-01-31'
 */
export function parseDate(text: string | null | undefined, pattern: string): DateString | null {
  return (parseTimestamp(text, pattern)?.slice(0, 10) ?? null) as DateString | null;
}
