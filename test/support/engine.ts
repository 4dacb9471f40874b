// The engine that the conformance suite runs on, and a place for files that it can reach.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dryRun } from 'etlc/testing';
import { onTestFinished } from 'vitest';
import { connect } from '../../dist/runtime/connect/connect.js';
import { runJob } from '../../dist/runtime/execute/run-job.js';
import { BUCKET, SPARK_PASSWORD_FILE } from '../../scripts/engines/settings.mjs';
import { addressOf, configFor, placeFor, store, urlOf } from './address.mjs';
import { mirror } from './stores.ts';

export { addressOf, store };

export const kind = process.env.ETLC_TEST_ENGINE ?? 'duckdb';

/** Embedded DuckDB, with targets on this machine. */
export const isLocal = kind === 'duckdb' && !store;

/** Spark 3.5 runs a short share of the suite, and the modes on Delta. */
export const isSpark3 = process.env.ETLC_TEST_SERVER === 'spark3';
if (isSpark3) process.env.ETLC_PASSWORD = readFileSync(SPARK_PASSWORD_FILE, 'utf8');

export const engine = urlOf(kind);

/** Prefixes for table names, one for each table format that the engine has. */
export const tableFormats = {
  duckdb: { duckdb: '' },
  s3: {},
  postgres: { postgres: 'shop.public.' },
  iceberg: { iceberg: 'lake.default.' },
  trino: { iceberg: 'iceberg.default.', hive: 'hive.default.' },
  spark: { iceberg: 'iceberg.default.', parquet: '' },
}[store ?? kind];

export async function rowsOf(dataset, options = {}) {
  return (await dryRun(dataset, { engine, ...options })).rows;
}

/** Rows in an order of their own, to compare those that have none. */
export function unordered(rows) {
  const key = (row) =>
    JSON.stringify(Object.entries(row).sort(), (_, value) =>
      typeof value === 'bigint' || typeof value === 'number' ? String(value) : value,
    );
  return rows
    .map((row) => [key(row), row])
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, row]) => row);
}

/** A fresh folder, a database, and ways to run and read in them. All is removed after the test. */
export function workspace(files = {}) {
  const id = `t${randomBytes(5).toString('hex')}`;
  const { folder, url } = placeFor(kind, id);
  const write = (path, content) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  };
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of Object.entries(files)) write(path, content);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));

  if (store) write('etlc.config.ts', `export default ${JSON.stringify(configFor(url))};`);
  const upload = store === 's3' ? mirror(folder, id) : async () => undefined;
  const runOn = (on, outputs, options = {}) =>
    upload().then(() =>
      runJob({
        job: 'test',
        sinks: [outputs].flat(),
        address: addressOf(on, folder),
        root: folder,
        use: 'run',
        ...options,
      }),
    );
  return {
    id,
    folder,
    url,
    write,
    run: (outputs, options, on = url) => runOn(on, outputs, options),
    /** Makes input files with embedded DuckDB, whatever the engine under test. */
    make: (outputs) => runOn('duckdb', outputs),
    read: (dataset) => upload().then(() => rowsOf(dataset, { engine: url, cwd: folder, readSources: true })),
    readLocally: (dataset) => rowsOf(dataset, { engine: 'duckdb', cwd: folder, readSources: true }),
    sql: (...statements) => runSql(url, statements),
  };
}

/** Runs statements in one session, and gives the rows of the last. */
export async function runSql(url, statements) {
  const connection = await connect(addressOf(url), { runId: 'etlc_test', readOnly: false, onProgress() {} });
  try {
    let rows = [];
    if (store === 's3') await connection.describe(`select ('s3://${BUCKET}')`);

    for (const statement of statements) rows = await connection.execute(statement);
    return rows;
  } finally {
    await connection.close();
  }
}

/** A log that keeps the statements. */
export function recording() {
  const sent = [];
  return { sent, log: { trace: (statement) => sent.push(statement), debug() {}, info() {}, warn() {} } };
}

/** The error of a promise that must reject. */
export async function failureOf(promise) {
  const outcome = await promise.then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
  if (!outcome.error)
    throw new Error(
      `Expected a failure, but got ${JSON.stringify(outcome.value, (_, value) => (typeof value === 'bigint' ? String(value) : value))}`,
    );
  const { diagnostics, message } = outcome.error;
  if (!diagnostics) return outcome.error;
  // A code frame would quote the test itself, and so hold whatever text it expects.
  const plain = diagnostics.map((found) => `${found.code}: ${found.message}\n${found.hint}`).join('\n');
  return { code: outcome.error.code, diagnostics, message: plain, framed: message };
}
