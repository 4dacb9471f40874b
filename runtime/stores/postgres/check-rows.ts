// What the uploaded rows need of a table's columns and sequences.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import {
  identifier,
  keysOf,
  keyword,
  list,
  print,
  qualified,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { SqlSession } from '../sql-session.ts';
import { UPLOADED, uploadedName } from './change-rows.ts';
import type { PostgresTable } from './describe.ts';
import { columnNamed, isPlainText, kindOf, typeOf } from './describe.ts';
import { postgres } from './dialect.ts';

/** With no error, the server drops the spaces beyond a text's length, and rounds a time or a `real`. */
export async function requireExact(
  server: SqlSession,
  name: string,
  table: PostgresTable,
  { schema }: Change,
): Promise<void> {
  for (const [at, field] of schema.entries()) {
    const column = columnNamed(table, field.name);
    const isReal = column?.base === 'real';
    if (!column || kindOf(column) === 'decimal' || (column.base === column.castTo && !isReal)) continue;
    const given = keyword(uploadedName(at));
    const values = sql`(select ${column.isArray ? sql`unnest(${given})` : given} as given from pg_temp.${keyword(UPLOADED)}) as every`;
    const [stored, whole] = [sql`cast(given as ${verbatim(column.base)})`, typeOf({ ...column, isArray: false })];
    // 0.1 is no `real`, but there is one that prints so.
    const isChanged = isReal
      ? sql`cast(given as float8) not in (cast(${stored} as float8), cast(cast(${stored} as text) as float8))`
      : sql`cast(cast(${stored} as ${whole}) as text) collate "C" <> cast(cast(given as ${whole}) as text)`;
    if (
      field.type.kind === 'null' ||
      (await server.select(sql`select 1 from ${values} where ${isChanged} limit 1`)).length === 0
    )
      continue;
    throw new Problem(
      'schemaChange',
      `The rows have a value too long or too exact for "${column.name}" of ${name}, which is ${column.typeName}. Nothing was changed.`,
      'Cut or round it in the job, or widen the column.',
    );
  }
}

/** Texts that differ may be one key to the table, as in a `citext`, a `uuid` or a `char(n)`. */
export async function requireDistinctKeys(
  server: SqlSession,
  name: string,
  table: PostgresTable,
  change: Change,
): Promise<void> {
  const { key, changedAt } = change.target;
  const keys = key ? keysOf(change).flatMap((field) => columnNamed(table, field.name) ?? []) : [];
  if (!keys.some((column) => kindOf(column) === 'string' && (column.isBlind || !isPlainText(column)))) return;
  const names = list([...new Set([...(key ?? []), changedAt ?? []].flat())].map(identifier));
  // The union gives the rows the collations of the table.
  const rows = sql`select ${names} from ${verbatim(print(qualified(table.name), postgres))} where false union all select ${names} from ${change.incoming} as given`;
  const found = await server.select(
    sql`select string_agg(cast(row(${names}) as text), ' and ') from (${rows}) as every group by ${names} having count(*) > 1 limit 5`,
  );
  if (found.length > 0)
    throw new Problem(
      'audit',
      `Some rows have keys that are equal in ${name}. Nothing was changed. Among them:\n  ${found.join('\n  ')}`,
      'Give the keys one spelling, and keep one row of each.',
    );
}

/** Moves each sequence past the ids that the rows bring, and never back. No rollback undoes that, which leaves only a gap. */
export async function advanceSequences(
  server: SqlSession,
  name: string,
  table: PostgresTable,
  change: Change,
): Promise<void> {
  for (const field of change.schema) {
    const { sequence, name: column = '' } = columnNamed(table, field.name) ?? {};
    if (!sequence || !/^(int|long|bigint)$/.test(field.type.kind)) continue;
    const [farthest, beyond] = sequence.isRising ? [sql`max`, sql`>`] : [sql`min`, sql`<`];
    const last = (from: Sql): Sql => sql`(select ${farthest}(${identifier(column)}) as id from ${from} as every)`;
    if (sequence.mayMove)
      await server.select(
        sql`select setval(${text(sequence.name)}, cast(id as bigint)) from ${last(change.incoming)} as given, ${verbatim(sequence.name)} where id ${beyond} last_value or id = last_value and not is_called`,
      );
    else if (
      (
        await server.select(
          sql`select 1 from ${last(change.incoming)} as given where coalesce(id ${beyond} ${last(qualified(table.name))}, id is not null)`,
        )
      ).length > 0
    )
      throw new Problem(
        'publish',
        `The rows bring new values of "${column}" into ${name}, and this login may not move its sequence past them. Nothing was changed.`,
        `Leave the column out, or grant select and update on the sequence ${sequence.name}.`,
      );
  }
}
