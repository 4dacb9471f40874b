// Trino reads files only through a Hive table on their folder.

import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs } from '../../expression/call.ts';
import { onlyWhen } from '../../expression/choose.ts';
import { mapElements, mapValues } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { isNotNull } from '../../expression/logic.ts';
import type { SourceAccess } from '../../plan/source-facts.ts';
import { tableName } from '../../plan/table-name.ts';
import { type Expr, variable } from '../../terms/expr.ts';
import { STRING, withNullable } from '../../terms/types.ts';
import type { Reading, SourceRequest } from '../dialect.ts';
import { isGlob, looksLikeFolder, withoutSlash } from '../locations.ts';
import { LINE_COLUMN } from '../portable.ts';
import { identifier, keyword, list, qualified, type Sql, sql, text } from '../tree.ts';
import { filesSchema, trino } from './dialect.ts';

const TEXT = withNullable(STRING, true);

export const LINE: NamedField = { name: LINE_COLUMN, type: TEXT };

/** Each line is one value: the separator and the mark for null are the one character that no line holds. */
export const WHOLE_LINES = [
  sql`format = 'TEXTFILE'`,
  sql`textfile_field_separator = U&'\\000A'`,
  sql`null_format = U&'\\000A'`,
];

export interface ExternalTable {
  readonly name: readonly string[];
  readonly folder: string;
  readonly columns: readonly NamedField[];
  readonly partitionBy: readonly string[];
  readonly properties: readonly Sql[];
}

export function externalTable({
  name,
  folder,
  columns,
  partitionBy,
  properties,
}: ExternalTable): NonNullable<Reading['setup']> {
  const definitions = columns.map((column) => sql`${identifier(column.name)} ${trino.type(column.type)}`);
  const partitions =
    partitionBy.length > 0
      ? [sql`partitioned_by = array[${list(partitionBy.map((column) => text(column.toLowerCase())))}]`]
      : [];
  const create = sql`create table ${qualified(name)} (\v${list(definitions, ',\n')}\f) with (${list([sql`external_location = ${text(folder)}`, ...properties, ...partitions])})`;
  const sync = sql`call ${identifier(name[0] as string)}.system.sync_partition_metadata(${list(name.slice(1).map(text))}, 'FULL', false)`;
  const drop = sql`drop table if exists ${qualified(name)}`;
  return [{ sql: drop }, { sql: create, undo: drop }, ...(partitionBy.length > 0 ? [{ sql: sync }] : [])];
}

/** The folder to put a table on, and the condition that picks the wanted files from it. */
export function folderAndFilter(
  location: string,
  { isFolder = looksLikeFolder(location), files }: SourceAccess,
): { folder: string; only: Sql[] } {
  if (isFolder) return { folder: withoutSlash(location), only: [] };
  const cut = location.lastIndexOf('/');
  const [folder, file] = [
    cut === -1 ? '.' : location.slice(0, cut + (location[cut - 1] === '/' ? 1 : 0)),
    location.slice(cut + 1),
  ];
  if (isGlob(folder))
    throw new Problem(
      'engineLimit',
      'On Trino a glob can pick files in one folder only.',
      'Name the folder, or put the * in the last part of the path.',
    );
  // Only a list keeps Trino from opening the other files, but it must spell the paths as Trino does.
  const exact = files ?? (/^\w+:\/\/[^/]|^(local|file):/.test(location) && !isGlob(location) ? [location] : undefined);
  if (exact) return { folder, only: [sql`"$path" in (${list(exact.map(text))})`] };
  const pattern = file
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replaceAll('*', '[^/]*')
    .replaceAll('?', '[^/]');
  return { folder, only: [sql`regexp_like("$path", ${text(`/${pattern}\\z`)})`] };
}

const where = (terms: readonly Sql[]): Sql => (terms.length > 0 ? sql` where ${list(terms, ' and ')}` : sql``);

export function read(request: SourceRequest): Reading {
  const { source, location, columns, facts, helperName, server, fault } = request;
  if (source.kind === 'table') return { from: qualified(tableName(source.name)) };
  const { folder, only } = folderAndFilter(location, facts);
  const partitionBy = facts.partitionBy ?? [];
  const inFile = columns.filter(
    ({ name }) => !partitionBy.some((column) => column.toLowerCase() === name.toLowerCase()),
  );
  const table = (
    suffix: string,
    own: readonly NamedField[],
    properties: readonly Sql[],
  ): { name: Sql; setup: NonNullable<Reading['setup']> } => {
    const name = [...filesSchema(server), helperName + suffix];
    return {
      name: qualified(name),
      setup: externalTable({
        name,
        folder,
        columns: [...own, ...partitionBy.map((column) => ({ name: column, type: TEXT }))],
        partitionBy,
        properties,
      }),
    };
  };

  if (source.format === 'parquet') {
    const actual = ({ name, type }: NamedField): NamedField => ({
      name,
      type: request.schema?.columns.find((column) => column.name === name)?.type ?? type,
    });
    const { name, setup } = table('', inFile.length > 0 ? inFile.map(actual) : [LINE], [sql`format = 'PARQUET'`]);
    return { from: only.length > 0 ? sql`(select * from ${name}${where(only)})` : name, setup };
  }
  const lines = table('', [LINE], WHOLE_LINES);
  const partitions = partitionBy.map(identifier);
  const line = identifier(LINE.name);
  if (source.format === 'text')
    return { from: sql`(select ${line} as "line" from ${lines.name}${where(only)})`, setup: lines.setup };
  if (source.format === 'json') {
    const isObject = sql`regexp_like(${line}, '^\\s*\\{') and try(json_parse(${line})) is not null`;
    const checked = sql`if(${isObject}, ${line}, fail(${text(`${fault}on Trino each line must be one JSON object, but one is: `)} || substr(${line}, 1, 80)))`;
    const from = sql`(\vselect ${list([sql`${checked} as ${line}`, ...partitions])}\nfrom ${lines.name}${where([...only, sql`trim(${line}) <> ''`])}\f)`;
    const column = (name: string, type: DataType): Expr =>
      inFile.some((field) => field.name === name)
        ? fromJson(variable(LINE.name, STRING), `$[${JSON.stringify(name)}]`, type)
        : variable(name, type);
    return { from, setup: lines.setup, column };
  }
  const rows = table('_rows', [LINE], [...WHOLE_LINES, sql`skip_header_line_count = 1`]);
  return {
    from: csvByName(request, inFile, { all: lines.name, rows: rows.name, only, partitions }),
    setup: [...lines.setup, ...rows.setup],
  };
}

/** `json_extract_scalar` keeps a number's digits, where a cast would go through a double. */
function fromJson(json: Expr, path: string, type: DataType): Expr {
  if (type.kind === 'array')
    return mapElements(call('jsonElements', json, constant(path)), (element) => fromJson(element, '$', type.element));
  if (type.kind === 'map')
    return mapValues(call('jsonMembers', json, constant(path)), (value) => fromJson(value, '$', type.value));
  if (type.kind !== 'struct') return call('jsonText', json, constant(path));
  const fields = type.fields.map((field) => fromJson(json, `${path}[${JSON.stringify(field.name)}]`, field.type));
  return onlyWhen(isNotNull(call('jsonText', json, constant(path))), callAs('struct', fields, type));
}

/**
 * Trino's own CSV reader binds by position, and makes two wrong rows of a quoted line break. So the
 * lines are split here, and each file's header is the line that skipping one leaves out.
 */
function csvByName(
  { source, fault }: SourceRequest,
  columns: readonly NamedField[],
  tables: { all: Sql; rows: Sql; only: Sql[]; partitions: Sql[] },
): Sql {
  const delimiter = source.kind === 'file' ? (source.delimiter ?? ',') : ',';
  const mark = `\\x{${delimiter.charCodeAt(0).toString(16)}}`;
  const line = identifier(LINE.name);
  const field = `"(?:[^"]|"")*"|[^"${mark}][^${mark}]*|`;
  const unquoted = sql`f -> if(starts_with(f, '"'), replace(substr(f, 2, length(f) - 2), '""', '"'), nullif(f, ''))`;
  const cells = (of: Sql): Sql =>
    sql`transform(regexp_extract_all(${text(delimiter)} || ${of}, ${text(`${mark}(${field})`)}, 1), ${unquoted})`;
  const fail = (message: string): Sql => sql`fail(${text(fault + message)} || substr(${line}, 1, 80))`;

  const [first] = columns;
  const likely = first
    ? [sql`strpos(lower(${line}), ${text(first.name.toLowerCase().replaceAll('"', '""'))}) > 0`]
    : [];
  const candidates = (table: Sql): Sql =>
    sql`select "$path" as path, ${line} from ${table}${where([...tables.only, ...likely])}`;
  const headers = sql`(\vselect path, transform(${cells(line)}, f -> lower(trim(f))) as names\nfrom (\v${candidates(tables.all)}\nexcept all\n${candidates(tables.rows)}\f)\f)`;
  const isWhole = sql`regexp_like(${line}, ${text(`\\A(?:${field})(?:${mark}(?:${field}))*\\z`)})`;
  const split = sql`if(${isWhole}, ${cells(line)}, ${fail('Trino cannot read a quoted line break or a stray quote, as in: ')})`;
  const body = sql`(\vselect ${list([sql`"$path" as path`, line, sql`${split} as cells`, ...tables.partitions])}\nfrom ${tables.rows}${where([...tables.only, sql`${line} <> ''`])}\f)`;

  const value = ({ name }: NamedField): Sql => {
    const at = sql`array_position(names, ${text(name.toLowerCase())})`;
    const missing = sql`fail(${text(`${fault}the header has no column ${JSON.stringify(name)} in `)} || body.path)`;
    const twice = sql`fail(${text(`${fault}the header has more than one column that could be ${JSON.stringify(name)} in `)} || body.path)`;
    const isOnly = sql`cardinality(array_remove(names, ${text(name.toLowerCase())})) = cardinality(names) - 1`;
    return sql`if(${at} > 0, if(${isOnly}, element_at(cells, nullif(${at}, 0)), ${twice}), ${missing}) as ${identifier(name)}`;
  };
  const fits = sql`if(cardinality(cells) <> cardinality(names), ${fail('a line has more or fewer values than the header: ')}, true)`;
  const selected = [...columns.map(value), ...tables.partitions];
  return sql`(\vselect\v${list(selected.length > 0 ? selected : [keyword('1 as one')], ',\n')}\ffrom ${body} as body\nleft join ${headers} as headers on body.path = headers.path\nwhere ${fits}\f)`;
}
