import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { failure } from '../diagnostics/etlc-error.ts';
import { nearestName } from '../diagnostics/suggest.ts';

/** Expands files and folders into a sorted list of modules. Folders give their `.etl.ts` files. */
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
        nearest ? `Did you mean "${nearest}"?` : 'Name a .etl.ts file, or a folder of them.',
      );
    }
    if (entry.isDirectory())
      return globSync('**/*.etl.ts', { cwd: absolute, absolute: true, ignore: ['**/node_modules/**'] });
    if (!/\.m?[jt]s$/.test(absolute))
      throw failure('usage', `"${path}" is not a TypeScript module.`, 'Name a .etl.ts file, or a folder of them.');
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
