// Translates queries into one module of steps, and loads it, for the tests and the benchmark.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createModuleLoader, typeCheck } from '../dist/compiler/entry/loading.js';
import { translate } from '../dist/runtime/commands/import/sql/translate.js';
import { recordCode } from '../dist/runtime/commands/pull/field-code.js';
import { connect } from '../dist/runtime/connect/connect.js';
import { resolveEngine } from '../dist/runtime/project/resolve-engine.js';

export const openDuckdb = () =>
  connect(resolveEngine('duckdb', { root: '.', config: {} }), { runId: 'etlc_test', readOnly: false, onProgress() {} });

/**
 * `tables` has `{ columns, source }` by name, where `source` makes code of the code of a record. Each query gets its
 * `reason`, or its `text` and a function `dataset`. `typeErrors` gives what the checker says of them all.
 */
export async function importQueries(queries, tables, folder) {
  const duckdb = await openDuckdb();
  const imports = new Set(['fromParquet', 'fromRows', 'record', 't']);
  const resolve = ([name]) => tables[name] && { code: name, columns: tables[name].columns };
  const results = [];
  for (const query of queries) {
    const options = { adapter: query.adapter ?? 'duckdb', duckdb, resolve, taken: Object.keys(tables) };
    const { reason, statements, code, columns, imports: names = [] } = await translate(query.sql, options);
    for (const name of names) imports.add(name);
    results.push({ ...query, reason, columns, text: code && [...statements, `return ${code};`].join('\n') });
  }
  await duckdb.close();
  const lines = [
    `import { ${[...imports].join(', ')} } from 'etlc';`,
    ...Object.entries(tables).map(([name, { columns, source }]) => `const ${name} = ${source(recordCode(columns))};`),
    ...results.flatMap(({ text }, at) => (text ? `export function query${at}() {\n${text}\n}` : [])),
  ]
    .join('\n')
    .split('\n');
  const file = join(folder, 'imported.ts');
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(join(import.meta.dirname, '..'), join(folder, 'node_modules/etlc'));
  writeFileSync(file, lines.join('\n'));
  const loaded = await createModuleLoader()(file);
  return {
    queries: results.map((result, at) => ({ ...result, dataset: loaded[`query${at}`] })),
    typeErrors: async () => Object.values(await typeCheck([file])).flat(),
  };
}

const KINDS = { INTEGER: 'int', BIGINT: 'long', VARCHAR: 'string', DATE: 'date' };

/** The Parquet files of a folder as `tables`. Any column may be null, since a catalog does not tell. */
export async function parquetTables(folder) {
  const duckdb = await openDuckdb();
  const tables = {};
  for (const file of readdirSync(folder)) {
    const path = join(folder, file);
    const columns = (await duckdb.execute(`describe '${path}'`)).map(([name, written]) => {
      const [precision, scale] = written.match(/\d+/g)?.map(Number) ?? [];
      const type = precision ? { kind: 'decimal', precision, scale } : { kind: KINDS[written] };
      return { name, type: { ...type, nullable: true } };
    });
    tables[basename(file, '.parquet')] = { columns, source: (record) => `fromParquet('${path}', ${record})` };
  }
  await duckdb.close();
  return tables;
}
