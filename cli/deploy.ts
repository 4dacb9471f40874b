import { relative } from 'node:path';
import { Command } from 'commander';
import type { AirflowOptions, SetupOptions } from '../runtime/index.ts';
import { commas, ENGINE_HELP, onlyParams, withParamFiles, withParams, withProjectFlags } from './arguments.ts';
import { plural, printJson } from './output.ts';
import { atTerminal } from './terminal.ts';

function pipelineCommand(name: string): Command {
  return withProjectFlags(
    new Command(name).option('--engine <engine>', `${ENGINE_HELP}; by default the pipeline’s`),
  ).argument('<folder>', 'a folder of jobs with a pipeline.yaml');
}

export function airflowCommand(): Command {
  const generate = withParamFiles(pipelineCommand('generate'))
    .summary('write a DAG for a pipeline')
    .description('Writes a static Airflow DAG with a task for each job, in the order that their reads and writes give.')
    .argument('[key=value...]', 'parameters')
    .option('--out <path>', 'the DAG’s folder or file (default: dags in the pipeline’s folder)')
    .action(async (folder: string, words: string[], flags: AirflowOptions & { params?: never }, command: Command) => {
      const options = withParams(flags, onlyParams(words, command));
      console.log(relative('.', await (await import('../runtime/index.ts')).generateDag(folder, options)));
    });
  return new Command('airflow').summary('work with Airflow').addCommand(generate);
}

export function setupCommand(): Command {
  return withParamFiles(pipelineCommand('setup'))
    .summary('run a pipeline’s init SQL, load its data and install its DAG')
    .description(
      'Runs the files of sql/, loads those of data/ into tables, and installs the DAG. It is safe to repeat.',
    )
    .argument('[key=value...]', 'parameters')
    .option('--dags <folder>', 'Airflow’s folder of DAGs (default: dags in AIRFLOW_HOME)')
    .option('--force', 'run the init SQL again')
    .option('--allow <risks>', 'the risks to accept in loading the data', commas)
    .action((folder: string, words: string[], flags: SetupOptions & { params?: never }, command: Command) => {
      const options = withParams(flags, onlyParams(words, command));
      return atTerminal(async ({ signal, onProgress, clear }) => {
        const file = await (await import('../runtime/index.ts')).setup(folder, { ...options, signal, onProgress });
        clear();
        console.log(file);
      });
    });
}

export function verifyCommand(): Command {
  return pipelineCommand('verify')
    .summary('run a pipeline’s verification SQL')
    .description('Runs the queries of sql/verify*.sql. Each looks for faults, so one that gives a row fails.')
    .option('--json', 'print JSON')
    .action(async (folder: string, flags: SetupOptions & { json?: boolean }) => {
      const passed = await (await import('../runtime/index.ts')).verify(folder, flags);
      if (flags.json) printJson({ passed, diagnostics: [] });
      else console.error(`${plural(passed, 'check')} passed.`);
    });
}
