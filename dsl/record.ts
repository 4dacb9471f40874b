import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import { namedFields, type RowOf, type Shape } from './field.ts';
import type { Name, Plain } from './row-types.ts';

/** The schema of a row: named fields, in order. */
export class RecordType<S extends Shape = Shape> {
  readonly fields: readonly NamedField[];

  constructor(
    readonly shape: S,
    readonly site: CallSite | undefined,
  ) {
    this.fields = namedFields(shape, site);
    Object.freeze(this);
  }

  /** Adds fields, or replaces those of the same name. */
  extend<More extends Shape>(more: More): RecordType<Plain<Omit<S, keyof More> & More>> {
    return new RecordType({ ...this.shape, ...more } as Omit<S, keyof More> & More, takeCallSite('extend'));
  }

  /** Keeps the named fields, in the order given. */
  pick<K extends Name<S>>(...names: K[]): RecordType<Plain<Pick<S, K>>> {
    const site = takeCallSite('pick');
    requireFields(this, names, site);
    return new RecordType(Object.fromEntries(names.map((name) => [name, this.shape[name]])) as Pick<S, K>, site);
  }

  /** Leaves out the named fields. */
  omit<K extends Name<S>>(...names: K[]): RecordType<Plain<Omit<S, K>>> {
    const site = takeCallSite('omit');
    requireFields(this, names, site);
    const kept = Object.entries(this.shape).filter(([name]) => !names.includes(name as K));
    return new RecordType(Object.fromEntries(kept) as Omit<S, K>, site);
  }
}

/** The JavaScript type of a record's rows: `Row<typeof Sale>`. */
export type Row<R extends { readonly shape: Shape }> = RowOf<R['shape']>;

type Defaulted<S extends Shape> = { [K in keyof S]: S[K]['types']['hasDefault'] extends true ? K : never }[keyof S];

type Accepted<T> = T extends null
  ? null | undefined
  : T extends object
    ? { readonly [K in keyof T]: Accepted<T[K]> }
    : T;

/** A row as it may be given: fields with a default can be left out, and `undefined` counts as null. */
export type RowInput<S extends Shape> = Plain<
  { [K in Exclude<keyof S, Defaulted<S>>]: Accepted<S[K]['types']['value']> } & {
    [K in Defaulted<S>]?: Accepted<S[K]['types']['value']> | undefined;
  }
>;

/**
 * Declares a schema.
 *
 * @example
 * const Agent = record({ id: t.string(), region: t.string().nullable() });
 */
export function record<S extends Shape>(shape: S): RecordType<S> {
  return new RecordType({ ...shape }, takeCallSite('record'));
}

/** Guards the arguments that must be records against what the type checker did not see. */
export function fieldsOf(
  declared: { readonly fields: readonly NamedField[] },
  site: CallSite | undefined,
): readonly NamedField[] {
  if (Array.isArray(declared?.fields)) return declared.fields;
  throw new DeclarationError('A record is needed here.', 'Pass one made with record({ … }).', site);
}

function requireFields({ fields }: { fields: readonly NamedField[] }, names: readonly string[], site?: CallSite): void {
  const known = fields.map((field) => field.name);
  const name = names.find((candidate) => !known.includes(candidate));
  if (name !== undefined) {
    throw new DeclarationError(`The record has no field "${name}".`, 'Name one of its fields.', site, { name, known });
  }
}
