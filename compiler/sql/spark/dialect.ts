import { call } from '../../expression/call.ts';
import { isNested } from '../../terms/types.ts';
import type { Dialect } from '../dialect.ts';
import { asEngineText, forTextFile, hasLeaf, isDoubleAndConstant, mapLeaves, scalarType } from '../portable.ts';
import { identifier, keyword, list, qualified, type Sql, sql, text } from '../tree.ts';
import { read } from './read.ts';
import { createTable, hasOwnCatalog, script } from './write.ts';

export type SessionSetting = readonly [key: string, value: string];

/** A server may have any of these set otherwise. */
const SETTINGS: readonly SessionSetting[] = [
  ['spark.sql.variable.substitute', 'false'],
  ['spark.sql.ansi.enabled', 'true'],
  ['spark.sql.session.timeZone', 'UTC'],
  ['spark.sql.caseSensitive', 'false'],
  ['spark.sql.parser.escapedStringLiterals', 'false'],
  ['spark.sql.decimalOperations.allowPrecisionLoss', 'false'],
  ['spark.sql.groupByOrdinal', 'true'],
];

export const sessionSettings = ({
  usesFiles,
  hasManyLambdas,
}: Parameters<Dialect['settings']>[0]): SessionSetting[] => [
  ...SETTINGS,
  // Its analyser takes a few passes for each lambda of a chain, and gives up after 100.
  ...(hasManyLambdas ? [['spark.sql.analyzer.maxIterations', '10000'] as const] : []),
  // Inferring the types of partition folders would make 7 of the text 007.
  ...(usesFiles ? [['spark.sql.sources.partitionColumnTypeInference.enabled', 'false'] as const] : []),
];

export const setting = ([key, value]: SessionSetting): Sql => sql`set ${keyword(`${key}=${value}`)}`;

export const spark: Dialect = {
  engine: 'spark',
  forServer: ({ major = 4 }) => (major < 4 ? { ...spark, standIns: { mode: 'modeBySorting' } } : spark),
  quoteIdentifier: (name) => `\`${name.replaceAll('`', '``')}\``,
  quoteText(text) {
    // The server, and its own client before it, replace `${…}` even inside a literal. That client also drops emoji.
    const escaped = (character: string): string =>
      character === '\\' ? '\\\\' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return `'${text.replace(/[\\';]|\$(?=\{)|[^ -\ud7ff\ue000-\uffff]/g, (character) => (character === "'" ? "\\'" : escaped(character)))}'`;
  },
  type(type) {
    if (type.kind === 'array') return sql`array<${spark.type(type.element)}>`;
    if (type.kind === 'map') return sql`map<string, ${spark.type(type.value)}>`;
    if (type.kind === 'struct')
      return sql`struct<${list(type.fields.map((field) => sql`${identifier(field.name)}: ${spark.type(field.type)}`))}>`;
    // A bare `timestamp` has a zone.
    return scalarType(type, { string: 'string', timestamp: 'timestamp_ntz', time: 'string', binary: 'binary' });
  },
  timestamp: (text) => sql`timestamp_ntz ${text}`,
  drifts: (type) => hasLeaf(type, ({ kind }) => kind === 'int' || kind === 'decimal'),
  settings: (needs) => sessionSettings(needs).map(setting),
  read,
  unnest: (array, render, table, column) => sql`lateral explode(${render(array)}) as ${table} (${column})`,
  textRows: (json) =>
    sql`explode(from_json(${json}, 'array<array<string>>', map('mode', 'FAILFAST'))) as given (cells)`,
  losesEmptyTotal: true,
  // By default it joins in the order of the text.
  joinsWithinSteps: true,
  // The ranges of Parquet files and of cached rows leave NaN out, and their dictionaries tell the two zeros apart.
  misprunes: isDoubleAndConstant,
  existenceJoins: { semi: 'left semi join', anti: 'left anti join' },
  hint: (name, target) => sql`/*+ ${keyword(name)}(${list(target)}) */`,
  temporary(name, query) {
    const table = identifier(name);
    return { table, setup: [{ sql: sql`cache table ${table} as\n${query}`, undo: sql`drop view if exists ${table}` }] };
  },
  scratch(name, query, { staging = [] }) {
    const full = [...staging, name];
    const table = qualified(full);
    const drop = sql`drop table if exists ${table} purge`;
    const create = sql`create table ${table}${hasOwnCatalog(full) ? sql`` : sql` using parquet`} as\n${query}`;
    return { table, setup: [{ sql: drop }, { sql: create, undo: drop }] };
  },
  stagingFor: (table) => table.slice(0, -1),
  loadFunction: (name, jar, className) =>
    sql`create or replace temporary function ${identifier(name)} as ${text(className)} using jar ${text(jar)}`,
  store: forTextFile,
  // The client rounds decimals and 64-bit numbers, and mangles arrays.
  fetch: (expr) => (isNested(expr.type) ? call('toJson', mapLeaves(expr, asEngineText)) : asEngineText(expr)),
  createIfMissing: (query, name, _, target) =>
    createTable(query, name, {
      existing: 'ifMissing',
      ...target,
      provider: hasOwnCatalog(name) ? undefined : 'parquet',
    }),
  script,
};
