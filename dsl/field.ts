import { normalizeTimestamp } from './calendar.ts';
import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import { findMismatch } from './check-value.ts';
import { type DataType, type FieldSpec, MAX_PRECISION, type NamedField } from './data-type.ts';
import { trimZeros } from './decimal-text.ts';
import type { DateString, Plain, TimeString, TimestampString } from './row-types.ts';

/** One column of a record. `T` is its value in JavaScript. */
export class Field<T = unknown, HasDefault extends boolean = boolean> {
  /** For the type checker alone. */
  declare readonly types: { readonly value: T; readonly hasDefault: HasDefault };

  constructor(readonly spec: FieldSpec) {
    Object.freeze(this);
  }

  /** Allows null. */
  nullable(): Field<T | null, HasDefault> {
    return new Field({ ...this.spec, type: { ...this.spec.type, nullable: true } });
  }

  /** The value taken when the field is left out or, unless it is nullable, when a source holds null. */
  default(value: T): Field<T, true> {
    const site = takeCallSite('default');
    const mismatch = findMismatch(value, this.spec.type);
    if (mismatch)
      throw new DeclarationError(`This default does not fit: ${mismatch}.`, 'Give a value of the field’s type.', site);
    const { kind } = this.spec.type;
    const normal =
      typeof value !== 'string'
        ? value
        : kind === 'timestamp'
          ? normalizeTimestamp(value)
          : kind === 'time'
            ? trimZeros(value)
            : value;
    return new Field({ ...this.spec, default: { value: normal } });
  }

  /** The column's name in the source, where it differs from the field's. */
  column(name: string): Field<T, HasDefault> {
    return new Field({ ...this.spec, column: name });
  }

  /** Of a parameter: keeps its value out of all that etlc stores or logs. */
  secret(): Field<T, HasDefault> {
    return new Field({ ...this.spec, secret: true });
  }

  /** Documents the field in the compiled plan. */
  describe(text: string): Field<T, HasDefault> {
    return new Field({ ...this.spec, description: text });
  }
}

export type Shape = { readonly [name: string]: Field };

export type RowOf<S extends Shape> = { -readonly [K in keyof S]: S[K]['types']['value'] } & {};

export function namedFields(shape: Shape, site: CallSite | undefined): NamedField[] {
  return Object.entries(shape).map(([name, field]) => {
    if (field?.spec === undefined) {
      throw new DeclarationError(
        `"${name}" is not a field.`,
        `Call one of t’s functions, as in ${name}: t.string().`,
        site,
      );
    }
    return { name, ...field.spec };
  });
}

function required<T>(type: DataType, secret?: true): Field<T, false> {
  return new Field({ type, ...(secret && { secret }) });
}

/**
 * The field types.
 *
 * @example
 * const Sale = record({ id: t.string(), amount: t.decimal(12, 2), day: t.date().nullable() });
 */
export const t = Object.freeze({
  string: (): Field<string, false> => required({ kind: 'string', nullable: false }),
  boolean: (): Field<boolean, false> => required({ kind: 'boolean', nullable: false }),
  /** A 32-bit whole number. */
  int: (): Field<number, false> => required({ kind: 'int', nullable: false }),
  /** A 64-bit whole number, read out as a `number`. */
  long: (): Field<number, false> => required({ kind: 'long', nullable: false }),
  /** A 64-bit whole number, read out as a `bigint`. */
  bigint: (): Field<bigint, false> => required({ kind: 'bigint', nullable: false }),
  double: (): Field<number, false> => required({ kind: 'double', nullable: false }),
  date: (): Field<DateString, false> => required({ kind: 'date', nullable: false }),
  timestamp: (): Field<TimestampString, false> => required({ kind: 'timestamp', nullable: false }),

  /** A time of day, such as `'10:30:00'`. */
  time: (): Field<TimeString, false> => required({ kind: 'time', nullable: false }),
  /** Bytes. In CSV and JSON they are Base64. */
  binary: (): Field<Uint8Array, false> => required({ kind: 'binary', nullable: false }),

  /** An exact number of `precision` digits, `scale` of them after the point. */
  decimal(precision: number, scale: number): Field<number, false> {
    const site = takeCallSite('decimal');
    const whole = Number.isInteger(precision) && Number.isInteger(scale);
    if (!whole || precision < 1 || precision > MAX_PRECISION || scale < 0 || scale > precision) {
      const hint = `Give 1 to ${MAX_PRECISION} digits, then how many of them follow the point.`;
      throw new DeclarationError(`There is no decimal(${precision}, ${scale}).`, hint, site);
    }
    return required({ kind: 'decimal', precision, scale, nullable: false });
  },

  /** Text that is one of `values`. */
  enum<const V extends string>(values: readonly V[]): Field<V, false> {
    const site = takeCallSite('enum');
    if (!Array.isArray(values) || values.length === 0 || values.some((value) => typeof value !== 'string')) {
      throw new DeclarationError('An enum needs a list of texts.', "Write t.enum(['open', 'closed']).", site);
    }
    return required({ kind: 'string', values: [...new Set(values)], nullable: false });
  },

  array<T>(element: Field<T>): Field<T[], false> {
    const [{ type, secret }] = namedFields({ element }, takeCallSite('array')) as [NamedField];
    return required({ kind: 'array', element: type, nullable: false }, secret);
  },

  /** Values under text keys that the data names. Functions read it as an object. */
  map<T>(value: Field<T>): Field<{ [key: string]: T }, false> {
    const [{ type, secret }] = namedFields({ value }, takeCallSite('map')) as [NamedField];
    return required({ kind: 'map', value: type, nullable: false }, secret);
  },

  struct<S extends Shape>(shape: S): Field<RowOf<S>, false> {
    const site = takeCallSite('struct');
    const fields = namedFields(shape, site);
    if (fields.length === 0) throw new DeclarationError('A struct needs a field.', 'Add one.', site);
    return required({ kind: 'struct', fields, nullable: false });
  },

  /** For a parameter: one of several shapes, told apart by the field `tag`. */
  union<Tag extends string, Cases extends { readonly [name: string]: Shape }>(
    tag: Tag,
    shapes: Cases,
  ): Field<{ [Case in keyof Cases]: Plain<Record<Tag, Case> & RowOf<Cases[Case]>> }[keyof Cases], false> {
    const site = takeCallSite('union');
    const cases = Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, namedFields(shape, site)]));
    const all = new Map(
      Object.values(cases)
        .flat()
        .map(({ name, type, secret }) => [name, { name, secret, type: { ...type, nullable: true } }]),
    );
    if (Object.keys(cases).length === 0 || all.has(tag))
      throw new DeclarationError(
        `A union needs cases, and none of them may have a field "${tag}".`,
        "Write t.union('type', { file: { path: t.string() }, none: {} }).",
        site,
      );
    const tagField: NamedField = { name: tag, type: { kind: 'string', values: Object.keys(cases), nullable: false } };
    return required({ kind: 'struct', fields: [tagField, ...all.values()], variants: { tag, cases }, nullable: false });
  },

  /** For a parameter: the name of one of a record's fields. */
  columnOf<S extends Shape>(record: { readonly shape: S }): Field<keyof S & string, false> {
    return required({ kind: 'string', values: Object.keys(record.shape), nullable: false });
  },
});
