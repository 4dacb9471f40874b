// The canonical text of plain values and of types.
import { hash } from 'node:crypto';
import { columnName, type DataType, type NamedField } from '../../../dsl/data-type.ts';

type Part = string | number | boolean | undefined;

/** A user's text must come quoted, as `valueText` gives it, so that no two lists of parts read alike. */
export const digest = (...parts: readonly Part[]): string => hash('sha256', parts.join('\0'), 'hex');

/** Takes what a destructuring has left. A field that is added to the type fails to compile here until it is handled. */
export function noOthers<Rest>(_: Rest & Record<keyof Rest, never>): void {}

/** The keys of an object keep their order, which a map's entries show. */
export function valueText(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null)
    return Object.is(value, -0) ? '-0' : `${typeof value}:${String(value)}`;
  if (value instanceof Uint8Array) return `bytes:${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value)) return `[${value.map(valueText).join()}]`;
  return `{${Object.entries(value).map(valueText).join()}}`;
}

type Plain<T> = T extends Part | bigint | null
  ? T
  : T extends (...args: never) => unknown
    ? never
    : unknown extends T
      ? never
      : { readonly [Key in keyof T]: Plain<T[Key]> };

/** Takes every option there is, in any order. An option that is more than data fails to compile here. */
export const optionsText = <T extends object>(options: T & Plain<T>): string => sortedText(options);

function sortedText(value: unknown): string {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return valueText(value);
  let text = '';
  for (const key of Object.keys(value).sort()) {
    const part: unknown = Reflect.get(value, key);
    if (part !== undefined) text += `${JSON.stringify(key)}:${sortedText(part)},`;
  }
  return `{${text}}`;
}

const typeTexts = new WeakMap<DataType, string>();

/** Without what the compiler has learnt of its values, of which a later release may learn more, and without `nullable`. */
export function typeText(type: DataType): string {
  switch (type.kind) {
    case 'decimal': {
      const { kind, precision, scale, nullable: _, ...others } = type;
      noOthers(others);
      return `${kind}(${precision},${scale})`;
    }
    case 'string': {
      const { kind, values, nullable: _, isIso: _isIso, ...others } = type;
      noOthers(others);
      return values ? kind + valueText(values) : kind;
    }
    case 'array':
      return `array(${declaredText(type.element)})`;
    case 'map':
      return `map(${declaredText(type.value)})`;
    case 'struct': {
      const known = typeTexts.get(type);
      if (known) return known;
      const { kind, fields, variants, nullable: _, isUnordered: _isUnordered, ...others } = type;
      noOthers(others);
      const cases = Object.entries(variants?.cases ?? {}).map(([tag, own]) => [tag, recordText(own)]);
      const text = digest(kind, recordText(fields), variants && valueText([variants.tag, cases]));
      typeTexts.set(type, text);
      return text;
    }
    default: {
      const { kind, nullable: _, max: _max, places: _places, ...others } = { max: 0, places: 0, ...type };
      noOthers(others);
      return kind;
    }
  }
}

export const declaredText = (type: DataType): string => typeText(type) + (type.nullable ? '?' : '!');

/** How a field is read. What the code calls it is no part of that. */
export function fieldText(field: NamedField): string {
  const { type, default: fallback, name: _, column: _column, description: _text, secret: _secret, ...others } = field;
  noOthers(others);
  return `${JSON.stringify(columnName(field))} ${declaredText(type)} ${fallback ? valueText(fallback.value) : ''}`;
}

export const recordText = (fields: readonly NamedField[]): string =>
  digest(...fields.map((field) => JSON.stringify(field.name) + fieldText(field)));
