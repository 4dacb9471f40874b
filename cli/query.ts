import { Command } from 'commander';
import { ENGINE_HELP, splitArguments, withParamFiles, withParams, withProjectFlags } from './arguments.ts';
import { printRows } from './print-rows.ts';
import { atTerminal } from './terminal.ts';

export function queryCommand(): Command {
  return withProjectFlags(withParamFiles(new Command('query').option('--engine <engine>', ENGINE_HELP)))
    .summary('ask what jobs have published, in SQL')
    .description('Runs one query, in which the name of a job is what that job has published. It writes nothing.')
    .argument('<sql>', 'a query in the engine’s SQL')
    .argument('[path|key=value...]', 'the files or folders of the jobs (default: the working folder), and parameters')
    .option('--sandbox <name>', 'read from this sandbox what has been built there')
    .option('--json', 'print one object a line')
    .addHelpText('after', "\nExample:\n  etlc query 'select region, sum(total) from revenue group by region'")
    .action(async (sql: string, words: string[], flags: { params?: string[]; json?: boolean }, command: Command) => {
      const { paths, params } = splitArguments(words, command);
      const { query } = await import('../runtime/commands/query/query.ts');
      const options = { ...withParams(flags, params), paths: paths.length > 0 ? paths : undefined };
      // Each write gets its own error.
      process.stdout.on('error', () => undefined);
      await atTerminal(async ({ signal }) => {
        await printRows(await query(sql, { ...options, signal }), flags.json ? 'json' : 'table');
      });
    });
}
