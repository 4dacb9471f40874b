import type { NamedField } from '../../dsl/data-type.ts';

const MASK = '***';
const SECRET_NAME =
  /pass(word|wd|phrase)|pwd|secret|token|credential|(api|access|private|signing)[-_ ]?key|^(salt|auth|authorization)$/i;
/** Masking a shorter text wherever it occurs would garble everything. */
const SHORTEST = 4;

/** The values that must not be shown, and the means to take them out. */
export class Secrets {
  readonly #values = new Set<string>();

  /** Even a secret that is too short to be masked in a text. */
  has(value: string): boolean {
    return this.#values.has(value);
  }

  add(value: unknown): void {
    if (typeof value === 'object' && value !== null) for (const part of Object.values(value)) this.add(part);
    else if (typeof value === 'string') this.#values.add(value);
  }

  /** Notes the secrets among parameters, and gives the parameters without them. */
  take(fields: readonly NamedField[], params: Readonly<Record<string, unknown>>): Record<string, unknown> {
    return Object.fromEntries(
      fields.map(({ name, type, secret }) => {
        const value = params[name] ?? null;
        if (value === null) return [name, null];
        if (secret || SECRET_NAME.test(name)) {
          this.add(value);
          return [name, MASK];
        }
        return [
          name,
          type.kind === 'struct'
            ? this.take(
                type.fields.filter((field) => Object.hasOwn(value as object, field.name)),
                value as Record<string, unknown>,
              )
            : this.plain(value),
        ];
      }),
    );
  }

  redact(text: string): string {
    const known = [...this.#values]
      .filter(({ length }) => length >= SHORTEST)
      .sort((a, b) => b.length - a.length)
      .reduce((clean, value) => clean.replaceAll(value, MASK), text);
    return known
      .replace(/(:\/\/[^\s/:@]*:)[^\s/@]+@/g, `$1${MASK}@`)
      .replace(/([?&;](?:password|token|secret|sig|signature)=)[^\s&;'"]+/gi, `$1${MASK}`);
  }

  /** Any value as JSON can hold it, without secrets. */
  plain(value: unknown, above: readonly unknown[] = []): unknown {
    if (typeof value === 'string') return this.redact(value);
    if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
    if (value instanceof Error) return this.redact(value.message);
    if (typeof value !== 'object' || value === null || value instanceof Date) return value;
    if (above.includes(value)) return '[circular]';
    const inner = (part: unknown): unknown => this.plain(part, [...above, value]);
    return Array.isArray(value)
      ? value.map(inner)
      : Object.fromEntries(
          Object.entries(value).map(([name, part]) => [name, SECRET_NAME.test(name) ? MASK : inner(part)]),
        );
  }
}
