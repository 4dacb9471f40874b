import { relative } from 'node:path';
import { Command } from 'commander';
import type { ReportOptions } from '../runtime/index.ts';
import { ENGINE_HELP, splitArguments, withCommonFlags, withParams, withSelection } from './arguments.ts';

export function reportCommand(): Command {
  return withSelection(withCommonFlags(new Command('report').option('--engine <engine>', ENGINE_HELP)))
    .summary('write a page that shows the jobs and their lineage')
    .description(
      'Writes one HTML file with the graph of jobs and data, the lineage of each column, the SQL, audits and recent runs. It works offline.',
    )
    .argument('[files or key=value...]', 'the jobs (default: this folder), and parameters')
    .option('--out <file>', 'where to write', 'build/report.html')
    .action(async (words: string[], flags: ReportOptions & { params?: never }, command: Command) => {
      const { paths, params } = splitArguments(words, command);
      const { report } = await import('../runtime/index.ts');
      console.log(relative('.', await report(paths.length > 0 ? paths : '.', withParams(flags, params))));
    });
}
