import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { identifier, list, type Sql, sql } from '../../../compiler/entry/statements.ts';

/** The types of at most 64 bits, of which no two values have one hash. */
const HASHED_WHOLE =
  /^(boolean|u?(tinyint|smallint|integer|bigint)|date|time|timestamp(_n?m?s| with time zone)?|decimal\((\d|1[0-8]),\s*\d+\))$/i;

/**
 * An aggregate of all rows, whatever their order. DuckDB's `hash` alone takes `[]` for null, -0 for 0, and a wide -1
 * for 0. It also barely mixes each eighth byte of a text, so a text is hashed once more with its bytes moved.
 */
export function digestOf(columns: readonly Pick<ActualColumn, 'name' | 'typeName'>[]): Sql {
  const parts = columns.map(({ name, typeName }) => {
    const value = identifier(name);
    if (HASHED_WHOLE.test(typeName)) return value;
    if (/^(float|double)$/i.test(typeName)) return sql`${value}, signbit(${value})`;
    return sql`cast(${value} as varchar), '....' || cast(${value} as varchar)`;
  });
  return sql`sum(hash(hash(${list(parts)})))`;
}

/** The text of such a value does not show its type. */
export const hasDigest = ({ typeName }: Pick<ActualColumn, 'typeName'>): boolean =>
  !/\b(union\(|variant\b)/i.test(typeName);
