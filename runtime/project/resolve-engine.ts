import { resolve } from 'node:path';
import { failure, nearestName, suggest } from '../../compiler/entry/errors.ts';
import { ENGINE_KINDS } from '../../compiler/entry/plans.ts';
import type { EngineConfig } from '../../dsl/config.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../ground/engine-traits.ts';
import type { Project } from './config.ts';
import { resolveCatalogs } from './resolve-catalogs.ts';

const SETTINGS: Readonly<Record<keyof Omit<EngineConfig, 'url' | 'session' | 'catalogs'>, (text: string) => unknown>> =
  {
    tls: (text) => (text === 'true' ? true : text === 'false' ? false : undefined),
    ca: String,
    passwordEnv: String,
    tokenEnv: String,
    auth: (text) => (text === 'plain' || text === 'none' ? text : undefined),
    httpPath: (text) => (/^[!-~]+$/.test(text) ? text : undefined),
    role: (text) => (/^([\w-]+\.)?[^.{}]+$/.test(text) ? text : undefined),
    clientTags: (text) => (/^[ -~]*$/.test(text) ? text.split(',').filter(Boolean) : undefined),
    stagingSchema: (text) => (/^[^.]+(\.[^.]+)?$/.test(text) ? text : undefined),
    timeout: (text) => (Number(text) > 0 ? Number(text) : undefined),
    connectTimeout: (text) => (Number(text) > 0 ? Number(text) : undefined),
    lockTimeout: (text) => (text !== '' && Number(text) >= 0 ? Number(text) : undefined),
    dataRoot: String,
    filesSchema: (text) => (text.split('.').length === 2 ? text : undefined),
    memoryLimit: (text) => (/^\d+(\.\d+)? ?[KMGT]i?B$/i.test(text) ? text : undefined),
    threads: (text) => (/^[1-9]\d*$/.test(text) ? Number(text) : undefined),
    tempDirectory: String,
  };

const IN_SESSION = 'session.';

const FORMS =
  'duckdb, trino, spark, duckdb:file.db, trino://user@host:port/catalog/schema or spark://user@host:port/database';

/** A command has at least one. The first is the one that it runs on. */
export type Engines = readonly [EngineAddress, ...EngineAddress[]];

export function resolveEngines([first, ...others]: readonly (string | undefined)[], project: Project): Engines {
  return [resolveEngine(first, project), ...others.map((name) => resolveEngine(name, project))];
}

/** `given` is an engine's name in the config, a kind of engine, or a URL. */
export function resolveEngine(given: string | undefined, { config, environment, root }: Project): EngineAddress {
  const name =
    given ?? (environment === undefined ? undefined : config.environments?.[environment]?.engine) ?? 'duckdb';
  const named = config.engines && Object.hasOwn(config.engines, name) ? config.engines[name] : undefined;
  const { url, ...settings } = typeof named === 'object' ? named : { url: named ?? name };
  const [, scheme, rest] = /^([a-z]+)(?::(.*))?$/s.exec(url) ?? [];
  const kind = ENGINE_KINDS.find((known) => known === scheme);
  if (!kind) {
    // Only the scheme is shown, since the rest could hold a password.
    const shown = /^[\w.-]*/.exec(url)?.[0] ?? '';
    const nearest = nearestName(shown, [...ENGINE_KINDS, ...Object.keys(config.engines ?? {})]);
    throw failure(
      'usage',
      `There is no engine "${shown}".`,
      nearest ? `Did you mean "${nearest}"?` : `Use ${FORMS}; or a name from the config.`,
    );
  }
  const traits = ENGINE_TRAITS[kind];
  const located = traits.isEmbedded ? parseFile(rest ?? '', root) : rest === undefined ? { path: [] } : parseUrl(url);
  const { query = {}, ...place } = located as ReturnType<typeof parseUrl>;
  const { session = {}, catalogs, ...plain } = settings as Omit<EngineConfig, 'url'>;
  const all = Object.entries({ ...plain, ...query }).filter(([, value]) => value !== undefined);
  const properties = [
    ...Object.entries(session),
    ...all.flatMap(([key, value]) =>
      key.startsWith(IN_SESSION) ? [[key.slice(IN_SESSION.length), value] as const] : [],
    ),
  ];
  const checked = all.flatMap(([key, value]) =>
    key.startsWith(IN_SESSION) ? [] : [[key, readSetting(key, String(value))]],
  );
  const address: EngineAddress = {
    kind,
    ...place,
    ...Object.fromEntries(checked),
    ...(catalogs ? { catalogs: resolveCatalogs(catalogs, root) } : {}),
    ...(properties.length > 0
      ? { session: Object.fromEntries(properties.map(([key, value]) => [sessionName(key), String(value)])) }
      : {}),
  };
  for (const key of Object.keys(address) as (keyof EngineConfig)[]) {
    const owners = Object.values(ENGINE_TRAITS).filter(({ settings }) => settings.includes(key));
    if (owners.length > 0 && !owners.includes(traits))
      throw failure(
        'usage',
        `The setting "${key}" is ${owners.map(({ label }) => label).join('’s and ')}’s alone.`,
        `Remove it from this ${kind} engine.`,
      );
  }
  const paths = (['ca', 'tempDirectory'] as const).flatMap((key) =>
    address[key] ? [[key, resolve(root, address[key])]] : [],
  );
  return { ...address, ...Object.fromEntries(paths) };
}

function parseFile(
  text: string,
  root: string,
): Pick<EngineAddress, 'file' | 'path'> & { query: Record<string, string> } {
  const [, file = '', query] =
    /^(.*?)(?:\?(\w+=[^/\\]*|(?:[^?]*&)?(?:tempDirectory|dataRoot)=[^?]*))?$/s.exec(text) ?? [];
  return {
    path: [],
    file: file && file !== ':memory:' ? resolve(root, file) : undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

function parseUrl(
  text: string,
): Pick<EngineAddress, 'host' | 'port' | 'user' | 'path'> & { query?: Record<string, string> } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname) throw failure('usage', 'The engine’s URL has no host, or is malformed.', `Use ${FORMS}.`);
  if (url.password || url.searchParams.has('password')) {
    throw failure(
      'usage',
      'The engine’s URL holds a password, where shells and logs would keep it.',
      'Remove it, and put it in the environment variable ETLC_PASSWORD.',
    );
  }
  const path = url.pathname.split('/').filter(Boolean).map(decodeURIComponent);
  return {
    host: url.hostname,
    port: url.port ? Number(url.port) : undefined,
    user: decodeURIComponent(url.username) || undefined,
    path,
    query: Object.fromEntries(url.searchParams),
  };
}

function sessionName(name: string): string {
  if (/^[\w.-]+$/.test(name)) return name;
  throw failure(
    'usage',
    `"${name}" cannot name a setting of the session.`,
    'Use letters, digits, dots, dashes and underscores.',
  );
}

function readSetting(key: string, text: string): unknown {
  if (!Object.hasOwn(SETTINGS, key))
    throw failure(
      'usage',
      `An engine has no setting "${key}".`,
      suggest(key, [...Object.keys(SETTINGS), 'session', 'catalogs'], 'settings'),
    );
  const value = SETTINGS[key as keyof typeof SETTINGS](text);
  if (value === undefined)
    throw failure('usage', `The engine setting "${key}" cannot be "${text}".`, 'See docs/engines.md for its values.');
  return value;
}
