// The SQL that PostgreSQL itself runs. For what the load modes need, it is DuckDB's but for texts and a few types.

import { duckdb } from '../../../compiler/entry/duckdb.ts';
import type { Dialect } from '../../../compiler/entry/statements.ts';
import { keyword, sql } from '../../../compiler/entry/statements.ts';

export const postgres: Dialect = {
  ...duckdb,
  // Its keys stay bare columns, which an index can serve.
  misprunes: () => false,
  // This form means the same whatever `standard_conforming_strings` says.
  quoteText: (value) =>
    `e'${value.replace(/[\\'\n\r]/g, (found) => ({ '\n': '\\n', '\r': '\\r' })[found] ?? found + found)}'`,
  keyText: (value) => sql`lower(cast(${value} as text))`,
  // As `copy` does, a load may bring the values of an identity column.
  insertOption: sql` overriding system value`,
  temporaryTable: (name) => sql`create temporary table ${name} on commit drop`,
  type(type) {
    if (type.kind === 'array') return sql`${postgres.type(type.element)}[]`;
    const own = { string: 'text', null: 'text', double: 'double precision', binary: 'bytea' }[type.kind as string];
    return own ? keyword(own) : duckdb.type(type);
  },
};

/** The bytes of a name. PostgreSQL cuts a longer one short. */
export const LONGEST_NAME = 63;
