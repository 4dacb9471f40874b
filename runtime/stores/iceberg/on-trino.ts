// Finds out what became of a query that was to commit. Iceberg notes its id in the snapshot.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { Outcome } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { afterLateCommits } from '../../publish/server-commit.ts';
import type { Tables } from '../catalog.ts';
import type { TableDefinition } from '../table-definition.ts';

const QUERY_ID = /^(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_\d+_\w+$/;
const ENDED = /^(FINISHED|FAILED)$/;
const MOST_WAITS = 20;

export function metadataOf(name: TableName, what: 'snapshots' | 'refs'): Sql {
  return qualified(name.with(-1, `${name.at(-1)}$${what}`));
}

/** `table` is missing if there is none. */
export async function outcomeOfQuery(
  tables: Tables,
  id: string,
  table: () => Promise<TableDefinition | 'view' | undefined>,
): Promise<Outcome> {
  if (!QUERY_ID.test(id)) return { is: 'unknown' };
  const state = await endQuery(tables, id);
  if (state !== undefined && !ENDED.test(state)) return { is: 'unknown' };
  return afterLateCommits(async () => {
    const found = await table();
    if (typeof found === 'object' && found.format === 'iceberg') return inSnapshots(tables, found.name, id);
    return { is: state === 'FINISHED' ? 'landed' : found === undefined ? 'absent' : 'unknown' };
  });
}

/** The query of a killed run goes on by itself. Gives its state, unless the server has forgotten it. */
async function endQuery(tables: Tables, id: string): Promise<string | undefined> {
  for (let waits = 0; ; waits++) {
    const [[state] = []] = await tables.finish(
      sql`select state from system.runtime.queries where query_id = ${text(id)}`,
    );
    if (state === undefined || ENDED.test(String(state)) || waits === MOST_WAITS) return state as string | undefined;
    // One that is about to end is let be.
    if (waits === 2)
      await tables
        .finish(sql`call system.runtime.kill_query(${text(id)}, 'etlc runs it again')`)
        .catch(orNothingIf(/./));
    await sleep(500);
  }
}

export async function inSnapshots(tables: Tables, name: TableName, id: string): Promise<Outcome> {
  const isIt = sql`element_at(summary, 'trino_query_id') = ${text(id)}`;
  const began = sql`timestamp ${text(id.replace(QUERY_ID, '$1-$2-$3 $4:$5:$6 UTC'))}`;
  // Its snapshot can have expired only if a later one has lost its parent.
  const [[rows, hasGap] = []] = await tables.finish(
    sql`select max(coalesce(element_at(summary, 'added-records'), '0')) filter (where ${isIt}),
cardinality(array_except(array_agg(parent_id) filter (where parent_id is not null and committed_at >= ${began}), array_agg(snapshot_id))) > 0
from ${metadataOf(name, 'snapshots')}`,
  );
  return rows === null ? { is: hasGap ? 'unknown' : 'absent' } : { is: 'landed', rows: Number(rows) };
}
