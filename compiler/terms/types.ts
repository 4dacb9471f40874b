import { type DataType, MAX_PRECISION } from '../../dsl/data-type.ts';
import { boxType, hasHoleRoom, insideBox, isBox } from './boxes.ts';

export const BOOLEAN: DataType = { kind: 'boolean', nullable: false };
export const ISO_TEXT: DataType = { kind: 'string', isIso: true, nullable: false };
export const STRING: DataType = { kind: 'string', nullable: false };
export const INT: DataType = { kind: 'int', nullable: false };
export const LONG: DataType = { kind: 'long', nullable: false };
export const DOUBLE: DataType = { kind: 'double', nullable: false };
export const DATE: DataType = { kind: 'date', nullable: false };
export const TIMESTAMP: DataType = { kind: 'timestamp', nullable: false };

export const INT_LIMIT = 2 ** 31;
export const LONG_LIMIT = 2 ** 63;
/** DuckDB keeps decimals of up to this many digits in 64 bits, and does not widen them by itself. */
export const NARROW_DECIMAL = 18;

export function withNullable(type: DataType, nullable: boolean): DataType {
  return type.nullable === nullable ? type : { ...type, nullable };
}

export function isWhole({ kind }: DataType): boolean {
  return kind === 'int' || kind === 'long' || kind === 'bigint';
}

export function is64Bit({ kind }: DataType): boolean {
  return kind === 'long' || kind === 'bigint';
}

/** Whether JavaScript holds it as a `number`. */
export function isNumber({ kind }: DataType): boolean {
  return kind === 'int' || kind === 'long' || kind === 'double' || kind === 'decimal';
}

export function isNumeric(type: DataType): boolean {
  return isNumber(type) || type.kind === 'bigint';
}

/** Whether JavaScript holds it as a `string`. */
export function isText({ kind }: DataType): boolean {
  return kind === 'string' || kind === 'date' || kind === 'timestamp' || kind === 'time';
}

export function isNested({ kind }: DataType): boolean {
  return kind === 'array' || kind === 'struct' || kind === 'map';
}

/** Whether JavaScript holds it as an object. */
export function isObjectType(type: DataType): boolean {
  return isNested(type) || type.kind === 'binary';
}

/** A bound on the absolute value; Infinity if it may be infinite or NaN. */
export function maxOf(type: DataType): number {
  if (type.kind === 'decimal') return 10 ** (type.precision - type.scale);
  if ('max' in type && type.max !== undefined) return type.max;
  return type.kind === 'int' ? INT_LIMIT : is64Bit(type) ? LONG_LIMIT : type.kind === 'null' ? 0 : Infinity;
}

export function mayBeNaN(type: DataType): boolean {
  return type.kind === 'double' && type.max === undefined;
}

/** The most digits after the point; unknown for a double that was not rounded. */
export function placesOf(type: DataType): number | undefined {
  return type.kind === 'decimal' ? type.scale : type.kind === 'double' ? type.places : 0;
}

/** DuckDB's own cast of such a decimal to a double can miss the nearest one. */
export function hasManyPlaces(type: DataType): boolean {
  return type.kind === 'decimal' && type.precision > 15 && type.scale > 9;
}

/** Whether it is a decimal of 64 bits with more digits than a double. Trino's own cast of one rounds twice. */
export function isLongestNarrow(type: DataType): boolean {
  return type.kind === 'decimal' && type.precision > 15 && type.precision <= NARROW_DECIMAL;
}

/** The digits before the point of an exact number. */
export function wholeDigits(type: DataType): number {
  return type.kind === 'decimal' ? type.precision - type.scale : BigInt(Math.ceil(maxOf(type))).toString().length;
}

/** The digits that an engine sets aside for a whole number, however small it is known to be. */
const DIGITS_OF_A_LONG = 20;

/** An engine may hold a number in more digits than its type says, and round a neighbour with more places to make room. */
export function mayCrowdOut(own: DataType, neighbour: DataType): boolean {
  if (neighbour.kind !== 'decimal') return false;
  return own.kind === 'decimal'
    ? own.scale < neighbour.scale
    : isWhole(own) && DIGITS_OF_A_LONG + neighbour.scale > MAX_PRECISION;
}

export function decimalType(whole: number, scale: number): DataType {
  return { kind: 'decimal', precision: Math.max(1, Math.min(MAX_PRECISION, whole + scale)), scale, nullable: false };
}

export function doubleType(max: number, places?: number): DataType {
  return {
    kind: 'double',
    nullable: false,
    ...(Number.isFinite(max) ? { max } : {}),
    ...(places === undefined ? {} : { places }),
  };
}

export function wholeType(kind: 'int' | 'long' | 'bigint', max: number): DataType {
  return max < (kind === 'int' ? INT_LIMIT : LONG_LIMIT) ? { kind, max, nullable: false } : { kind, nullable: false };
}

/** The type without what the compiler has learnt of its values. */
export function plainType(type: DataType): DataType {
  if (type.kind === 'array') return { ...type, element: plainType(type.element) };
  if (type.kind === 'map') return { ...type, value: plainType(type.value) };
  if (type.kind === 'struct') {
    const { isUnordered: _, ...struct } = type;
    return { ...struct, fields: type.fields.map(({ name, type }) => ({ name, type: plainType(type) })) };
  }
  return type.kind === 'decimal'
    ? type
    : { kind: type.kind === 'null' ? 'string' : type.kind, nullable: type.nullable };
}

/** Whether an engine stores the two alike. */
export function sameStorage(a: DataType, b: DataType): boolean {
  if (a.kind === 'decimal' && b.kind === 'decimal') return a.precision === b.precision && a.scale === b.scale;
  if (a.kind === 'array' && b.kind === 'array') return sameStorage(a.element, b.element);
  if (a.kind === 'map' && b.kind === 'map') return sameStorage(a.value, b.value);
  if (a.kind === 'struct' && b.kind === 'struct') {
    return (
      a.fields.length === b.fields.length &&
      a.fields.every(({ name, type }, at) => b.fields[at]?.name === name && sameStorage(type, b.fields[at].type))
    );
  }
  return a.kind === b.kind || (is64Bit(a) && is64Bit(b));
}

/** The type that holds the values of both, if they are one type in JavaScript. */
export function unify(a: DataType, b: DataType): DataType | undefined {
  if (isBox(a) || isBox(b)) {
    const inside = unify(insideBox(a), insideBox(b));
    return inside && boxType(inside, hasHoleRoom(a) || hasHoleRoom(b));
  }
  const type = a.kind === 'null' ? b : b.kind === 'null' ? a : unifyValues(a, b);
  return type && withNullable(type, a.nullable || b.nullable);
}

/** As `unify`, for columns: a date and a text are both strings in JavaScript, but share no column. */
export function unifyAlike(a: DataType, b: DataType): DataType | undefined {
  return a.kind === b.kind || a.kind === 'null' || b.kind === 'null' || (isNumber(a) && isNumber(b))
    ? unify(a, b)
    : undefined;
}

const MOST_TRACKED_VALUES = 300;

function unifyValues(a: DataType, b: DataType): DataType | undefined {
  if (isNumber(a) && isNumber(b)) return unifyNumbers(a, b);
  if (a.kind === 'bigint' && b.kind === 'bigint') return wholeType('bigint', Math.max(maxOf(a), maxOf(b)));
  if (a.kind === 'string' && b.kind === 'string') {
    if (a.isIso && b.isIso) return ISO_TEXT;
    const values = a.values && b.values && [...new Set([...a.values, ...b.values])];
    return values && values.length <= MOST_TRACKED_VALUES ? { ...STRING, kind: 'string', values } : STRING;
  }
  if (a.kind === 'array' && b.kind === 'array') {
    const element = unify(a.element, b.element);
    return element && { ...a, element };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const value = unify(a.value, b.value);
    return value && { ...a, value };
  }
  if (a.kind === 'struct' && b.kind === 'struct') {
    const fields = a.fields.flatMap(({ name, type }) => {
      const other = b.fields.find((field) => field.name === name);
      const both = other && unify(type, other.type);
      return both ? { name, type: both } : [];
    });
    if (fields.length !== a.fields.length || fields.length !== b.fields.length) return undefined;
    const isReordered = b.isUnordered || fields.some(({ name }, at) => b.fields[at]?.name !== name);
    return { ...a, fields, ...(isReordered ? { isUnordered: true } : {}) };
  }
  return a.kind === b.kind ? a : isText(a) && isText(b) ? STRING : undefined;
}

function unifyNumbers(a: DataType, b: DataType): DataType {
  const max = Math.max(maxOf(a), maxOf(b));
  const [placesA, placesB] = [placesOf(a), placesOf(b)];
  const places = placesA === undefined || placesB === undefined ? undefined : Math.max(placesA, placesB);
  if (a.kind === 'double' || b.kind === 'double') return doubleType(max, places);
  if (a.kind === 'decimal' || b.kind === 'decimal')
    return decimalType(Math.max(wholeDigits(a), wholeDigits(b)), places ?? 0);
  return wholeType(a.kind === 'int' && b.kind === 'int' ? 'int' : 'long', max);
}
