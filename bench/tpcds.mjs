import { tpcdsData, tpcdsJobs, tpcdsReference, viewsOf } from '../scripts/tpcds.mjs';
import { compareQueries, open } from './queries.mjs';

export async function tpcds() {
  const [engine, data] = [await open('duckdb'), tpcdsData(1)];
  for (const statement of viewsOf(data)) await engine.execute(statement);
  await compareQueries('TPC-DS scale 1 on DuckDB', {
    engine,
    url: 'duckdb',
    data,
    jobs: await tpcdsJobs(),
    references: tpcdsReference(),
    rounds: Number(process.env.ETLC_BENCH_ROUNDS ?? 7),
    mean: 0.8,
    worst: 1.25,
  });
}
