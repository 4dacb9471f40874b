// Compares the rows of two queries on the engine.
import type { NamedField } from '../../dsl/data-type.ts';
import type { Target } from '../compiled-plan.ts';
import { VALIDITY } from '../plan/stored-schema.ts';
import { columnsOf, keysOf, matches } from './change.ts';
import type { Dialect } from './dialect.ts';
import { identifier, keyword, list, type Sql, sql, verbatim } from './tree.ts';

export interface Comparison {
  readonly dialect: Dialect;
  readonly target: Pick<Target, 'mode' | 'key' | 'partitionBy' | 'missing' | 'interval'>;
  /** The columns to compare, with the types that the two queries give them. */
  readonly fields: readonly NamedField[];
  /** A row that differs but has the same key is changed, and not added and removed. */
  readonly key: readonly NamedField[];
  readonly fresh: string;
  readonly stored: string;
  /** The fresh rows are a target's too, and so of a history they have the old states. */
  readonly isFreshStored: boolean;
}

/** The rows of each kind. Of a changed row there are two: `changed` has the new one, and `was` the old. */
export function rowDifference({
  dialect,
  target,
  fields,
  key,
  fresh,
  stored,
  isFreshStored,
}: Comparison): Record<'added' | 'removed' | 'changed' | 'was', Sql> {
  const select = (from: Sql, name: string): Sql =>
    sql`select ${columnsOf(fields, identifier(name))} from ${from} as ${identifier(name)}`;
  const having = (rows: Sql, others: Sql, by: readonly NamedField[], isThere: boolean): Sql =>
    by.length === 0
      ? sql`${select(rows, 'own')} where ${keyword(String(!isThere))}`
      : sql`${select(rows, 'own')}\nleft join (select distinct ${columnsOf(by)}, true as etlc_found from ${others} as other) as hit on ${matches({ dialect }, by, sql`own`, sql`hit`)}\nwhere hit.etlc_found is ${isThere ? sql`not null` : sql`null`}`;

  const isCurrent = target.mode === 'history' ? sql` where ${identifier(VALIDITY[1].name)} is null` : sql``;
  const now = sql`(${select(sql`(${verbatim(fresh)})`, 'fresh')}${isFreshStored ? isCurrent : sql``})`;
  const open = sql`(${select(sql`(${verbatim(stored)})`, 'stored')}${isCurrent})`;
  // A mode that keeps stored rows touches only those under the keys or partitions of the new ones.
  const touchedBy = keysOf({ target, schema: fields });
  const isWhole = !target.mode || target.missing || target.interval || (isFreshStored && target.mode === 'append');
  const then = !isWhole ? sql`(${having(open, now, touchedBy, true)})` : open;
  const without = (a: Sql, b: Sql): Sql => sql`(${list([select(a, 'a'), select(b, 'b')], '\nexcept all\n')})`;
  const [come, gone] = [without(now, then), without(then, now)];
  return {
    added: having(come, gone, key, false),
    removed: having(gone, come, key, false),
    changed: having(come, gone, key, true),
    was: having(gone, come, key, true),
  };
}
