import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { SHARED_FILES, URLS } from '../scripts/engines/settings.mjs';
import { TABLES, tpchData, tpchReference } from '../scripts/tpch.mjs';
import { compareQueries, open } from './queries.mjs';

async function compare(name, engine, url, data, { scale, adapt = (sql) => sql, ...targets }) {
  const jobs = await import('../examples/tpch/tpch.etl.ts');
  const references = tpchReference(scale).map((each) => ({ ...each, sql: adapt(each.sql) }));
  await compareQueries(`TPC-H scale ${scale} on ${name}`, { engine, url, data, jobs, references, ...targets });
}

export async function duckdb() {
  const [engine, data] = [await open('duckdb'), tpchData(1)];
  for (const table of TABLES) await engine.execute(`create view ${table} as from '${data}/${table}.parquet'`);
  await compare('DuckDB', engine, 'duckdb', data, { scale: 1, rounds: 7, mean: 0.9, worst: 1.15 });
}

const ON_SERVERS = { scale: 0.1, rounds: 5, mean: 1.1 };

/** A folder for each table, where both servers can read it. */
function shareData() {
  for (const table of TABLES) {
    rmSync(join(SHARED_FILES, 'tpch', table), { recursive: true, force: true });
    mkdirSync(join(SHARED_FILES, 'tpch', table), { recursive: true });
    cpSync(join(tpchData(ON_SERVERS.scale), `${table}.parquet`), join(SHARED_FILES, 'tpch', table, 'data.parquet'));
  }
}

export async function trino() {
  shareData();
  const url = URLS.trino.replace('iceberg/default', 'hive/tpch');
  const [engine, local] = [await open(url), await open('duckdb')];
  await engine.execute('create schema if not exists hive.tpch');
  for (const table of TABLES) {
    const columns = (await local.execute(`describe '${join(SHARED_FILES, 'tpch', table)}/data.parquet'`)).map(
      ([name, type]) => `${name} ${type}`,
    );
    await engine.execute(
      `create table if not exists ${table} (${columns}) with (format = 'PARQUET', external_location = 'local:///tpch/${table}')`,
    );
    await engine.execute(`analyze ${table}`);
  }
  // Trino cannot group by an alias, as the reference text of query 15 does.
  const adapt = (sql) => sql.replace(/GROUP BY\s+supplier_no/i, 'GROUP BY l_suppkey');
  await compare('Trino', engine, url, 'tpch.', { ...ON_SERVERS, adapt });
}

export async function spark() {
  shareData();
  const engine = await open(URLS.spark);
  for (const statement of ['create database if not exists tpch', 'use tpch']) await engine.execute(statement);
  for (const table of TABLES)
    await engine.execute(
      `create table if not exists ${table} using parquet location '${join(SHARED_FILES, 'tpch', table)}'`,
    );
  await compare('Spark', engine, URLS.spark, 'tpch.', ON_SERVERS);
}
