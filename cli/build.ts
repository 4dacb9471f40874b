import { relative } from 'node:path';
import { Command } from 'commander';
import {
  type CommonFlags,
  splitArguments,
  withCommonFlags,
  withEngines,
  withParams,
  withSelection,
} from './arguments.ts';

export function buildCommand(): Command {
  return withSelection(withCommonFlags(withEngines(new Command('build'))))
    .summary('check jobs and write their SQL')
    .description(
      'Checks types and schemas, and writes <out>/<engine>/<job>.sql and <job>.plan.json. Needs no engine and no data.',
    )
    .argument('[files or key=value...]', '.etl.ts files or folders of them (default: this folder), and parameters')
    .option('--out <folder>', 'where to write', 'build')
    .addHelpText('after', '\nExamples:\n  etlc build\n  etlc build revenue.etl.ts floor=10 --engine duckdb,trino,spark')
    .action(async (words: string[], flags: CommonFlags & { engine?: string[]; out: string }, command: Command) => {
      const { paths, params } = splitArguments(words, command);
      const { build } = await import('../runtime/index.ts');
      const built = await build(paths.length > 0 ? paths : '.', withParams(flags, params));
      for (const { file } of built) console.log(relative('.', file));
    });
}
