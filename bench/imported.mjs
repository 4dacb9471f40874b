// Times TPC-DS's reference SQL, translated into steps, against that SQL itself.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toParquet } from '../dist/dsl/index.js';
import { importQueries, parquetTables } from '../scripts/imported.mjs';
import { tpcdsData, tpcdsReference, viewsOf } from '../scripts/tpcds.mjs';
import { compareQueries, open } from './queries.mjs';

export async function tpcdsImported({ scale = 1, rounds = 7, only }) {
  const [engine, data, folder] = [await open('duckdb'), tpcdsData(scale), mkdtempSync(join(tmpdir(), 'etlc-bench-'))];
  for (const statement of viewsOf(data)) await engine.execute(statement);
  const { queries } = await importQueries(tpcdsReference(), await parquetTables(data), folder);
  const references = queries.filter(({ dataset }) => dataset);
  const jobOf = ({ name, dataset }) => [name, { name, plan: () => dataset().into(toParquet(`out/${name}.parquet`)) }];
  const work = {
    engine,
    url: 'duckdb',
    data,
    jobs: Object.fromEntries(references.map(jobOf)),
    references,
    rounds,
    only,
  };
  await compareQueries(`TPC-DS scale ${scale} on DuckDB, imported`, { ...work, mean: 0.9 });
  rmSync(folder, { recursive: true });
}
