import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import {
  API,
  ModuleKind,
  ModuleResolutionKind,
  type Program,
  type RawCompilerOptions,
  ScriptTarget,
  type Diagnostic as TypeScriptDiagnostic,
} from 'typescript/async';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import { isInstalled } from './captured-files.ts';
import { projectSettingsFor } from './compiler-options.ts';
import { withoutBom } from './transform.ts';

interface TypeErrors {
  /** When there are any, the code cannot be loaded. */
  readonly syntax: readonly Diagnostic[];
  readonly types: readonly Diagnostic[];
}

export type TypeChecker = (files: readonly string[]) => Promise<TypeErrors>;

const nodeTypes = (): string => dirname(dirname(createRequire(import.meta.url).resolve('@types/node/package.json')));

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

/** TypeScript's codes for a name or a module that it cannot find. */
const NOT_FOUND = new Set([2304, 2307, 2552, 2580, 2584, 2591, 2339, 7016]);

const POSSIBLY_NULL = new Set([2531, 18047, 18049]);

const ABOUT_NULL =
  "Test it here, give a default with ??, or pass null on with ifPresent(). An earlier filter() does not change a column’s type, but dropNulls('name') does.";

/** Checks the files and all that they import, in a process of its own, while Node loads them. */
export async function typeCheck(files: readonly string[]): Promise<TypeErrors> {
  const checker = lastingTypeChecker();
  return checker.check(files).finally(checker.close);
}

/** Keeps that process, for one check after another. */
export function lastingTypeChecker(): { readonly check: TypeChecker; readonly close: () => Promise<void> } {
  let api: API | undefined;
  return {
    async check(files) {
      if (files.length === 0) return { syntax: [], types: [] };
      api ??= new API({ cwd: process.cwd() });
      return checkWith(api, files);
    },
    close: async () => api?.close(),
  };
}

async function checkWith(api: API, files: readonly string[]): Promise<TypeErrors> {
  const groups = new Map<RawCompilerOptions, string[]>();
  for (const file of files) {
    const { options } = projectSettingsFor(file);
    if (!groups.get(options)?.push(file)) groups.set(options, [file]);
  }
  const programs: Program[] = [];
  const open = async (roots: string[], options: RawCompilerOptions): Promise<Program> =>
    programs[programs.push(await api.createProgram(roots, { ...FIXED, ...options })) - 1] as Program;
  try {
    const syntax: TypeScriptDiagnostic[] = [];
    const types: TypeScriptDiagnostic[] = [];
    for (const [options, roots] of groups) {
      const program = await open(roots, options);
      syntax.push(...(await program.getSyntacticDiagnostics()));
      let found = await program.getSemanticDiagnostics();
      // Node's types triple the time of a check, so they are added only when something is missing.
      if (options.types === undefined && found.some(({ code }) => NOT_FOUND.has(code))) {
        found = await (
          await open(roots, { ...options, types: ['node'], typeRoots: [nodeTypes()] })
        ).getSemanticDiagnostics();
      }
      types.push(...found);
    }
    return { syntax: syntax.flatMap(convert), types: types.flatMap(convert) };
  } finally {
    for (const program of programs) await program.dispose();
  }
}

function convert(found: TypeScriptDiagnostic): Diagnostic[] {
  const { fileName: file } = found;
  if (!file || isInstalled(file)) return [];
  let cause = found;
  while (cause.messageChain?.[0]) cause = cause.messageChain[0];
  const [, message = found.text, suggestion] = /^(.*?)\s*(Did you mean .*)$/.exec(found.text) ?? [];
  const hint =
    suggestion ??
    (POSSIBLY_NULL.has(found.code) ? ABOUT_NULL : undefined) ??
    (cause === found ? 'Change the code, or the record that it disagrees with.' : cause.text);
  const text = withoutBom(readFileSync(file, 'utf8'));
  return [
    diagnostic('typeScript', `${message} (TS${found.code})`, hint, {
      source: { file, text },
      start: found.pos,
      end: found.end,
    }),
  ];
}
