import { relative } from 'node:path';
import { Command, Option } from 'commander';
import type { Rebuild } from '../runtime/index.ts';
import {
  type CommonFlags,
  splitArguments,
  withCommonFlags,
  withEngines,
  withParams,
  withSelection,
} from './arguments.ts';
import { plural, printJson } from './output.ts';
import { watching } from './watching.ts';

type Flags = CommonFlags & { engine?: string[]; out?: string; watch?: boolean; json?: boolean; live?: boolean };

/** The two commands differ only in whether there is a folder to write into. */
function compilingCommand(name: 'build' | 'check'): Command {
  return withSelection(withCommonFlags(withEngines(new Command(name))))
    .argument(
      '[files or key=value...]',
      '.etl.ts files, pipelines, contracts or folders of them (default: this folder), and parameters',
    )
    .option('--watch', 'do it again after each change, for the jobs that the change touches')
    .option('--json', 'print the jobs, or the errors, as JSON')
    .action(async (words: string[], flags: Flags, command: Command) => {
      const { paths: given, params } = splitArguments(words, command);
      const [paths, options] = [given.length > 0 ? given : '.', withParams(flags, params)];
      const api = await import('../runtime/commands/build.ts');
      if (flags.watch)
        await watching(
          (signal) => api.watch(paths, { ...options, signal }),
          (round) => show(round, flags),
          flags.json,
        );
      else show({ built: await api[name](paths, options) }, flags);
    });
}

function show({ built, seconds }: Pick<Rebuild, 'built'> & { seconds?: number }, { json, out, live }: Flags): void {
  if (json)
    printJson({ jobs: built.map(({ plan, file }) => ({ job: plan.job, engine: plan.engine, file })), diagnostics: [] });
  else for (const { file } of built) if (file) console.log(relative('.', file));
  const jobs = plural(new Set(built.map(({ plan }) => plan.job)).size, 'job');
  if (out === undefined || seconds !== undefined)
    console.error(
      `Checked ${jobs}${live ? ' against the real sources' : ''}${seconds === undefined ? '' : ` in ${seconds.toFixed(2)} s`}: no errors.`,
    );
}

export function buildCommand(): Command {
  return compilingCommand('build')
    .summary('check jobs and write their SQL')
    .description(
      'Checks types and schemas, and writes <out>/<engine>/<job>.sql and <job>.plan.json. Without --live it needs no engine and no data.',
    )
    .option('--out <folder>', 'where to write', 'build')
    .addOption(new Option('--live', 'look at the sources first, and write the plan of a run').conflicts('watch'))
    .addHelpText(
      'after',
      '\nExamples:\n  etlc build\n  etlc build revenue.etl.ts floor=10 --engine duckdb,trino,spark',
    );
}

export function checkCommand(): Command {
  return compilingCommand('check')
    .summary('check jobs and write nothing')
    .description('Checks types and schemas as build does, and writes nothing.')
    .addOption(
      new Option('--live', 'also compare every source’s record with the real file or table').conflicts('watch'),
    )
    .addHelpText(
      'after',
      '\nExamples:\n  etlc check --watch\n  etlc check jobs/ --live --engine trino://etl@localhost:8080/iceberg/sales',
    );
}
