// Finds the store of a source or a target.

import type { PlanSource, SourceFacts, StoredSource } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { qualified, sql } from '../../compiler/entry/statements.ts';
import type { DataVersion, NoVersion } from '../ground/data-version.ts';
import { noVersionAfter } from '../ground/data-version.ts';
import type { DeclaredTable } from '../ground/declared-table.ts';
import { orNothingIf } from '../ground/engine.ts';
import type { LocatedSource, Stores } from '../ground/stores.ts';
import type { TableName } from '../ground/table-name.ts';
import { ON_SERVER } from '../publish/files/server-folder.ts';
import { tableVersions, type WantedTable } from '../publish/tables/data-versions.ts';
import { tableDestination } from '../publish/tables/destination.ts';
import type { Catalog } from '../stores/catalog.ts';
import { MANIFEST_TABLE, manifestTable } from '../stores/manifest-table.ts';
import { inParallel } from '../stores/s3/in-parallel.ts';
import { tableState } from '../stores/table-state.ts';
import { measureTables } from './measure-tables.ts';

/** The stores that one engine reaches. */
export interface EngineStores {
  catalogOf(name: TableName): Promise<Catalog>;
  readonly files: Pick<Stores, 'inspect' | 'destination'> &
    Partial<Omit<Stores, 'schemas' | 'versionsOf'>> & {
      versionOf?(source: Extract<StoredSource, { kind: 'file' }>, location: string): Promise<DataVersion>;
    };
  /** For a table whose catalog need not be opened to tell that it has no version. */
  whyUnversioned?(name: TableName): NoVersion | undefined;
  /** Where the engine can tell all that a user's query depends on. */
  versionOfQuery?(query: string): Promise<DataVersion>;
  /** For what the engine does to a table's facts, beyond what its catalog tells. */
  refine?(facts: SourceFacts, entry: PlanSource, catalog: Catalog): Promise<SourceFacts>;
}

export function storesOf({ catalogOf, files, refine, whyUnversioned, versionOfQuery }: EngineStores): Stores {
  const resolve = async (given: TableName): Promise<[Catalog, TableName]> => {
    const catalog = await catalogOf(given);
    return [catalog, await catalog.resolve(given)];
  };
  return {
    async inspect(entry, ...more) {
      if (entry.source.kind !== 'table') return files.inspect(entry, ...more);
      const name = tableName(entry.source.name);
      const catalog = await catalogOf(name);
      const facts = await catalog.inspect(entry, name);
      return refine?.(facts, entry, catalog) ?? facts;
    },
    measure: (sources) => measureTables(sources, catalogOf),
    async versionsOf(sources) {
      const versions = new Map<LocatedSource, DataVersion>();
      const byCatalog = new Map<Catalog, (WantedTable & { readonly asked: LocatedSource })[]>();
      const sort = async (asked: LocatedSource): Promise<DataVersion | undefined> => {
        const { source, location, query } = asked;
        if (query !== undefined)
          return versionOfQuery?.(query) ?? { reason: 'is SQL for a server, which may read anything' };
        if (source.kind === 'file') return files.versionOf?.(source, location) ?? ON_SERVER;
        const none = whyUnversioned?.(tableName(source.name));
        if (none) return none;
        const [catalog, name] = await resolve(tableName(source.name));
        byCatalog.set(catalog, [...(byCatalog.get(catalog) ?? []), { asked, name, version: source.version }]);
        return undefined;
      };
      await inParallel(sources, async (asked) => {
        const version = await sort(asked).catch(noVersionAfter);
        if (version) versions.set(asked, version);
      });
      for (const [catalog, wanted] of byCatalog) {
        const told = await tableVersions(catalog, wanted).catch((error) => wanted.map(() => noVersionAfter(error)));
        for (const [at, { asked }] of wanted.entries()) versions.set(asked, told[at] as DataVersion);
      }
      return sources.map((asked) => versions.get(asked) as DataVersion);
    },
    watch(source, location) {
      if (source.kind !== 'table') return files.watch?.(source, location) ?? (async () => false);
      const name = tableName(source.name);
      return async (error) => (await catalogOf(name)).wasReplaced(name, error);
    },
    async tablesBehind(given) {
      const byCatalog = new Map<Catalog, TableName[]>();
      for (const name of given.map(tableName)) {
        const catalog = await catalogOf(name);
        byCatalog.set(catalog, [...(byCatalog.get(catalog) ?? []), name]);
      }
      const found: unknown[] = [];
      // Whatever is wrong with a name is told by the step that needs it.
      for (const [catalog, names] of byCatalog)
        found.push(...(await catalog.tablesBehind(names).catch(orNothingIf(/./))));
      return found as TableName[];
    },
    locate: async (...given) => files.locate?.(...given),
    folders: files.folders,
    pieces: files.pieces,
    destination: async (target) =>
      target.layout === 'table'
        ? tableDestination(...(await resolve(tableName(target.name))))
        : files.destination(target),
    schemas: {
      async holding(table) {
        const [catalog, name] = await resolve(table);
        const found: string[] = [];
        for (const schema of await catalog.schemasBeside(name))
          if ((await catalog.siblings(name.with(-2, schema)).catch(orNothingIf(/./))).length > 0) found.push(schema);
        return found;
      },
      async declared(schema, isWanted) {
        const [catalog, name] = await resolve([...schema, '']);
        const found: DeclaredTable[] = [];
        for (const table of (await catalog.readableBeside(name)).filter(isWanted).sort())
          found.push(...[(await catalog.declared([...schema, table])) ?? []].flat());
        return found;
      },
      async dropIfEmpty(schema) {
        const [catalog, name] = await resolve([...schema, '']);
        if ((await catalog.siblings(name)).length === 0)
          await catalog.run(sql`drop schema if exists ${qualified(name.slice(0, -1))}`);
      },
      async manifestsOf(schema) {
        const [catalog, name] = await resolve([...schema, '']);
        return manifestTable(catalog, name.with(-1, MANIFEST_TABLE));
      },
      async stateOf(schema) {
        const [catalog, name] = await resolve([...schema, '']);
        return tableState(catalog, (helper) => name.with(-1, helper));
      },
    },
  };
}
