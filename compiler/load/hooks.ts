// Node's module hooks. They run on a thread of their own.
import { readFileSync } from 'node:fs';
import type { LoadHook, ResolveFnOutput, ResolveHook } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isCaptured, isInstalled } from './captured-files.ts';
import { resolveAsTypeScript } from './imports.ts';
import { LOAD_MARK, PACKAGE_MARK } from './load-mark.ts';
import { transformModule } from './transform.ts';

/** Set by `etlc/register`. Otherwise only the modules that a build loads are touched. */
let everywhere = false;

const resolutions = new Map<string, ResolveFnOutput>();

export function initialize(data?: { everywhere?: boolean }): void {
  everywhere ||= data?.everywhere ?? false;
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  const [importer, installed] = specifier.startsWith('file:') ? specifier.split(`&${PACKAGE_MARK}=`) : [];
  if (installed !== undefined) return resolve(decodeURIComponent(installed), { ...context, parentURL: importer }, next);
  const parent = context.parentURL?.startsWith('file:') ? new URL(context.parentURL) : undefined;
  const mark = parent?.searchParams.get(LOAD_MARK);
  if (!parent || !(mark || everywhere)) return next(specifier, context);

  // A project's files mostly import the same few modules, from the same few folders.
  const key = mark && `${mark} ${dirname(parent.pathname)} ${specifier} ${context.importAttributes.type}`;
  const known = key ? resolutions.get(key) : undefined;
  if (known) return { ...known, shortCircuit: true };

  let resolved: ResolveFnOutput;
  try {
    resolved = await next(specifier, context);
  } catch (error) {
    const file = resolveAsTypeScript(specifier, fileURLToPath(parent));
    if (!file) throw error;
    resolved = { url: pathToFileURL(file).href, shortCircuit: true };
  }
  if (!resolved.url.startsWith('file:')) return resolved;
  const url = new URL(resolved.url);
  const file = fileURLToPath(url);
  const isJson = file.endsWith('.json') && !isInstalled(file);
  if (mark && (isJson || isCaptured(file))) url.searchParams.set(LOAD_MARK, mark);
  const result = { ...resolved, url: url.href, ...(isJson ? { importAttributes: { type: 'json' } } : {}) };
  if (key) resolutions.set(key, result);
  return result;
};

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:') || !(everywhere || new URL(url).searchParams.has(LOAD_MARK))) return next(url, context);
  const file = fileURLToPath(url);
  if (!isCaptured(file)) return next(url, context);
  if (!/\.m?ts$/.test(file)) {
    const loaded = await next(url, context);
    if (loaded.format !== 'module') return loaded;
  }
  const { code, map } = transformModule(file, readFileSync(file, 'utf8'), !new URL(url).searchParams.has(LOAD_MARK));
  const mapComment = map
    ? `\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`
    : '';
  return { format: 'module', source: code + mapComment, shortCircuit: true };
};
