import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scriptOf } from '../compiler/compile/script.ts';
import type { CompiledPlan } from '../compiler/compiled-plan.ts';
import { failure } from '../compiler/diagnostics/etlc-error.ts';
import { type EngineAddress, serverOf } from './project/engine-address.ts';
import { loadProject, type ProjectOptions } from './project/load-project.ts';

export interface CheckOptions extends ProjectOptions {
  /** One engine or several: each a kind, a URL, or a name from the config. */
  readonly engine?: string | readonly string[];
}

export interface BuildOptions extends CheckOptions {
  /** The folder to write into; `build` by default. */
  readonly out?: string;
}

/** One job, compiled for one engine. */
export interface BuiltJob {
  readonly plan: CompiledPlan;
  /** A script that runs by itself in the engine's own client. */
  readonly sql: string;
}

/**
 * Checks types and schemas, and compiles. It needs no engine and no data, and writes nothing.
 * Rejects with an `EtlcError` that lists every error.
 */
export async function check(paths: string | readonly string[] = '.', options: CheckOptions = {}): Promise<BuiltJob[]> {
  const names = [options.engine ?? []].flat();
  const { jobs, engines } = await loadProject([paths].flat(), names.length > 0 ? names : [undefined], options);
  return jobs.flatMap(({ plans }) =>
    plans.map((plan, at) => ({ plan, sql: scriptOf(plan, serverOf(engines[at] as EngineAddress)) })),
  );
}

/** As `check`, and then writes `<out>/<engine>/<job>.sql` and `<job>.plan.json`. */
export async function build(
  paths: string | readonly string[] = '.',
  options: BuildOptions = {},
): Promise<(BuiltJob & { readonly file: string })[]> {
  const built = await check(paths, options);
  const out = resolve(options.cwd ?? '.', options.out ?? 'build');
  try {
    return built.map(({ plan, sql }) => {
      const stem = join(out, plan.engine, plan.job);
      mkdirSync(join(out, plan.engine), { recursive: true });
      writeFileSync(`${stem}.sql`, sql);
      writeFileSync(
        `${stem}.plan.json`,
        `${JSON.stringify(plan, (_, value) => (typeof value === 'bigint' ? String(value) : value), 2)}\n`,
      );
      return { plan, sql, file: `${stem}.sql` };
    });
  } catch (error) {
    throw failure(
      'publish',
      `The build cannot be written: ${(error as Error).message}`,
      'Choose a writable folder with --out.',
    );
  }
}
