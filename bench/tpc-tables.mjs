// Loads a benchmark's Parquet files into Iceberg tables of a server, once for each start of it.
import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SHARED_FILES, URLS } from '../scripts/engines/settings.mjs';
import { open } from './queries.mjs';

const SERVERS = {
  trino: {
    urlOf: (schema) => `${URLS.trino.replace(/default$/, schema)}?stagingSchema=${schema}`,
    /** Trino reads files only through a Hive table. It gathers its own statistics as it writes. */
    async load(engine, schema, table, columns) {
      const files = `hive.default.${schema}_${table}`;
      await engine.execute(
        `create table if not exists ${files} (${columns}) with (format = 'PARQUET', external_location = 'local:///${schema}/${table}')`,
      );
      await engine.execute(`create table iceberg.${schema}.${table} as select * from ${files}`);
      await engine.execute(`drop table ${files}`);
    },
  },
  spark: {
    urlOf: (schema) => URLS.spark.replace(/default$/, `iceberg/${schema}`),
    load: (engine, schema, table) =>
      engine.execute(
        `create table iceberg.${schema}.${table} as select * from parquet.\`${join(SHARED_FILES, schema, table)}\``,
      ),
  },
};

/** Gives the URL under which the tables have their bare names, and the `data` by which the examples find them. */
export async function tablesOn(server, name, folder) {
  const schema = name.replace(/\W/g, '_');
  const [engine, local] = [await open(URLS[server]), await open('duckdb')];
  await engine.execute(`create schema if not exists iceberg.${schema}`);
  const loaded = (await engine.execute(`show tables in iceberg.${schema}`)).flat();
  for (const table of readdirSync(folder).map((file) => basename(file, '.parquet'))) {
    if (loaded.includes(table)) continue;
    const file = join(SHARED_FILES, schema, table, 'data.parquet');
    mkdirSync(join(file, '..'), { recursive: true });
    cpSync(join(folder, `${table}.parquet`), file);
    const columns = (await local.execute(`describe '${file}'`)).map(([column, type]) => `${column} ${type}`);
    await SERVERS[server].load(engine, schema, table, columns);
  }
  await Promise.all([engine.close(), local.close()]);
  return { url: SERVERS[server].urlOf(schema), data: `iceberg.${schema}.` };
}
