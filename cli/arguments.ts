import { type Command, InvalidArgumentError, Option } from 'commander';
import { LOG_LEVELS } from '../dsl/observe.ts';
import type { FileOptions } from '../dsl/read-options.ts';
import { OPTION_NAMES } from '../dsl/read-options.ts';

export interface CommonFlags {
  readonly params?: string[];
  readonly job?: string[];
  readonly env?: string;
  readonly optimize: boolean;
}

export const ENGINE_HELP =
  'duckdb (default), trino, spark, a name from the config, or a URL: duckdb:file.db, trino://user@host:port/catalog/schema, spark://user@host:port/database';

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function withCommonFlags(command: Command): Command {
  return withProjectFlags(
    withParamFiles(
      command
        .option('--job <name>', 'only the jobs of this name or glob; it may be repeated', repeated)
        .option('--now <time>', 'the time of the run in UTC (default: the clock’s)'),
    ).option('--no-optimize', 'turn the optimizer’s rules off; the rows are the same'),
  );
}

export const PATHS_HELP = 'a .etl.ts file, a pipeline, a contract, or a folder of them';

export function withSelection(command: Command): Command {
  return command
    .option('--tag <tag>', 'only the jobs with this tag; it may be repeated', repeated)
    .option('--upstream', 'with --job or --tag, also the jobs that they read from')
    .option('--downstream', 'with --job or --tag, also the jobs that read from them')
    .option('--exclude <name>', 'not the jobs of this name or glob; it may be repeated', repeated);
}

export function withParamFiles(command: Command): Command {
  return command.option('--params <file>', 'a YAML, JSON or HOCON file of parameters; it may be repeated', repeated);
}

/** The flag `--params` names files, and the option `params` holds the pairs. */
export function withParams<Flags extends { readonly params?: string[] }>(
  flags: Flags,
  params: Record<string, string>,
): Omit<Flags, 'params'> & { params: Record<string, string>; paramFiles: string[] } {
  return { ...flags, params, paramFiles: flags.params ?? [] };
}

export function withProjectFlags(command: Command): Command {
  return command
    .option('--env <name>', 'an environment from etlc.config.ts')
    .addOption(new Option('--log-level <level>', 'the least level to log (default: info)').choices(LOG_LEVELS))
    .addOption(new Option('--log-format <format>', 'how to log (default: text)').choices(['text', 'json']));
}

export const commas = (text: string): string[] => text.split(',');

export type ReadFlags = FileOptions;

/** The options of `fromCsv`, for commands that read a file without a job. */
export function withReadFlags(command: Command): Command {
  const count = wholeNumber('Give a whole number.');

  return command
    .addOption(
      new Option('--format <format>', 'the file’s format (default: by its name)').choices([
        'csv',
        'json',
        'parquet',
        'excel',
      ]),
    )
    .option('--sheet <name>', 'of a workbook (default: the first)')
    .option('--encoding <name>', 'such as windows-1251')
    .option('--delimiter <mark>', 'one character; \\t for a tab', (text) => text.replace('\\t', '\t'))
    .option('--header', 'the first row is the header, though it looks like data')
    .option('--no-header', 'the file has no header')
    .option('--skip-rows <count>', 'the lines above the header', count)
    .option('--skip-footer <count>', 'the rows at the end that are not data', count)
    .option('--stray-rows <choice>', 'skip or keep subtotals, and the header where it comes again')
    .option('--merged-numbers <choice>', 'each or first: the rows that get a number merged over several')
    .option('--ignore-unknown', 'a key that no field reads is no misspelling')
    .option('--pad-rows', 'a row may end early')
    .option('--rows-at <key>', 'of JSON: the array inside it that holds the rows')
    .option('--decimal-mark <mark>', '. or ,')
    .option('--date-format <pattern>', 'such as dd/MM/yyyy')
    .option('--time-zone <zone>', 'UTC, to read times that have an offset')
    .option('--null-values <texts>', 'the texts that mean null, with commas between', commas)
    .option('--true-values <texts>', 'those that mean true', commas)
    .option('--false-values <texts>', 'those that mean false', commas);
}

export function readOptions(flags: ReadFlags): ReadFlags {
  const isGiven = ([name]: [string, unknown]): boolean =>
    [...OPTION_NAMES.csv, ...OPTION_NAMES.json, ...OPTION_NAMES.excel].includes(name);
  return Object.fromEntries(Object.entries(flags).filter(isGiven));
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
  const twice = pairs.find(([key], at) => pairs.findIndex(([other]) => other === key) !== at);
  if (twice) command.error(`error: the parameter '${twice[0]}' is given twice`);
  return { paths: words.filter((word) => !PARAMETER.test(word)), params: Object.fromEntries(pairs) };
}

/** For commands whose arguments after the file can only be parameters. */
export function onlyParams(words: readonly string[], command: Command): Record<string, string> {
  const { paths, params } = splitArguments(words, command);
  if (paths.length > 0) command.error(`error: '${paths[0]}' is not a parameter; write it as key=value`);
  return params;
}
