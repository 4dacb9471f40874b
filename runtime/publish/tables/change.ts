// The modes that change a table in place, by one commit.

import { changeTable, countPartitions, print, qualified, rowsAfter, sql } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import type { Partition } from '../../ground/version-history.ts';
import { partitionNames, partitionsFrom, rowsIn } from '../history.ts';
import { afterCommit, commitLoad, incomingRows, type TableLoad, unlessChanged } from './load.ts';
import { validFrom } from './validity.ts';

/** `added` are the columns that the table lacks. Without it there is no table yet. */
export async function stageChange(
  how: TableLoad,
  added: readonly NamedField[] | undefined,
  time: string,
): Promise<StagedLoad> {
  const { tables, name, load } = how;
  const { dialect } = tables;
  const { target, schema } = load;
  const { partitionBy, mode } = target;
  // That mode would compute its rows three times. Those with a key are stored already, for its audit.
  const isLazy = how.mayBeLazy && mode !== 'replacePartitions' && !target.interval && !added?.length;
  const incoming = await incomingRows(how, load.sql, isLazy);
  return {
    isLazy,
    async publish(announce) {
      const since = await validFrom(tables, target, added && qualified(name), time);
      const count = async (by: readonly string[]): Promise<Partition[]> =>
        partitionsFrom(await tables.run(countPartitions(dialect, by, sql`${incoming.from} as given`)));
      const partitions =
        mode === 'replacePartitions' ? partitionNames(partitionBy, await count(partitionBy)) : undefined;
      const given = incoming.rows ?? (target.key && rowsIn(await count([])));
      const change = { dialect, target, schema, incoming: await unlessChanged(how, incoming.from), time: since };
      const countAdded = await tables.transaction(name, async () => {
        if (added) {
          await tables.addColumns(name, added);
          return commitLoad(
            how,
            changeTable(change, qualified(name)).map((each) => print(each, dialect)),
            announce,
          );
        }
        const statement = await tables.createStatement(print(rowsAfter(change, undefined), dialect), name, {
          partitionBy,
          stated: target,
        });
        const counting = await commitLoad(how, [statement], announce, { creates: true });
        await afterCommit(tables, name, tables.dress(name, load));
        return counting;
      });
      return { rows: given ?? (await countAdded()), ...(partitions ? { partitions } : {}) };
    },
    cleanUp: incoming.cleanUp,
  };
}
