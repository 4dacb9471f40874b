import type { Target } from '../../compiler/entry/plans.ts';
import { STRING, VALIDITY } from '../../compiler/entry/plans.ts';
import type { Sql } from '../../compiler/entry/statements.ts';
import { columnsOf, sql } from '../../compiler/entry/statements.ts';
import { normalizeTimestamp } from '../../dsl/calendar.ts';
import { fromEpoch, toEpoch } from '../../dsl/functions/time.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { SqlSession } from '../stores/sql-session.ts';

/**
 * The time from which a history's new rows hold: that of the run, or else just after the latest stored one.
 * A run may get its turn after another that began later, and clocks differ.
 */
export async function validFrom(
  engine: SqlSession,
  { mode }: Target,
  stored: Sql | undefined,
  time: string,
): Promise<string> {
  if (mode !== 'history' || !stored) return time;
  const [[found] = []] = await engine.select(
    sql`select cast(max(coalesce(${columnsOf(VALIDITY.toReversed())})) as ${engine.dialect.type(STRING)}) from ${stored} as kept`,
  );
  // A column with a zone is read in UTC.
  const latest = normalizeTimestamp(String(found).replace(/(\+00| UTC)$/, ''));
  const micros = (text: string): number => toEpoch(text as TimestampString, 'microsecond');
  return latest && micros(latest) > micros(time) ? (fromEpoch(micros(latest) + 1, 'microsecond') as string) : time;
}
