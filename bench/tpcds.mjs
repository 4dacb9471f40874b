import { tpcdsData, tpcdsJobs, tpcdsReference, viewsOf } from '../scripts/tpcds.mjs';
import { compareQueries, open } from './queries.mjs';
import { referencesOn } from './tpc-spelling.mjs';
import { tablesOn } from './tpc-tables.mjs';

const SCALE = Number(process.env.ETLC_BENCH_SCALE ?? 1);
const TARGETS = { mean: 0.75, worst: 1.2 };

export async function tpcds() {
  const [engine, data] = [await open('duckdb'), tpcdsData(SCALE)];
  for (const statement of viewsOf(data)) await engine.execute(statement);
  const work = { engine, url: 'duckdb', data, jobs: await tpcdsJobs(), references: tpcdsReference(), rounds: 7 };
  await compareQueries(`TPC-DS scale ${SCALE} on DuckDB`, { ...work, ...TARGETS });
}

async function onServer(server, label) {
  const { url, data } = await tablesOn(server, `tpcds-${SCALE}`, tpcdsData(SCALE));
  const references = referencesOn(server, tpcdsReference());
  const work = { engine: await open(url), url, data, jobs: await tpcdsJobs(), references, rounds: 3 };
  await compareQueries(`TPC-DS scale ${SCALE} on ${label}`, { ...work, ...TARGETS });
}

export const tpcdsOnTrino = () => onServer('trino', 'Trino');
export const tpcdsOnSpark = () => onServer('spark', 'Spark');
