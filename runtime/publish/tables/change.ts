// Loads into a table that stays.

import { Problem } from '../../../compiler/entry/errors.ts';
import { print } from '../../../compiler/entry/statements.ts';
import { Overtaken } from '../../ground/destination.ts';
import { EngineError } from '../../ground/engine.ts';
import type { TableDefinition } from '../../stores/table-definition.ts';
import { requireStoredKeys } from '../update.ts';
import type { InPlace } from './fit.ts';
import { fitTable } from './fit.ts';
import type { StagedTable, TableLoad } from './load.ts';
import { inOneCommit, stageRows } from './load.ts';

export async function stageInPlace(how: TableLoad, fit: InPlace): Promise<StagedTable> {
  const { store, load, findsConflicts } = how;
  const { mode } = load.target;
  if (store.can.commits === 'steps') return overwriteInSteps(how, fit);
  // A new or wider column is a commit of its own, which a failing query must not leave behind.
  const isLazy =
    how.mayBeLazy &&
    fit.added.length + fit.widened.length === 0 &&
    (mode !== undefined || store.can.settlesOverlaps.includes('replace'));
  return inOneCommit(how, {
    rows: await stageRows(how, isLazy),
    isRepeatable: true,
    // A merge that overwrites counts what it deletes, too.
    isCounted: mode !== undefined,
    async write(transaction, change) {
      const { table } = transaction;
      const now = table === fit.table ? fit : fitTable(load, store.can, table as TableDefinition | undefined, how);
      if (now.how === 'rebuild') throw new Overtaken(load.target.name);
      if (table)
        await requireStoredKeys(transaction.session, load.target.name, transaction.own(change), transaction.into);
      await transaction.alter(now, load);
      return (await transaction.changing(change, findsConflicts)).map((each) => print(each, change.dialect));
    },
  });
}

async function overwriteInSteps(how: TableLoad, { table, added }: InPlace): Promise<StagedTable> {
  const { store, load, helper } = how;
  const { from, count, cleanUp } = await stageRows(how, false);
  let isOnlyCopy = false;
  return {
    async publish(announce) {
      const verify = (): Promise<void> => announce(store.catalog.runId);
      await verify();
      try {
        await store.catalog.addColumns(store.name, added);
        await store.overwriteInSteps(table as TableDefinition, from, load.schema, verify);
        return { rows: count };
      } catch (error) {
        if (!(error instanceof EngineError)) throw error;
        isOnlyCopy = true;
        throw new Problem(
          'publish',
          `Overwriting ${load.target.name} failed, and it may be incomplete: ${error.message}`,
          `The new rows are kept in ${helper.join('.')} until the next run. Mend the cause, and run the job again.`,
        );
      }
    },
    cleanUp: async () => (isOnlyCopy ? undefined : cleanUp()),
  };
}
