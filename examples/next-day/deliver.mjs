// Stands for whoever delivers the data: `node deliver.mjs 2001-01-01 2001-06-29` writes a file for each of those days.
// Given more than one day, it begins anew.
import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

const [first, last = first] = process.argv.slice(2);
const from = join(import.meta.dirname, '../../node_modules/vega-datasets/data');

if (last !== first) for (const folder of ['data', 'out']) rmSync(folder, { recursive: true, force: true });
mkdirSync('data/flights', { recursive: true });
if (!existsSync('data/airports.csv')) copyFileSync(join(from, 'airports.csv'), 'data/airports.csv');
const duckdb = await (await DuckDBInstance.create()).connect();
await duckdb.run(
  'create table flights as select * rename (date as departure) from read_parquet($1) where cast(date as date) between cast($2 as date) and cast($3 as date)',
  [join(from, 'flights-3m.parquet'), first, last],
);
const days = await duckdb.runAndReadAll('select distinct cast(cast(departure as date) as varchar) from flights');
for (const [day] of days.getRows())
  await duckdb.run(`copy (from flights where cast(departure as date) = '${day}') to 'data/flights/${day}.csv'`);
