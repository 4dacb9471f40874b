import { TABLES, tpchData, tpchReference } from '../scripts/tpch.mjs';
import { compareQueries, open } from './queries.mjs';
import { referencesOn } from './tpc-spelling.mjs';
import { tablesOn } from './tpc-tables.mjs';

const SCALE = Number(process.env.ETLC_BENCH_SCALE ?? 1);

async function compare(label, work) {
  const jobs = await import('../examples/tpch/tpch.etl.ts');
  await compareQueries(`TPC-H scale ${SCALE} on ${label}`, { jobs, ...work });
}

export async function duckdb() {
  const [engine, data] = [await open('duckdb'), tpchData(SCALE)];
  for (const table of TABLES) await engine.execute(`create view ${table} as from '${data}/${table}.parquet'`);
  const references = tpchReference(SCALE);
  await compare('DuckDB', { engine, url: 'duckdb', data, references, rounds: 7, mean: 0.9, worst: 1.15 });
}

async function onServer(server, label) {
  const { url, data } = await tablesOn(server, `tpch-${SCALE}`, tpchData(SCALE));
  const references = referencesOn(server, tpchReference(SCALE));
  await compare(label, { engine: await open(url), url, data, references, rounds: 3, mean: 1 });
}

export const trino = () => onServer('trino', 'Trino');
export const spark = () => onServer('spark', 'Spark');
