import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';

/** A job's parameters. A text is read as the field's type, as it is from the command line. */
export type Params = Readonly<Record<string, unknown>>;

/** Where a value was given: in a file, or by something that `origin` names. */
export interface Provenance {
  readonly span?: Span | undefined;
  readonly origin?: string | undefined;
}

export interface Entry extends Provenance {
  readonly key: string;
  readonly value: Setting;
}

/** A value from a file, a variable or a flag. A text stays one until its field says what it is, so `1.10` and `007` keep their digits. */
export type Setting = Provenance &
  (
    | { readonly kind: 'text'; readonly text: string }
    | { readonly kind: 'value'; readonly value: unknown }
    | { readonly kind: 'list'; readonly items: readonly Setting[] }
    | { readonly kind: 'map'; readonly entries: readonly Entry[] }
  );

type MapSetting = Setting & { readonly kind: 'map' };

/** `locate` gives the place of a key, by the keys that lead to it. */
export function settingOf(
  value: unknown,
  locate: (path: readonly string[]) => Provenance = () => ({}),
  path: readonly string[] = [],
): Setting {
  const given = locate(path);
  if (typeof value === 'string') return { kind: 'text', text: value, ...given };
  if (Array.isArray(value))
    return { kind: 'list', items: value.map((item) => settingOf(item, locate, path)), ...given };
  if (typeof value !== 'object' || value === null || value instanceof Date) return { kind: 'value', value, ...given };
  const entries = Object.entries(value).flatMap(([key, part]) =>
    part === undefined ? [] : { key, value: settingOf(part, locate, [...path, key]), ...locate([...path, key]) },
  );
  return { kind: 'map', entries, ...given };
}

export function nestedUnder(key: string, value: Setting): Setting {
  return { kind: 'map', entries: [{ key, value, span: value.span, origin: value.origin }] };
}

/** `source-table`, `SOURCE_TABLE` and `sourceTable` are one key. */
export const normalizeKey = (key: string): string => key.toLowerCase().replace(/[-_]/g, '');

export const isNull = (setting: Setting): boolean => setting.kind === 'value' && setting.value === null;

/** Reads the keys of one map of a document, and refuses what does not fit, at its place. */
export class Section {
  readonly span: Span | undefined;
  readonly entries: readonly Entry[];

  /** With `known`, any other key is refused. */
  constructor(
    setting: Setting | undefined,
    readonly what: string,
    known?: readonly string[],
  ) {
    this.span = setting?.span;
    if (setting && setting.kind !== 'map' && !isNull(setting))
      throw this.refuse(`${what} must be a map of keys and values.`, 'Write each on a line, as key: value.');
    this.entries = setting?.kind === 'map' ? setting.entries : [];
    const stray =
      known && this.entries.find(({ key }) => !known.some((name) => normalizeKey(name) === normalizeKey(key)));
    if (known && stray)
      throw this.refuse(`${what} has no key "${stray.key}".`, suggest(stray.key, known, 'keys'), stray.span);
  }

  get(key: string): Setting | undefined {
    const value = this.entries.findLast((entry) => normalizeKey(entry.key) === normalizeKey(key))?.value;
    return value && !isNull(value) ? value : undefined;
  }

  spanOf(key: string): Span | undefined {
    return this.get(key)?.span ?? this.span;
  }

  text(key: string): string | undefined {
    const value = this.get(key);
    if (!value || value.kind === 'text') return value?.text;
    throw this.refuse(`"${key}" must be one value, not a list or a map.`, `Write ${key}: value.`, value.span);
  }

  required(key: string): string {
    const text = this.text(key);
    if (text) return text;
    throw this.refuse(`${this.what} needs "${key}".`, `Add ${key}: ….`);
  }

  flag(key: string): boolean | undefined {
    const text = this.text(key);
    if (text === undefined || /^(true|false)$/i.test(text)) return text === undefined ? undefined : /^t/i.test(text);
    throw this.refuse(`"${key}" must be true or false.`, `Write ${key}: true.`, this.spanOf(key));
  }

  count(key: string): number | undefined {
    const text = this.text(key);
    if (text === undefined || /^\d{1,9}$/.test(text)) return text === undefined ? undefined : Number(text);
    throw this.refuse(`"${key}" must be a whole number.`, `Write ${key}: 3.`, this.spanOf(key));
  }

  list(key: string): readonly Setting[] {
    const value = this.get(key);
    if (!value || value.kind === 'list') return value?.items ?? [];
    throw this.refuse(
      `"${key}" must be a list.`,
      'Begin each of its items with a dash, or put them in brackets.',
      value.span,
    );
  }

  /** A list of maps, each of which is `what`. */
  sections(key: string, what: string, known?: readonly string[]): Section[] {
    return this.list(key).map((item) => new Section(item, what, known));
  }

  texts(key: string): string[] {
    return this.list(key).map((item) => new Section(nestedUnder(key, item), this.what).required(key));
  }

  /** The map without some keys. */
  without(...keys: string[]): MapSetting {
    return {
      kind: 'map',
      span: this.span,
      entries: this.entries.filter(({ key }) => !keys.some((other) => normalizeKey(other) === normalizeKey(key))),
    };
  }

  refuse(message: string, hint: string, span = this.span): Problem {
    return new Problem('document', message, hint, span);
  }
}
