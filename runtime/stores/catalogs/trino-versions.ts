import { list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { MISSING, noVersionAfter } from '../../ground/data-version.ts';
import { lastPart, type TableName } from '../../ground/table-name.ts';
import type { Catalog, TableVersion } from '../catalog.ts';
import { versionOfLog } from '../iceberg/metadata-log.ts';
import { IcebergOnTrino, logIn } from '../iceberg/on-trino.ts';
import { UNVERSIONED } from '../table-store.ts';
import { viewOnServer } from './server.ts';

/** Each table is a stage of the query, and a server warns of more than 50. */
const MOST_TABLES = 40;

/** Of tables in Iceberg catalogs, by their full names. It takes one statement if they are all there. */
export async function icebergVersions(catalog: Catalog, names: readonly TableName[]): Promise<TableVersion[]> {
  const versions: TableVersion[] = [];
  for (let at = 0; at < names.length; at += MOST_TABLES) {
    const batch = names.slice(at, at + MOST_TABLES);
    const again = (error: unknown): Promise<TableVersion[]> => noVersionAfter(error) && withOthers(catalog, batch);
    versions.push(...(await ofTables(catalog, batch).catch(again)));
  }
  return versions;
}

async function ofTables(catalog: Catalog, names: readonly TableName[]): Promise<TableVersion[]> {
  if (names.length === 0) return [];
  const logs = names.map((name, at) => new IcebergOnTrino(catalog, name).selectLog(String(at)));
  const rows = await catalog.select(list(logs, '\nunion all\n'));
  return names.map((_, at) => logIn(rows, String(at))).map((log) => (log.length > 0 ? versionOfLog(log) : UNVERSIONED));
}

/** Some are missing, or are views, or cannot be read. */
async function withOthers(catalog: Catalog, names: readonly TableName[]): Promise<TableVersion[]> {
  const schemas = new Map(names.map((name) => [name.slice(0, 2).join('.').toLowerCase(), name]));
  const lists = [...schemas].flatMap(([key, [inCatalog = '', schema = '']]) => {
    const from = (view: string) =>
      sql`${qualified([inCatalog, 'information_schema', view])} where table_schema = ${text(schema.toLowerCase())} and table_name in (${list(names.map((name) => text(lastPart(name))))})`;
    return [
      sql`select ${text(`${key}.`)} || table_name, null from ${from('tables')} and table_type <> 'VIEW'`,
      sql`select ${text(`${key}.`)} || table_name, view_definition from ${from('views')}`,
    ];
  });
  const found = new Map((await catalog.select(list(lists, '\nunion all\n'))) as [string, string | null][]);
  const queryOf = (name: TableName): string | null | undefined => found.get(name.join('.').toLowerCase());
  const tables = names.filter((name) => queryOf(name) === null);
  const oneByOne = async (): Promise<TableVersion[]> => {
    const each: TableVersion[] = [];
    for (const name of tables)
      each.push(...(await ofTables(catalog, [name]).catch((error) => [noVersionAfter(error)])));
    return each;
  };
  const versions = await (tables.length < names.length ? ofTables(catalog, tables).catch(oneByOne) : oneByOne());
  return names.map((name) => {
    const query = queryOf(name);
    return query === undefined
      ? MISSING
      : query === null
        ? (versions[tables.indexOf(name)] as TableVersion)
        : viewOnServer(query);
  });
}
