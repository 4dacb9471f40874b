// Every kind of target of the engine under test, with what its store declares that it can do.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, fromJson, fromParquet, fromTable, toCsv, toJson, toParquet, toTable } from 'etlc';
import { onTestFinished } from 'vitest';
import { DIALECTS } from '../../dist/compiler/entry/statements.js';
import { connect } from '../../dist/runtime/connect/connect.js';
import { ALL_MODES } from '../../dist/runtime/stores/capabilities.js';
import { DELTA_ON_SPARK } from '../../dist/runtime/stores/delta/on-spark.js';
import { DUCKDB } from '../../dist/runtime/stores/duckdb/store.js';
import { HIVE } from '../../dist/runtime/stores/hive/capabilities.js';
import { ICEBERG_ON_DUCKDB } from '../../dist/runtime/stores/iceberg/on-duckdb.js';
import { ICEBERG_ON_SPARK } from '../../dist/runtime/stores/iceberg/on-spark.js';
import { ICEBERG_ON_TRINO } from '../../dist/runtime/stores/iceberg/on-trino.js';
import { POSTGRES } from '../../dist/runtime/stores/postgres/store.js';
import { addressOf, isSpark3, kind, runSql, store, workspace } from './engine.ts';
import { keysUnder, tablesIn } from './stores.ts';

/** Those that need no job with intervals. */
export const MODES = ALL_MODES.filter((mode) => mode !== 'replaceInterval' && mode !== 'update');

/** `declared` are all the modes of a kind, and `modes` those that the suites of faults and kills take. */
const kindOf = (label, declared, more) => ({
  label,
  declared,
  modes: MODES.filter((mode) => declared.includes(mode)),
  versioned: false,
  ...more,
});

/** A store's plain tables, and its versioned ones if it has views. */
function tables(name, prefix, can, options) {
  const own = { prefix, can, options, to: toTable, from: fromTable };
  const plain = kindOf(`${/^[AEIOU]/.test(name) ? 'an' : 'a'} ${name}`, can.modes, own);
  const versioned = kindOf(`a versioned ${name}`, ALL_MODES, { ...own, versioned: true });
  // Versions add little to a server's table that has every mode by itself, and each run there is costly.
  const isSpare = kind !== 'duckdb' && can.commits !== 'steps';
  const spare = { ...versioned, isSpare, modes: ['replace', 'replacePartitions'] };
  return can.hasViews ? [plain, isSpare ? spare : versioned] : [plain];
}

/** An engine that can change files has one publisher for them all, wherever they lie. */
function files() {
  const folder = { path: 'out/rows', to: toParquet, from: fromParquet };
  if (!DIALECTS[kind].changesFiles) return [kindOf('a folder', ['replace'], folder)];
  const unpartitioned = ALL_MODES.filter((mode) => mode !== 'replacePartitions');
  const csv = { to: toCsv, from: fromCsv };
  return [
    kindOf('a Parquet folder', ALL_MODES, folder),
    kindOf('a CSV folder', ALL_MODES, { ...folder, ...csv }),
    kindOf('a JSON folder', ALL_MODES, { ...folder, to: toJson, from: fromJson }),
    kindOf('one file', unpartitioned, { ...folder, path: 'out/rows.parquet' }),
    kindOf('a versioned folder', ALL_MODES, { ...folder, versioned: true }),
    kindOf('a versioned file', unpartitioned, { ...csv, path: 'out/rows.csv', versioned: true }),
  ];
}

/** By project: each store, with the start of its tables' names and what it declares. */
export const TARGETS = {
  duckdb: [...files(), ...tables('table', '', DUCKDB)],
  s3: files(),
  postgres: tables('table of PostgreSQL', 'shop.public.', POSTGRES),
  iceberg: tables('table of a REST catalog', 'lake.default.', ICEBERG_ON_DUCKDB),
  trino: [
    ...tables('Iceberg table', 'iceberg.default.', ICEBERG_ON_TRINO),
    ...tables('Hive table', 'hive.default.', HIVE),
    ...files(),
  ],
  spark: [
    ...tables('Iceberg table', 'iceberg.default.', ICEBERG_ON_SPARK),
    ...tables('Parquet table', '', HIVE),
    ...files(),
  ],
  spark3: tables('Delta table', '', DELTA_ON_SPARK, { properties: { provider: 'delta' } }),
}[isSpark3 ? 'spark3' : (store ?? kind)];

export const targetsFor = (mode) => TARGETS.filter(({ modes }) => modes.includes(mode));

async function showTables(url, name, schema) {
  const engine = await connect(addressOf(url), { runId: 'etlc_test', readOnly: false, onProgress() {} });
  try {
    // This opens the table's catalog.
    await engine.stores.destination({ name, location: name, layout: 'table' });
    return await engine.execute(schema ? `show tables from ${schema}` : 'show tables');
  } finally {
    await engine.close();
  }
}

/** A fresh target of one kind. */
export function openTarget({ prefix, path, versioned, to, from, options: own }) {
  const space = workspace();
  const name = path ?? prefix + space.id;
  const schema = prefix?.replace(/\.$/, '');
  const tables = async () =>
    ((await tablesIn(store)) ?? (await showTables(space.url, name, schema)))
      .flat()
      .filter((other) => String(other).startsWith(space.id))
      .sort();
  if (!path && kind !== 'duckdb')
    onTestFinished(async () => {
      const found = await tables();
      await runSql(
        space.url,
        found.map((other) => `drop ${versioned && other === space.id ? 'view' : 'table'} if exists ${prefix}${other}`),
      );
    });
  return {
    ...space,
    name,
    isOneFile: /\.\w+$/.test(path ?? ''),
    load: (options = {}) => to(name, { allow: ['nonAtomic'], ...own, ...options, ...(versioned ? { versioned } : {}) }),
    source: (Record, options) => from(name, Record, options),
    /** What lies beside the target, but for its versions. */
    async leftovers() {
      const inBucket = async () => [...new Set((await keysUnder(`${space.id}/out/`)).map((key) => key.split('/')[0]))];
      const all =
        store === 's3'
          ? await inBucket()
          : path
            ? existsSync(join(space.folder, 'out'))
              ? readdirSync(join(space.folder, 'out'))
              : []
            : await tables();
      const others = all.filter(
        (other) => !name.endsWith(other) && !/etlc-(versions|state|manifest|formula)$|_rows$/.test(other),
      );
      // The view names one history, and on a server the one before it stays for readers.
      const histories = others.filter((other) => other.endsWith('_history')).slice(0, kind === 'duckdb' ? 1 : 2);
      return others.filter((other) => !histories.includes(other) && !/etlc[-_]loads$/.test(other));
    },
    tables,
  };
}
