import { randomUUID } from 'node:crypto';
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { LOAD_MARK, PACKAGE_MARK } from './load-mark.ts';

let registered = false;

/** With `installed`, it loads that package, as an import in `file` would. */
export type ModuleLoader = (file: string, installed?: string) => Promise<Record<string, unknown>>;

/** Loads modules with their functions captured. Each loader sees the files as they are now. */
export function createModuleLoader(): ModuleLoader {
  if (!registered) register('./hooks.js', import.meta.url);
  registered = true;
  const mark = randomUUID();
  return (file, installed) =>
    import(
      `${pathToFileURL(file).href}?${LOAD_MARK}=${mark}${installed === undefined ? '' : `&${PACKAGE_MARK}=${encodeURIComponent(installed)}`}`
    );
}
