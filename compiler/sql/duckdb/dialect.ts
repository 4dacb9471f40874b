import type { Dialect } from '../dialect.ts';
import { forTextFile, hasLeaf, scalarType } from '../portable.ts';
import { identifier, list, sql } from '../tree.ts';
import { read } from './read.ts';
import { script } from './write.ts';

export const duckdb: Dialect = {
  engine: 'duckdb',
  quoteIdentifier: (name) => `"${name.replaceAll('"', '""')}"`,
  quoteText(text) {
    const quoted = `'${text.replaceAll("'", "''")}'`;
    const escaped = (character: string): string =>
      ({ '\\': '\\\\', '\n': '\\n', '\t': '\\t', '\r': '\\r' })[character] ??
      `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return /[^ -\u{10ffff}]/u.test(text) ? `e${quoted.replace(/\\|[^ -\u{10ffff}]/gu, escaped)}` : quoted;
  },
  type(type) {
    if (type.kind === 'array') return sql`${duckdb.type(type.element)}[]`;
    if (type.kind === 'struct')
      return sql`struct(${list(type.fields.map((field) => sql`${identifier(field.name)} ${duckdb.type(field.type)}`))})`;
    return scalarType(type, { string: 'varchar', timestamp: 'timestamp' });
  },
  timestamp: (text) => sql`timestamp ${text}`,
  drifts: (type) => hasLeaf(type, ({ kind }) => kind === 'int' || kind === 'decimal'),
  // A source column with a zone is read as UTC, wherever the machine is.
  settings: ({ usesTimestamps }) => (usesTimestamps ? [sql`set TimeZone = 'UTC'`] : []),
  read,
  // Times are already written as JavaScript holds them.
  store: (outputs, target) => forTextFile(outputs, target, false),
  fetch: (expr) => expr,
  script,
};
