// A run that was slow or paused must not put its rows over those of a run that read the sources later.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import { columnsOf, isInInterval, keysOf, matches, sql } from '../../../compiler/entry/statements.ts';
import { Overtaken } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableDefinition } from '../../stores/table-definition.ts';
import type { StagedRows } from '../../stores/table-store.ts';

/**
 * Has the job begin again if rows that it would replace have been written since the version `then`. Otherwise it
 * gives the table's version now.
 */
export async function unlessOutdated(
  { target, schema }: LoadStep,
  table: TableDefinition | undefined,
  { session, from }: StagedRows,
  then: string | undefined,
): Promise<string | undefined> {
  const now = await table?.store.snapshot();
  if (now === then) return now;
  const reach = reachOf({ dialect: session.dialect, target, schema, incoming: from });
  const fields = schema.filter((field) => table?.columns.some(({ name }) => sameName(name, field.name)));
  const [before, after] = [then, now].map((version) => {
    const state = version && table?.store.asOf?.(version);
    return state && sql`select ${columnsOf(fields, sql`kept`)} from (select * from ${state}) as kept${reach}`;
  });
  if (!before || !after) throw new Overtaken(target.name);
  const changed = sql`(${before}\nexcept all\n${after})\nunion all\n(${after}\nexcept all\n${before})`;
  // The earlier state may have expired, or have had other columns.
  const [[count] = []] = await session
    .select(sql`select count(*) from (\v${changed}\f) as changed`)
    .catch(orNothingIf(/./));
  if (Number(count) !== 0) throw new Overtaken(target.name);
  return now;
}

/** Keeps those of the rows `kept` that a change would replace. */
function reachOf(change: Change): Sql {
  const { target, incoming } = change;
  if (target.interval) return sql` where ${isInInterval(change, target.interval, sql`kept`)}`;
  const keys = keysOf(change);
  if (target.missing || keys.length === 0) return sql``;
  return sql` join (select distinct ${columnsOf(keys)} from ${incoming} as fresh) as given on ${matches(change, keys, sql`kept`, sql`given`)}`;
}
