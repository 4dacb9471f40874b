import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import { findMismatch } from './check-value.ts';
import { type Field, type Shape, t } from './field.ts';
import { RecordType } from './record.ts';
import type { Plain } from './row-types.ts';

/** The part of Standard JSON Schema that is used here. */
export interface StandardJsonSchema<Output = unknown> {
  readonly '~standard': {
    readonly vendor: string;
    readonly types?: { readonly output: Output } | undefined;
    readonly jsonSchema: {
      readonly output: (options: {
        readonly target: 'draft-2020-12';
        readonly libraryOptions?: Record<string, unknown>;
      }) => Record<string, unknown>;
    };
  };
}

interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly allOf?: readonly JsonSchema[];
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  readonly format?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: JsonSchema;
  readonly prefixItems?: unknown;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
  readonly default?: unknown;
  readonly description?: string;
}

/** A column has no `undefined`, only `null`. */
type AsColumn<T> = T extends undefined
  ? null
  : T extends string | number | bigint | boolean | null
    ? T
    : T extends readonly (infer Element)[]
      ? AsColumn<Element>[]
      : { -readonly [K in keyof T & {}]: AsColumn<T[K]> };

type ShapeOf<Row> = { [K in keyof Row & string]: Field<AsColumn<Row[K]>, false> };

/** Zod would throw at what JSON lacks, and name no field. So it is asked to leave that open, and to say what it is. */
const LIBRARY_OPTIONS: Readonly<Record<string, Record<string, unknown>>> = {
  zod: {
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: { zodSchema: { type?: string }; jsonSchema: { type?: string } }) {
      if (zodSchema.type === 'bigint' || zodSchema.type === 'date') jsonSchema.type = zodSchema.type;
    },
  },
};

/**
 * Makes a record from an object's schema that has Standard JSON Schema, such as Zod's. `fields` take the place of the
 * schema's own, for what it cannot say: a timestamp, a decimal, or another name in the source.
 */
export function recordOf<Row extends object, Own extends { readonly [K in keyof Row]?: Field } = Record<never, never>>(
  schema: StandardJsonSchema<Row>,
  fields?: Own,
): RecordType<Plain<Omit<ShapeOf<Row>, keyof Own> & { [K in keyof Own]-?: Extract<Own[K], Field> }>> {
  const site = takeCallSite('recordOf');
  const standard = schema?.['~standard'];
  if (typeof standard?.jsonSchema?.output !== 'function')
    throw new DeclarationError(
      'recordOf() needs a schema with Standard JSON Schema.',
      'Pass one such as z.object({ … }), of Zod 4.2 or later.',
      site,
    );
  const libraryOptions = LIBRARY_OPTIONS[standard.vendor];
  const root = standard.jsonSchema.output({ target: 'draft-2020-12', ...(libraryOptions && { libraryOptions }) });
  return new RecordType(new SchemaReader(root, site).row((fields ?? {}) as Shape) as never, site);
}

class SchemaReader {
  /** The schemas that the one being read lies in. */
  readonly #around = new Set<JsonSchema>();

  constructor(
    private readonly root: JsonSchema,
    private readonly site: CallSite | undefined,
  ) {}

  row(own: Shape): Shape {
    const schema = this.root.$ref ? this.#target(this.root.$ref) : this.root;
    if (!schema.properties)
      throw new DeclarationError(
        'This schema is not that of an object with fields.',
        'Pass the schema of one row.',
        this.site,
      );
    const known = Object.keys(schema.properties);
    const name = Object.keys(own).find((each) => !known.includes(each));
    if (name !== undefined)
      throw new DeclarationError(`The schema has no field "${name}".`, 'Add it with extend().', this.site, {
        name,
        known,
      });
    return this.#shape(schema, [], own);
  }

  #shape({ properties = {}, required = [] }: JsonSchema, path: readonly string[], own: Shape = {}): Shape {
    const fieldOf = (name: string, schema: JsonSchema): Field => {
      const plain = this.#field(schema, [...path, name]);
      const field = required.includes(name) ? plain : plain.nullable();
      const { default: value, description } = schema;
      const described = description === undefined ? field : field.describe(description);
      return value === undefined || findMismatch(value, field.spec.type) ? described : described.default(value);
    };
    return Object.fromEntries(
      Object.entries(properties).map(([name, schema]) => [
        name,
        Object.hasOwn(own, name) ? (own[name] as Field) : fieldOf(name, schema),
      ]),
    );
  }

  #field(schema: JsonSchema, path: readonly string[]): Field {
    if (this.#around.has(schema)) this.#refuse(path, 'it holds itself');
    this.#around.add(schema);
    const all = this.#choices(schema, path);
    const choices = all.filter((choice) => choice.type !== 'null');
    const field =
      choices.length === 1 && !('const' in (choices[0] as JsonSchema))
        ? this.#single(choices[0] as JsonSchema, path)
        : this.#constants(choices, path);
    this.#around.delete(schema);
    return choices.length < all.length ? field.nullable() : field;
  }

  /** Each has one type, or one value. */
  #choices(schema: JsonSchema, path: readonly string[], references: readonly string[] = []): JsonSchema[] {
    const { $ref, type, anyOf = schema.oneOf, allOf } = schema;
    if ($ref && references.includes($ref)) this.#refuse(path, 'it holds itself');
    if ($ref) return this.#choices(this.#target($ref), path, [...references, $ref]);
    if (allOf) this.#refuse(path, 'it is an intersection');
    if (anyOf) return anyOf.flatMap((each) => this.#choices(each, path, references));
    const values = 'const' in schema ? [schema.const] : schema.enum;
    if (values) return values.map((value) => (value === null ? { type: 'null' } : { const: value }));
    return Array.isArray(type) ? type.map((each) => ({ ...schema, type: each })) : [schema];
  }

  #constants(choices: readonly JsonSchema[], path: readonly string[]): Field {
    const values = choices.map((choice) => choice.const);
    if (values.length === 0) this.#refuse(path, 'it is always null');
    if (values.every((value) => typeof value === 'string')) return t.enum(values);
    return this.#refuse(
      path,
      values.includes(undefined) ? 'it has several types' : 'only texts can be listed as its values',
    );
  }

  #single(schema: JsonSchema, path: readonly string[]): Field {
    const { minimum = -Infinity, maximum = Infinity, items, properties = {}, additionalProperties: others } = schema;
    switch (schema.type) {
      case 'string':
        // The text of a timestamp is not that of a `date-time`, which so stays text.
        return schema.format === 'date' ? t.date() : t.string();
      case 'boolean':
        return t.boolean();
      case 'integer':
        return minimum >= -(2 ** 31) && maximum < 2 ** 31 ? t.int() : t.long();
      case 'number':
        return t.double();
      case 'bigint':
        return t.bigint();
      case 'date':
        return this.#refuse(path, 'it is a Date, and a row has times as text', 't.timestamp()');
      case 'array':
        if (schema.prefixItems) this.#refuse(path, 'it is a tuple');
        return t.array(this.#field(items || {}, path));
      case 'object':
        if (Object.keys(properties).length > 0) return t.struct(this.#shape(schema, path));
        return t.map(this.#field(typeof others === 'object' ? others : {}, path));
      default:
        return this.#refuse(path, 'its schema does not say what it holds');
    }
  }

  #target(reference: string): JsonSchema {
    const keys = reference
      .split('/')
      .slice(1)
      .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    return keys.reduce<JsonSchema>((schema, key) => Reflect.get(schema, key) ?? {}, this.root);
  }

  #refuse(path: readonly string[], why: string, example = 't.string()'): never {
    throw new DeclarationError(
      `The field "${path.join('.')}" has no exact column: ${why}.`,
      `Say what it is, as in recordOf(schema, { ${path[0]}: ${path.length > 1 ? 't.struct({ … })' : example} }), or leave it out of the schema.`,
      this.site,
    );
  }
}
