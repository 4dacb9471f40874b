import { isDate, normalizeTimestamp } from './calendar.ts';
import { type DataType, describeExpected, type NamedField } from './data-type.ts';
import { countDigits, plainDigits } from './decimal-text.ts';

/** Says why a JavaScript value is not of a type, or nothing if it is. */
export function findMismatch(value: unknown, type: DataType): string | undefined {
  if (value === null || value === undefined) {
    return type.nullable
      ? undefined
      : `expected ${describeExpected(type)}, found ${value === null ? 'null' : 'nothing'}`;
  }
  if (type.kind === 'array' && Array.isArray(value)) {
    for (const [index, element] of value.entries()) {
      const mismatch = findMismatch(element, type.element);
      if (mismatch) return `element ${index}: ${mismatch}`;
    }
    return undefined;
  }
  if (type.kind === 'map' && Object.prototype.toString.call(value) === '[object Object]') {
    for (const [key, part] of Object.entries(value)) {
      const mismatch = findMismatch(part, type.value);
      if (mismatch) return `key "${key}": ${mismatch}`;
    }
    return undefined;
  }
  if (type.kind === 'struct' && typeof value === 'object' && !Array.isArray(value)) {
    const own = type.variants?.cases[String(Reflect.get(value, type.variants.tag))];
    const fields = own ? [type.fields[0] as NamedField, ...own] : type.fields;
    const surplus = Object.keys(value).find((name) => !fields.some((field) => field.name === name));
    if (surplus !== undefined) return `there is no field "${surplus}"`;
    for (const field of fields) {
      const mismatch = findMismatch(fieldValue(value, field), field.type);
      if (mismatch) return `field "${field.name}": ${mismatch}`;
    }
    return undefined;
  }
  return isScalarOf(value, type) ? undefined : `expected ${describeExpected(type)}, found ${showValue(value)}`;
}

/** Reads a field of a row: what is left out takes the default, or else is null. */
export function fieldValue(row: object, field: NamedField): unknown {
  const value: unknown = Object.hasOwn(row, field.name) ? Reflect.get(row, field.name) : undefined;
  if (value === null && field.type.nullable) return null;
  return value ?? field.default?.value ?? null;
}

export function showValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return 'a Date';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function isScalarOf(value: unknown, type: DataType): boolean {
  switch (type.kind) {
    case 'string':
      return typeof value === 'string' && (type.values?.includes(value) ?? true);
    case 'boolean':
      return typeof value === 'boolean';
    case 'int':
      return typeof value === 'number' && (value | 0) === value;
    case 'long':
      return Number.isSafeInteger(value);
    case 'bigint':
      return typeof value === 'bigint' && BigInt.asIntN(64, value) === value;
    case 'double':
      return typeof value === 'number';
    case 'decimal': {
      if (typeof value !== 'number' || !Number.isFinite(value)) return false;
      const { whole, places } = countDigits(plainDigits(value));
      return places <= type.scale && whole <= type.precision - type.scale;
    }
    case 'time':
      return typeof value === 'string' && /^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?$/.test(value);
    case 'binary':
      return Object.prototype.toString.call(value) === '[object Uint8Array]';
    case 'date':
      return typeof value === 'string' && isDate(value);
    case 'timestamp':
      return typeof value === 'string' && normalizeTimestamp(value) !== null;
    default:
      return false;
  }
}
