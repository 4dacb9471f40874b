import { Command } from 'commander';
import type { RunSummary } from '../runtime/index.ts';
import { printable } from '../runtime/row-text.ts';
import { type CommonFlags, ENGINE_HELP, onlyParams, withCommonFlags } from './arguments.ts';
import { plural } from './report.ts';
import { atTerminal } from './terminal.ts';

export function runCommand(): Command {
  return withCommonFlags(new Command('run').option('--engine <engine>', ENGINE_HELP))
    .summary('build a file’s jobs, run them and publish their results')
    .description(
      'Builds the jobs of a file and runs them. A run that fails or is cancelled leaves the earlier output whole.',
    )
    .argument('<file>', 'a .etl.ts file')
    .argument('[key=value...]', 'parameters')
    .option('--name <name>', 'what to call this run in its record')
    .option('--dry-run', 'have the engine validate the plan, and write nothing')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc run revenue.etl.ts floor=10\n  etlc run revenue.etl.ts --engine trino://etl@localhost:8080/iceberg/sales --dry-run',
    )
    .action(
      async (
        file: string,
        words: string[],
        flags: CommonFlags & { engine?: string; dryRun?: boolean },
        command: Command,
      ) => {
        const params = onlyParams(words, command);
        await atTerminal(async ({ signal, onProgress, clear }) => {
          const { run } = await import('../runtime/index.ts');
          const onJob = (summary: RunSummary): void => {
            clear();
            printSummary(summary);
          };
          await run(file, { ...flags, params, signal, onProgress, onJob });
        });
      },
    );
}

function printSummary({ job, loads, metrics }: RunSummary): void {
  for (const [name, value] of Object.entries(metrics)) console.error(printable(`${job}: ${name} = ${value}`));
  for (const { target, rows, seconds, version } of loads) {
    console.error(
      rows === undefined
        ? `${job}: the plan for ${target} is valid; nothing was written`
        : `${job}: wrote ${plural(rows, 'row')} to ${target}${version === undefined ? '' : ` as version ${version}`} in ${seconds.toFixed(2)} s`,
    );
  }
}
