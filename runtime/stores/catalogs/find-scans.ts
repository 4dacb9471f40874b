// Which tables of other catalogs a query reads by DuckDB's own scan, and which of their columns.

import { sqlTokens, unquoted } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';

export interface Scan {
  /** The type of catalog that it reads. */
  readonly type: string;
  readonly table: TableName;
  readonly columns: readonly string[];
}

interface Operator {
  readonly name: string;
  readonly children: readonly Operator[];
  readonly extra_info: {
    readonly Table?: string;
    readonly Projections?: string | readonly string[];
    readonly Filters?: string | readonly string[];
  };
}

const DEFINITIONS = `select sql from duckdb_views() where not internal and database_name = current_database()
union all select macro_definition from duckdb_functions() where not internal and macro_definition is not null`;

/** The plan gives at most the last part of a table's name, so the rest is taken from the query, its views and its macros. */
export async function findScans(connection: Connection, query: string): Promise<Scan[]> {
  const [[, plan] = []] = await connection.execute(`explain (format json) ${query}`);
  const scans = (JSON.parse(String(plan)) as Operator[]).flatMap(scansIn);
  if (scans.length === 0) return [];
  const names = [query, ...(await connection.execute(DEFINITIONS)).map(String)].flatMap(dottedNames);
  const distinct = [...new Map(names.map((name) => [JSON.stringify(name), name])).values()];
  return distinct.flatMap((table) => {
    const own = scans.filter(({ extra_info: { Table } }) => Table === undefined || sameName(Table, table.at(-1) ?? ''));
    return [...new Set(own.map(typeOf))].map((type) => ({
      type,
      table,
      columns: own.filter((scan) => typeOf(scan) === type).flatMap(columnsOf),
    }));
  });
}

const typeOf = ({ name }: Operator): string => /^(POSTGRES|ICEBERG)_SCAN\b/.exec(name)?.[1]?.toLowerCase() ?? '';

function scansIn(operator: Operator): Operator[] {
  return [...(typeOf(operator) ? [operator] : []), ...operator.children.flatMap(scansIn)];
}

/** PostgreSQL applies a scan's filters itself. */
function columnsOf(scan: Operator): string[] {
  const { Projections = [], Filters = [] } = scan.extra_info;
  const filtered = typeOf(scan) === 'postgres' ? [] : sqlTokens([Filters].flat().join(' '), 'duckdb').map(unquoted);
  return [Projections, filtered].flat();
}

/** A catalog and a table, with no schema between them, mean the schema `public`. */
function dottedNames(text: string): TableName[] {
  const names: string[][] = [];
  const tokens = sqlTokens(text, 'duckdb').filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  for (const [at, token] of tokens.entries()) {
    // `query_table()` takes a name as a text.
    if (token.kind === 'text') names.push(...dottedNames(unquoted(token)).map((name) => [...name]));
    if (token.kind !== 'word' && token.kind !== 'name') continue;
    if (tokens[at - 1]?.text === '.') names.at(-1)?.push(unquoted(token));
    else names.push([unquoted(token)]);
  }
  return names
    .filter(({ length }) => length > 1)
    .map((parts) => (parts.length === 2 ? parts.toSpliced(1, 0, 'public') : parts));
}
