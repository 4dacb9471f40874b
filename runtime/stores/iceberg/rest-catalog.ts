// An Iceberg REST catalog as a catalog of DuckDB.

import { duckdb } from '../../../compiler/entry/duckdb.ts';
import { identifier, print, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { loadExtension } from '../../engines/duckdb/extensions.ts';
import { optionList } from '../../engines/duckdb/option-list.ts';
import { CONNECT_SECONDS } from '../../engines/login.ts';
import { schemasOf } from '../../publish/schemas.ts';
import type { Catalog, CatalogMeans } from '../catalogs/attached.ts';
import { attachOnce, noSuchTable, serverFor, sharedWithTimers } from '../catalogs/attached.ts';
import { IcebergHelpers } from './helpers.ts';
import { icebergDestination } from './on-duckdb.ts';
import { RestCatalog, schemaOf } from './rest.ts';

export async function openIceberg(means: CatalogMeans): Promise<Catalog> {
  const { connection, catalog, address, store, runId } = means;
  const rest = new RestCatalog(catalog, address.connectTimeout ?? CONNECT_SECONDS);
  // Its errors say more than DuckDB's.
  await rest.namespaces();
  await store.admit(connection);
  for (const extension of ['avro', 'iceberg'] as const) await loadExtension(connection, extension);
  const secret = (await rest.token()) && `etlc_iceberg_${catalog.name}`;
  if (secret)
    await connection.keepUp(
      secret,
      async () =>
        sql`create or replace temporary secret ${identifier(secret)} (type iceberg, ${optionList({ token: await rest.token() })})`,
    );
  await attachOnce(means, async () => {
    const options = optionList({
      endpoint: catalog.url,
      secret,
      authorization_type: secret ? undefined : 'none',
      access_delegation_mode: (await store.hasCredentials()) ? 'none' : 'vended_credentials',
      // DuckDB would delete the files of a commit that has landed, if only its answer is lost.
      remove_files_on_delete: 'false',
      // On the route for several tables, Iceberg's own catalog answers yes to commits that overlap, and keeps only one.
      disable_multi_table_commit: 'true',
    });
    // A sort order is a wish, and each file says for itself whether it follows it.
    await connection.run(sql`set global unsafe_iceberg_ignore_sort_order = true`);
    await connection.run(
      sql`attach ${text(catalog.warehouse ?? '')} as ${identifier(catalog.name)} (type iceberg, ${options})`,
    );
  });
  const control = await means.another();
  const helpers = new IcebergHelpers(rest, sharedWithTimers(control), runId, serverFor(means));
  const schemas = schemasOf(helpers);
  return {
    schemas: {
      ...schemas,
      dropIfEmpty: async (schema) => schemas.dropIfEmpty((await helpers.resolve([...schema, ''])).slice(0, -1)),
    },
    async inspect({ source }, given) {
      const name = await helpers.resolve(given);
      const table = await rest.load(name);
      if (!table) throw noSuchTable(source.name, await helpers.siblings(name.with(-1, '')));
      const required = schemaOf(table).fields.flatMap((field) => (field.required ? field.name : []));
      return {
        access: { query: print(sql`select * from ${qualified(name)}`, duckdb) },
        schema: {
          columns: (await helpers.columns(name)).map((column) =>
            required.includes(column.name) ? { ...column, isRequired: true } : column,
          ),
        },
      };
    },
    destination: (target) => icebergDestination(means, helpers, target),
  };
}
