// Gives a job's parameters their values. Each layer of settings overrides those before it, key by key.
import { findMismatch } from '../../dsl/check-value.ts';
import { type DataType, describeExpected, type FieldSpec, type NamedField } from '../../dsl/data-type.ts';
import type { Job } from '../../dsl/job.ts';
import { spanOfCall } from '../capture/captured.ts';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { example, parseParam } from './parse-param.ts';
import {
  type Entry,
  isNull,
  nestedUnder,
  normalizeKey,
  type Params,
  type Provenance,
  type Setting,
  settingOf,
} from './setting.ts';

type Struct = DataType & { readonly kind: 'struct' };

export function resolveParams(job: Job, layers: readonly Setting[], diagnostics: Diagnostic[]): Params {
  return new Binder(job, diagnostics).fields(job.params, layers, []);
}

/** A key is unknown only if none of the jobs being built declares it. */
export function unknownParams(
  jobs: readonly Job[],
  layer: Setting,
  isExcused: (key: string) => boolean = () => false,
): Diagnostic[] {
  const fields = [...new Map(jobs.flatMap((job) => job.params).map((field) => [field.name, field])).values()];
  const [only] = jobs.length === 1 ? jobs : [];
  return entriesOf(layer, fields)
    .filter(({ key }) => !fieldFor(key, fields) && !isExcused(key))
    .map((entry) =>
      diagnostic(
        'parameter',
        `${only ? `Job "${only.name}" has no` : 'No job has the'} parameter "${entry.key}"${from(entry)}.`,
        suggest(entry.key, fields, 'parameters'),
        entry.span ?? spanOfCall(only?.paramsSite ?? only?.site),
      ),
    );
}

const from = ({ origin }: Provenance): string => (origin ? `, which ${origin} gives` : '');

function fieldFor(key: string, fields: readonly NamedField[]): NamedField | undefined {
  return fields.find(({ name }) => name === key) ?? fields.find(({ name }) => normalizeKey(name) === normalizeKey(key));
}

/** `a.b` is `b` inside `a`, unless a field has that very name. */
function entriesOf(layer: Setting, fields: readonly NamedField[]): Entry[] {
  return (layer.kind === 'map' ? layer.entries : []).map((entry) => {
    const dot = fieldFor(entry.key, fields) ? -1 : entry.key.indexOf('.');
    return dot === -1
      ? entry
      : { ...entry, key: entry.key.slice(0, dot), value: nestedUnder(entry.key.slice(dot + 1), entry.value) };
  });
}

function fromJson(setting: Setting & { kind: 'text' }): Setting {
  try {
    return settingOf(JSON.parse(setting.text), () => ({ span: setting.span, origin: setting.origin }));
  } catch {
    return setting;
  }
}

class Binder {
  constructor(
    private readonly job: Job,
    private readonly diagnostics: Diagnostic[],
  ) {}

  fields(
    fields: readonly NamedField[],
    layers: readonly Setting[],
    path: readonly string[],
    around?: Provenance,
  ): Record<string, unknown> {
    const entries = layers.flatMap((layer) => entriesOf(layer, fields));
    for (const entry of path.length > 0 ? entries.filter(({ key }) => !fieldFor(key, fields)) : [])
      this.#report(
        `"${path.join('.')}" has no parameter "${entry.key}"${from(entry)}.`,
        suggest(entry.key, fields, 'parameters'),
        entry,
        path,
      );
    return Object.fromEntries(
      fields.map((field) => [
        field.name,
        this.#value(
          field,
          entries.filter(({ key }) => fieldFor(key, fields) === field).map(({ value }) => value),
          [...path, field.name],
          around,
        ),
      ]),
    );
  }

  #value(field: FieldSpec, given: readonly Setting[], path: readonly string[], around?: Provenance): unknown {
    const { type } = field;
    const last = given.at(-1);
    const name = path.join('.');
    const isNullText = last?.kind === 'text' && type.kind !== 'string' && (last.text === '' || last.text === 'null');
    if (type.nullable && last && (isNull(last) || isNullText)) return null;
    if (!last && (field.default || type.nullable)) return field.default?.value ?? null;
    if (type.kind === 'struct' && (last || !type.variants))
      return this.#struct(type, field.default ? [settingOf(field.default.value), ...given] : given, path);
    if (!last)
      return this.#report(
        `Job "${this.job.name}" needs the parameter "${name}".`,
        around?.span
          ? `Add ${path.at(-1)} here, or pass ${name}=….`
          : `Pass ${name}=…, or give the field a .default().`,
        around ?? {},
        path,
      );
    if (type.kind === 'array') {
      const list =
        last.kind !== 'text'
          ? last
          : last.text.startsWith('[')
            ? fromJson(last)
            : ({
                kind: 'list',
                items: last.text === '' ? [] : last.text.split(',').map((text) => ({ ...last, text })),
              } as const);
      return list.kind === 'list'
        ? list.items.map((item) => this.#value({ type: type.element }, [item], path))
        : this.#mismatch(type, last, path);
    }
    const value = last.kind === 'text' ? parseParam(last.text, type) : last.kind === 'value' ? last.value : last;
    return findMismatch(value, type) ? this.#mismatch(type, last, path) : value;
  }

  #struct(type: Struct, given: readonly Setting[], path: readonly string[]): unknown {
    const { variants } = type;
    let layers: Setting[] = [];
    let tag: Setting | undefined;
    for (const each of given) {
      const isJson = each.kind === 'text' && each.text.startsWith('{');
      // The name of a case alone stands for that case with its defaults.
      const layer = isJson ? fromJson(each) : each.kind === 'text' && variants ? nestedUnder(variants.tag, each) : each;
      if (layer.kind !== 'map' && (each === given.at(-1) || !isNull(layer))) return this.#mismatch(type, each, path);
      const own =
        variants && entriesOf(layer, []).findLast(({ key }) => normalizeKey(key) === normalizeKey(variants.tag))?.value;
      // What was given for another case does not carry over.
      const isOtherCase = own?.kind === 'text' && tag?.kind === 'text' && own.text !== tag.text;
      layers = isJson || isOtherCase || layer.kind !== 'map' ? [layer] : [...layers, layer];
      tag = own ?? tag;
    }
    const around = given.findLast(({ span }) => span);
    if (!variants) return this.fields(type.fields, layers, path, around);
    const tagField = type.fields[0] as NamedField;
    const name = this.#value(tagField, tag ? [tag] : [], [...path, variants.tag], around);
    return typeof name === 'string'
      ? this.fields([tagField, ...(variants.cases[name] ?? [])], layers, path, around)
      : undefined;
  }

  /** The value is left out of the message, since it could be a secret in the wrong place. */
  #mismatch(type: DataType, given: Setting, path: readonly string[]): undefined {
    const name = path.join('.');
    const hint =
      given.kind === 'text' && type.kind === 'string'
        ? suggest(given.text, type.values ?? [], 'values')
        : given.span
          ? `Write it as ${example(type)}.`
          : `Pass it as ${name}=${example(type)}.`;
    return this.#report(
      `The parameter "${name}"${from(given)}${given.origin ? ',' : ''} must be ${describeExpected(type)}.`,
      hint,
      given,
      path,
    );
  }

  #report(message: string, hint: string, { span }: Provenance, path: readonly string[]): undefined {
    const { job } = this;
    this.diagnostics.push(
      diagnostic('parameter', message, hint, span ?? spanOfCall(job.paramsSite ?? job.site, path[0] ?? '')),
    );
    return undefined;
  }
}
