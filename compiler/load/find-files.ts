import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { failure } from '../diagnostics/etlc-error.ts';
import { nearestName } from '../diagnostics/suggest.ts';
import { DOCUMENT } from './documents/read-document.ts';

const JOB_FILES = ['**/*.etl.ts', '**/*.pipeline.{yaml,yml,conf}', '**/*.odcs.{yaml,yml}'];

/** The file that says how a folder's jobs are scheduled, and may list components too. */
export function pipelineFileIn(folder: string): string | undefined {
  return ['pipeline.yaml', 'pipeline.yml', 'pipeline.conf']
    .map((name) => join(folder, name))
    .find((file) => existsSync(file));
}

/** Expands files and folders into a sorted list of files. */
export function findFiles(paths: readonly string[], cwd: string): string[] {
  const files = paths.flatMap((path) => {
    const absolute = resolve(cwd, path);
    const entry = statSync(absolute, { throwIfNoEntry: false });
    if (!entry) {
      const siblings = statSync(dirname(absolute), { throwIfNoEntry: false })?.isDirectory()
        ? readdirSync(dirname(absolute))
        : [];
      const nearest = nearestName(basename(absolute), siblings);
      throw failure(
        'usage',
        `There is no file or folder "${path}".`,
        nearest
          ? `Did you mean "${nearest}"?`
          : 'Name a .etl.ts file, or a folder of them. A parameter is written key=value, and --job picks a job by its name.',
      );
    }
    if (entry.isDirectory())
      return [
        ...globSync(JOB_FILES, { cwd: absolute, absolute: true, ignore: ['**/node_modules/**'] }),
        ...[pipelineFileIn(absolute) ?? []].flat(),
      ];
    if (!/\.m?[jt]s$/.test(absolute) && !DOCUMENT.test(absolute))
      throw failure(
        'usage',
        `"${path}" is not a TypeScript module, a pipeline or a contract.`,
        'Name a .etl.ts, .yaml or .conf file, or a folder of them.',
      );
    return absolute;
  });
  if (files.length === 0)
    throw failure(
      'noJob',
      `There is no .etl.ts file in ${paths.map((path) => `"${path}"`).join(', ')}.`,
      'Put each job in a file whose name ends in .etl.ts.',
    );
  return [...new Set(files.map((file) => realpathSync(file)))].sort();
}
