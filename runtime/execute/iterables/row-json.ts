// Checks a row that a program has given, and writes it as JSON with every digit.

import { normalizeTimestamp } from '../../../dsl/calendar.ts';
import { findMismatch, showValue } from '../../../dsl/check-value.ts';
import { columnName, type DataType, describeExpected, type NamedField } from '../../../dsl/data-type.ts';
import { countDigits, plainDigits } from '../../../dsl/decimal-text.ts';
import { timestampWriter } from '../../ground/time-text.ts';

/** A value that its field does not allow. */
export class Misfit extends Error {
  /** The fields, keys and positions that lead to it. */
  readonly path: (string | number)[] = [];

  constructor(
    message: string,
    readonly hint = 'Mend the value where the rows are made, or change the record.',
  ) {
    super(message);
  }
}

type Writer = (value: unknown) => string;
/** Gives nothing for a value of another type. */
type Attempt = (value: NonNullable<unknown>) => string | undefined;
type Bytes = (value: Uint8Array) => string;

const LONGEST_SHOWN = 100;
const DAY = 86_400_000;
const MOST_REMEMBERED = 10_000;

/** Its keys are the positions of the fields. */
export function rowWriter(fields: readonly NamedField[], bytes: Bytes): Writer {
  const write = objectWriter(fields, (_, at) => String(at), bytes);
  return (row) => {
    const json = typeof row === 'object' && row !== null ? write(row) : undefined;
    if (json !== undefined) return json;
    throw new Misfit(
      `expected an object, found ${showValue(row)}`,
      Array.isArray(row) ? 'Give the rows of a page one by one, with yield* page.' : undefined,
    );
  };
}

function writerOf(type: DataType, bytes: Bytes): Writer {
  const attempt = attemptOf(type, bytes);
  return (value) => {
    const isMissing = value === null || value === undefined;
    const json = isMissing ? (type.nullable ? 'null' : undefined) : attempt(value);
    if (json !== undefined) return json;
    const shown =
      value instanceof Date
        ? `the Date ${value.toJSON() ?? 'that is invalid'}`
        : value === undefined
          ? 'nothing'
          : showValue(value).slice(0, LONGEST_SHOWN);
    throw new Misfit(
      `expected ${describeExpected(type)}, found ${shown}`,
      isMissing ? 'Give a value, or declare the field .nullable() or with a .default().' : undefined,
    );
  };
}

function within(step: string | number, error: unknown): unknown {
  if (error instanceof Misfit) error.path.unshift(step);
  return error;
}

function attemptOf(type: DataType, bytes: Bytes): Attempt {
  const part = (write: Writer, value: unknown, step: string | number): string => {
    try {
      return write(value);
    } catch (error) {
      throw within(step, error);
    }
  };
  switch (type.kind) {
    case 'string': {
      const values = type.values && new Set(type.values);
      return (value) => (typeof value === 'string' && (values?.has(value) ?? true) ? quoted(value) : undefined);
    }
    case 'boolean':
      // MySQL and SQLite have no other.
      return (value) => (value === true || value === 1 ? 'true' : value === false || value === 0 ? 'false' : undefined);
    case 'int':
      return (value) => (typeof value === 'number' && (value | 0) === value ? `${value}` : whole(value, 32));
    case 'long':
    case 'bigint':
      return (value) => (Number.isSafeInteger(value) ? `${value}` : whole(value, 64));
    case 'double':
      return double;
    case 'decimal': {
      const { precision, scale } = type;
      const usual = new RegExp(
        `^-?\\d{1,${Math.max(precision - scale, 1)}}${scale > 0 ? `(?:\\.\\d{1,${scale}})?` : ''}$`,
      );
      return (value) => {
        const digits = digitsOf(value);
        if (digits === undefined) return undefined;
        if (precision > scale && usual.test(digits)) return `"${digits}"`;
        const counted = DECIMAL.test(digits) && countDigits(digits);
        const fits = counted && counted.places <= scale && counted.whole <= precision - scale;
        return fits ? `"${digits.replace(/^\+/, '').replace(/(\.\d+?)0+$/, '$1')}"` : undefined;
      };
    }
    case 'date':
      return remembering(dateOf);
    case 'timestamp': {
      const [dayOf, write] = [remembering(dateOf), timestampWriter()];
      return (value) => {
        if (!(value instanceof Date)) return typeof value === 'string' ? timestampOf(value, dayOf) : undefined;
        const seconds = Math.floor(value.getTime() / 1000);
        const text = write(seconds, (value.getTime() - seconds * 1000) * 1000);
        return text && `"${text}"`;
      };
    }
    case 'time':
      return (value) => (findMismatch(value, type) ? undefined : `"${value}"`);
    case 'binary':
      return (value) => (findMismatch(value, type) ? undefined : JSON.stringify(bytes(value as Uint8Array)));
    case 'array': {
      const write = writerOf(type.element, bytes);
      return (value) =>
        Array.isArray(value) ? `[${Array.from(value, (element, at) => part(write, element, at))}]` : undefined;
    }
    case 'map': {
      const write = writerOf(type.value, bytes);
      return (value) => {
        const entries: [unknown, unknown][] | undefined =
          value instanceof Map ? [...value] : isPlain(value) ? Object.entries(value) : undefined;
        if (!entries?.every(([key]) => typeof key === 'string')) return undefined;
        return `{${entries.map(([key, each]) => `${quoted(key as string)}:${part(write, each, key as string)}`)}}`;
      };
    }
    case 'struct':
      return objectWriter(type.fields, ({ name }) => name, bytes);
    case 'null':
      return () => undefined;
  }
}

const isPlain = (value: unknown): value is object => Object.prototype.toString.call(value) === '[object Object]';

function objectWriter(
  fields: readonly NamedField[],
  keyOf: (field: NamedField, at: number) => string,
  bytes: Bytes,
): Attempt {
  const parts = fields.map((field, at) => ({
    start: `${at === 0 ? '{' : ','}${JSON.stringify(keyOf(field, at))}:`,
    read: readerOf(field, fields),
    write: writerOf(field.type, bytes),
  }));
  return (row) => {
    if (
      typeof row !== 'object' ||
      Array.isArray(row) ||
      row instanceof Date ||
      row instanceof Map ||
      row instanceof Promise
    )
      return undefined;
    let json = '';
    let at = 0;
    try {
      for (; at < parts.length; at++) {
        const { start, read, write } = parts[at] as (typeof parts)[number];
        json += start + write(read(row as Record<string, unknown>));
      }
    } catch (error) {
      throw within((fields[at] as NamedField).name, error);
    }
    return `${json}}`;
  };
}

/** How often a field that is left out is looked for under another spelling. */
const MOST_SEARCHES = 1000;

const spelling = (name: string): string => name.replace(/[\s_-]/g, '').toLowerCase();

/** A getter counts, as an ORM's rows have them, but not what every object has. */
function readerOf(field: NamedField, all: readonly NamedField[]): (row: Record<string, unknown>) => unknown {
  const { name, type } = field;
  const column = columnName(field);
  const isInherited = column in Object.prototype;
  const isTaken = (key: string): boolean => all.some((other) => columnName(other) === key);
  const fallsBack = !isTaken(name);
  let searches = 0;
  return (row) => {
    const own = isInherited && !Object.hasOwn(row, column) ? undefined : row[column];
    if (own !== undefined && own !== null) return own;
    const value = own === undefined && fallsBack && Object.hasOwn(row, name) ? row[name] : own;
    if (value === undefined && searches++ < MOST_SEARCHES) {
      const near = Object.keys(row).find((key) => key !== name && !isTaken(key) && spelling(key) === spelling(column));
      if (near !== undefined)
        throw new Misfit(
          `the row has "${near}" in its place`,
          `Rename the key, or declare the field with .column('${near}').`,
        );
    }
    return value === null && type.nullable ? null : (value ?? field.default?.value ?? value);
  };
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON escapes them
const NEEDS_CARE = /["\\\u0000-\u001f\ud800-\udfff]/;

function quoted(text: string): string {
  if (!NEEDS_CARE.test(text)) return `"${text}"`;
  if (/\p{Cs}/u.test(text)) throw new Misfit('the text has half of a surrogate pair', 'Mend it with toWellFormed().');
  return JSON.stringify(text);
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d+)?|\.\d+)$/;

/** Prisma's decimals, and those of decimal.js and big.js, give all their digits by `toFixed`. */
function digitsOf(value: NonNullable<unknown>): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'bigint') return `${value}`;
  if (typeof value === 'number') return Number.isFinite(value) ? plainDigits(value) : undefined;
  const { toFixed } = value as { toFixed?: unknown };
  return typeof toFixed === 'function' && !(value instanceof Number) ? String(toFixed.call(value)) : undefined;
}

/** A `number` beyond the safe ones may have been rounded already. */
function whole(value: NonNullable<unknown>, bits: number): string | undefined {
  const [, digits] = /^([+-]?\d+)(?:\.0+)?$/.exec((typeof value !== 'number' && digitsOf(value)) || '') ?? [];
  const number = digits === undefined ? undefined : BigInt(digits);
  return number !== undefined && BigInt.asIntN(bits, number) === number ? `"${number}"` : undefined;
}

function double(value: NonNullable<unknown>): string | undefined {
  if (typeof value === 'number')
    return Object.is(value, -0) ? '"-0.0"' : Number.isFinite(value) ? `${value}` : `"${value}"`;
  const digits = digitsOf(value) ?? '';
  return DECIMAL.test(digits.replace(/e[+-]?\d+$/i, '')) && Number.isFinite(Number(digits))
    ? double(Number(digits))
    : undefined;
}

/** Days repeat, and each is slow to check or to print. */
function remembering(write: (day: string | number) => string | undefined): Attempt {
  const known = new Map<string | number, string | undefined>();
  return (value) => {
    const key = typeof value === 'string' ? value : value instanceof Date ? value.getTime() : undefined;
    if (key === undefined) return undefined;
    const found = known.get(key);
    if (found !== undefined) return found;
    if (known.size >= MOST_REMEMBERED) known.clear();
    return known.set(key, write(key)).get(key);
  };
}

/** Some drivers give a day as its midnight in UTC, and others as the machine's. No instant is both, of different days. */
function dateOf(given: string | number): string | undefined {
  let day = given;
  if (typeof given === 'number') {
    const local = new Date(given);
    const isMidnight = given === new Date(given).setHours(0, 0, 0, 0);
    const time =
      given % DAY === 0
        ? given
        : isMidnight
          ? new Date(0).setUTCFullYear(local.getFullYear(), local.getMonth(), local.getDate())
          : Number.NaN;
    day = new Date(time).toJSON() ?? '';
  }
  const [, text] = /^(.{10})(?:T00:00:00(?:\.0+)?Z)?$/.exec(day as string) ?? [];
  return findMismatch(text, { kind: 'date', nullable: false }) ? undefined : `"${text}"`;
}

const ISO_TIME = /^(.{10})[ T]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:(\.\d{1,6})0*)?(?:Z|([+-])([01]\d):?([0-5]\d)?)?$/;

/** One with an offset is moved to UTC. */
function timestampOf(text: string, dayOf: Attempt): string | undefined {
  const [, day = '', clock, fraction = '', sign, hours, minutes = 0] = ISO_TIME.exec(text) ?? [];
  if (dayOf(day) === undefined) return undefined;
  if (sign === undefined) return `"${day} ${clock}${fraction}"`;
  const offset = (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -60_000 : 60_000);
  const moved = normalizeTimestamp(
    new Date(Date.parse(`${day}T${clock}Z`) - offset).toISOString().slice(0, -5) + fraction,
  );
  return moved === null ? undefined : `"${moved}"`;
}
