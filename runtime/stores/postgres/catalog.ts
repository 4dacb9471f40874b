// A PostgreSQL database as a catalog of DuckDB. The server itself changes a table, in one transaction.

import { schemasOf } from '../../publish/schemas.ts';
import type { Catalog, CatalogMeans } from '../catalogs/attached.ts';
import { attachOnce, noSuchTable, serverFor, sharedWithTimers } from '../catalogs/attached.ts';
import { attachPostgres } from './attach.ts';
import { checkScan } from './check-scan.ts';
import { describeTable } from './describe.ts';
import { PostgresHelpers } from './helpers.ts';
import { ownColumns, readTable } from './read-table.ts';
import { PostgresServer } from './server.ts';
import { postgresDestination } from './store.ts';

export async function openPostgres(means: CatalogMeans): Promise<Catalog> {
  const { connection, catalog, address, runId } = means;
  await attachOnce(means, () => attachPostgres(connection, catalog.name, catalog, address));
  const reader = new PostgresServer(connection, catalog.name);
  const control = new PostgresServer(await means.another(), catalog.name);
  const helpers = new PostgresHelpers(sharedWithTimers(control), runId, serverFor(means));
  const schemas = schemasOf(helpers);
  return {
    schemas: {
      stateOf: async (schema) => schemas.stateOf((await helpers.resolve([...schema, ''])).slice(0, 1)),
      holding: (table) => schemas.holding(table.slice(-2)),
      dropIfEmpty: async (schema) => schemas.dropIfEmpty((await helpers.resolve([...schema, ''])).slice(0, 1)),
    },
    async inspect(entry, name) {
      const table = await describeTable(reader, name);
      if (!table)
        throw noSuchTable(entry.source.name, await helpers.siblings((await helpers.resolve(name)).with(-1, '')));
      return entry.declared.length === 0
        ? { schema: { columns: await ownColumns(reader, table) } }
        : readTable(reader, table, entry);
    },
    destination: (target) => postgresDestination(means, helpers, target),
    checkScan: (name, columns) => checkScan(reader, name, columns),
  };
}
