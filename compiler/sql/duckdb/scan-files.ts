import type { SourceAccess } from '../../plan/source-facts.ts';
import { identifier, list, type Sql, sql, text } from '../tree.ts';

/** Names files exactly: DuckDB takes each for a glob. */
export function pathList(files: readonly string[]): Sql {
  const paths = files.map((file) => text(file.replace(/[*?[]/g, '[$&]')));
  return paths.length === 1 ? (paths[0] as Sql) : sql`[${list(paths)}]`;
}

/** The column that holds each row's file, where the facts ask for it. */
export const FILE_COLUMN = 'etlc_file';

/** Reads files with their partition columns. `scan` makes the call, given the options that it must add. */
export function withPartitions(files: readonly string[], facts: SourceAccess, scan: (options: Sql[]) => Sql): Sql {
  const { partitionBy = [], namesFiles } = facts;
  const named = (files[0] ?? '').split(/[/\\]/).filter((part) => part.includes('=')).length;
  if (!namesFiles && partitionBy.length === 0) return scan([sql`hive_partitioning = false`]);
  // DuckDB sees no partition in a folder with a `?`, a line break or a second `=`.
  const isPlain = !files.some((file) => /[?\n]|=[^/\\]*=/.test(file));
  if (!namesFiles && isPlain && named <= partitionBy.length)
    return scan([sql`hive_partitioning = true, hive_types_autocast = false`]);

  // DuckDB would take every `name=value` folder of the path for a partition, also those above the source.
  const values = partitionBy.map((name, at) => {
    const raw = sql`regexp_extract(${identifier(FILE_COLUMN)}, ${text(valueBefore(partitionBy.length - 1 - at))}, 1)`;
    const isNull = sql`lower(${raw}) = 'null' or ${raw} = '__HIVE_DEFAULT_PARTITION__'`;
    return sql`case when ${isNull} then null else url_decode(${raw}) end as ${identifier(name)}`;
  });
  const hidden = [...partitionBy, ...(namesFiles ? [] : [FILE_COLUMN])].map((name) => sql`lower(${text(name)})`);
  const own = hidden.length > 0 ? sql`columns(lambda name: lower(name) not in (${list(hidden)}))` : sql`*`;
  const from = scan([sql`hive_partitioning = false, filename = ${text(FILE_COLUMN)}`]);
  return sql`(\vselect ${list([own, ...values])}\nfrom ${from}\f)`;
}

/** A pattern for the value of the partition folder that has `later` others below it. */
function valueBefore(later: number): string {
  const [slash, letter, plain] = [String.raw`[/\\]`, String.raw`[^/\\]`, String.raw`[^/\\=]`];
  const onward = `(?:${slash}${plain}*)*${slash}`;
  return `${slash}${plain}+=(${letter}*)(?:${onward}${plain}+=${letter}*){${later}}${onward}${letter}*$`;
}
