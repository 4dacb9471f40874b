import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { schemasFault } from '../../compiler/entry/compiling.ts';
import { EtlcError, failure, suggest } from '../../compiler/entry/errors.ts';
import type { ModuleLoader } from '../../compiler/entry/loading.ts';
import { describeThrown, startOf } from '../../compiler/entry/loading.ts';
import type { Config, EnvironmentConfig } from '../../dsl/config.ts';
import { zoneName } from '../../dsl/functions/zones.ts';
import { offerZone } from '../../dsl/local-zone.ts';
import { JOB_HOOKS } from '../../dsl/observe.ts';
import { REPORTER_SETTINGS } from '../observe/reporters.ts';
import { CONFIG_FILE } from './config-file.ts';

export interface Project {
  /** The folder that relative data paths resolve from. */
  readonly root: string;
  readonly configFile?: string;
  readonly config: Config;
  readonly environment: string | undefined;
  /** The environment's. */
  readonly schemas?: EnvironmentConfig['schemas'];
  /** As every engine spells it. */
  readonly timeZone?: string | undefined;
}

const KEYS = ['engines', 'environments', 'defaultEnvironment', 'timeZone', 'hooks', 'reporters', 'log'];

export function projectRoot(configFile: string | undefined, cwd: string): string {
  return realpathSync(configFile ? dirname(configFile) : cwd);
}

export async function openProject(
  configFile: string | undefined,
  cwd: string,
  env: string | undefined,
  load: ModuleLoader,
  given: Config = {},
): Promise<Project> {
  const config = configFile ? await readConfig(configFile, load) : checkConfig(given, undefined);
  const names = Object.keys(config.environments ?? {});
  const environment = env ?? (names.length > 0 ? process.env.ETLC_ENV || config.defaultEnvironment : undefined);
  if (environment !== undefined && !names.includes(environment)) {
    throw failure(
      'usage',
      `There is no environment "${environment}".`,
      names.length > 0
        ? suggest(environment, names, 'environments')
        : `Declare it under environments in ${CONFIG_FILE}.`,
    );
  }
  const schemas = environment === undefined ? undefined : config.environments?.[environment]?.schemas;
  const timeZone = config.timeZone === undefined ? undefined : zoneName(config.timeZone);
  offerZone(timeZone);
  return { root: projectRoot(configFile, cwd), configFile, config, environment, schemas, timeZone };
}

async function readConfig(file: string, load: ModuleLoader): Promise<Config> {
  const { default: config } = await load(file).catch((error: unknown) => {
    throw new EtlcError([describeThrown(error, 'The config could not be loaded', startOf(file))]);
  });
  return checkConfig(config, file);
}

function checkConfig(config: unknown, file: string | undefined): Config {
  const refuse = (message: string, hint: string): EtlcError =>
    failure('config', message, hint, file === undefined ? undefined : startOf(file));
  if (typeof config !== 'object' || config === null)
    throw refuse('The config has no default export.', 'Write export default defineConfig({ … }).');
  const unknown = Object.keys(config).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    throw refuse(`The config has no setting "${unknown}".`, suggest(unknown, KEYS, 'settings'));
  const { hooks = {}, reporters = [], environments, timeZone } = config as Config;
  try {
    if (timeZone !== undefined) zoneName(timeZone);
  } catch {
    throw refuse(
      `There is no time zone ${JSON.stringify(timeZone)}.`,
      "Name it by its region, such as 'Europe/Berlin', or give 'UTC'.",
    );
  }
  for (const [name, environment] of Object.entries(environments ?? {})) {
    const fault = environment?.schemas === undefined ? undefined : schemasFault(environment.schemas);
    if (fault)
      throw refuse(`In the environment "${name}", schemas ${fault}.`, "Write schemas: { marts: 'dev_marts' }.");
  }
  const hookNames = [...JOB_HOOKS, 'beforeRun', 'afterRun'];
  const hook = Object.keys(hooks).find((key) => !hookNames.includes(key));
  if (hook !== undefined) throw refuse(`There is no hook "${hook}".`, suggest(hook, hookNames, 'hooks'));
  for (const reporter of reporters.filter((each) => typeof each !== 'function')) {
    const needs = REPORTER_SETTINGS[reporter.type];
    if (!needs)
      throw refuse(
        `There is no reporter "${reporter.type}".`,
        suggest(String(reporter.type), Object.keys(REPORTER_SETTINGS), 'reporters'),
      );
    if (needs.length > 0 && !needs.some((key) => key in reporter))
      throw refuse(`The reporter "${reporter.type}" does not know where to write.`, `Give it ${needs.join(' or ')}.`);
  }
  return config;
}
