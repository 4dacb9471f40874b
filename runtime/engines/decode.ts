import type { DataType } from '../../dsl/data-type.ts';
import { trimZeros } from '../../dsl/decimal-text.ts';
import type { ExactValue } from '../ground/engine.ts';

/** Reads what a server sent as JSON or as text. A struct comes by position or by name. */
export function decodeValue(raw: unknown, type: DataType): ExactValue {
  if (raw === null || raw === undefined) return null;
  switch (type.kind) {
    case 'array':
      return (parsed(raw) as unknown[]).map((element) => decodeValue(element, type.element));
    case 'map':
      return Object.fromEntries(
        Object.entries(parsed(raw) as object).map(([key, value]) => [key, decodeValue(value, type.value)]),
      );
    case 'struct': {
      const parts = parsed(raw) as object;
      const part = (name: string, at: number): unknown =>
        Array.isArray(parts) ? parts[at] : Object.hasOwn(parts, name) ? Reflect.get(parts, name) : null;
      return Object.fromEntries(
        type.fields.map((field, at) => [field.name, decodeValue(part(field.name, at), field.type)]),
      );
    }
    case 'boolean':
      return String(raw) === 'true';
    case 'int':
    case 'double':
      return Number(raw);
    case 'long':
    case 'bigint':
      return BigInt(String(raw));
    case 'decimal':
      return trimZeros(withoutExponent(String(raw)).replace(/^(-?)\./, '$10.'));
    case 'time':
    case 'timestamp':
      return trimZeros(String(raw));
    default:
      return String(raw);
  }
}

function parsed(raw: unknown): unknown {
  return typeof raw === 'string' ? JSON.parse(raw) : raw;
}

/** Java writes a small decimal as `1.5E-7`. */
function withoutExponent(text: string): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?E-(\d+)$/.exec(text) ?? [];
  return exponent ? `${sign}0.${'0'.repeat(Number(exponent) - 1)}${first}${rest}` : text;
}
