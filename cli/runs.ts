import { Command } from 'commander';
import { wholeNumber } from './arguments.ts';
import { printJson, printTable } from './output.ts';

export function runsCommand(): Command {
  return new Command('runs')
    .summary('show the history of runs')
    .description('Shows the runs of a project, newest first. Times are in UTC.')
    .argument('[path]', 'a file or folder of the project (default: this folder)')
    .option('--job <name>', 'only the runs of this job')
    .option(
      '--limit <count>',
      'the most runs to show; 0 for all',
      wholeNumber('Give a whole number; 0 means all runs.'),
      20,
    )
    .option('--json', 'print the whole records as JSON')
    .action(async (path: string | undefined, flags: { job?: string; limit: number; json?: boolean }) => {
      const { runs } = await import('../runtime/commands/runs.ts');
      const found = await runs({ ...flags, path });
      if (flags.json) return printJson(found);
      if (found.length === 0) return console.error('There are no runs yet.');
      await printTable(
        found.map(({ id, job, name, start, status, work, seconds, loads, audits, metrics, error }) => ({
          id: id.slice(0, 8),
          job: name === job ? job : `${job} (${name})`,
          start: start.slice(0, 19).replace('T', ' '),
          status,
          seconds: seconds === undefined ? '' : Number(seconds.toFixed(2)),
          rows: loads.reduce((sum, { rows = 0 }) => sum + rows, 0),
          notes: [
            ...(work === 'none' ? ['skipped'] : []),
            ...(error
              ? [error.message]
              : audits.flatMap((audit) => (audit.failures > 0 ? `${audit.failures} failed "${audit.name}"` : []))),
            ...Object.entries(metrics).map(([metric, value]) => `${metric}=${value}`),
          ].join(' '),
        })),
      );
    });
}
