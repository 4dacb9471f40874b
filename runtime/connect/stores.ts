// Finds the store of a source or a target.

import type { PlanSource, SourceFacts } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { qualified, sql } from '../../compiler/entry/statements.ts';
import type { DataVersion } from '../ground/data-version.ts';
import { noVersionAfter } from '../ground/data-version.ts';
import { orNothingIf } from '../ground/engine.ts';
import type { LocatedSource, Stores } from '../ground/stores.ts';
import type { TableName } from '../ground/table-name.ts';
import { tableDestination } from '../publish/tables/destination.ts';
import type { Catalog } from '../stores/catalog.ts';
import { MANIFEST_TABLE, manifestTable } from '../stores/manifest-table.ts';
import { tableState } from '../stores/table-state.ts';

/** The stores that one engine reaches. */
export interface EngineStores {
  catalogOf(name: TableName): Promise<Catalog>;
  readonly files: Pick<Stores, 'inspect' | 'destination'> &
    Partial<Omit<Stores, 'schemas' | 'versionsOf'>> & {
      versionOf?(source: LocatedSource): Promise<DataVersion>;
    };
  /** For what the engine does to a table's facts, beyond what its catalog tells. */
  refine?(facts: SourceFacts, entry: PlanSource, catalog: Catalog): Promise<SourceFacts>;
}

export function storesOf({ catalogOf, files, refine }: EngineStores): Stores {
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
    async versionsOf(sources) {
      const found: DataVersion[] = [];
      for (const each of sources)
        found.push(
          (each.source.kind === 'file' && (await files.versionOf?.(each).catch(noVersionAfter))) || {
            reason: 'tells no version',
          },
        );
      return found;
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
    stampOf: files.stampOf,
    folders: files.folders,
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
      async dropIfEmpty(schema) {
        const [catalog, name] = await resolve([...schema, '']);
        if ((await catalog.siblings(name)).some((table) => table !== MANIFEST_TABLE)) return;
        await catalog.drop(catalog.homeOf(name.with(-1, MANIFEST_TABLE)));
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
