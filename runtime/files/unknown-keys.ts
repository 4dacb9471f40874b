// A field that may be absent is null, or its default, wherever its name is misspelt. This finds the key that it was meant to read.

import { distance } from 'fastest-levenshtein';
import { Problem } from '../../compiler/entry/errors.ts';
import type { PlanSource } from '../../compiler/entry/plans.ts';
import { columnName, type DataType, type NamedField } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';

const MOST_KEYS = 1000;
const MOST_SHOWN = 5;

export const isOptional = (field: NamedField): boolean => field.type.nullable || field.default !== undefined;

const squashed = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
const sorted = (name: string): string => [...name].sort().join('');

/** The same name, or one slip of the keyboard from it. `line1` and `line2` are two names. */
export function isMisspelling(key: string, name: string): boolean {
  const [a, b] = [squashed(key), squashed(name)];
  if (a === b) return true;
  if (b.length < 4 || a.replace(/\D/g, '') !== b.replace(/\D/g, '')) return false;
  return distance(a, b) <= (sorted(a) === sorted(b) ? 2 : 1);
}

/** The usual misspellings of a name, in small letters: its words parted otherwise, or one slip in a letter from a to z. */
export function slipsOf(name: string): string[] {
  const own = name.toLowerCase();
  const words = name.split(/[\s_-]+|(?<=\p{Ll})(?=\p{Lu})/u);
  const slips = ['', '_', ' ', '-'].map((mark) => words.join(mark).toLowerCase());
  for (let at = 0; at <= own.length; at++) {
    const [before, after] = [own.slice(0, at), own.slice(at + 1)];
    slips.push(before + after, before + after.charAt(0) + own.charAt(at) + after.slice(1));
    for (const letter of 'abcdefghijklmnopqrstuvwxyz')
      slips.push(before + letter + after, before + letter + own.slice(at));
  }
  return [...new Set(slips)].filter((slip) => slip !== own && slip === slip.trim());
}

export interface KeyDoubt {
  readonly field: NamedField;
  /** Those that no field reads, and that may be its own. */
  readonly keys: readonly string[];
  /** Whether some object has the field's own key. */
  readonly isMet: boolean;
}

export function keyProblem(source: string, { field, keys, isMet }: KeyDoubt, noun = 'key'): Problem {
  const name = JSON.stringify(columnName(field));
  const shown = keys.slice(0, MOST_SHOWN).map((key) => JSON.stringify(key));
  return new Problem(
    'source',
    `${isMet ? `Some ${noun === 'key' ? 'objects' : 'files'} of ${source} lack` : `${source} lacks`} the ${noun} ${name}, and no field reads ${shown.join(', ')}${keys.length > MOST_SHOWN ? ' and others' : ''}.`,
    `If that is the same ${noun}, ${isMet ? 'mend the file' : `bind it with .column(${shown[0]})`}. If not, give the option ignoreUnknown: true, and ${name} is ${field.default ? 'its default' : 'null'} there.`,
  );
}

/** For each optional field that is read, those of a file's columns that no field reads and that may be its own. */
export function columnDoubts({ source, fields, declared }: PlanSource, names: readonly string[]): KeyDoubt[] {
  if (source.kind !== 'file' || source.reading?.ignoreUnknown) return [];
  const unknown = names.filter((name) => !declared.some((each) => sameName(each, name)));
  return fields.filter(isOptional).flatMap((field) => {
    const keys = unknown.filter((key) => isMisspelling(key, columnName(field)));
    return keys.length > 0 ? { field, keys, isMet: names.some((name) => sameName(name, columnName(field))) } : [];
  });
}

/** A field that is never met may go by any unknown key. One that is met may still be misspelt now and then. */
function doubtOf(field: NamedField, isMet: boolean, unknown: readonly string[]): KeyDoubt[] {
  const near = unknown.filter((key) => isMisspelling(key, columnName(field)));
  const keys = near.length > 0 || isMet ? near : unknown;
  return keys.length > 0 ? [{ field, keys, isMet }] : [];
}

/** The keys of the objects at one place in a file's rows. */
export class KeyUse {
  readonly #met = new Set<NamedField>();
  /** Each key that no field reads, with the fields that it has come beside, and so cannot stand for. */
  readonly #unknown = new Map<string, Set<NamedField>>();

  constructor(private readonly optional: readonly NamedField[]) {}

  /** `found` gives the places of an object's keys that fields read. */
  add(keys: readonly string[], found: ReadonlyMap<NamedField, readonly number[]>): void {
    const present = this.optional.filter((field) => found.has(field));
    for (const field of present) this.#met.add(field);
    const taken = new Set([...found.values()].flat());
    const matters = (key: string): boolean =>
      this.#unknown.size < MOST_KEYS || this.optional.some((field) => isMisspelling(key, columnName(field)));
    for (const [at, key] of keys.entries())
      if (!taken.has(at) && matters(key))
        this.#unknown.set(key, new Set([...(this.#unknown.get(key) ?? []), ...present]));
  }

  isBeside(field: NamedField, key: string): boolean {
    return this.#unknown.get(key)?.has(field) === true;
  }

  get doubts(): KeyDoubt[] {
    const unknown = [...this.#unknown.keys()];
    return this.optional.flatMap((field) =>
      doubtOf(
        field,
        this.#met.has(field),
        unknown.filter((key) => !this.isBeside(field, key)),
      ),
    );
  }
}

const innerFields = (type: DataType): readonly NamedField[] =>
  type.kind === 'struct'
    ? type.fields
    : type.kind === 'array'
      ? innerFields(type.element)
      : type.kind === 'map'
        ? innerFields(type.value)
        : [];

/** These fields, and those inside the ones that pass `opens`. */
export function allFields(fields: readonly NamedField[], opens = (_: NamedField): boolean => true): NamedField[] {
  return fields.flatMap((field) => [field, ...(opens(field) ? allFields(innerFields(field.type), opens) : [])]);
}

/** As `KeyUse`, where only the keys of a whole file are known, and not their objects. `known` are the record's names. */
export function doubtsAmong(
  read: readonly NamedField[],
  known: readonly string[],
  keys: ReadonlySet<string>,
): KeyDoubt[] {
  const unknown = [...keys].filter((key) => !known.includes(key));
  const isMet = (field: NamedField): boolean => keys.has(columnName(field));
  return allFields(read, isMet)
    .filter(isOptional)
    .flatMap((field) => doubtOf(field, isMet(field), unknown));
}
