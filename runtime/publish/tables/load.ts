// One load on its way into a table that keeps no versions.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import { failingIfAny, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { Announce, Published, StagedLoad } from '../../ground/destination.ts';
import { Overtaken } from '../../ground/destination.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Partition } from '../../ground/version-history.ts';
import type { TableDefinition } from '../../stores/table-definition.ts';
import type { StagedRows } from '../../stores/table-store.ts';
import { CHANGED, type TableStore, type Transaction } from '../../stores/table-store.ts';
import { commit } from '../commit.ts';
import { countBy, partitionNames, rowsIn } from '../history.ts';
import { validFrom } from '../validity.ts';
import type { FitOptions } from './fit.ts';
import { unlessOutdated } from './outdated.ts';

export type StagedTable = Omit<StagedLoad, 'versionMade'>;

/** What a run found once it had the lock. */
export interface Baseline {
  /** For a job that reads its target: the table's version before that. */
  readonly read?: { readonly version: string | undefined } | undefined;
  /** Runs that were taken for dead, and may still commit. */
  readonly rivals: readonly string[];
}

export interface TableLoad extends Baseline, FitOptions {
  readonly store: TableStore;
  readonly load: LoadStep;
  /** As it was checked. */
  readonly table: TableDefinition | undefined;
  /** For a load that replaces rows, and goes on after another run's commit: the table's version before it computed them. */
  readonly began: Baseline['read'];
  /** A free name for its rows, until they are published. */
  readonly helper: TableName;
  /** Its query may run in the statement that commits. */
  readonly mayBeLazy: boolean;
  /** The time of the run. */
  readonly time: string;
}

/** The rows of a lazy load are its query. */
export async function stageRows({ store, load, helper }: TableLoad, isLazy: boolean): Promise<StagedRows> {
  return isLazy
    ? { from: sql`(\v${verbatim(load.sql)}\f)`, session: store.catalog, cleanUp: async () => undefined }
    : store.stage(load, helper);
}

/** What a load says of rows that it has staged, or can count before its commit. */
async function countRows({ load: { target } }: TableLoad, rows: StagedRows): Promise<Published> {
  const count = (by: readonly string[]): Promise<Partition[]> => countBy(rows.session, by, sql`${rows.from} as given`);
  const { mode, partitionBy, key } = target;
  const partitions = mode === 'replacePartitions' && partitionNames(partitionBy, await count(partitionBy));
  // Rows with a key are stored already, for its audit.
  return { rows: rows.count ?? (key && rowsIn(await count([]))), ...(partitions ? { partitions } : {}) };
}

interface Plan {
  readonly rows: StagedRows;
  /** Gives the statements of one try, of which the last shows the rows. */
  write(transaction: Transaction, change: Change): Promise<string[]>;
  /** Gives a new table what those statements cannot. */
  complete?(): Promise<void>;
  readonly isRepeatable: boolean;
  /** The server's count is that of the new rows. */
  readonly isCounted: boolean;
}

/** A load that lands by one commit. */
export function inOneCommit(how: TableLoad, plan: Plan): StagedTable {
  const { store, load, table } = how;
  const { catalog, name, can } = store;
  const { target, schema } = load;
  const { rows, complete = async () => undefined, isRepeatable } = plan;

  let { began } = how;

  const send = async (announce: Announce, isRetry: boolean): Promise<number | undefined> => {
    const transaction = await store.begin(load, table, isRetry);
    const { session } = transaction;
    try {
      if (transaction.table === 'view') throw new Overtaken(target.name);
      const time = await validFrom(session, target, transaction.table && transaction.into, how.time);
      // Where the statement can tell that nothing has changed, the first try does not ask.
      if (began && (isRetry || !changesSince(store, began)))
        began = { version: await unlessOutdated(load, transaction.table, rows, began.version) };
      const incoming = await unlessChanged({ ...how, began }, transaction.table, rows.from);
      const statements = await plan.write(transaction, {
        dialect: session.dialect,
        target,
        schema,
        incoming,
        time,
      });
      for (const statement of statements.slice(0, -1)) await session.execute(statement);
      return await transaction.commit(statements.at(-1) as string, announce, complete);
    } finally {
      await transaction.close();
    }
  };
  // The rows stay if a later step fails, and whoever runs again must know.
  const afterCommit = (error: Error): never => {
    if (!catalog.isShared) throw error;
    throw new Problem(
      'outcomeUnknown',
      `The rows have landed in ${name.join('.')}, but a step after that failed: ${error.message}`,
      'Run it again only with --resume, or with the same --run-key.',
    );
  };

  return {
    isLazy: rows.count === undefined,
    async publish(announce) {
      const counted = await countRows(how, rows);
      const landed = await commit(
        {
          target: target.name,
          send,
          isRepeatable,
          judge: (error) => catalog.judge(error),
          doubtsRefusals: catalog.doubtsRefusals,
          outcomeOf: (receipt) => catalog.outcomeOf(name, receipt),
        },
        announce,
      );
      if (can.commits !== 'transaction') await complete().catch(afterCommit);
      const told = counted.rows ?? (plan.isCounted ? landed.rows : undefined);
      return { ...counted, rows: told ?? (await store.rowsAdded(landed.receipt).catch(afterCommit)) };
    },
    cleanUp: rows.cleanUp,
  };
}

/**
 * Stops a load whose rows were computed from a table that has since changed. Gives the rows with that test in
 * them, for a change that comes before the statement; one during it is the store's to find.
 */
async function unlessChanged(
  { store, load, read, began, rivals }: TableLoad,
  table: TableDefinition | undefined,
  from: Sql,
): Promise<Sql> {
  const { catalog, name } = store;
  if (read && (await table?.store.snapshot()) !== read.version) throw new Overtaken(load.target.name);
  for (const rival of rivals)
    if ((await catalog.outcomeOf(name, rival)).is === 'landed')
      throw new Problem(
        'conflict',
        `A run that was taken for dead has just written ${load.target.name}. Nothing was published there.`,
        'Look whether its rows are these, before you run again.',
      );
  const changes = changesSince(store, read ?? began);
  return changes ? failingIfAny(catalog.dialect, load.schema, from, changes, CHANGED) : from;
}

const changesSince = (store: TableStore, seen: Baseline['read']): Sql | undefined =>
  seen?.version === undefined ? undefined : store.changesSince(seen.version);
