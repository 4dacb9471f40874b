import { Command, Option } from 'commander';
import type { Preview, Progress } from '../runtime/index.ts';
import { type CommonFlags, ENGINE_HELP, onlyParams, wholeNumber, withCommonFlags, withParams } from './arguments.ts';
import { plural } from './output.ts';
import { printRows } from './print-rows.ts';
import { atTerminal } from './terminal.ts';
import { watching } from './watching.ts';

type Flags = CommonFlags & { engine?: string; limit: number; format: 'table' | 'json'; watch?: boolean };

export function previewCommand(): Command {
  return withCommonFlags(new Command('preview').option('--engine <engine>', ENGINE_HELP))
    .summary('print the rows of a job’s first load, or of a dataset')
    .description('Prints the rows of a job’s first load, or of a dataset that the file exports, and writes nothing.')
    .argument('<file>', 'a .etl.ts file, a pipeline or a contract')
    .argument('[key=value...]', 'parameters')
    .option(
      '--limit <rows>',
      'the most rows to print; 0 for all',
      wholeNumber('Give a whole number; 0 means all rows.'),
      20,
    )
    .addOption(
      new Option('--format <format>', 'json prints one object a line').choices(['table', 'json']).default('table'),
    )
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .option('--dataset <name>', 'an export of the file, in place of a job')
    .option('--sandbox <name>', 'read from this sandbox what has been built there')
    .option('--watch', 'print them again after each change to the job or its local files')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc preview revenue.etl.ts --watch\n  etlc preview revenue.etl.ts --limit 0 --format json > revenue.jsonl',
    )
    .action(async (file: string, words: string[], flags: Flags, command: Command) => {
      const options = withParams(flags, onlyParams(words, command));
      const { preview, watchPreview } = await import('../runtime/commands/preview.ts');
      // Each write gets its own error.
      process.stdout.on('error', () => undefined);
      if (flags.watch)
        return watching(
          (signal) => watchPreview(file, { ...options, signal }),
          ({ rows }) => rows && show(rows, flags),
        );
      await atTerminal(async ({ signal, onProgress, clear }) => {
        let hasRows = false;
        const rows = await preview(file, {
          ...options,
          signal,
          onProgress: (progress: Progress) => hasRows || onProgress(progress),
        });
        await show(rows, flags, () => {
          hasRows = true;
          clear();
        });
      });
    });
}

async function show(rows: Preview, { format, limit }: Flags, onRows?: () => void): Promise<void> {
  const count = await printRows(rows, format, onRows);
  if (limit > 0 && count === limit) console.error(`Stopped at ${plural(count, 'row')}. Pass --limit 0 for all.`);
}
