// Replaces a table without ever leaving it lost.
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { StagedLoad } from '../ground/destination.ts';
import { helperName, lastPart, type TableName, type Tables } from './tables.ts';

export async function stageReplacement(
  tables: Tables,
  name: TableName,
  { sql: query, target }: LoadStep,
  isOnly: boolean,
): Promise<StagedLoad> {
  const { partitionBy } = target;
  const isAtomic = await tables.isAtomic(name);
  if (isAtomic && isOnly)
    return {
      isLazy: true,
      publish: async () => ({ rows: await tables.create(query, name, { existing: 'replace', partitionBy }) }),
      cleanUp: async () => undefined,
    };

  const parked = helperName(name, `${tables.runId}_old`);
  const { staged, rows } = await stageRows(tables, name, query, partitionBy);
  let isSwapped = false;
  const swap = async (): Promise<void> => {
    const exists = (await tables.siblings(name)).includes(lastPart(name));
    if (exists) await tables.rename(name, parked);
    await tables.rename(staged, name).catch(async (error: unknown) => {
      if (exists) await tables.rename(parked, name).catch(() => undefined);
      throw error;
    });
    isSwapped = true;
  };
  return {
    async publish() {
      await (isAtomic ? tables.replaceWith(name, staged, partitionBy) : swap());
      return { rows };
    },
    cleanUp: () => tables.drop(isSwapped ? parked : staged),
  };
}

/** Computes a load's rows into a table beside its target. */
export async function stageRows(
  tables: Tables,
  name: TableName,
  query: string,
  partitionBy: readonly string[] = [],
): Promise<{ staged: TableName; rows: number }> {
  const staged = helperName(name, `${tables.runId}_new`);
  try {
    return { staged, rows: await tables.create(query, staged, { partitionBy }) };
  } catch (error) {
    await tables.drop(staged).catch(() => undefined);
    throw error;
  }
}
