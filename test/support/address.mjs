// An engine's URL as a run takes it. On the stores, DuckDB has both catalogs.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { resolveEngine } from '../../dist/runtime/project/resolve-engine.js';
import { BUCKET, SHARED_FILES, storeVariables, URLS } from '../../scripts/engines/settings.mjs';

/** `s3`, `postgres` or `iceberg`: where DuckDB's targets lie, if not on this machine. */
export const store = process.env.ETLC_TEST_STORE;
if (store) Object.assign(process.env, storeVariables(), { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' });

export const CATALOGS = {
  shop: { type: 'postgres', url: URLS.postgres },
  lake: { type: 'iceberg', url: URLS.iceberg },
};

/** The engine is named by its own URL, so that a test can pass that as it does elsewhere. */
export const configFor = (url) =>
  store && url.startsWith('duckdb') ? { engines: { [url]: { url, catalogs: CATALOGS } } } : {};

export function addressOf(url, root = process.cwd()) {
  return resolveEngine(url, { root, config: configFor(url), environment: undefined });
}

export const urlOf = (kind) =>
  ({
    trino: process.env.ETLC_TEST_TRINO ?? URLS.trino,
    spark: process.env.ETLC_TEST_SPARK ?? URLS[process.env.ETLC_TEST_SERVER ?? 'spark'],
  })[kind] ?? 'duckdb';

/** A folder on this machine, and the URL of an engine that finds its files there. */
export function placeFor(kind, id) {
  const localFiles = kind === 'duckdb' ? tmpdir() : (process.env.ETLC_TEST_FILES ?? SHARED_FILES);
  const serverFiles = kind === 'trino' ? (process.env.ETLC_TEST_TRINO_FILES ?? 'local://') : localFiles;
  const [folder, engine] = [join(localFiles, id), urlOf(kind)];
  if (kind !== 'duckdb')
    return { folder, url: `${engine}${engine.includes('?') ? '&' : '?'}dataRoot=${serverFiles}/${id}` };
  if (store) return { folder, url: `duckdb:?dataRoot=${store === 's3' ? `s3://${BUCKET}/${id}` : folder}` };
  return { folder, url: `duckdb:${join(folder, 'test.db')}` };
}
