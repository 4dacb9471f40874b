// The rows of a versioned table that has a location: a Parquet file for each run, and a view on them all.

import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { duckdb } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { print, qualified, sql, sqlTokens, text, unquoted } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import { syncAll } from '../local/finish-files.ts';

export class ParquetRows {
  constructor(
    private readonly catalog: Catalog,
    private readonly name: TableName,
    private readonly folder: string,
  ) {
    if (hasScheme(folder) || /[*?[]/.test(folder))
      throw new Problem(
        'publish',
        `On DuckDB, etlc cannot keep versions in ${folder}.`,
        'Give a local folder with no *, ? or [ in its path as the location.',
      );
  }

  /** Gives nothing if the rows are in a table. */
  static async find(catalog: Catalog, name: TableName): Promise<ParquetRows | undefined> {
    const tokens = sqlTokens((await catalog.viewText(name)) ?? '', 'duckdb');
    const path = tokens.find(({ kind }, at) => kind === 'text' && tokens[at - 2]?.text === 'read_parquet');
    const folder = path && /^(.*)\/\*\.parquet$/s.exec(unquoted(path))?.[1];
    return folder === undefined ? undefined : new ParquetRows(catalog, name, folder);
  }

  async add(query: Sql): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    await this.#write(query, join(this.folder, `${this.catalog.runId}.parquet`));
    await this.catalog.setView(this.name, print(sql`select * from ${read(`${this.folder}/*.parquet`)}`, duckdb));
  }

  /** The first condition names the run. Its file stays, even empty, since it may be the only one with some column. */
  async delete(runId: string, condition: Sql): Promise<void> {
    const file = `${runId}.parquet`;
    if (!readdirSync(this.folder).includes(file)) return;
    const path = join(this.folder, file);
    await this.#write(sql`select * from ${read(path)} where (${condition}) is not true`, path);
  }

  async drop(): Promise<void> {
    await this.catalog.finish(sql`drop view ${qualified(this.name)}`);
    rmSync(this.folder, { recursive: true, force: true });
  }

  async #write(query: Sql, path: string): Promise<void> {
    const staged = `${path}.new`;
    try {
      await this.catalog.run(sql`copy (\v${query}\f) to ${text(staged)} (format parquet)`);
      syncAll(staged);
      renameSync(staged, path);
    } finally {
      rmSync(staged, { force: true });
    }
  }
}

function read(path: string): Sql {
  return sql`read_parquet(${text(path)}, union_by_name = true, hive_partitioning = false)`;
}
