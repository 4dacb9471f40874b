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
import { optimizeAsUsual } from './optimizer.ts';
import { plural, printJson } from './output.ts';
import { atTerminal } from './terminal.ts';

export function runCommand(): Command {
  return withSelection(withCommonFlags(new Command('run').option('--engine <engine>', ENGINE_HELP)))
    .summary('build jobs, run them and publish their results')
    .description(
      'Builds jobs, and runs each after those that it reads from. One whose plan, sources and targets are unchanged is skipped. One that fails or is cancelled leaves its earlier output whole.',
    )
    .argument('[file]', `${PATHS_HELP} (default: this folder, if --job, --tag or --changed picks from it)`)
    .argument('[files or key=value...]', 'more of them, and parameters')
    .option('--name <name>', 'what to call this run in its record')
    .option(
      '--parallel <count>',
      'how many independent jobs run at once (default: 4, or 1 for one file)',
      wholeNumber('Give a whole number, 1 or more.'),
    )
    .option('--force', 'run each job in full, even if nothing has changed')
    .option('--resume', 'go on from a failed run: leave out its finished jobs and landed loads')
    .option('--run-key <key>', 'leave out the appends that have landed under this key, from any machine')
    .option('--changed <ref>', 'only the jobs that differ from a git ref, and those after them')
    .option('--sandbox <name>', 'write into the schema or folder of this name, and never to production')
    .option('--full-refresh', 'make each target anew from nothing, even if a table loses part of its definition')
    .option('--from <time>', 'compute again from the interval that holds this time, and then what lies downstream')
    .option('--to <time>', 'the same, up to and with the interval that holds this time')
    .option('--lookback', 'with --from, also each job’s lookback before it')
    .option('--no-downstream', 'with --from and --job, leave what lies downstream to its next run')
    .option('--dry-run', 'list what would be done, have the engine validate it, and write nothing')
    .option('--json', 'print the jobs’ summaries as JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc run revenue.etl.ts floor=10\n  etlc run jobs --job revenue --upstream\n  etlc run . --job daily --from 2024-01-01 --to 2024-01-31\n  etlc run . --changed main --sandbox mine\n  etlc run revenue.etl.ts --engine trino://etl@localhost:8080/iceberg/sales --dry-run',
    )
    .action(
      async (
        file: string | undefined,
        words: string[],
        flags: RunOptions & { params?: never; json?: boolean },
        command: Command,
      ) => {
        if (file === undefined && (flags.job ?? flags.tag ?? flags.changed) === undefined)
          command.error("error: missing required argument 'file'");
        const { paths, params } = splitArguments(words, command);
        await atTerminal(async ({ signal, onProgress, clear }) => {
          const { run } = await import('../runtime/commands/run.ts');
          const shown = new Map<string, RunSummary>();
          const onJob = (summary: RunSummary): void => {
            shown.set(summary.job, summary);
            clear();
            printSummary(summary, flags.dryRun);
          };
          const summaries = await run([file ?? '.', ...paths], {
            ...withParams(flags, params),
            signal,
            onProgress,
            onJob,
            onBuilt: optimizeAsUsual,
          });
          if (flags.json) printJson(summaries.map(({ job }) => shown.get(job)));
        });
      },
    );
}

const MOST_LISTED = 31;

function printSummary({ job, work, reason, loads, audits, metrics, intervals }: RunSummary, isDry = false): void {
  if (intervals) {
    const starts = intervals.map(({ start }) => start);
    const listed = starts.length > MOST_LISTED ? `from ${starts[0]} to ${starts.at(-1)}` : starts.join(', ');
    console.error(
      starts.length === 0
        ? `${job}: no interval is due`
        : `${job}: ${isDry ? 'would compute' : 'computed'} ${plural(starts.length, 'interval')}: ${listed}`,
    );
  } else {
    const [did, would] = work === 'none' ? ['skipped', 'would be skipped'] : ['ran', 'would run'];
    console.error(printable(`${job}: ${isDry ? would : did}, since ${reason}`));
    const failed = audits.filter(({ failures }) => failures > 0);
    const passed = `${job}: ${audits.length - failed.length} of ${plural(audits.length, 'audit')} passed`;
    if (loads.length === 0 && audits.length > 0) console.error(work === 'none' ? `${passed} when it last ran` : passed);
    // A job that runs has warned of these.
    for (const { name, failures, onFailure } of work === 'none' ? failed : [])
      console.error(printable(`${job}: ${plural(failures, 'row')} failed the audit "${name}" (${onFailure})`));
  }
  for (const { target, rows, seconds, version, isView } of loads)
    console.error(
      isView
        ? `${job}: made the view ${target} in ${seconds.toFixed(2)} s`
        : rows === undefined
          ? `${job}: the plan for ${target} is valid; nothing was written`
          : `${job}: wrote ${plural(rows, 'row')} to ${target}${version === undefined ? '' : ` as version ${version}`} in ${seconds.toFixed(2)} s`,
    );
  for (const [name, value] of Object.entries(metrics)) console.error(printable(`${job}: ${name} = ${value}`));
}
