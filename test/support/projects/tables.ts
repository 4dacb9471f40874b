// Tables as another program sees and changes them, in plain SQL.
import { connect } from '../../../dist/runtime/connect/connect.js';
import { addressOf } from '../address.mjs';
import { psql, restCatalog } from '../stores.ts';

const connections = new Map();

/** A connection stays open, which also spares etlc opening the same database for each run. */
export async function ask(url, statement) {
  const options = { runId: 'etlc_test', readOnly: false, onProgress() {} };
  if (!connections.has(url)) connections.set(url, await connect(addressOf(url), options));
  return connections.get(url).execute(statement);
}

export async function disconnect(url) {
  await connections.get(url)?.close();
  connections.delete(url);
}

export async function disconnectAll() {
  for (const url of [...connections.keys()]) await disconnect(url);
}

const MISSING = /does not exist|not found|cannot be found|NOT_FOUND|No files found|No catalog \+ schema/i;

export const unlessMissing = (asking) =>
  asking.catch((error) => (MISSING.test(error.message) ? undefined : Promise.reject(error)));

/** The schema `schema` of a store, on the engine at `url`. */
export function tablesOf({ catalog }, schema, { engine }, url) {
  const isSpark = engine.startsWith('spark');
  const isPostgres = catalog === 'shop';
  const prefix = catalog && !isPostgres ? `${catalog}.${schema}` : schema;
  const sql = isPostgres
    ? async (statement) => psql(statement).map((line) => line.split('|'))
    : (statement) => ask(catalog === 'lake' ? 'duckdb' : url, statement);
  const list = async () => {
    if (catalog === 'lake')
      return ((await restCatalog(`namespaces/${schema}/tables`)).identifiers ?? []).map(({ name }) => name);
    if (isPostgres) return (await sql(`select tablename from pg_tables where schemaname = '${schema}'`)).flat();
    return ((await unlessMissing(sql(`show tables from ${prefix}`))) ?? []).map((row) => row[isSpark ? 1 : 0]);
  };
  const drop = (name, isView) => sql(`drop ${isView ? 'view' : 'table'} if exists ${prefix}.${name}`);
  return {
    prefix,
    sql,
    list,
    drop,
    /** Spark would answer from its cache of the table. */
    refresh: async (name) => isSpark && (await sql(`refresh table ${prefix}.${name}`)),
    async remove() {
      // Iceberg's catalogs know no `cascade`, except on Trino.
      const emptiesFirst = catalog === 'lake' || (isSpark && catalog);
      for (const name of emptiesFirst ? await list() : []) await drop(name);
      await unlessMissing(sql(`drop schema if exists ${prefix}${emptiesFirst ? '' : ' cascade'}`));
    },
  };
}
