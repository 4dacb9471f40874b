// The targets of a dbt profile, as environments.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { readText } from '../../../compiler/entry/loading.ts';
import { ADAPTERS, type Output } from './adapters.ts';
import type { Environment } from './nodes.ts';
import type { Adapter } from './sql/translate.ts';

type Settings = Readonly<Record<string, unknown>>;

/** What the artefacts tell of the target that they were made for. */
export interface Compiled {
  readonly adapter: Adapter;
  readonly target: string | undefined;
  readonly catalog: string;
  /** Those that dbt writes into, and in which no source lies. Nothing, if the project names them in a way of its own. */
  readonly schemas: readonly string[] | undefined;
}

const VARIABLE = /\{\{\s*env_var\(\s*['"](\w+)['"]\s*(?:,\s*['"]?([^'")]*)['"]?\s*)?\)[\s|\w]*\}\}/g;

/** The compiled target comes first. Without it there are none. */
export function environmentsOf(folder: string, compiled: Compiled, notes: string[]): Environment[] {
  const file = [process.env.DBT_PROFILES_DIR, folder, join(homedir(), '.dbt')]
    .flatMap((place) => (place ? join(place, 'profiles.yml') : []))
    .find((path) => existsSync(path));
  const profile = Object(readYaml(file)[String(readYaml(join(folder, 'dbt_project.yml')).profile)]) as Settings;
  const outputs = new Map(
    Object.entries(Object(profile.outputs) as Settings).map(([name, given]) => [name, outputOf(folder, given)]),
  );
  const first = compiled.target ?? outputOf(folder, profile).setting('target') ?? 'default';
  const own = outputs.get(first)?.setting('schema') ?? 'main';
  const found: Environment[] = [];
  for (const name of new Set([first, ...outputs.keys()])) {
    const output = outputs.get(name);
    const engine =
      output?.setting('type') === compiled.adapter && ADAPTERS[compiled.adapter].engineOf(output, compiled.catalog);
    if (!engine && name === first) return [];
    const schema = output?.setting('schema') ?? 'main';
    if (!engine || (schema !== own && !compiled.schemas)) {
      notes.push(`The target "${name}" has no environment, since its engine or its schemas are not known.`);
      continue;
    }
    // dbt puts the target's schema before a model's own.
    const moved = (schema === own ? [] : (compiled.schemas ?? []))
      .filter((each) => each === own || each.startsWith(`${own}_`))
      .map((each) => [each, schema + each.slice(own.length)]);
    const prefix = engine.catalogs ? `${compiled.catalog}.` : '';
    const schemas = Object.fromEntries(moved.map((pair) => pair.map((each) => prefix + each)));
    found.push({ name, engine, ...(moved.length > 0 && { schemas }) });
  }
  return found;
}

/** It shows no error, which would quote a line that may hold a password. */
function readYaml(file: string | undefined): Settings {
  if (!file || !existsSync(file)) return {};
  const document = parseDocument(readText(file).text, { merge: true });
  return document.errors.length > 0 ? {} : Object(document.toJS());
}

function outputOf(folder: string, given: unknown): Output {
  const raw = (names: readonly string[]): string | undefined =>
    names
      .map((name) => (Object(given) as Settings)[name] ?? undefined)
      .find((value) => value !== undefined)
      ?.toString();
  return {
    folder,
    setting(...names) {
      const text = raw(names)?.replace(VARIABLE, (whole, name: string, fallback?: string) =>
        name.startsWith('DBT_ENV_SECRET') ? whole : (process.env[name] ?? fallback ?? whole),
      );
      return text?.includes('{{') ? undefined : text;
    },
    variableOf: (...names) => [...(raw(names) ?? '').matchAll(VARIABLE)][0]?.[1],
  };
}
