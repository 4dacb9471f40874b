// CI runs a seeded slice of the suites that are slow. `npm run soak -- --suites` runs them whole.
import { kind } from './engine.ts';

export const IS_SOAK = Boolean(process.env.ETLC_TEST_SOAK);

const SEED = Number(process.env.ETLC_TEST_SEED ?? 0);

/** One case in `every`. That many seeds in a row take them all; `turn` gives a caller another share than its neighbour. */
export function slice(cases, every, turn = 0) {
  const stride = Math.min(every, cases.length);
  return IS_SOAK ? cases : cases.filter((_, at) => at % stride === (SEED + turn) % stride);
}

/** The same on Trino and Spark, where a statement costs a hundred times what it does on DuckDB, which takes all. */
export const sliceOnServer = (cases, every, turn = 0) =>
  kind === 'duckdb' ? cases : slice(cases, every, turn + Number(kind === 'spark'));
