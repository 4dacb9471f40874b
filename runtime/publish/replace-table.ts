// Replaces a table without ever leaving it lost.

import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { identifier, list, print, sql, verbatim } from '../../compiler/entry/statements.ts';
import type { StagedLoad } from '../ground/destination.ts';
import { EngineError } from '../ground/engine.ts';
import { sameName } from '../ground/same-name.ts';
import type { Replacement } from './plan-replacement.ts';
import type { TableShape } from './tables.ts';
import { helperName, type TableName, type Tables } from './tables.ts';

export async function stageReplacement(
  tables: Tables,
  name: TableName,
  load: LoadStep,
  plan: Replacement,
  isOnly: boolean,
): Promise<StagedLoad> {
  if (plan.how === 'overwrite') return stageOverwrite(tables, name, load, plan);
  const { table, partitionBy, carried } = plan;
  const shape = { partitionBy, clauses: carried.flatMap(({ clause }) => clause ?? []) };
  const query = shaped(tables, load, plan);
  const complete = async (): Promise<void> => {
    for (const { afterwards } of carried) if (afterwards) await tables.finish(afterwards);
  };
  const inOneCommit = <T>(work: () => Promise<T>): Promise<T> =>
    tables.committing(name, async () => {
      const result = await work();
      await complete();
      return result;
    });

  if (table?.isReplaceable ?? (await tables.isAtomic(name))) {
    const own = table?.name ?? name;
    if (isOnly)
      return {
        isLazy: true,
        publish: async () => ({
          rows: await inOneCommit(() => tables.create(query, own, { ...shape, existing: 'replace' })),
        }),
        cleanUp: async () => undefined,
      };
    const { staged, rows } = await stageRows(tables, own, query);
    return {
      publish: () => inOneCommit(() => tables.replaceWith(own, staged, shape)).then(() => ({ rows })),
      cleanUp: () => tables.drop(staged),
    };
  }

  const parked = helperName(name, `${tables.runId}_old`);
  const { staged, rows } = await stageRows(tables, name, query, shape);
  let isSwapped = false;
  return {
    async publish() {
      if (table) await tables.rename(name, parked);
      await tables.rename(staged, name).catch(async (error: unknown) => {
        if (table) await tables.rename(parked, name).catch(() => undefined);
        throw error;
      });
      isSwapped = true;
      await complete();
      return { rows };
    },
    cleanUp: () => tables.drop(isSwapped ? parked : staged),
  };
}

/** The load's query, with the columns in the order and of the types that the new table is to have. */
function shaped({ dialect }: Tables, load: LoadStep, { fields, casts }: Replacement & { how: 'rebuild' }): string {
  if (casts.length === 0 && fields.every((field, at) => field === load.schema[at])) return load.sql;
  const columns = fields.map(({ name }) => {
    const stored = casts.find((column) => sameName(column.name, name));
    return stored
      ? sql`cast(${identifier(name)} as ${verbatim(stored.typeName)}) as ${identifier(name)}`
      : identifier(name);
  });
  return print(sql`select ${list(columns)}\nfrom (\v${verbatim(load.sql)}\f) as given`, dialect);
}

async function stageOverwrite(
  tables: Tables,
  name: TableName,
  load: LoadStep,
  { table, added }: Replacement & { how: 'overwrite' },
): Promise<StagedLoad> {
  const { staged, rows } = await stageRows(tables, table.name, load.sql);
  let isOnlyCopy = false;
  return {
    async publish() {
      try {
        await tables.committing(name, async () => {
          await tables.addColumns(table.name, added);
          await tables.overwrite(table, staged, load.schema);
        });
        return { rows };
      } catch (error) {
        if (table.isAtomic || !(error instanceof EngineError)) throw error;
        isOnlyCopy = true;
        throw new Problem(
          'publish',
          `Overwriting ${load.target.name} failed, and it may be incomplete: ${error.message}`,
          `The new rows are kept in ${staged.join('.')} until the next run. Mend the cause, and run the job again.`,
        );
      }
    },
    cleanUp: async () => (isOnlyCopy ? undefined : tables.drop(staged)),
  };
}

/** Computes a load's rows into a table beside its target. */
export async function stageRows(
  tables: Tables,
  name: TableName,
  query: string,
  shape: TableShape = {},
): Promise<{ staged: TableName; rows: number }> {
  const staged = helperName(name, `${tables.runId}_new`);
  try {
    return { staged, rows: await tables.create(query, staged, shape) };
  } catch (error) {
    await tables.drop(staged).catch(() => undefined);
    throw error;
  }
}
