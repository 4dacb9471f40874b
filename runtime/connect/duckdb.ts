import { duckdb } from '../../compiler/entry/duckdb.ts';
import type { ActualColumn, PlanSource, SourceFacts } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { asInTable, identifier, list, print, qualified, sql, sqlTokens } from '../../compiler/entry/statements.ts';
import { columnName } from '../../dsl/data-type.ts';
import { Connection } from '../engines/duckdb/connection.ts';
import { engineOn } from '../engines/duckdb/engine.ts';
import { Scratch } from '../files/scratch.ts';
import type { ConnectOptions, Engine } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { isS3 } from '../ground/location.ts';
import { sameName } from '../ground/same-name.ts';
import type { Connected } from '../ground/stores.ts';
import { DuckdbCatalog } from '../stores/duckdb/catalog.ts';
import { S3Store } from '../stores/s3/store.ts';
import { measureParquet } from '../stores/statistics/parquet.ts';
import { Catalogs } from './attached-catalogs.ts';
import { fileStores } from './duckdb-files.ts';
import { storesOf } from './stores.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  const { runId, signal, onProgress } = options;
  const connection = await Connection.open(address, options);
  const engine = engineOn(connection, address, runId);
  const [scratch, store] = [new Scratch(), new S3Store(address, signal)];
  const context = { connection, address, store, scratch, runId, signal, onProgress };
  const attached = new Catalogs(context);
  const execute: Engine['execute'] = (statement, how) => attached.openingAsNeeded(() => engine.execute(statement, how));
  const own = new DuckdbCatalog({ runId, execute }, address.file, connection.versions);
  const stores = storesOf({
    catalogOf: async (name) => (await attached.of(name)) ?? own,
    whyUnversioned: (name) => attached.whyUnversioned(name),
    versionOfQuery: (query) => own.versions.ofQuery(query),
    files: fileStores(context),
    async refine(facts, entry, catalog) {
      // It may be a view of another catalog's table.
      if (catalog === own) await attached.checkScans(selectFields(entry, facts.schema?.columns ?? []));
      return facts;
    },
  });

  return {
    ...engine,
    execute,
    async describe(query) {
      // A user's query may open a path itself: after `from`, or as the first argument of a function.
      const tokens = sqlTokens(query, 'duckdb').filter(({ kind }) => kind !== 'space' && kind !== 'comment');
      for (const [at, { kind, text }] of tokens.entries()) {
        const isPath = kind === 'text' && ['(', '[', 'from'].includes(tokens[at - 1]?.text.toLowerCase() ?? '');
        if (isPath && isS3(text.slice(1))) await store.admit(connection, text.slice(1, -1));
      }
      const columns = await attached.openingAsNeeded(() => engine.describe(query));
      await attached.checkScans(query);
      return columns;
    },
    stores: {
      ...stores,
      async measure(sources) {
        const measured = await stores.measure(sources);
        return measureParquet(
          engine,
          sources.map(([entry], at) => [entry, measured[at] as SourceFacts]),
        );
      },
    },
    async close() {
      await attached.close();
      await store.close();
      await engine.close();
      scratch.remove();
    },
  };
}

function selectFields({ source, fields }: PlanSource, columns: readonly ActualColumn[]): string {
  const names = fields.map((field) => columnName(asInTable(field, columns)));
  const read = columns.filter((column) => names.some((name) => sameName(name, column.name)));
  const selected = list([sql`1`, ...read.map(({ name }) => identifier(name))]);
  return print(sql`select ${selected} from ${qualified(tableName(source.name))}`, duckdb);
}
