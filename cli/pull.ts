import { Command } from 'commander';
import { printable } from '../runtime/ground/row-text.ts';
import type { PullOptions } from '../runtime/index.ts';
import { ENGINE_HELP, type ReadFlags, readOptions, withProjectFlags, withReadFlags } from './arguments.ts';
import { printJson } from './output.ts';

export function pullCommand(): Command {
  return withProjectFlags(withReadFlags(new Command('pull').option('--engine <engine>', ENGINE_HELP)))
    .summary('make a record for a file, a table or a contract')
    .description(
      'Prints a record for a CSV, JSON or Parquet file, a table, a data contract or a module’s fromSql, and the call that reads it. The types of a file are inferred from all its rows.',
    )
    .argument('<source>', 'a file, a folder, a glob, a table, schema.*, or a module with a fromSql')
    .option('--name <name>', 'the record’s name (default: from the source’s)')
    .option('--into <file>', 'write the record into this module, or update it there')
    .option('--object <name>', 'of a contract with several objects, or a module with several queries')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc pull data/sales.csv --name Sale --into records.ts\n  etlc pull "shop.public.*" --into shop.ts\n  etlc pull sales.orders --engine trino://etl@localhost:8080/iceberg',
    )
    .action(async (source: string, flags: PullOptions & ReadFlags & { json?: boolean }) => {
      const pulled = await (await import('../runtime/index.ts')).pull(source, { ...flags, read: readOptions(flags) });
      for (const note of pulled.notes) console.error(printable(`warn: ${note}`));
      if (flags.into !== undefined && Object.keys(pulled.options).length > 0)
        console.error(printable(`Read it with ${pulled.call}.`));
      if (flags.json) printJson(pulled);
      else if (flags.into === undefined) process.stdout.write(pulled.code);
      else
        for (const change of pulled.changes.length > 0 ? pulled.changes : [`${pulled.name} is up to date`])
          console.error(printable(`${flags.into}: ${change}`));
    });
}
