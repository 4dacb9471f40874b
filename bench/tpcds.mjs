import { tpcdsData, tpcdsJobs, tpcdsReference, viewsOf } from '../scripts/tpcds.mjs';
import { compareQueries, open } from './queries.mjs';
import { referencesOn } from './tpc-spelling.mjs';
import { tablesOn } from './tpc-tables.mjs';

const TARGETS = { mean: 0.75, worst: 1.2 };

export async function tpcds({ scale = 1, rounds = 7, only }) {
  const [engine, data] = [await open('duckdb'), tpcdsData(scale)];
  for (const statement of viewsOf(data)) await engine.execute(statement);
  const work = { engine, url: 'duckdb', data, jobs: await tpcdsJobs(), references: tpcdsReference(), rounds, only };
  await compareQueries(`TPC-DS scale ${scale} on DuckDB`, { ...work, ...TARGETS });
}

async function onServer(server, label, { scale = 1, rounds = 3, only }) {
  const { url, data } = await tablesOn(server, `tpcds-${scale}`, tpcdsData(scale));
  const references = referencesOn(server, tpcdsReference());
  const work = { engine: await open(url), url, data, jobs: await tpcdsJobs(), references, rounds, only };
  await compareQueries(`TPC-DS scale ${scale} on ${label}`, { ...work, ...TARGETS });
}

export const tpcdsOnTrino = (options) => onServer('trino', 'Trino', options);
export const tpcdsOnSpark = (options) => onServer('spark', 'Spark', options);
