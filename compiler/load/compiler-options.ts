import { dirname, resolve } from 'node:path';
import { up as findUp } from 'empathic/find';
import type { RawCompilerOptions } from 'typescript/async';
import { requireOutside } from '../diagnostics/outside.ts';

/** What a project's tsconfig says: its aliases and global types. How strictly etlc checks is fixed. */
export interface ProjectSettings {
  readonly options: RawCompilerOptions;
  /** The paths that an import may stand for. */
  readonly aliases?: ((specifier: string) => string[]) | null;
}

const INHERITED = ['types', 'customConditions', 'noUncheckedIndexedAccess'];

const NONE: ProjectSettings = { options: {} };

const byConfigFile = new Map<string, ProjectSettings>();

export function projectSettingsFor(file: string): ProjectSettings {
  const path = findUp('tsconfig.json', { cwd: dirname(file) });
  if (path === undefined) return NONE;
  const settings = byConfigFile.get(path) ?? readSettings(path);
  byConfigFile.set(path, settings);
  return settings;
}

function readSettings(path: string): ProjectSettings {
  const { parseTsconfig, createPathsMatcher } = requireOutside('get-tsconfig') as typeof import('get-tsconfig');
  try {
    const config = parseTsconfig(path);
    const own = config.compilerOptions ?? {};
    const aliases = createPathsMatcher({ path, config });
    // TypeScript 7 has no baseUrl, so it is said as paths, each of them absolute.
    const patterns = [...Object.keys(own.paths ?? {}), ...(own.baseUrl === undefined ? [] : ['*'])];
    const options = {
      ...Object.fromEntries(Object.entries(own).filter(([name]) => INHERITED.includes(name))),
      ...(patterns.length > 0
        ? { paths: Object.fromEntries(patterns.map((pattern) => [pattern, aliases?.(pattern) ?? []])) }
        : {}),
      ...(own.typeRoots ? { typeRoots: own.typeRoots.map((root) => resolve(dirname(path), root)) } : {}),
    };
    return { options, aliases };
  } catch {
    // An editor tells of a tsconfig that cannot be read, and most jobs need nothing of it.
    return NONE;
  }
}
