import type { NamedField } from '../../../dsl/data-type.ts';
import type { LoadStep, PartitionTerm, Target } from '../../compiled-plan.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import type { Output } from '../../plan/nodes.ts';
import { tableName } from '../../plan/table-name.ts';
import type { Expr } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import type { Script, Server } from '../dialect.ts';
import { delimiterOf, withoutSlash } from '../locations.ts';
import { insertRows } from '../modes.ts';
import {
  asJsonLines,
  createWords,
  type Existing,
  forTextFile,
  overwritesInPlace,
  partitionsLast,
  replacesDefinition,
} from '../portable.ts';
import { print } from '../printer.ts';
import { identifier, list, qualified, type Sql, sql, text, verbatim } from '../tree.ts';
import { catalogOf, connectorOf, filesSchema, trino } from './dialect.ts';
import { LINE, WHOLE_LINES } from './read.ts';

/** Trino's CSV writer makes null empty text, and its JSON writer lowers the names; so both are written as plain text. */
export function store(given: readonly Output[], target: Target): readonly Output[] {
  const outputs = partitionsLast(forTextFile(given, target), target.partitionBy);
  const cut = outputs.length - target.partitionBy.length;
  const [values, partitions] = [outputs.slice(0, cut), outputs.slice(cut)];
  if (target.format === 'csv') {
    const odd = values.find(({ name }) => /[",\t]/.test(name) || name.includes(delimiterOf(target)));
    if (odd)
      throw new Problem(
        'engineLimit',
        `Trino cannot write the column name ${JSON.stringify(odd.name)} into a CSV header.`,
        'Rename it.',
      );
    return [...values.map(({ name, expr }) => ({ name, expr: csvCell(expr, target) })), ...partitions];
  }
  return target.format === 'json' ? asJsonLines(outputs, target.partitionBy) : outputs;
}

function csvCell(expr: Expr, { delimiter }: Target): Expr {
  if (expr.type.kind !== 'string') return callAs('cast', [expr], STRING);
  const quoted = call('concat', constant('"'), call('replaceAll', expr, constant('"'), constant('""')), constant('"'));
  return ifElse(
    call('matches', expr, constant(`^$|["${delimiter ?? ','}\\t\\r\\n]`), constant('')),
    quoted,
    convert(expr, STRING),
    STRING,
  );
}

export function fileProperties(target: Target): Sql[] {
  const { format } = target;
  if (format === 'csv')
    return [
      sql`format = 'TEXTFILE'`,
      sql`textfile_field_separator = ${text(delimiterOf(target))}`,
      sql`null_format = ''`,
      sql`skip_header_line_count = 1`,
    ];
  return format === 'json' ? WHOLE_LINES : [sql`format = 'PARQUET'`];
}

/** The columns of the table through which a target's files are written. */
export function storedColumns({ schema, target }: LoadStep): NamedField[] {
  const values = schema.filter(({ name }) => !target.partitionBy.includes(name));
  const own =
    target.format === 'json'
      ? [LINE]
      : target.format === 'csv'
        ? values.map(({ name }) => ({ name, type: STRING }))
        : values;
  return [...own, ...partitionsLast(schema, target.partitionBy).slice(values.length)];
}

/** What a load states for a new table, in the words of its connector. */
export function tableProperties(
  { partitionBy, table = {} }: Pick<Target, 'partitionBy' | 'table'>,
  connector: string,
): Sql[] {
  if (connector === 'memory') return [];
  const {
    partitioning = partitionBy.map((column): PartitionTerm => ({ column })),
    sortBy = [],
    properties = {},
    location,
  } = table;
  const isIceberg = connector === 'iceberg' || table.partitioning !== undefined;
  const texts = (items: readonly string[]): Sql => sql`array[${list(items.map(text))}]`;
  const nameOf = (column: string): string =>
    isIceberg ? trino.quoteIdentifier(column.toLowerCase()) : column.toLowerCase();
  const terms = partitioning.map(({ column, transform, size }) =>
    transform ? `${transform}(${nameOf(column)}${size ? `, ${size}` : ''})` : nameOf(column),
  );
  const written = (value: (typeof properties)[string]): Sql =>
    typeof value === 'object' ? texts(value) : typeof value === 'string' ? text(value) : verbatim(String(value));
  // Trino's own properties are plain words. Those of the format itself have dots.
  const own = Object.entries(properties).filter(([name]) => /^\w+$/.test(name));
  const extra = Object.entries(properties).filter(([name]) => !/^\w+$/.test(name));
  return [
    ...(terms.length > 0
      ? [isIceberg ? sql`partitioning = ${texts(terms)}` : sql`partitioned_by = ${texts(terms)}`]
      : []),
    ...(sortBy.length > 0 ? [sql`sorted_by = ${texts(sortBy.map(nameOf))}`] : []),
    ...(location
      ? [connector === 'hive' ? sql`external_location = ${text(location)}` : sql`location = ${text(location)}`]
      : []),
    ...own.map(([name, value]) => sql`${identifier(name)} = ${written(value)}`),
    ...(extra.length > 0
      ? [
          sql`extra_properties = map(${texts(extra.map(([name]) => name))}, ${texts(extra.map(([, value]) => String(value)))})`,
        ]
      : []),
  ];
}

export function createTable(
  query: string,
  name: readonly string[],
  properties: readonly Sql[],
  existing?: Existing,
  /** The whole clause. */
  comment?: string,
): string {
  const clause = properties.length > 0 ? sql`\nwith (${list(properties)})` : sql``;
  return print(
    sql`${createWords(existing)} ${qualified(name)}${comment ? sql`\n${verbatim(comment)}` : sql``}${clause} as\n${verbatim(query)}`,
    trino,
  );
}

/** These replace a table in one commit. */
export function canReplace(connector: string): boolean {
  return connector === 'iceberg' || connector.startsWith('delta');
}

export function fileSettings({ format }: Target, server: Server): string[] {
  return [
    print(
      sql`set session ${qualified([filesSchema(server)[0]])}.compression_codec = ${text(format === 'parquet' ? 'SNAPPY' : 'NONE')}`,
      trino,
    ),
  ];
}

export function script({ sql: query, target, schema }: LoadStep, server: Server): Script {
  const drop = (name: readonly string[]): string => print(sql`drop table if exists ${qualified(name)}`, trino);
  if (target.layout !== 'table') {
    const helper = [...filesSchema(server), `${server.runId}_output`];
    const properties = [
      sql`external_location = ${text(withoutSlash(target.location))}`,
      ...fileProperties(target),
      ...tableProperties(target, 'hive'),
    ];
    const notes = [`Trino writes ${target.name} as a folder, which must not exist yet. etlc run can also replace one.`];
    return {
      statements: [...fileSettings(target, server), drop(helper), createTable(query, helper, properties), drop(helper)],
      notes,
    };
  }
  const name = tableName(target.name);
  const connector = connectorOf(catalogOf(name, server), server);
  const properties = tableProperties(target, connector);
  // On a catalog that is not what its name suggests, this statement is refused and changes nothing.
  if (canReplace(connector))
    return { statements: [createTable(query, name, properties, 'replace')], notes: [replacesDefinition(target)] };
  const staged = name.with(-1, `${name.at(-1)}__etlc_new`);
  const insert = insertRows(qualified(name), schema, qualified(staged));
  return {
    statements: [
      drop(staged),
      createTable(query, staged, []),
      createTable(print(sql`select * from ${qualified(staged)} with no data`, trino), name, properties, 'ifMissing'),
      ...[sql`${insert} where false`, sql`delete from ${qualified(name)}`, insert].map((each) => print(each, trino)),
      drop(staged),
    ],
    notes: [
      overwritesInPlace(target),
      ...(connector === 'unknown' && properties.length > 0
        ? [
            'If the table is missing, it is partitioned as on Hive. To build for Iceberg, name the catalog in the table or in --engine.',
          ]
        : []),
    ],
  };
}
