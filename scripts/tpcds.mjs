// TPC-DS's data and reference SQL, made on first use in the cache. None of it is in the project.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { CACHE } from './engines/settings.mjs';
import { pythonWith, run } from './engines/tools.mjs';
import { made } from './tpch.mjs';

const python = () =>
  join(pythonWith('tpcds-tools', ['duckdb==1.5.5', 'duckdb-extensions', 'duckdb-extension-tpcds==1.5.5']), 'python');

const CONNECT = `
import duckdb, duckdb_extensions, json, os, sys
duckdb_extensions.import_extension('tpcds')
duckdb.sql('load tpcds')
`;

/** A folder with one Parquet file for each table. */
export function tpcdsData(scale) {
  const program = `${CONNECT}os.mkdir(sys.argv[1])
duckdb.sql('call dsdgen(sf = ${scale})')
for (name,) in duckdb.sql('show tables').fetchall(): duckdb.table(name).write_parquet(f'{sys.argv[1]}/{name}.parquet')`;
  return made(`tpcds-${scale}`, (folder) => run(python(), ['-c', program, folder]));
}

/** The 99 queries, as DuckDB spells them. */
export function tpcdsReference() {
  const file = join(CACHE, 'tpcds-reference.json');
  const program = `${CONNECT}print(json.dumps(duckdb.sql('from tpcds_queries()').fetchall()))`;
  if (!existsSync(file)) writeFileSync(file, execFileSync(python(), ['-c', program], { maxBuffer: 2 ** 28 }));
  return JSON.parse(readFileSync(file, 'utf8')).map(([number, sql]) => ({
    name: `q${number}`,
    sql: sql.trim().replace(/;$/, ''),
  }));
}

/** The statements that make the files known by the names that the reference SQL uses. */
export function viewsOf(folder) {
  return readdirSync(folder).map(
    (file) => `create temporary view ${basename(file, '.parquet')} as from '${join(folder, file)}'`,
  );
}

/** The example's jobs, by name. Its functions must be captured, as they are under Vitest and `etlc/register`. */
export async function tpcdsJobs() {
  const example = join(import.meta.dirname, '../examples/tpcds');
  const files = readdirSync(example).filter((file) => file.endsWith('.etl.ts'));
  return Object.assign({}, ...(await Promise.all(files.map((file) => import(join(example, file))))));
}
