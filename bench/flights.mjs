import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { check } from 'etlc/api';
import { bestSeconds, report, seconds } from './measure.mjs';

const EXAMPLE = join(import.meta.dirname, '../examples/flights');

/** The compiled flights query, with its source checks, against the one written by hand. */
export async function flights() {
  const data = join(import.meta.dirname, '../node_modules/vega-datasets/data');
  const [{ plan }] = await check(EXAMPLE, { params: { data } });
  const byHand = readFileSync(join(EXAMPLE, 'by-hand.sql'), 'utf8').replaceAll('$data', data);
  const connection = await (await DuckDBInstance.create()).connect();
  const compiled = async () => {
    for (const { sql } of plan.steps) await connection.runAndReadAll(sql);
  };
  const best = await bestSeconds({ compiled, byHand: () => connection.runAndReadAll(byHand) }, 15);
  report(
    'Flights on DuckDB, against hand-written SQL',
    best.compiled / best.byHand,
    1.1,
    `${seconds(best.compiled)} against ${seconds(best.byHand)}`,
  );
}
