import { call } from '../../expression/call.ts';
import { tableName } from '../../plan/table-name.ts';
import { isNested } from '../../terms/types.ts';
import type { Dialect, Server } from '../dialect.ts';
import { asEngineText, hasLeaf, isDoubleAndConstant, mapLeaves, scalarType } from '../portable.ts';
import type { Sql } from '../tree.ts';
import { identifier, list, qualified, sql } from '../tree.ts';
import { read } from './read.ts';
import { createTable, script, store, tableProperties } from './write.ts';

export const IN_UTC = sql`set time zone 'UTC'`;

export const inMicroseconds = (catalog: string): Sql =>
  sql`set session ${identifier(catalog)}.timestamp_precision = 'MICROSECONDS'`;

export const trino: Dialect = {
  engine: 'trino',
  hashesOnlyEquals: true,
  typesStructs: true,
  recomputesSteps: true,
  // It takes the range of a Parquet column of floats for corrupt, if the column is read as doubles.
  misprunes: isDoubleAndConstant,
  cutsTimesInViews: (table, server) => connectorOf(catalogOf(table, server), server) === 'hive',
  quoteIdentifier: (name) => `"${name.replaceAll('"', '""')}"`,
  quoteText(text) {
    const quoted = `'${text.replaceAll("'", "''")}'`;
    const escaped = (character: string): string => `\\${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return /[^ -\u{10ffff}]/u.test(text) ? `U&${quoted.replace(/\\|[^ -\u{10ffff}]/gu, escaped)}` : quoted;
  },
  type(type) {
    if (type.kind === 'array') return sql`array(${trino.type(type.element)})`;
    if (type.kind === 'map') return sql`map(varchar, ${trino.type(type.value)})`;
    if (type.kind === 'struct')
      return sql`row(${list(type.fields.map((field) => sql`${identifier(field.name)} ${trino.type(field.type)}`))})`;
    // A bare `timestamp` has milliseconds, and rounds.
    return scalarType(type, { string: 'varchar', timestamp: 'timestamp(6)', time: 'time(6)', binary: 'varbinary' });
  },
  timestamp: (text) => sql`cast(${text} as timestamp(6))`,
  drifts: (type) => hasLeaf(type, ({ kind }) => kind === 'int' || kind === 'decimal' || kind === 'string'),
  settings({ usesFiles, usesTimestamps, tables, server }) {
    const catalogs = [
      ...tables.map((name) => catalogOf(tableName(name), server)),
      ...(usesFiles ? [filesSchema(server)[0]] : []),
      ...(server.staging?.length === 2 ? server.staging.slice(0, 1) : []),
    ];
    const hive = [...new Set(catalogs)].filter(
      (catalog) => catalog !== undefined && connectorOf(catalog, server) === 'hive',
    ) as string[];
    return usesTimestamps ? [IN_UTC, ...hive.map(inMicroseconds)] : [];
  },
  read,
  // Trino would write every later step into the list, which takes exponential time.
  afterValues: sql` cross join unnest(array[1])`,
  textRows: (json) => sql`unnest(cast(json_parse(${json}) as array(array(varchar)))) as given (cells)`,
  // Trino would spread a struct over several columns, unless it is wrapped in another.
  unnest: (array, render, table, column) => {
    const holdsStructs = array.type.kind === 'array' && array.type.element.kind === 'struct';
    return sql`unnest(${holdsStructs ? sql`transform(${render(array)}, e__ -> row(e__))` : render(array)}) as ${table} (${column})`;
  },
  // Trino has no temporary tables, and computes a step again at each use.
  temporary(name, query, server) {
    const { table, setup } = scratch(name, query, server);
    // A run's names are its own, so only an emitted file can find one taken.
    return { table, setup: server.connectors ? setup.slice(1) : setup };
  },
  scratch,
  // There they are under the target's access rules. Another kind of catalog might change their types.
  stagingFor: (table, server) =>
    /^(iceberg|hive)$/.test(connectorOf(catalogOf(table, server), server)) ? table.slice(0, -1) : undefined,
  store,
  // The client reads results as JSON, whose numbers are doubles.
  fetch(expr) {
    const isWide = ({ kind }: { kind: string }): boolean => kind === 'long' || kind === 'bigint';
    if (!hasLeaf(expr.type, isWide)) return expr;
    return isNested(expr.type)
      ? mapLeaves(expr, (leaf) => (isWide(leaf.type) ? asEngineText(leaf) : leaf))
      : call('toText', expr);
  },
  createIfMissing: (query, name, server, target = { partitionBy: [] }) =>
    createTable(query, name, tableProperties(target, connectorOf(catalogOf(name, server), server)), 'ifMissing'),
  script,
};

function scratch(name: string, query: Sql, server: Server): ReturnType<Dialect['temporary']> {
  const table = qualified([
    ...(server.staging ?? (server.connectors && !server.files ? [] : filesSchema(server))),
    name,
  ]);
  const drop = sql`drop table if exists ${table}`;
  return { table, setup: [{ sql: drop }, { sql: sql`create table ${table} as\n${query}`, undo: drop }] };
}

export function filesSchema(server: Server): readonly [string, string] {
  return server.files ?? ['hive', 'default'];
}

export function catalogOf(table: readonly string[], server: Server): string | undefined {
  return table.length === 3 ? table[0] : server.catalog;
}

/** A build cannot ask the server, so it goes by the catalog's name. */
export function connectorOf(catalog: string | undefined, server: Server): string {
  const known = server.connectors?.[catalog?.toLowerCase() ?? ''];
  return (
    known ??
    (catalog === filesSchema(server)[0]
      ? 'hive'
      : (/iceberg|delta|hive|memory/i.exec(catalog ?? '')?.[0].toLowerCase() ?? 'unknown'))
  );
}
