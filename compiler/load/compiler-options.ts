import { dirname } from 'node:path';
import { ModuleKind, ModuleResolutionKind, type RawCompilerOptions, ScriptTarget } from 'typescript/sync';
import { findUp } from './find-up.ts';
import { typeScript } from './typescript.ts';

/** A project's tsconfig gives its aliases and global types. How strictly etlc checks is fixed. */
const INHERITED = ['paths', 'pathsBasePath', 'types', 'typeRoots', 'customConditions', 'noUncheckedIndexedAccess'];

const FIXED: RawCompilerOptions = {
  target: ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ModuleKind.Preserve,
  moduleResolution: ModuleResolutionKind.Bundler,
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  allowJs: true,
  allowImportingTsExtensions: true,
  resolveJsonModule: true,
};

const byConfigFile = new Map<string | undefined, RawCompilerOptions>();

export function compilerOptionsFor(file: string): RawCompilerOptions {
  const configFile = findUp('tsconfig.json', dirname(file));
  let options = byConfigFile.get(configFile);
  if (!options) {
    const own = configFile ? Object.entries(typeScript().parseConfigFile(configFile).options) : [];
    options = { ...FIXED, ...Object.fromEntries(own.filter(([name]) => INHERITED.includes(name))) };
    byConfigFile.set(configFile, options);
  }
  return options;
}
