import { MAX_PRECISION } from '../../../dsl/data-type.ts';
import { call } from '../../expression/call.ts';
import { constant } from '../../expression/literals.ts';
import type { Dialect } from '../dialect.ts';
import { asJsonLines, forTextFile, hasLeaf, mapLeaves, scalarType } from '../portable.ts';
import { print } from '../printer.ts';
import type { Sql } from '../tree.ts';
import { identifier, list, sql, text } from '../tree.ts';
import { read } from './read.ts';
import { DISABLED_OPTIMIZERS, WORKAROUNDS, withSteadyNames } from './workarounds.ts';
import { createTable, script } from './write.ts';

export const duckdb: Dialect = {
  engine: 'duckdb',
  ...WORKAROUNDS,
  quoteIdentifier: (name) => `"${name.replaceAll('"', '""')}"`,
  quoteText(text) {
    // No literal can hold a NUL.
    if (text.includes('\0')) return `(${text.split('\0').map(duckdb.quoteText).join(' || chr(0) || ')})`;
    const quoted = `'${text.replaceAll("'", "''")}'`;
    const escaped = (character: string): string =>
      ({ '\\': '\\\\', '\n': '\\n', '\t': '\\t', '\r': '\\r' })[character] ??
      `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return /[^ -\u{10ffff}]/u.test(text) ? `e${quoted.replace(/\\|[^ -\u{10ffff}]/gu, escaped)}` : quoted;
  },
  type(type) {
    if (type.kind === 'array') return sql`${duckdb.type(type.element)}[]`;
    if (type.kind === 'map') return sql`map(varchar, ${duckdb.type(type.value)})`;
    if (type.kind === 'struct')
      return sql`struct(${list(type.fields.map((field) => sql`${identifier(field.name)} ${duckdb.type(field.type)}`))})`;
    return scalarType(type, { string: 'varchar', timestamp: 'timestamp', time: 'time', binary: 'blob' });
  },
  timestamp: (text) => sql`timestamp ${text}`,
  drifts: (type) =>
    hasLeaf(type, (leaf) => leaf.kind === 'int' || (leaf.kind === 'decimal' && leaf.precision < MAX_PRECISION)),
  settings: ({ usesTimestamps }) => [
    sql`set disabled_optimizers = ${text(DISABLED_OPTIMIZERS)}`,
    // A source column with a zone is read as UTC, wherever the machine is.
    ...(usesTimestamps ? [sql`set TimeZone = 'UTC'`] : []),
  ],
  read,
  unnest: (array, render, table, column) => sql`unnest(${render(withSteadyNames(array))}) as ${table} (${column})`,
  opaque: (value) => sql`unnest([${value}])`,
  joinsAsOf: true,
  existenceJoins: { semi: 'semi join', anti: 'anti join' },
  narrowsExists: true,
  materializes: true,
  foldsElementType: true,
  joinsWithinSteps: true,
  encodesSortKeys: true,
  hasNarrowDecimals: true,
  textRows: (json) => sql`(select unnest(from_json(${json}, '[["varchar"]]')) as cells)`,
  temporary(name, query) {
    const table = identifier(name);
    return {
      table,
      setup: [
        { sql: sql`create or replace temporary table ${table} as\n${query}`, undo: sql`drop table if exists ${table}` },
      ],
    };
  },
  defineRoutine: (signature, body) => sql`create or replace temporary macro ${signature} as\v${body}`,
  store(outputs, target) {
    // The JSON writer cannot partition. Times are already written as JavaScript holds them.
    const isLines = target.format === 'json' && target.partitionBy.length > 0;
    const values = forTextFile(outputs, target, false);
    return isLines ? asJsonLines(values, target.partitionBy) : values;
  },
  // The client drops a byte-order mark from the start of a text, so each gets a first character to lose.
  fetch(expr) {
    const isText = ({ kind }: { kind: string }): boolean => kind === 'string';
    return hasLeaf(expr.type, isText)
      ? mapLeaves(expr, (leaf) => (isText(leaf.type) ? call('concat', constant('.'), leaf) : leaf))
      : expr;
  },
  deletesFirst: true,
  changesFiles: true,
  keepsPartitionTexts: true,
  schemaInViews: 'main',
  createIfMissing: (query, name) => createTable(query, name, 'ifMissing'),
  script,
};

/** As the tag `sql`, for a whole statement, which it prints. */
export function statement(fragments: TemplateStringsArray, ...nodes: Sql[]): string {
  return print(sql(fragments, ...nodes), duckdb);
}
