// `npm run bench` measures everything; `npm run bench -- flights` only the parts named.
// The parts stores, postgres, iceberg, trino and spark need `npm run engines -- start`.
import { build } from './build.mjs';
import { csv } from './csv.mjs';
import { flights } from './flights.mjs';
import { functions } from './functions.mjs';
import { iceberg } from './iceberg.mjs';
import { postgres } from './postgres.mjs';
import { publish } from './publish.mjs';
import { scale } from './scale.mjs';
import { stores } from './stores.mjs';
import { tpcds } from './tpcds.mjs';
import { duckdb, spark, trino } from './tpch.mjs';

const PARTS = {
  flights,
  publish,
  scale,
  csv,
  functions,
  duckdb,
  tpcds,
  build,
  stores,
  postgres,
  iceberg,
  trino,
  spark,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". They are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
console.log('| Work | Ratio | Target | | Detail |\n|---|---|---|---|---|');
for (const name of names) await PARTS[name]();
