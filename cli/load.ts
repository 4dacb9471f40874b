import { Command, Option } from 'commander';
import { MODES } from '../dsl/loads.ts';
import type { LoadFileOptions } from '../runtime/index.ts';
import { commas, ENGINE_HELP, type ReadFlags, readOptions, withProjectFlags, withReadFlags } from './arguments.ts';
import { plural, printJson } from './output.ts';
import { atTerminal } from './terminal.ts';

export function loadCommand(): Command {
  return withProjectFlags(withReadFlags(new Command('load').option('--engine <engine>', ENGINE_HELP)))
    .summary('copy a local file into a table')
    .description('Reads a local CSV, JSON or Parquet file as a source does, and publishes it as a table on any engine.')
    .argument('<file>', 'a file, a folder or a glob')
    .argument('<table>', 'name, schema.name or catalog.schema.name')
    .option('--record <file#Name>', 'an exported record (default: the table’s columns, or else inferred)')
    .addOption(new Option('--mode <mode>', 'what becomes of the stored rows (default: replace)').choices(MODES))
    .option('--key <columns>', 'for merge and history', commas)
    .option('--partition-by <columns>', 'the table’s partitions', commas)
    .option('--versioned', 'keep versions')
    .option('--full-refresh', 'let replace make the table anew, though it loses part of its definition')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExample:\n  etlc load data/sales.csv sales --engine trino://etl@localhost:8080/iceberg/raw',
    )
    .action((file: string, table: string, flags: LoadFileOptions & ReadFlags & { json?: boolean }) =>
      atTerminal(async ({ signal, onProgress, clear }) => {
        const { load } = await import('../runtime/index.ts');
        const summary = await load(file, table, {
          ...flags,
          read: readOptions(flags),
          signal,
          onProgress,
        });
        clear();
        if (flags.json) printJson(summary);
        else
          console.error(`Loaded ${plural(summary.rows ?? 0, 'row')} into ${table} in ${summary.seconds.toFixed(2)} s`);
      }),
    );
}
