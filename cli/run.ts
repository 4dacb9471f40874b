import { Command } from 'commander';
import { printable } from '../runtime/ground/row-text.ts';
import type { RunOptions, RunSummary } from '../runtime/index.ts';
import {
  ENGINE_HELP,
  PATHS_HELP,
  splitArguments,
  wholeNumber,
  withCommonFlags,
  withParams,
  withSelection,
} from './arguments.ts';
import { plural, printJson } from './output.ts';
import { atTerminal } from './terminal.ts';

export function runCommand(): Command {
  return withSelection(withCommonFlags(new Command('run').option('--engine <engine>', ENGINE_HELP)))
    .summary('build jobs, run them and publish their results')
    .description(
      'Builds jobs, and runs each after those that it reads from. One that fails or is cancelled leaves its earlier output whole.',
    )
    .argument('<file>', PATHS_HELP)
    .argument('[files or key=value...]', 'more of them, and parameters')
    .option('--name <name>', 'what to call this run in its record')
    .option(
      '--parallel <count>',
      'how many independent jobs run at once (default: 4, or 1 for one file)',
      wholeNumber('Give a whole number, 1 or more.'),
    )
    .option('--resume', 'go on from a failed run: leave out its finished jobs and landed loads')
    .option('--run-key <key>', 'leave out the loads that have landed under this key, from any machine')
    .option('--full-refresh', 'let replace make a table anew, though it loses part of its definition')
    .option('--dry-run', 'have the engine validate the plan, and write nothing')
    .option('--json', 'print the jobs’ summaries as JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc run revenue.etl.ts floor=10\n  etlc run jobs --job revenue --upstream\n  etlc run revenue.etl.ts --engine trino://etl@localhost:8080/iceberg/sales --dry-run',
    )
    .action(
      async (
        file: string,
        words: string[],
        flags: RunOptions & { params?: never; json?: boolean },
        command: Command,
      ) => {
        const { paths, params } = splitArguments(words, command);
        await atTerminal(async ({ signal, onProgress, clear }) => {
          const { run } = await import('../runtime/commands/run.ts');
          const onJob = (summary: RunSummary): void => {
            clear();
            printSummary(summary);
          };
          const summaries = await run([file, ...paths], { ...withParams(flags, params), signal, onProgress, onJob });
          if (flags.json) printJson(summaries);
        });
      },
    );
}

function printSummary({ job, loads, metrics }: RunSummary): void {
  for (const { target, rows, seconds, version } of loads)
    console.error(
      rows === undefined
        ? `${job}: the plan for ${target} is valid; nothing was written`
        : `${job}: wrote ${plural(rows, 'row')} to ${target}${version === undefined ? '' : ` as version ${version}`} in ${seconds.toFixed(2)} s`,
    );
  for (const [name, value] of Object.entries(metrics)) console.error(printable(`${job}: ${name} = ${value}`));
}
