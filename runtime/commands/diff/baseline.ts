// The plans to compare with: those of a build folder, or those that a commit compiles to.

import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { up as foldersUp } from 'empathic/walk';
import { EtlcError, failure } from '../../../compiler/entry/errors.ts';
import { findFiles } from '../../../compiler/entry/loading.ts';
import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { type CompiledPlan, PLAN_FORMAT_VERSION } from '../../../compiler/entry/plans.ts';
import type { LoadedFiles } from '../../project/load-project.ts';
import { loadFiles, type ProjectOptions } from '../../project/load-project.ts';

const CODE = ['ts', 'mts', 'js', 'mjs', 'json', 'yaml', 'yml', 'conf', 'hocon'].map((extension) => `*.${extension}`);

/** By job. */
export async function baseline(
  base: string,
  paths: readonly string[],
  { engines, runTime }: LoadedFiles,
  options: ProjectOptions & { readonly engine?: string },
): Promise<Map<string, CompiledPlan>> {
  const folder = resolve(options.cwd ?? '.', base);
  const { kind } = engines[0];
  const built = statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? plansIn(folder, kind) : undefined;
  const plans = built ?? (await plansAt(base, paths, { ...options, job: undefined, tag: undefined, now: runTime }));
  return new Map(plans.map((plan) => [plan.job, plan]));
}

function plansIn(folder: string, engine: EngineKind): CompiledPlan[] | undefined {
  const inner = existsSync(join(folder, engine)) ? join(folder, engine) : folder;
  const files = readdirSync(inner).filter((name) => name.endsWith('.plan.json'));
  const read = (name: string): CompiledPlan => {
    try {
      const plan: CompiledPlan = JSON.parse(readFileSync(join(inner, name), 'utf8'));
      if (plan.formatVersion !== PLAN_FORMAT_VERSION || plan.engine !== engine)
        throw new Error(`it is of format ${plan.formatVersion}, for ${plan.engine}`);
      return plan;
    } catch (error) {
      throw failure(
        'usage',
        `${join(inner, name)} cannot be compared: ${(error as Error).message}.`,
        'Build it again, for the same engine.',
      );
    }
  };
  return files.length > 0 ? files.map(read) : undefined;
}

async function plansAt(
  ref: string,
  paths: readonly string[],
  options: ProjectOptions & { readonly engine?: string },
): Promise<CompiledPlan[]> {
  const cwd = realpathSync(options.cwd ?? '.');
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'etlc-diff-')));
  // An index of its own keeps the user's as it is.
  const git = (folder: string, args: string[], input?: string): string =>
    execFileSync('git', args, {
      cwd: folder,
      input,
      encoding: 'utf8',
      stdio: 'pipe',
      maxBuffer: 1 << 28,
      env: { ...process.env, GIT_INDEX_FILE: join(scratch, 'index') },
    });
  try {
    let top: string;
    try {
      top = realpathSync(git(cwd, ['rev-parse', '--show-toplevel']).trim());
      git(top, ['read-tree', git(top, ['rev-parse', '--verify', '--end-of-options', `${ref}^{tree}`]).trim()]);
    } catch {
      throw failure(
        'usage',
        `"${ref}" is neither a git ref nor a folder of plans for this engine.`,
        'Name a branch or a commit that has been fetched, or a folder that etlc build wrote.',
      );
    }
    const then = (path: string): string => join(scratch, 'tree', relative(top, resolve(cwd, path)));
    git(
      top,
      ['checkout-index', `--prefix=${then(top)}/`, '-z', '--stdin'],
      git(top, ['ls-files', '-z', '--', ...CODE, ':!:*node_modules/*']),
    );
    mkdirSync(then(cwd), { recursive: true });
    const existing = paths.filter((path) => existsSync(then(path)));
    for (const start of [cwd, ...existing.map((path) => resolve(cwd, path))])
      for (const modules of foldersUp(start)
        .map((folder) => join(folder, 'node_modules'))
        .filter(existsSync)) {
        const link = relative(top, modules).startsWith('..') ? join(scratch, 'node_modules') : then(modules);
        if (!existsSync(link) && existsSync(dirname(link))) symlinkSync(modules, link, 'junction');
      }
    const files = existing.flatMap((path) => orNone(() => findFiles([then(path)], then(cwd))));
    if (files.length === 0) return [];
    const paramFiles = options.paramFiles?.map((file) => resolve(cwd, file));
    const { jobs } = await loadFiles(
      files,
      [options.engine],
      {
        ...options,
        cwd: then(cwd),
        paramFiles,
        logLevel: 'error',
        checkTypes: async () => ({ syntax: [], types: [] }),
      },
      true,
    );
    return jobs.flatMap(({ plans }) => plans);
  } catch (error) {
    if (!(error instanceof EtlcError) || error.code === 'ETL001') throw error;
    const inRepository = (file: string): string => relative(join(scratch, 'tree'), file);
    throw new EtlcError(
      error.diagnostics.map((found) => ({
        ...found,
        message: `At ${ref}: ${found.message}`,
        place: found.place && { ...found.place, file: inRepository(found.place.file) },
      })),
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** A commit may have no job yet. */
function orNone(find: () => string[]): string[] {
  try {
    return find();
  } catch (error) {
    if (error instanceof EtlcError) return [];
    throw error;
  }
}
