import { statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { failure } from '../../compiler/entry/errors.ts';
import type { LoadSummary } from '../../dsl/observe.ts';
import { sameName } from '../ground/same-name.ts';
import type { LoadFileOptions } from './load-file.ts';
import { load, tableForFile } from './load-file.ts';

export interface SeedOptions extends Omit<LoadFileOptions, 'record'> {
  /** `schema` or `catalog.schema`; by default the engine's. */
  readonly schema?: string;
}

/**
 * Loads each data file of a folder into a table of its name.
 *
 * @example
 * await seed('seeds', { engine: 'duckdb:shop.db', schema: 'raw' });
 */
export async function seed(folder: string, options: SeedOptions = {}): Promise<LoadSummary[]> {
  const location = resolve(options.cwd ?? '.', folder);
  if (!statSync(location, { throwIfNoEntry: false })?.isDirectory())
    throw failure('usage', `${folder} is not a folder.`, 'To load one file, name its table after it.');
  const seeds = globSync('**/*', { cwd: location })
    .sort()
    .flatMap((file) => {
      const table = tableForFile(basename(file));
      return table === undefined ? [] : { file: join(folder, file), table };
    });
  if (seeds.length === 0)
    throw failure('usage', `${folder} holds no CSV, JSON, Parquet or Excel file.`, 'Name the folder that has them.');
  for (const { file, table } of seeds) {
    const clash = seeds.find((other) => other.file !== file && sameName(other.table, table));
    if (clash)
      throw failure(
        'usage',
        `${file} and ${clash.file} would both be the table ${table}. Nothing was loaded.`,
        'Rename one of them.',
      );
  }
  const summaries: LoadSummary[] = [];
  for (const { file, table } of seeds)
    summaries.push(await load(file, options.schema === undefined ? table : `${options.schema}.${table}`, options));
  return summaries;
}
