import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { check } from 'etlc/api';
import { connect } from '../dist/runtime/engines/connect.js';
import { resolveEngine } from '../dist/runtime/project/resolve-engine.js';
import { SHARED_FILES, URLS } from '../scripts/engines/settings.mjs';
import { TABLES, tpchData, tpchReference } from '../scripts/tpch.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';

const EXAMPLE = join(import.meta.dirname, '../examples/tpch');

const open = (url) =>
  connect(resolveEngine(url, { root: '.', config: {} }), { runId: 'etlc_bench', readOnly: false, onProgress() {} });

/** Each query as etlc compiles it, with its source checks, against the reference SQL on the same data. */
async function compare(label, engine, url, data, { scale, rounds, mean, worst, adapt = (sql) => sql }) {
  const built = await check(EXAMPLE, { params: { data }, engine: url });
  const ratios = [];
  for (const { name, sql } of tpchReference(scale)) {
    const { steps } = built.find(({ plan }) => plan.job === name).plan;
    for (const step of steps) if (step.kind === 'setup') await engine.execute(step.sql);
    const running = (wanted) => async () => {
      for (const step of steps) if (step.kind !== 'setup' && wanted(step)) await engine.execute(step.sql);
    };
    const best = await bestSeconds(
      {
        compiled: running(() => true),
        unchecked: running((step) => step.kind !== 'check'),
        reference: () => engine.execute(adapt(sql)),
      },
      rounds,
    );
    ratios.push({ name, compiled: best.compiled / best.reference, unchecked: best.unchecked / best.reference });
    console.error(
      `${label} ${name}: ${seconds(best.compiled)}, unchecked ${seconds(best.unchecked)}, reference ${seconds(best.reference)}`,
    );
  }
  const meanOf = (side) => Math.exp(ratios.reduce((sum, entry) => sum + Math.log(entry[side]), 0) / ratios.length);
  const worstOf = (side) => ratios.reduce((a, b) => (b[side] > a[side] ? b : a));
  const [slowest, slowestUnchecked] = [worstOf('compiled'), worstOf('unchecked')];
  report(
    `TPC-H scale ${scale} on ${label}, geometric mean`,
    meanOf('compiled'),
    mean,
    `${meanOf('unchecked').toFixed(2)} without checks`,
  );
  report(
    `The same, worst query (${slowest.name})`,
    slowest.compiled,
    worst,
    `${slowestUnchecked.unchecked.toFixed(2)} without checks (${slowestUnchecked.name})`,
  );
  await engine.close();
}

export async function duckdb() {
  const [engine, data] = [await open('duckdb'), tpchData(1)];
  for (const table of TABLES) await engine.execute(`create view ${table} as from '${data}/${table}.parquet'`);
  await compare('DuckDB', engine, 'duckdb', data, { scale: 1, rounds: 7, mean: 0.95, worst: 1.15 });
}

const ON_SERVERS = { scale: 0.1, rounds: 5, mean: 1.05, worst: 1.3 };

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
