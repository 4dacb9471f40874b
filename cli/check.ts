import { Command } from 'commander';
import {
  type CommonFlags,
  splitArguments,
  withCommonFlags,
  withEngines,
  withParams,
  withSelection,
} from './arguments.ts';
import { plural } from './report.ts';

export function checkCommand(): Command {
  return withSelection(withCommonFlags(withEngines(new Command('check'))))
    .summary('check jobs and write nothing')
    .description('Checks types and schemas as build does, and writes nothing.')
    .argument('[files or key=value...]', '.etl.ts files or folders of them (default: this folder), and parameters')
    .addHelpText('after', '\nExamples:\n  etlc check\n  etlc check jobs/ --engine trino')
    .action(async (words: string[], flags: CommonFlags & { engine?: string[] }, command: Command) => {
      const { paths, params } = splitArguments(words, command);
      const { check } = await import('../runtime/index.ts');
      const checked = await check(paths.length > 0 ? paths : '.', withParams(flags, params));
      console.error(`Checked ${plural(new Set(checked.map(({ plan }) => plan.job)).size, 'job')}: no errors.`);
    });
}
