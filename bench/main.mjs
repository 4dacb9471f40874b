// `npm run bench` measures everything; `npm run bench -- flights` only the parts named.
// The parts stores, postgres, iceberg, skipping-trino, trino, spark, tpcds-trino and tpcds-spark need `npm run engines -- start`.
// Of the parts commands and memory, `--only REGEX` picks cases and `--scale 0.1` takes a tenth of the rows.
// The first, and skipping, also take `--rounds 1`, and `--cpu` to compare CPU time where the machine is busy.
// The part pieces takes all four, and its --only picks among whole, dbt and thousand.
// The part application takes `--scale`, `--rounds` and `--cpu`.
// TPC-H (duckdb, trino, spark) and TPC-DS take `--only`, `--scale` and `--rounds` too.
// The as-of parts take `--scale` and `--rounds`; on DuckDB also `--cpu`.
import { parseArgs } from 'node:util';
import { application } from './application.mjs';
import { asOf, asOfOnSpark, asOfOnTrino } from './as-of.mjs';
import { build } from './build.mjs';
import { commands, memory } from './commands.mjs';
import { flights } from './flights.mjs';
import { functions } from './functions.mjs';
import { iceberg } from './iceberg.mjs';
import { tpcdsImported } from './imported.mjs';
import { pieces } from './pieces.mjs';
import { postgres } from './postgres.mjs';
import { scale } from './scale.mjs';
import { skipping, skippingOnTrino } from './skipping.mjs';
import { stores } from './stores.mjs';
import { tpcds, tpcdsOnSpark, tpcdsOnTrino } from './tpcds.mjs';
import { duckdb, spark, trino } from './tpch.mjs';

const PARTS = {
  flights,
  commands,
  application,
  memory,
  scale,
  functions,
  duckdb,
  tpcds,
  'tpcds-imported': tpcdsImported,
  build,
  skipping,
  pieces,
  stores,
  postgres,
  iceberg,
  'skipping-trino': skippingOnTrino,
  'as-of': asOf,
  'as-of-trino': asOfOnTrino,
  'as-of-spark': asOfOnSpark,
  trino,
  spark,
  'tpcds-trino': tpcdsOnTrino,
  'tpcds-spark': tpcdsOnSpark,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    scale: { type: 'string' },
    rounds: { type: 'string' },
    cpu: { type: 'boolean' },
  },
});
const names = positionals.length > 0 ? positionals : Object.keys(PARTS);
const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". They are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
console.log('| Work | Ratio | Target | | Detail |\n|---|---|---|---|---|');
for (const name of names) await PARTS[name](values);
