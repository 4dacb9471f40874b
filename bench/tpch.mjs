import { TABLES, tpchData, tpchReference } from '../scripts/tpch.mjs';
import { compareQueries, open } from './queries.mjs';
import { referencesOn } from './tpc-spelling.mjs';
import { tablesOn } from './tpc-tables.mjs';

async function compare(label, scale, work) {
  const jobs = await import('../examples/tpch/tpch.etl.ts');
  await compareQueries(`TPC-H scale ${scale} on ${label}`, { jobs, ...work });
}

export async function duckdb({ scale = 1, rounds = 7, only }) {
  const [engine, data] = [await open('duckdb'), tpchData(scale)];
  for (const table of TABLES) await engine.execute(`create temporary view ${table} as from '${data}/${table}.parquet'`);
  const references = tpchReference(Number(scale));
  await compare('DuckDB', scale, { engine, url: 'duckdb', data, references, rounds, only, mean: 0.9, worst: 1.15 });
}

async function onServer(server, label, { scale = 1, rounds = 3, only }) {
  const { url, data } = await tablesOn(server, `tpch-${scale}`, tpchData(scale));
  const references = referencesOn(server, tpchReference(Number(scale)));
  await compare(label, scale, { engine: await open(url), url, data, references, rounds, only, mean: 1 });
}

export const trino = (options) => onServer('trino', 'Trino', options);
export const spark = (options) => onServer('spark', 'Spark', options);
