import { failure } from '../../compiler/entry/errors.ts';
import type { ModuleLoader } from '../../compiler/entry/loading.ts';
import type { Config } from '../../dsl/config.ts';
import type { Logger, LogOptions } from '../../dsl/observe.ts';
import { createLogger } from '../observe/logger.ts';
import { Secrets } from '../observe/secrets.ts';
import { openProject, type Project } from './config.ts';
import { findConfig } from './config-file.ts';

export interface OpenOptions {
  /** An environment from `etlc.config.ts`. */
  readonly env?: string;
  /** The working folder; by default the process's. */
  readonly cwd?: string;
  /** In place of the config's `log.level`. */
  readonly logLevel?: LogOptions['level'];
  /** In place of the config's `log.format`. */
  readonly logFormat?: LogOptions['format'];
}

export interface Workspace {
  readonly project: Project;
  readonly log: Logger;
  readonly secrets: Secrets;
}

/** The project at or above the folder `near`, with its log. With `config` no file is looked for. */
export async function openWorkspace(
  near: string,
  options: OpenOptions,
  load: ModuleLoader,
  config?: Config,
): Promise<Workspace> {
  const { cwd = process.cwd() } = options;
  requireNode();
  const project = await openProject(config ? undefined : findConfig(near, cwd), cwd, options.env, load, config);
  const { log, engines = {} } = project.config;
  const secrets = new Secrets();
  const named = Object.values(engines).flatMap((engine) =>
    typeof engine === 'object' ? [engine.passwordEnv, engine.tokenEnv] : [],
  );
  secrets.add(['ETLC_PASSWORD', 'ETLC_TOKEN', ...named].map((name) => name && process.env[name]));
  return {
    project,
    secrets,
    log: createLogger({ level: options.logLevel ?? log?.level, format: options.logFormat ?? log?.format }, secrets),
  };
}

/** TypeScript's checker is a program of its own, which reads real files; and only V8 shows what a package's function closes over. */
export function requireNode(): void {
  if (process.versions.bun)
    throw failure(
      'usage',
      'etlc does not run on Bun’s runtime.',
      'Start it with Node: bunx etlc or npx etlc, without --bun. Installing with Bun is fine.',
    );
  if (process.versions.pnp)
    throw failure(
      'usage',
      'etlc cannot check types under Yarn’s Plug’n’Play.',
      'Put nodeLinker: node-modules into .yarnrc.yml, and run yarn install.',
    );
}
