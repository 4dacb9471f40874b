import { type Diagnostic, EtlcError } from '../../compiler/entry/errors.ts';
import type { Params } from '../../compiler/entry/loading.ts';
import { DIALECTS } from '../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { MetricValue } from '../../dsl/observe.ts';

export const MASK = '***';
const SECRET_NAME =
  /pass(word|wd|phrase)|pwd|secret|token|credential|(api|access|private|signing)[-_ ]?key|^(salt|auth|authorization)$/i;
const ENDS_AS_SECRET = new RegExp(`(${SECRET_NAME.source})$`, 'i');
/** Masking a shorter text wherever it occurs would garble everything. */
const SHORTEST = 4;

/** A text as it may stand in a statement, a path, a URL or JSON. */
function spellingsOf(value: string): string[] {
  const inside = (quoted: string): string => quoted.replace(/^(?:U&|e)?['"`]|['"`]$/g, '');
  return [value, value.toLowerCase(), value.toUpperCase()].flatMap((text) => [
    text,
    inside(JSON.stringify(text)),
    new URLSearchParams({ text }).toString().slice('text='.length),
    encodeURIComponent(Buffer.from(text).toString()),
    ...Object.values(DIALECTS).flatMap((dialect) => [
      inside(dialect.quoteText(text)),
      // Beside a line break a text is escaped in another way.
      inside(dialect.quoteText(`${text}\n`)).replace(/\\(?:n|u?000a)$/, ''),
      inside(dialect.quoteIdentifier(text)),
    ]),
  ]);
}

/**
 * Parameters with each secret changed, at any depth, and each other text given to `changeText`. One is not sure if only
 * its name speaks for it, and it looks like a setting, as `maxTokens` does.
 */
export function mapSecrets(
  fields: readonly NamedField[],
  params: Params,
  change: (value: unknown, isSure: boolean) => unknown,
  changeText = (text: string): string => text,
): Params {
  const inside = (value: unknown, type: DataType): unknown => {
    if (typeof value === 'string') return changeText(value);
    if (value === null) return null;
    if (type.kind === 'array') return (value as unknown[]).map((item) => inside(item, type.element));
    if (type.kind !== 'struct' && type.kind !== 'map') return value;
    const given = value as Params;
    const known =
      type.kind === 'map'
        ? Object.keys(given).map((name) => ({ name, type: type.value }))
        : [...(type.variants?.cases[String(given[type.variants.tag])] ?? []), ...type.fields];
    return mapSecrets(known, given, change, changeText);
  };
  return Object.fromEntries(
    Object.entries(params).map(([name, value]) => {
      const field = fields.find((each) => each.name === name);
      if (!field || value === null || value === undefined) return [name, value];
      const { type, secret } = field;
      if (!secret && !SECRET_NAME.test(name)) return [name, inside(value, type)];
      const isSetting = typeof value === 'number' ? !ENDS_AS_SECRET.test(name) : 'values' in type;
      return [name, change(value, secret ?? !isSetting)];
    }),
  );
}

/** A text with the passwords and signatures of its URLs changed. */
export function withUrlSecrets(text: string, change: (secret: string) => string): string {
  const changed = (_: string, before: string, secret: string): string => before + change(secret);
  return text
    .replace(/(:\/\/[^\s/:@]*:)([^\s/@]+)(?=@)/g, changed)
    .replace(
      /([?&;](?:password|token|secret|sig|signature|x-\w+-(?:signature|credential|security-token))=)([^\s&;'"]+)/gi,
      changed,
    );
}

/** The values that must not be shown, and the means to take them out. */
export class Secrets {
  readonly #values = new Set<string>();
  /** The longest first, since one may hold another. */
  #spellings: string[] = [];

  /** Even a secret that is too short to be masked in a text. */
  has(value: string): boolean {
    return this.#values.has(value);
  }

  add(value: unknown): void {
    if (typeof value === 'object' && value !== null) for (const part of Object.values(value)) this.add(part);
    else if (/^(string|number|bigint)$/.test(typeof value) && !this.has(String(value))) {
      const text = String(value);
      this.#values.add(text);
      if (text.length >= SHORTEST)
        this.#spellings = [...new Set([...this.#spellings, ...spellingsOf(text)])].sort((a, b) => b.length - a.length);
    }
  }

  /** Notes the secrets among parameters, and gives the parameters without them. */
  take(fields: readonly NamedField[], params: Params): Params {
    const masked = mapSecrets(fields, params, (value) => {
      this.add(value);
      return MASK;
    });
    return this.plain(masked) as Params;
  }

  redact(text: string): string {
    return withUrlSecrets(
      this.#spellings.reduce((clean, value) => clean.replaceAll(value, MASK), text),
      () => MASK,
    );
  }

  diagnostics(all: readonly Diagnostic[]): Diagnostic[] {
    return all.map((found) => ({ ...found, message: this.redact(found.message), hint: this.redact(found.hint) }));
  }

  error(error: unknown): unknown {
    return error instanceof EtlcError ? new EtlcError(this.diagnostics(error.diagnostics)) : error;
  }

  /** For a promise's `catch`. */
  readonly rethrow = (error: unknown): never => {
    throw this.error(error);
  };

  /** Plain data with its texts and its keys redacted. */
  scrub<T>(value: T): T {
    if (typeof value === 'string') return this.redact(value) as T;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((part) => this.scrub(part)) as T;
    return Object.fromEntries(Object.entries(value).map(([name, part]) => [this.redact(name), this.scrub(part)])) as T;
  }

  metrics(values: Readonly<Record<string, MetricValue>>): Record<string, MetricValue> {
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [this.redact(name), this.#shown(value)]));
  }

  #shown<T>(value: T): T | string {
    const text = String(value);
    return text.length >= SHORTEST && this.has(text) ? MASK : this.scrub(value);
  }

  /** Any value as JSON can hold it, without secrets. */
  plain(value: unknown, above: readonly unknown[] = []): unknown {
    if (typeof value === 'string') return this.redact(value);
    if (typeof value === 'bigint') return this.redact(String(value));
    if (typeof value === 'number') return Number.isFinite(value) ? this.#shown(value) : String(value);
    if (value instanceof Error) return this.redact(value.message);
    if (typeof value !== 'object' || value === null || value instanceof Date) return value;
    if (above.includes(value)) return '[circular]';
    const inner = (part: unknown): unknown => this.plain(part, [...above, value]);
    return Array.isArray(value)
      ? value.map(inner)
      : Object.fromEntries(
          Object.entries(value).map(([name, part]) => [
            name,
            part !== null && SECRET_NAME.test(name) ? MASK : inner(part),
          ]),
        );
  }
}
