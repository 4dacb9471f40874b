// Replaces a table without ever leaving it lost.

import { Problem } from '../../../compiler/entry/errors.ts';
import { identifier, list, print, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import { EngineError } from '../../ground/engine.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { TableShape } from '../../stores/catalog.ts';
import type { Replacement } from './fit.ts';
import { afterCommit, commitLoad, incomingRows, type TableLoad, unlessChanged } from './load.ts';

type Rebuild = Replacement & { how: 'rebuild' };
type Overwrite = Replacement & { how: 'overwrite' };

export async function stageReplacement(how: TableLoad, plan: Replacement): Promise<StagedLoad> {
  if (plan.how === 'overwrite')
    return plan.table.isAtomic ? overwriteInOneCommit(how, plan) : overwriteInSteps(how, plan);
  const { tables, name, load } = how;
  const { table, partitionBy, carried } = plan;
  const shape = { partitionBy, carried, stated: table ? undefined : load.target };
  // A table at a location of its own is made in place, since a failed try would leave its files there.
  const isInPlace =
    table?.isReplaceable ?? ((await tables.isAtomic(name, load.target)) || load.target.table?.location !== undefined);
  return isInPlace ? rebuildInPlace(how, plan, shape) : rebuildBeside(how, plan, shape);
}

async function rebuildInPlace(how: TableLoad, plan: Rebuild, shape: TableShape): Promise<StagedLoad> {
  const { tables, name, load } = how;
  const isAtomic = plan.table !== undefined || (await tables.isAtomic(name, load.target));
  const isLazy = how.mayBeLazy && isAtomic;
  const query = shaped(how, plan);
  const incoming = await incomingRows(how, query, isLazy);
  const made = { ...shape, existing: isAtomic ? 'replace' : undefined } as const;
  return {
    isLazy,
    async publish(announce) {
      await unlessChanged(how, incoming.from);
      const isNew = (field: NamedField): boolean => !plan.casts.some((column) => sameName(column.name, field.name));
      if (plan.table) await tables.prepare(name, plan.fields.filter(isNew));
      const statements = isLazy
        ? [await tables.createStatement(query, name, made)]
        : await tables.replacing(name, how.staged, made);
      const countAdded = await tables.transaction(name, async () => {
        const counting = await commitLoad(how, statements, announce);
        await afterCommit(tables, name, complete(how, plan, name));
        return counting;
      });
      return { rows: incoming.rows ?? (await countAdded()) };
    },
    cleanUp: incoming.cleanUp,
  };
}

async function rebuildBeside(how: TableLoad, plan: Rebuild, shape: TableShape): Promise<StagedLoad> {
  const { tables, name } = how;
  const [staged, parked] = ['new', 'old'].map((suffix) =>
    helperName(tables.stemOf(name), `${tables.runId}_${suffix}`),
  ) as [TableName, TableName];
  const { rows = 0 } = await incomingRows({ ...how, staged }, shaped(how, plan), false, shape);
  let isSwapped = false;
  return {
    async publish(announce) {
      await complete(how, plan, staged);
      await announce(tables.runId);
      if (plan.table) await tables.rename(name, parked);
      await tables.rename(staged, name).catch(async (error: unknown) => {
        if (plan.table) await tables.rename(parked, name).catch(() => undefined);
        throw error;
      });
      isSwapped = true;
      return { rows };
    },
    cleanUp: () => tables.drop(isSwapped ? parked : staged),
  };
}

/** Gives a new table what the statement that makes it cannot. */
async function complete({ tables, load }: TableLoad, { table, carried }: Rebuild, made: TableName): Promise<void> {
  if (!table) await tables.dress(made, load);
  for (const { afterwards } of carried) if (afterwards) await tables.finish(afterwards(made));
}

/** The load's query, with the columns in the order and of the types that the new table is to have. */
function shaped({ tables, load }: TableLoad, { fields, casts }: Rebuild): string {
  if (casts.length === 0 && fields.every((field, at) => field === load.schema[at])) return load.sql;
  const columns = fields.map(({ name }) => {
    const stored = casts.find((column) => sameName(column.name, name));
    return stored
      ? sql`cast(${identifier(name)} as ${verbatim(stored.typeName)}) as ${identifier(name)}`
      : identifier(name);
  });
  return print(sql`select ${list(columns)}\nfrom (\v${verbatim(load.sql)}\f) as given`, tables.dialect);
}

async function overwriteInOneCommit(how: TableLoad, { table, added }: Overwrite): Promise<StagedLoad> {
  const { tables, name, load } = how;
  // A new column is a commit of its own, which a failing query must not leave behind.
  const isLazy = how.mayBeLazy && table.format !== undefined && added.length === 0;
  const incoming = await incomingRows(how, load.sql, isLazy);
  return {
    isLazy,
    async publish(announce) {
      const from = await unlessChanged(how, incoming.from);
      const statements = tables.overwriting(name, from, load.schema, { findsConflicts: how.stamp !== undefined });
      const countAdded = await tables.transaction(name, async () => {
        await tables.addColumns(name, added);
        return commitLoad(
          how,
          statements.map((each) => print(each, tables.dialect)),
          announce,
          { isMerge: true },
        );
      });
      return { rows: incoming.rows ?? (await countAdded()) };
    },
    cleanUp: incoming.cleanUp,
  };
}

async function overwriteInSteps(how: TableLoad, { table, added }: Overwrite): Promise<StagedLoad> {
  const { tables, name, load, staged } = how;
  const { rows = 0, cleanUp } = await incomingRows(how, load.sql, false);
  let isOnlyCopy = false;
  return {
    async publish(announce) {
      await announce(tables.runId);
      try {
        await tables.addColumns(name, added);
        await tables.overwriteInSteps(table, staged, load.schema);
        return { rows };
      } catch (error) {
        if (!(error instanceof EngineError)) throw error;
        isOnlyCopy = true;
        throw new Problem(
          'publish',
          `Overwriting ${load.target.name} failed, and it may be incomplete: ${error.message}`,
          `The new rows are kept in ${staged.join('.')} until the next run. Mend the cause, and run the job again.`,
        );
      }
    },
    cleanUp: async () => (isOnlyCopy ? undefined : cleanUp()),
  };
}
