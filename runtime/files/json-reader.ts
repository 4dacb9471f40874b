import { nearestName, suggest } from '../../compiler/entry/errors.ts';
import { aliasAmong } from '../../compiler/entry/plans.ts';
import type { DataType, FieldSpec, NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import { BadCell, badCell, type CellReader, CellReaders } from './cell-reader.ts';
import type { BadRow, FileReader, FileRequest, RowSink } from './file-reader.ts';
import { jsonParser } from './json-inner-rows.ts';
import { WrittenKeys } from './json-keys.ts';
import { changedNumberFinder } from './json-numbers.ts';
import { digitsOf, type JsonRow, jsonTextOf, parseJson } from './json-parser.ts';
import type { JsonSieve } from './json-sieve.ts';
import { isVeryLong } from './limits.ts';
import { matchNames, onlyColumn } from './match-names.ts';
import { textOf } from './text.ts';
import { allFields, doubtsAmong, isOptional, KeyUse, keyProblem } from './unknown-keys.ts';

/** Gives a value with plain texts for its leaves. Throws a `Refused`. */
type Convert = (value: unknown, sink: RowSink) => unknown;

class Refused {
  constructor(
    readonly column: string,
    readonly cell: BadCell,
  ) {}
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && digitsOf(value) === undefined;
const MOST_KEYS_NOTED = 1000;

export class JsonReader implements FileReader {
  readonly cells: CellReaders;
  protected readonly readers = new Map<FieldSpec, CellReader>();
  readonly #convert: Convert;
  readonly #keys = new Set<string>();
  readonly #met = new Set<NamedField>();
  readonly #uses: KeyUse[] = [];

  constructor(protected readonly request: FileRequest) {
    this.cells = new CellReaders(request.reading);
    this.#convert = this.#struct(request.fields, request.record, '');
  }

  async endSample(): Promise<boolean> {
    if (!this.cells.settle()) return false;
    const { file, fields, reading } = this.request;
    if (this.#uses.some(({ doubts }) => doubts.length > 0) && !reading.ignoreUnknown) return false;
    const hasChangedNumber = changedNumberFinder(fields);
    const keys = allFields(fields).some(isOptional) ? new WrittenKeys() : undefined;
    if (!hasChangedNumber && !keys) return true;
    for await (const chunk of textOf(file)) if (hasChangedNumber?.(chunk) || keys?.add(chunk) === false) return false;
    return !keys || !this.#mayMissKeys(keys.all);
  }

  /** Whether a key further down may be an optional field's in another spelling, which DuckDB would read as null. */
  #mayMissKeys(keys: ReadonlySet<string>): boolean {
    const { fields, record, reading } = this.request;
    return doubtsAmong(fields, allFields(record).map(columnName), keys).some(({ field, keys: others }) =>
      reading.ignoreUnknown
        ? matchNames([field], others).size > 0
        : others.some((key) => !this.#uses.some((use) => use.isBeside(field, key))),
    );
  }

  begin(sink: RowSink): (chunk: string, isLast: boolean) => void {
    const parser = jsonParser(this.request.file.name, this.request.reading);
    return (chunk, isLast) => {
      const sieve = this.sieve();
      sieve?.tune();
      for (const row of parser.push(chunk, isLast, sieve?.pass)) {
        if (row.isIrregular || isVeryLong(row.text)) sink.needsCopy();
        if (row.isEnd) this.#checkKeys();
        if (row.isRun) sink.row(row.text);
        const bad = row.isEnd || row.isRun ? undefined : this.#read(row, sink);
        if (bad) sink.bad(bad);
      }
    };
  }

  protected sieve(): JsonSieve | undefined {
    return undefined;
  }

  /** Passes on a good object, with its plain values. */
  protected write(_text: string, _object: Record<string, unknown>, plain: unknown, sink: RowSink): void {
    if (sink.writes) sink.row(JSON.stringify(plain));
  }

  #read({ text, line }: JsonRow, sink: RowSink): BadRow | undefined {
    try {
      const { value, hasTrailingComma, repeatedKey } = parseJson(text);
      if (repeatedKey !== undefined)
        return {
          line,
          text,
          reason: `an object has the key ${JSON.stringify(repeatedKey)} twice`,
          hint: 'Rename or remove one of the two.',
        };
      if (hasTrailingComma) sink.needsCopy();
      if (!isObject(value))
        return {
          line,
          text,
          reason: `expected an object, found ${text.slice(0, 80)}`,
          hint: 'The file must be an array of objects, or one object a line.',
        };
      if (this.#keys.size < MOST_KEYS_NOTED) for (const key of Object.keys(value)) this.#keys.add(key);
      this.write(text, value, this.#convert(value, sink), sink);
      return undefined;
    } catch (error) {
      if (error instanceof SyntaxError)
        return {
          line,
          text,
          reason: `this is not valid JSON: ${text.slice(0, 80)}`,
          hint: 'Mend the object that starts on this line.',
        };
      if (!(error instanceof Refused)) throw error;
      const { reason, value, hint } = error.cell;
      const isUnknown =
        value === null &&
        this.request.fields.some((field) => columnName(field) === error.column && !this.#met.has(field));
      return {
        line,
        text,
        column: error.column,
        value,
        reason,
        hint: isUnknown ? `${this.#keysFor(error.column)} ${hint}` : hint,
      };
    }
  }

  #keysFor(name: string): string {
    const nearest = nearestName(name, [...this.#keys]);
    return (
      (nearest ? `Did you mean "${nearest}"? Bind it with .column(${JSON.stringify(nearest)}). ` : '') +
      suggest('', [...this.#keys], 'keys')
    );
  }

  #checkKeys(): void {
    const [doubt] = this.#uses.flatMap(({ doubts }) => doubts);
    if (doubt && !this.request.reading.ignoreUnknown) throw keyProblem(this.request.file.name, doubt);
  }

  /** `all` are the fields that a key may belong to, read or not. */
  #struct(fields: readonly NamedField[], all: readonly NamedField[], path: string, owner?: string): Convert {
    const parts = fields.map((field) => ({
      field,
      key: columnName(field),
      alias: aliasAmong(all, field),
      convert: this.#value(field, path + columnName(field), owner ?? field.name),
    }));
    const matches = new Map<string, Map<NamedField, number[]>>();
    const use = fields.some(isOptional) ? new KeyUse(fields.filter(isOptional)) : undefined;
    if (use) this.#uses.push(use);
    const match = (keys: readonly string[]): Map<NamedField, number[]> => {
      const signature = keys.join('\0');
      const known = matches.get(signature);
      if (known) return known;
      if (matches.size > MOST_KEYS_NOTED) matches.clear();
      const found = matchNames(all, keys);
      matches.set(signature, found);
      use?.add(keys, found);
      return found;
    };
    const otherKey = (object: object, field: NamedField): string | undefined => {
      const keys = Object.keys(object);
      const columns = match(keys).get(field);
      return columns && keys[onlyColumn(this.request.file.name, field, columns, keys)];
    };
    return (value, sink) => {
      const object = value as Record<string, unknown>;
      if (use) match(Object.keys(object));
      const plain: Record<string, unknown> = Object.create(null);
      for (const { field, key, alias, convert } of parts) {
        if (alias !== key) sink.needsCopy();
        const found = Object.hasOwn(object, key) ? key : otherKey(object, field);
        if (found !== undefined) this.#met.add(field);
        if (found !== undefined && found !== key) {
          sink.needsCopy();
          this.cells.note('column', `${field.name} from ${JSON.stringify(found)}`);
        }
        plain[alias] = convert(found === undefined ? null : object[found], sink);
      }
      return plain;
    };
  }

  #value(field: FieldSpec, path: string, owner: string): Convert {
    const { type } = field;
    const reader = this.cells.add(owner, field);
    this.readers.set(field, reader);
    const inner = this.#nested(type, path, owner);
    return (value, sink) => {
      if (inner && value !== null) {
        if (type.kind === 'array' ? Array.isArray(value) : isObject(value)) return inner(value, sink);
        throw new Refused(
          path,
          badCell(type, jsonTextOf(value), 'Mend the data, or declare the field as it is in the file.'),
        );
      }
      const digits = digitsOf(value);
      const raw = value === null || typeof value === 'string' ? value : (digits ?? jsonTextOf(value));
      const plain = digits === undefined ? reader.read(raw) : reader.readNumber(digits);
      if (plain instanceof BadCell) throw new Refused(path, plain);
      // DuckDB reads a number through a double, and writes it in a way of its own.
      const isNested = typeof value === 'object' && value !== null && digits === undefined;
      if (plain !== raw || isNested || (digits !== undefined && type.kind === 'string' && !/^-?\d{1,18}$/.test(digits)))
        sink.needsCopy();
      if (typeof plain === 'string' && /\p{Cs}/u.test(plain))
        throw new Refused(path, badCell(type, plain, 'Mend the text.', ', which has half a character'));
      return plain;
    };
  }

  #nested(type: DataType, path: string, owner: string): Convert | undefined {
    if (type.kind === 'struct') return this.#struct(type.fields, type.fields, `${path}.`, owner);
    if (type.kind === 'map') {
      const member = this.#value({ type: type.value }, `${path}[]`, owner);
      return (value, sink) =>
        Object.fromEntries(Object.entries(value as object).map(([key, each]) => [key, member(each, sink)]));
    }
    if (type.kind !== 'array') return undefined;
    const element = this.#value({ type: type.element }, `${path}[]`, owner);
    return (value, sink) => (value as unknown[]).map((each) => element(each, sink));
  }
}
