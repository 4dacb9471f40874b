import { Command, Option } from 'commander';
import { MODES } from '../dsl/loads.ts';
import type { LoadFileOptions } from '../runtime/index.ts';
import { commas, ENGINE_HELP, type ReadFlags, readOptions, withProjectFlags, withReadFlags } from './arguments.ts';
import { plural, printJson } from './output.ts';
import { atTerminal } from './terminal.ts';

export function loadCommand(): Command {
  return withProjectFlags(withReadFlags(new Command('load').option('--engine <engine>', ENGINE_HELP)))
    .summary('copy a local file into a table, or a folder of seeds into tables')
    .description('Reads a local CSV, JSON or Parquet file as a source does, and publishes it as a table on any engine.')
    .argument('<file>', 'a file, a folder or a glob')
    .argument(
      '[table]',
      'name, schema.name or catalog.schema.name (default: each file of the folder gets a table of its name)',
    )
    .option('--schema <name>', 'with no table named, the schema for those tables')
    .option('--record <file#Name>', 'an exported record (default: the table’s columns, or else inferred)')
    .addOption(
      new Option('--mode <mode>', 'what becomes of the stored rows (default: replace)').choices(
        MODES.filter((mode) => mode !== 'replaceInterval'),
      ),
    )
    .option('--key <columns>', 'for merge, update and history', commas)
    .option('--partition-by <columns>', 'the table’s partitions', commas)
    .option('--versioned', 'keep versions')
    .option('--allow <risks>', 'the risks to accept, as a load’s allow names them', commas)
    .option('--full-refresh', 'let replace make the table anew, though it loses part of its definition')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExample:\n  etlc load data/sales.csv sales --engine trino://etl@localhost:8080/iceberg/raw\n  etlc load seeds --schema raw --engine duckdb:shop.db',
    )
    .action(
      (
        file: string,
        table: string | undefined,
        flags: LoadFileOptions & ReadFlags & { schema?: string; json?: boolean },
        command: Command,
      ) =>
        atTerminal(async ({ signal, onProgress, clear }) => {
          if (table === undefined ? flags.record : flags.schema)
            command.error(
              table === undefined ? 'error: --record needs a table' : 'error: write the schema into the table’s name',
            );
          const { load, seed } = await import('../runtime/index.ts');
          const options = { ...flags, read: readOptions(flags), signal, onProgress };
          const loaded = await (table === undefined ? seed(file, options) : load(file, table, options));
          clear();
          if (flags.json) printJson(loaded);
          else
            for (const { target, rows = 0, seconds } of [loaded].flat())
              console.error(`Loaded ${plural(rows, 'row')} into ${target} in ${seconds.toFixed(2)} s`);
        }),
    );
}
