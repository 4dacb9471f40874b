/** The type of a column or an expression, as plain data. */
export type DataType = { readonly nullable: boolean } & (
  | { readonly kind: 'boolean' | 'date' | 'timestamp' | 'time' | 'binary' }
  /** `values` lists every text that can occur. */
  | {
      readonly kind: 'string';
      readonly values?: readonly string[];
      /** @internal It was written by `toISOString`. */
      readonly isIso?: true;
    }
  /** `max` bounds the absolute value. */
  | { readonly kind: 'int' | 'long' | 'bigint'; readonly max?: number }
  /** With `max` it is never NaN or infinite; `places` says that it was rounded. */
  | { readonly kind: 'double'; readonly max?: number; readonly places?: number }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'array'; readonly element: DataType }
  /** Its keys are texts. */
  | { readonly kind: 'map'; readonly value: DataType }
  | {
      readonly kind: 'struct';
      readonly fields: readonly NamedField[];
      /** @internal In JavaScript its keys come in another order for some rows. */
      readonly isUnordered?: true;
      /** Of a tagged union: the fields of each case. `fields` then has the tag, and those of all cases. */
      readonly variants?: { readonly tag: string; readonly cases: Readonly<Record<string, readonly NamedField[]>> };
    }
  /** The type of a bare `null`, which fits any other. */
  | { readonly kind: 'null' }
);

export interface FieldSpec {
  readonly type: DataType;
  readonly default?: { readonly value: unknown };
  readonly column?: string;
  readonly description?: string;
  readonly secret?: true;
}

export interface NamedField extends FieldSpec {
  readonly name: string;
}

/** A field's name in its source. */
export const columnName = (field: NamedField): string => field.column ?? field.name;

export const MAX_PRECISION = 38;

/** A type as messages name it, without its nullability. */
export function describeType(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision}, ${type.scale})`;
    case 'array':
      return `array of ${describeType(type.element)}`;
    case 'map':
      return `map of ${describeType(type.value)}`;
    case 'struct':
      return `struct { ${type.fields.map((field) => `${field.name}: ${describeType(field.type)}`).join(', ')} }`;
    default:
      return type.kind;
  }
}

/** What a value of a declared type must be, for "expected …" in messages. */
export function describeExpected(type: DataType): string {
  if (type.kind === 'string' && type.values) return `one of ${type.values.map((value) => `"${value}"`).join(', ')}`;
  if (type.kind === 'time') return 'a time (HH:mm:ss)';
  if (type.kind === 'binary') return 'bytes (in a text, as Base64)';
  if (type.kind === 'date') return 'a date (yyyy-MM-dd)';
  if (type.kind === 'timestamp') return 'a timestamp (yyyy-MM-dd HH:mm:ss)';
  return `${type.kind === 'int' || type.kind === 'array' ? 'an' : 'a'} ${describeType(type)}`;
}
