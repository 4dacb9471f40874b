import { Command, CommanderError } from 'commander';
import { ownVersion } from '../compiler/entry/errors.ts';
import { buildCommand, checkCommand } from './build.ts';
import { airflowCommand, setupCommand, verifyCommand } from './deploy.ts';
import { diffCommand } from './diff.ts';
import { explainCommand } from './explain.ts';
import { importCommand } from './import.ts';
import { initCommand } from './init.ts';
import { listCommand } from './list.ts';
import { loadCommand } from './load.ts';
import { printError } from './output.ts';
import { previewCommand } from './preview.ts';
import { pullCommand } from './pull.ts';
import { queryCommand } from './query.ts';
import { reportCommand } from './report.ts';
import { runCommand } from './run.ts';
import { runsCommand } from './runs.ts';
import { sandboxesCommand } from './sandboxes.ts';
import { pruneCommand, rollbackCommand, versionsCommand } from './versions.ts';

const GROUPS: Readonly<Record<string, readonly (() => Command)[]>> = {
  'Write:': [
    initCommand,
    importCommand,
    pullCommand,
    checkCommand,
    previewCommand,
    queryCommand,
    explainCommand,
    listCommand,
  ],
  'Review:': [diffCommand, reportCommand, sandboxesCommand],
  'Run:': [buildCommand, runCommand, loadCommand, runsCommand, versionsCommand, rollbackCommand, pruneCommand],
  'Deploy:': [airflowCommand, setupCommand, verifyCommand],
};

export function createProgram(): Command {
  const program = new Command('etlc')
    .description('Compiles pipelines written in TypeScript into SQL for DuckDB, Trino and Spark, and runs them.')
    .version(ownVersion())
    .showHelpAfterError('Add --help to see the usage.')
    .addHelpText('after', '\nExit codes: 0 done, 1 failed, 2 wrong usage. Results go to stdout, all else to stderr.')
    .exitOverride();
  for (const [group, makers] of Object.entries(GROUPS))
    for (const command of makers.map((make) => make())) {
      program.addCommand(command.helpGroup(group));
      for (const each of [command, ...command.commands]) each.copyInheritedSettings(program);
    }
  return program;
}

/** Runs one command line, and sets the process's exit code if that fails. */
export async function runProgram(args: readonly string[]): Promise<void> {
  let asJson = false;
  const program = createProgram().hook('preAction', (_, command) => {
    asJson = command.opts().json === true;
  });
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    process.exitCode =
      error instanceof CommanderError ? (error.exitCode === 0 ? 0 : 2) : await printError(error, asJson);
  }
}
