import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { columnName } from '../../../dsl/data-type.ts';
import { filesBesideParts, type SourceAccess } from '../../plan/source-facts.ts';
import { tableName } from '../../plan/table-name.ts';
import { variable } from '../../terms/expr.ts';
import { asStored, asTextLeaves, isBadRaw } from '../bind-source.ts';
import type { Reading, SourceRequest } from '../dialect.ts';
import { EXTENSIONS, isGlob, looksLikeFolder, withoutSlash } from '../locations.ts';
import { hasLeaf } from '../portable.ts';
import { print } from '../printer.ts';
import { Renderer } from '../render.ts';
import { identifier, keyword, list, qualified, type Sql, sql, text } from '../tree.ts';
import { duckdb, statement } from './dialect.ts';
import { readCsvParts, readParquetParts, selection, unionOf } from './read-parts.ts';
import { FILE_COLUMN, pathList, withPartitions } from './scan-files.ts';
import { PARQUET_OPTIONS } from './workarounds.ts';

/** A JSON number with more digits than this does not survive a double. */
const DOUBLE_DIGITS = 15;

/** All up to the next number outside a string, and then that number. */
const NEXT_NUMBER = String.raw`((?:"(?:[^"\\]|\\.)*"|[^"0-9-])*)(-?[0-9][0-9.eE+-]*)`;

type Request = Pick<SourceRequest, 'source' | 'location' | 'columns' | 'facts'> & { readonly fault?: string };

/** Nothing is left to the sniffer but the header's names: it guesses types and quoting wrongly. */
export function read({ source, location, columns, facts, fault = '' }: Request): Reading {
  if (source.kind === 'table') {
    const name = tableName(source.name);
    return { from: qualified(name), column: name.length === 3 ? duckdb.catalogColumn : undefined };
  }
  if (facts.csvParts) {
    const [parts, files] = [readCsvParts(facts.csvParts, columns, facts, fault), filesBesideParts(facts)];
    if (files.length === 0) return { from: parts };
    const others = read({ source, location, columns, facts: { ...facts, files, csvParts: undefined } }).from;
    const names = selection(columns.map(({ name }) => identifier(name)));
    return { from: unionOf([parts, others].map((from) => sql`select ${names} from ${from}`)) };
  }
  if (facts.parquetParts) return { from: readParquetParts(facts.parquetParts, columns, facts, fault) };
  const isFolder = facts.isFolder ?? looksLikeFolder(location);
  const pattern = isFolder ? `${withoutSlash(location)}/**/*.${EXTENSIONS[source.format][0]}` : location;
  const files = facts.files ? pathList(facts.files) : text(pattern);
  const isMany = facts.files ? facts.files.length > 1 : isFolder || isGlob(location);

  const longest = keyword(String(facts.longest));
  const forLongRows =
    source.format === 'json'
      ? sql`maximum_object_size = greatest(${longest}, 16777216)`
      : sql`max_line_size = ${longest}, buffer_size = 2 * ${longest}, parallel = false`;
  const options = [
    ...(source.format === 'parquet' ? PARQUET_OPTIONS : []),
    ...(facts.longest ? [forLongRows] : []),
    ...(isMany && source.format !== 'json' && source.format !== 'text' ? [sql`union_by_name = true`] : []),
  ];
  const call = (name: Sql, own: Sql[]): Sql => {
    const scan = (partitions: Sql[]): Sql =>
      own.length === 0
        ? sql`${name}(${list([files, ...partitions, ...options])})`
        : sql`${name}(\v${list([files, ...own, ...partitions, ...options], ',\n')}\f)`;
    // A build does not know the partitions, and leaves DuckDB to detect them.
    if (!facts.partitionBy) return scan(isMany ? [sql`hive_types_autocast = false`] : []);
    return withPartitions(facts.files ?? [], facts, scan);
  };

  switch (source.format) {
    case 'parquet':
      return { from: call(sql`read_parquet`, []) };
    // A sheet that has rows comes as CSV parts.
    case 'excel':
    case 'csv':
      return {
        from: call(sql`read_csv`, [
          sql`delim = ${text(source.delimiter ?? ',')}, quote = '"', escape = '"', comment = '', skip = 0`,
          sql`header = true, all_varchar = true, allow_quoted_nulls = false`,
        ]),
      };
    case 'text':
      // With this line end and the lenient mode, LF and CRLF each end exactly one line.
      return {
        from: call(sql`read_csv`, [
          sql`columns = {'line': 'varchar'}, header = false, auto_detect = false`,
          sql`delim = '', quote = '', escape = '', new_line = '\\r\\n', strict_mode = false`,
        ]),
      };
    case 'json': {
      const ofPath = [...(facts.partitionBy ?? []), ...(facts.namesFiles ? [FILE_COLUMN] : [])];
      const inFile = columns.filter(({ name }) => !ofPath.includes(name));
      if (inFile.length === 0) return { from: call(sql`read_json_objects`, []) };
      if (
        !inFile.some(({ type }) => hasLeaf(type, (leaf) => leaf.kind === 'decimal' && leaf.precision > DOUBLE_DIGITS))
      ) {
        const typed = inFile.map(
          ({ name, type }) => sql`${text(name)}: ${text(print(duckdb.type(asTextLeaves(type)), duckdb))}`,
        );
        return { from: call(sql`read_json`, [sql`records = true`, sql`columns = {${list(typed)}}`]) };
      }
      // The reader would make doubles of the numbers, so they are quoted first. The added 0 ends the last match.
      const quoted = sql`left(regexp_replace(${identifier('json')} || ' 0', ${text(NEXT_NUMBER)}, '\\1"\\2"', 'g'), -4)`;
      const structure = text(
        JSON.stringify(structureOf(asTextLeaves({ kind: 'struct', fields: inFile, nullable: true }))),
      );
      const selected = [sql`unnest(from_json(${quoted}, ${structure}))`, ...ofPath.map(identifier)];
      return { from: sql`(\vselect ${list(selected)}\nfrom ${call(sql`read_json_objects`, [])}\f)` };
    }
  }
}

/** Gives a row for each schema among Parquet files, with a JSON list of those that have it. */
export function groupBySchema(files: readonly string[]): string {
  const column = sql`(name, type, converted_type, logical_type, "precision", scale, num_children)`;
  const schemas = sql`select file_name, list(${column} order by column_id) as columns from parquet_schema(${pathList(files)}) group by 1`;
  return statement`select cast(to_json(list(file_name order by file_name)) as varchar) from (${schemas}) group by columns order by 1`;
}

/** A row for each node of a Parquet file's schema, depth first: its name, its children, its digits and its physical type. */
export function parquetSchema(file: string): string {
  return statement`select name, num_children, "precision", scale, type from parquet_schema(${pathList([file])}) order by column_id`;
}

/**
 * A row for each column of each list of files: the list's position, the name, the files that were seen, their rows,
 * whether none is null, its most values in a row group, its least and its greatest, and whether every row group tells
 * those two. A file that is in several lists counts toward the first.
 */
export function parquetStatistics(lists: readonly (readonly string[])[]): string {
  const arms = lists.flatMap((files, at) =>
    files.length > 0 ? sql`when file_name in (${list(files.map(text))}) then ${keyword(String(at))}` : [],
  );
  const asNumber = (bound: Sql): Sql =>
    sql`coalesce(try_cast(${bound} as double), try_cast(${bound} as date) - date '1970-01-01')`;
  return statement`select case ${list(arms, ' ')} end, path_in_schema,
  cast(count_if(row_group_id = 0) as integer), cast(sum(row_group_num_rows) as double), bool_and(stats_null_count is not distinct from 0),
  cast(max(stats_distinct_count) as double), min(${asNumber(sql`stats_min_value`)}), max(${asNumber(sql`stats_max_value`)}),
  bool_and(stats_min_value is not null and stats_max_value is not null)
from parquet_metadata(${pathList([...new Set(lists.flat())])}) group by 1, 2`;
}

function structureOf(type: DataType): unknown {
  if (type.kind === 'array') return [structureOf(type.element)];
  if (type.kind === 'map') return print(duckdb.type(type), duckdb);
  return type.kind === 'struct'
    ? Object.fromEntries(type.fields.map((field) => [field.name, structureOf(field.type)]))
    : 'VARCHAR';
}

export function describeSource(request: Request): string {
  return statement`describe select * from ${read(request).from}`;
}

/** For each column of Parquet files: whether it has a null. With no rows it gives null. */
export function findNulls(facts: SourceAccess, columns: readonly string[]): string {
  const { from } = read({ source: { kind: 'file', format: 'parquet', name: '' }, location: '', columns: [], facts });
  return statement`select ${list(columns.map((name) => sql`bool_or(${identifier(name)} is null)`))} from ${from}`;
}

/** Finds the position, from 1, of the first row of a file that a field refuses. */
export function findBadRow(request: Request, field: NamedField): string {
  const name = columnName(field);
  const isBad = new Renderer(duckdb).node(isBadRaw(variable('value', asStored(field.type)), field, false));
  return statement`select position from (select row_number() over () as position, ${identifier(name)} as value from ${read(request).from}) where ${isBad} order by position limit 1`;
}
