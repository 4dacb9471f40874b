// Where the sources and targets of a generated project may lie.

const FOLDER = { hasPartitions: true, takesVersions: true, hasVersion: true };
const TABLE = { format: 'Table', hasPartitions: true, hasVersion: true };
const HIVE = { ...TABLE, takesVersions: true, hasVersion: false, onlyReplaces: true, hasViews: true };
const ON_S3 = { ...FOLDER, isOnS3: true, options: { allow: ['nonAtomic'] } };

/**
 * `hasVersion`: etlc can tell that it is unchanged. `takesVersions`: a load may be `versioned`. `onlyReplaces`: no other
 * mode unless it is versioned, and rows cannot be deleted. `create` ends the name of a new table.
 */
export const STORES = {
  parquet: { ...FOLDER, format: 'Parquet' },
  csv: { ...FOLDER, format: 'Csv' },
  json: { ...FOLDER, format: 'Json' },
  file: { ...FOLDER, format: 'Parquet', isOneFile: true, hasPartitions: false },
  duckdb: { ...TABLE, takesVersions: true, hasViews: true },
  s3: { ...ON_S3, format: 'Parquet' },
  s3Csv: { ...ON_S3, format: 'Csv' },
  s3File: { ...ON_S3, format: 'Parquet', isOneFile: true, hasPartitions: false },
  postgres: { ...TABLE, catalog: 'shop', hasVersion: false },
  rest: { ...TABLE, catalog: 'lake' },
  trinoIceberg: { ...TABLE, catalog: 'iceberg', takesVersions: true, create: "with (partitioning = array['piece'])" },
  trinoHive: { ...HIVE, catalog: 'hive' },
  sparkIceberg: { ...TABLE, catalog: 'iceberg', create: 'using iceberg partitioned by (piece)' },
  sparkHive: { ...HIVE, create: 'using parquet' },
  delta: { ...TABLE, create: 'using delta', options: { properties: { provider: 'delta' } } },
};

/** By engine, and then by `--store`. A store that is named twice is drawn twice as often. */
const PLACES = {
  duckdb: {
    all: ['parquet', 'parquet', 'csv', 'json', 'file', 'duckdb', 'duckdb', 'duckdb'],
    files: ['parquet', 'parquet', 'csv', 'json', 'file'],
    tables: ['duckdb'],
    s3: ['s3', 's3', 's3', 's3Csv', 's3File'],
    postgres: ['postgres', 'postgres', 'parquet'],
    iceberg: ['rest', 'rest', 'rest', 'parquet'],
  },
  trino: { all: ['trinoIceberg', 'trinoIceberg', 'trinoHive'], iceberg: ['trinoIceberg'], hive: ['trinoHive'] },
  spark: { all: ['sparkIceberg', 'sparkIceberg', 'sparkHive'], iceberg: ['sparkIceberg'], hive: ['sparkHive'] },
  // Delta cannot alter a table on Spark 4.1.
  spark3: { all: ['delta'], delta: ['delta'] },
};

export function placeOf(engine, store = 'all') {
  const stores = PLACES[engine]?.[store];
  if (!stores) {
    const known = Object.entries(PLACES).map(([name, own]) => `--engine ${name} --store ${Object.keys(own).join('|')}`);
    throw new Error(`There is no such place. Use one of:\n  ${known.join('\n  ')}`);
  }
  const isServer = engine !== 'duckdb';
  const isLocal = !isServer && stores.every((name) => !STORES[name].catalog && !STORES[name].isOnS3);
  return { engine, stores, isServer, isLocal };
}
