import { Command, Option } from 'commander';
import { type CommonFlags, ENGINE_HELP, onlyParams, wholeNumber, withCommonFlags, withParams } from './arguments.ts';
import { atTerminal } from './terminal.ts';

type Flags = CommonFlags & { engine?: string; limit: number; format: 'table' | 'json' };

export function previewCommand(): Command {
  return withCommonFlags(new Command('preview').option('--engine <engine>', ENGINE_HELP))
    .summary('print the rows of a job’s first load')
    .description('Prints the rows of a job’s first load, and writes nothing.')
    .argument('<file>', 'a .etl.ts file')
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
    .addHelpText(
      'after',
      '\nExamples:\n  etlc preview revenue.etl.ts\n  etlc preview revenue.etl.ts --limit 0 --format json > revenue.jsonl',
    )
    .action(async (file: string, words: string[], flags: Flags, command: Command) => {
      const params = onlyParams(words, command);
      await atTerminal(async ({ signal, onProgress, clear }) => {
        const [{ preview }, { formatJson, formatTable }] = await Promise.all([
          import('../runtime/index.ts'),
          import('./format-rows.ts'),
        ]);
        let count = 0;
        const rows = await preview(file, {
          ...withParams(flags, params),
          signal,
          onProgress: (progress) => count === 0 && onProgress(progress),
        });
        async function* batches(): ReturnType<typeof rows.exact> {
          for await (const batch of rows.exact()) {
            clear();
            count += batch.length;
            yield batch;
          }
        }
        await print((flags.format === 'json' ? formatJson : formatTable)(rows.schema, batches()));
        if (flags.limit > 0 && count === flags.limit)
          console.error(`Stopped at ${count} rows. Pass --limit 0 for all.`);
      });
    });
}

/** Waits for each write, so that a slow reader holds the query back. One that has gone, as `head` does, ends it. */
async function print(texts: AsyncIterable<string>): Promise<void> {
  process.stdout.on('error', () => undefined);
  for await (const text of texts) {
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      process.stdout.write(text, resolve),
    );
    if (error?.code === 'EPIPE') return;
    if (error) throw error;
  }
}
