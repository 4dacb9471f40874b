// Loads that make a table, without ever leaving an old one lost.

import type { Target } from '../../../compiler/entry/plans.ts';
import { identifier, list, print, qualified, rowsAfter, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { allows, requireAllowed } from '../../ground/risks.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { TableShape } from '../../stores/catalog.ts';
import type { TableStore } from '../../stores/table-store.ts';
import type { Fit, Rebuild } from './fit.ts';
import type { StagedTable, TableLoad } from './load.ts';
import { inOneCommit, stageRows } from './load.ts';

/** With no commits, a table that no copy can replace is overwritten where it is. That risks nothing only while it is empty. */
export async function checkOverwrite({ can, catalog, name }: TableStore, target: Target, fit: Fit): Promise<void> {
  if (can.commits !== 'steps' || fit.how !== 'inPlace' || allows(target, 'nonAtomic')) return;
  if ((await catalog.select(sql`select 1 from ${qualified(name)} limit 1`)).length > 0)
    requireAllowed(
      target,
      'nonAtomic',
      `${target.name} has no commits, and no copy would keep its definition. While it is overwritten, a reader or a failure could find it half written.`,
      'Use an Iceberg or Delta table, or a new one with versioned: true.',
    );
}

export async function stageRebuild(given: TableLoad, fit: Rebuild): Promise<StagedTable> {
  const { store, load } = given;
  const { table, partitionBy, carried } = fit;
  const shape = { partitionBy, carried, stated: table ? undefined : load.target };
  if (load.target.mode) return createForMode(given, fit, shape);
  const how = { ...given, load: { ...load, sql: shaped(given, fit) } };
  const isAtomic = store.can.commits !== 'steps';
  // A table at a location of its own is made in place, since a failed try would leave its files there.
  const isInPlace = table ? table.isReplaceable : isAtomic || load.target.table?.location !== undefined;
  if (!isInPlace) return rebuildBeside(how, fit, shape);

  const isLazy = how.mayBeLazy && isAtomic;
  const made = { ...shape, existing: isAtomic ? 'replace' : undefined } as const;
  const isNew = (field: NamedField): boolean => !fit.casts.some((column) => sameName(column.name, field.name));
  return inOneCommit(how, {
    rows: await stageRows(how, isLazy),
    isRepeatable: true,
    isCounted: true,
    async write() {
      if (table) await store.prepare(fit.fields.filter(isNew));
      return isLazy
        ? [await store.catalog.createStatement(how.load.sql, store.name, made)]
        : store.replacing(how.helper, made);
    },
    complete: () => complete(how, fit, store.name),
  });
}

/** The first load of a mode that adds to a table. If another run makes the table first, the job begins again. */
async function createForMode(how: TableLoad, fit: Rebuild, shape: TableShape): Promise<StagedTable> {
  const { catalog, name } = how.store;
  return inOneCommit(how, {
    rows: await stageRows(how, how.mayBeLazy),
    isRepeatable: false,
    isCounted: true,
    write: async (_, change) => [
      await catalog.createStatement(print(rowsAfter(change, undefined), catalog.dialect), name, shape),
    ],
    complete: () => complete(how, fit, name),
  });
}

async function rebuildBeside(how: TableLoad, fit: Rebuild, shape: TableShape): Promise<StagedTable> {
  const { catalog, name } = how.store;
  const beside = (suffix: string): TableName => helperName(catalog.stemOf(name), `${catalog.runId}_${suffix}`);
  const [staged, parked] = [beside('new'), beside('old')];
  const { count } = await how.store.stage(how.load, staged, shape);
  let isSwapped = false;
  return {
    async publish(announce) {
      await complete(how, fit, staged);
      await announce(catalog.runId);
      if (fit.table) await catalog.rename(name, parked);
      await catalog.rename(staged, name).catch(async (error: unknown) => {
        if (fit.table) await catalog.rename(parked, name).catch(() => undefined);
        throw error;
      });
      isSwapped = true;
      return { rows: count };
    },
    cleanUp: () => catalog.drop(isSwapped ? parked : staged),
  };
}

/** Gives a new table what the statement that makes it cannot. */
async function complete(
  { store: { catalog }, load }: TableLoad,
  { table, carried }: Rebuild,
  made: TableName,
): Promise<void> {
  if (!table) await catalog.applyOptions(made, load);
  for (const { afterwards } of carried) if (afterwards) await catalog.finish(afterwards(made));
}

/** The load's query, with the columns in the order and of the types that the new table is to have. */
function shaped({ store, load }: TableLoad, { fields, casts }: Rebuild): string {
  if (casts.length === 0 && fields.every((field, at) => field === load.schema[at])) return load.sql;
  const columns = fields.map(({ name }) => {
    const stored = casts.find((column) => sameName(column.name, name));
    return stored
      ? sql`cast(${identifier(name)} as ${verbatim(stored.typeName)}) as ${identifier(name)}`
      : identifier(name);
  });
  return print(sql`select ${list(columns)}\nfrom (\v${verbatim(load.sql)}\f) as given`, store.catalog.dialect);
}
