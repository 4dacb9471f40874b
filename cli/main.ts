#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { buildCommand } from './build.ts';
import { checkCommand } from './check.ts';
import { airflowCommand, setupCommand, verifyCommand } from './deploy.ts';
import { explainCommand } from './explain.ts';
import { listCommand } from './list.ts';
import { loadCommand } from './load.ts';
import { previewCommand } from './preview.ts';
import { reportError } from './report.ts';
import { runCommand } from './run.ts';
import { runsCommand } from './runs.ts';
import { pruneCommand, rollbackCommand, versionsCommand } from './versions.ts';

const { version } = createRequire(import.meta.url)('etlc/package.json') as { version: string };

const program = new Command('etlc')
  .description('Compiles pipelines written in TypeScript into SQL for DuckDB, Trino and Spark, and runs them.')
  .version(version)
  .showHelpAfterError('Add --help to see the usage.')
  .addHelpText('after', '\nExit codes: 0 done, 1 failed, 2 wrong usage. Results go to stdout, all else to stderr.')
  .exitOverride();
for (const command of [
  buildCommand(),
  checkCommand(),
  runCommand(),
  previewCommand(),
  explainCommand(),
  loadCommand(),
  versionsCommand(),
  rollbackCommand(),
  pruneCommand(),
  runsCommand(),
  listCommand(),
  airflowCommand(),
  setupCommand(),
  verifyCommand(),
]) {
  program.addCommand(command);
  for (const each of [command, ...command.commands]) each.copyInheritedSettings(program);
}

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError ? (error.exitCode === 0 ? 0 : 2) : await reportError(error);
}
