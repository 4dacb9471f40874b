// The modes that change a table in place, by one commit.

import type { LoadStep } from '../../compiler/entry/plans.ts';
import { changeTable, countPartitions, print, qualified, rowsAfter } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { StagedLoad } from '../ground/destination.ts';
import { partitionNames, partitionsFrom } from './history.ts';
import { stageRows } from './replace-table.ts';
import type { TableName, Tables } from './tables.ts';
import { validFrom } from './validity.ts';

/** `added` are the columns that the table lacks. Without it there is no table yet. */
export async function stageChange(
  tables: Tables,
  name: TableName,
  load: LoadStep,
  added: readonly NamedField[] | undefined,
  time: string,
): Promise<StagedLoad> {
  const { dialect } = tables;
  const { target, schema } = load;
  const { partitionBy } = target;
  const { staged, rows } = await stageRows(tables, name, load.sql);
  return {
    async publish() {
      const since = await validFrom(tables, target, added && qualified(name), time);
      const change = { dialect, target, schema, incoming: qualified(staged), time: since };
      const counted =
        target.mode === 'replacePartitions'
          ? await tables.run(countPartitions(dialect, partitionBy, change.incoming))
          : undefined;
      await tables.committing(name, async () => {
        if (!added) return tables.create(print(rowsAfter(change, undefined), dialect), name, { partitionBy });
        await tables.addColumns(name, added);
        for (const statement of changeTable(change, qualified(name))) await tables.run(statement);
      });
      return { rows, ...(counted ? { partitions: partitionNames(partitionBy, partitionsFrom(counted)) } : {}) };
    },
    cleanUp: () => tables.drop(staged),
  };
}
