// All that a job first needs to know of the server, in one query. That also tries the address and the login.

import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { Server, Sql } from '../../../compiler/entry/statements.ts';
import { list, print, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { trino } from '../../../compiler/entry/trino.ts';
import type { ConnectOptions } from '../../ground/engine.ts';
import { EngineError, READS } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { serverOf } from '../../ground/engine-address.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import { helperPrefix, isAbandoned } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Client } from './client.ts';

export interface ServerInfo {
  readonly server: Server;
  /** Of the tables that the job only reads, by the names that it uses. */
  readonly columns: ReadonlyMap<string, readonly ActualColumn[]>;
  /** Which of those are views. It is asked only for a job that writes a table. */
  readonly views: readonly TableName[];
  /** The helper tables that ended runs left where this one puts its own. */
  readonly abandoned: readonly TableName[];
}

const CATALOGS = sql`select 'catalog', catalog_name, connector_name, '', 0 from system.metadata.catalogs`;

/** Other connectors may read a value that they have no type for as null. */
const ENFORCES_NOT_NULL = new Set<string | undefined>(['iceberg']);

export async function askServer(
  client: Client,
  address: EngineAddress,
  { runId, readOnly, tables }: ConnectOptions,
): Promise<ServerInfo> {
  const stated = serverOf(address, helperPrefix(runId));
  const [catalog = '', schema = 'default'] = address.path;
  const inFull = (name: TableName): string[] =>
    [...address.path.slice(0, 3 - name.length), ...name].map((part) => part.toLowerCase());
  const about = (view: string, [inCatalog, inSchema]: TableName): Sql =>
    sql`${qualified([inCatalog as string, 'information_schema', view])} where table_schema = ${text(inSchema as string)}`;
  const [target] = readOnly ? [] : (tables?.written ?? []);
  const place = target === undefined ? [] : inFull([...(stated.staging ?? tableName(target).slice(0, -1)), '']);
  const parts = [
    ...(tables?.read ?? []).flatMap((given) => {
      const name = inFull(tableName(given));
      if (name.length !== 3) return [];
      const of = (view: string): Sql => sql`${about(view, name)} and table_name = ${text(name[2] as string)}`;
      return [
        sql`select if(is_nullable = 'NO', 'required', 'column'), ${text(given)}, column_name, data_type, ordinal_position from ${of('columns')}`,
        ...(target === undefined ? [] : [sql`select 'view', ${text(given)}, '', '', 0 from ${of('views')}`]),
      ];
    }),
    ...(place.length === 3
      ? [
          sql`select 'helper', table_name, '', '', 0 from ${about('tables', place)} and starts_with(table_name, 'etlc_')`,
        ]
      : []),
  ];
  const ask = (more: readonly Sql[]): Promise<unknown[][]> =>
    client.execute(print(sql`${list([CATALOGS, ...more], '\nunion all\n')}\norder by 5, 2`, trino), READS);
  // Whatever is wrong with a name is told by the step that needs it.
  const rows = await ask(parts).catch((error: unknown) =>
    error instanceof EngineError && parts.length > 0 ? ask([]) : Promise.reject(error),
  );
  const of = (kind: string): [string, string, string][] =>
    rows.flatMap(([is, ...row]) => (is === kind ? [row as [string, string, string]] : []));

  const connectors = Object.fromEntries(of('catalog').map(([name, connector]) => [name, connector]));
  const hive = [catalog, 'hive', ...Object.keys(connectors)].find((name) => connectors[name] === 'hive');
  const found = hive === undefined ? undefined : ([hive, hive === catalog ? schema : 'default'] as const);
  const [inStaging = ''] = stated.staging ?? [];
  const files =
    stated.staging?.length === 2 && connectors[inStaging] === 'hive' ? (stated.staging as Server['files']) : found;
  const columns = new Map<string, ActualColumn[]>();
  for (const [kind, table, name, type] of rows as [string, string, string, string][]) {
    if (kind !== 'column' && kind !== 'required') continue;
    const isRequired = kind === 'required' && ENFORCES_NOT_NULL.has(connectors[inFull(tableName(table))[0] as string]);
    columns.set(table, [
      ...(columns.get(table) ?? []),
      { ...actualColumn(name, type), ...(isRequired ? { isRequired } : {}) },
    ]);
  }
  return {
    server: { ...stated, connectors, files: address.filesSchema ? stated.files : files },
    columns,
    views: of('view').map(([name]) => tableName(name)),
    abandoned: of('helper').flatMap(([name]) => (isAbandoned(name) ? [place.with(-1, name)] : [])),
  };
}
