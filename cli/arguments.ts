import { type Command, InvalidArgumentError, Option } from 'commander';
import { LOG_LEVELS } from '../dsl/observe.ts';

export interface CommonFlags {
  readonly job?: string;
  readonly env?: string;
  readonly optimize: boolean;
}

export const ENGINE_HELP =
  'duckdb (default), trino, spark, a name from the config, or a URL: duckdb:file.db, trino://user@host:port/catalog/schema, spark://user@host:port/database';

export function withCommonFlags(command: Command): Command {
  return command
    .option('--job <name>', 'only the job of this name')
    .option('--env <name>', 'an environment from etlc.config.ts')
    .option('--no-optimize', 'turn the optimizer’s rules off; the rows are the same')
    .addOption(new Option('--log-level <level>', 'the least level to log (default: info)').choices(LOG_LEVELS))
    .addOption(new Option('--log-format <format>', 'how to log (default: text)').choices(['text', 'json']));
}

export function wholeNumber(hint: string): (text: string) => number {
  return (text) => {
    if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError(hint);
    return Number(text);
  };
}

/** For commands that take several engines: the flag may be repeated, or list kinds with commas. */
export function withEngines(command: Command): Command {
  const collect = (value: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...value.split(/,(?=[\w-]+(?:[:,]|$))/),
  ];
  return command.option('--engine <engine>', `${ENGINE_HELP}; repeat it or use commas for several`, collect);
}

const PARAMETER = /^([^=/\\]+)=(.*)$/s;

/** Tells `key=value` parameters from paths. */
export function splitArguments(
  words: readonly string[],
  command: Command,
): { paths: string[]; params: Record<string, string> } {
  const pairs = words.flatMap((word) => {
    const [, key, value] = PARAMETER.exec(word) ?? [];
    return key === undefined ? [] : [[key, value as string] as const];
  });
  const repeated = pairs.find(([key], at) => pairs.findIndex(([other]) => other === key) !== at);
  if (repeated) command.error(`error: the parameter '${repeated[0]}' is given twice`);
  return { paths: words.filter((word) => !PARAMETER.test(word)), params: Object.fromEntries(pairs) };
}

/** For commands whose arguments after the file can only be parameters. */
export function onlyParams(words: readonly string[], command: Command): Record<string, string> {
  const { paths, params } = splitArguments(words, command);
  if (paths.length > 0) command.error(`error: '${paths[0]}' is not a parameter; write it as key=value`);
  return params;
}
