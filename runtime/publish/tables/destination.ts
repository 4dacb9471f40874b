// The publisher for tables. It goes by what a store declares, and changes a table through that store's primitives.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import type { Access, CheckedLoad, CheckOptions, Destination } from '../../ground/destination.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { History } from '../../ground/version-history.ts';
import type { Capabilities } from '../../stores/capabilities.ts';
import type { Catalog } from '../../stores/catalog.ts';
import type { FoundTable, TableDefinition } from '../../stores/table-definition.ts';
import { tableState } from '../../stores/table-state.ts';
import type { TableStore } from '../../stores/table-store.ts';
import { currentOf } from '../history.ts';
import { addedColumns, asStoredColumns, requireSameKind } from '../schema-change.ts';
import { stageInPlace } from './change.ts';
import { withTableVersion, withViewVersion } from './data-versions.ts';
import type { Fit, FitOptions } from './fit.ts';
import { fitTable } from './fit.ts';
import type { Baseline, StagedTable } from './load.ts';
import { recoverTable } from './recover.ts';
import { checkOverwrite, stageRebuild } from './replace.ts';
import { checkRights } from './rights.ts';
import { TableVersions } from './versions.ts';

/** A target as one run has opened it. */
interface Opened extends Baseline {
  readonly catalog: Catalog;
  readonly name: TableName;
  readonly versions: TableVersions;
  readonly needsLock: boolean;
  /** If it has been looked at already. */
  readonly seen: { readonly found: FoundTable } | undefined;
}

export function tableDestination(catalog: Catalog, name: TableName): Destination {
  const versions = new TableVersions(catalog, name);
  return {
    versions,
    state: tableState(catalog, (helper) => helperName(catalog.homeOf(name), helper)),
    exists: () => catalog.exists(name),
    isView: async () => (await catalog.viewText(name)) !== undefined,
    fingerprint: async () => (await catalog.viewText(name)) ?? catalog.fingerprint(name),
    digest: ({ scans = false }) => catalog.digest(name, scans),
    async open(access) {
      const opened = await open(catalog, name, access);
      return { versions: opened.versions, check: (load, options) => check(opened, load, options) };
    },
    outcomeOf: async (receipt) => (await versions.outcomeOf(receipt)) ?? catalog.outcomeOf(name, receipt),
    forget: (receipt) => catalog.forget(name, receipt),
    async remove() {
      await catalog.dropAny(name);
      for (const stem of catalog.stemsOf(name))
        for (const helper of await catalog.siblings(helperName(stem, 'etlc_')))
          await catalog.dropRows(stem.with(-1, helper));
      return true;
    },
    close: () => undefined,
  };
}

async function open(
  catalog: Catalog,
  name: TableName,
  { lock, unlocked, rereads, makesSchema }: Access,
): Promise<Opened> {
  const { target } = unlocked ?? {};
  const mayGoUnlocked = target && catalog.isShared && !target.versioned && !target.view;
  const first = mayGoUnlocked ? { found: await catalog.define(name, true) } : undefined;
  const store = first && (await storeOf(catalog, name, first.found, target));
  const isSettled = first?.found !== 'view' && store?.can.settlesOverlaps.includes(target?.mode ?? 'replace');
  // These modes go by the stored rows, and under a weaker isolation would miss those that another run adds.
  const compares = first?.found !== undefined && target?.mode !== undefined && target.mode !== 'append';
  const needsLock = !isSettled || (compares && !(await store?.isSerializable()));
  if (makesSchema && !(first ? first.found : await catalog.exists(name))) await catalog.makeSchemaFor(name);
  if (!needsLock || !lock)
    return { catalog, name, needsLock, seen: first, rivals: [], versions: new TableVersions(catalog, name) };

  const lease = await lock(catalog.locks(catalog.homeOf(name)));
  // It was looked at before the wait, in which the lock's last holder has changed it.
  if (compares) await catalog.refresh(name);
  const versions = new TableVersions(catalog, name, lease);
  const hasVersions = await recoverTable(catalog, name, lease);
  const rivals = await catalog.fence(name, lease.dead);
  if (hasVersions) await versions.recover(lease.dead);
  // Runs that take no lock can still change the table, from before the job first looks at it.
  const seen = rereads && catalog.isShared ? { found: await catalog.define(name, true) } : undefined;
  if (typeof seen?.found === 'object') await seen.found.store.reserve();
  const read = seen && { version: typeof seen.found === 'object' ? await seen.found.store.snapshot() : undefined };
  return { catalog, name, needsLock, seen, rivals, read, versions };
}

/** That of the table which is there, or else of a new one. */
async function storeOf(
  catalog: Catalog,
  name: TableName,
  found: FoundTable,
  target: Target | undefined,
): Promise<TableStore> {
  return typeof found === 'object' ? found.store : catalog.storeFor(name, target);
}

let stagedTables = 0;

async function check(opened: Opened, load: LoadStep, { mayLose, isPinned }: CheckOptions): Promise<CheckedLoad> {
  const { catalog, name, versions, needsLock, rivals } = opened;
  const { target } = load;
  const { found } = opened.seen ?? { found: await catalog.define(name, true) };
  const brief = found === 'view' ? undefined : found;
  const read = isPinned && catalog.isShared ? { version: await brief?.store.snapshot() } : opened.read;
  const store = await storeOf(catalog, name, found, target);
  const history = found === 'view' ? await versions.read() : undefined;
  store.check(load);
  requireCapable(target, store.can, { found, history });
  if (target.view)
    return {
      stage: async () => withViewVersion(stageView(catalog, name, load), catalog, name),
      checkRights: async () => undefined,
    };

  const rights =
    (fit: Fit | undefined): CheckedLoad['checkRights'] =>
    ({ makesHelpers }) =>
      checkRights(store, load, fit, makesHelpers || needsLock ? catalog.homeOf(name) : undefined);
  if (target.versioned) {
    const current = history && target.mode && currentOf(history);
    if (current) addedColumns(load, asStoredColumns(current.columns), current.partitionBy);
    const isOwn = async (): Promise<boolean> => (await versions.writer()) === catalog.runId;
    return {
      stage: async ({ time }) => withViewVersion(await versions.stage(load, time), catalog, name, isOwn),
      checkRights: rights(undefined),
    };
  }

  const options = { mayLose, findsConflicts: read?.version !== undefined };
  const fit = await fitBriefly(load, store, brief, options);
  await checkOverwrite(store, target, fit);
  const began = !read && mayBeOutdated(target, store.can) ? { version: await brief?.store.snapshot() } : undefined;
  return {
    checkRights: rights(fit),
    async stage({ isOnly, time }) {
      const { runsQueries } = store.can;
      const { staging, runId } = catalog.server;
      const schema = staging ?? store.name.slice(0, -1);
      // These modes would compute their rows several times.
      const isOnePass = target.mode !== 'replacePartitions' && !(target.mode && target.interval);
      if (runsQueries && !needsLock && (!isOnly || target.mode === 'replacePartitions'))
        await catalog.sweepAbandoned(schema);
      const helper = needsLock
        ? helperName(staging ? catalog.homeOf(name) : catalog.stemOf(store.name), `${catalog.runId}_new`)
        : [...schema, `${runId}_new_${++stagedTables}`];
      // Whoever breaks a lock stops the run that held it by dropping its staged rows. Rows that replace all need no stopping.
      const mayBeLazy = runsQueries && isOnly && isOnePass && (!needsLock || (!target.mode && !options.findsConflicts));
      const how = { ...options, store, load, table: fit.table, read, began, rivals, helper, mayBeLazy, time };
      const staged = await (fit.how === 'rebuild' ? stageRebuild(how, fit) : stageInPlace(how, fit));
      return withTableVersion(staged, { store, load, fit, before: (read ?? began)?.version });
    },
  };
}

/** Whether a load may come to commit after a later run has. A `replace` on a server spares that question. */
function mayBeOutdated({ mode }: Target, { settlesOverlaps, runsQueries }: Capabilities): boolean {
  return mode ? mode !== 'append' && settlesOverlaps.includes(mode) : !runsQueries;
}

/** Asks for the rest of a brief definition only if the load depends on it. */
async function fitBriefly(
  load: LoadStep,
  store: TableStore,
  table: TableDefinition | undefined,
  options: FitOptions,
): Promise<Fit> {
  if (!table?.isBrief) return fitTable(load, store.can, table, options);
  const { mode, partitionBy } = load.target;
  const fit = fitTable(load, store.can, table, { ...options, mayLose: true });
  const isSame = partitionBy.length === 0 || sameName(partitionBy.join('/'), table.partitionBy?.join('/') ?? '');
  if (mode || (fit.how === 'inPlace' && isSame)) return fit;
  // The store stays the same, since a new one takes the session's view of the table for fresh.
  const whole = (await store.catalog.define(store.name)) as TableDefinition;
  return fitTable(load, store.can, whole && { ...whole, store }, options);
}

/** Refuses what the store does not declare, and a load of another kind than what is there. */
function requireCapable(
  target: Target,
  can: Capabilities,
  { found, history }: { found: FoundTable; history: History | undefined },
): void {
  const { name, mode, view, versioned, table } = target;
  if ((view || versioned) && !history && !can.hasViews)
    throw new Problem(
      'engineLimit',
      `The catalog of ${name} has no views that this engine can make${view ? '' : ', and so keeps no versions'}.`,
      `${view ? 'Use toTable()' : 'Leave out versioned'}, or use a catalog that has, such as the engine’s own.`,
    );
  if (view) {
    if (typeof found !== 'object' && !history) return;
    throw new Problem(
      'publish',
      `${name} holds rows, and a view in its place would lose them.`,
      'Drop it, or give the view another name.',
    );
  }
  if (found === 'view' && !history)
    throw new Problem('publish', `${name} is a view or a foreign table.`, 'Drop it, or write to another name.');
  requireSameKind(target, found !== undefined, history !== undefined);
  const option = table?.partitioning ? 'partition transforms' : table?.sortBy ? 'sort order' : undefined;
  if (option && !found && can.partitions === 'columns')
    throw new Problem(
      'engineLimit',
      `${name} would not be an Iceberg table, and so can have no ${option}. Nothing was changed.`,
      'Use an Iceberg catalog, or leave that option out.',
    );
  if (!versioned && !can.modes.includes(mode ?? 'replace'))
    throw new Problem(
      'engineLimit',
      `The format of ${name} cannot do the mode "${mode}" in one commit, so a reader could see half of it. Nothing was changed.`,
      'Use an Iceberg or Delta table, or add versioned: true, which does every mode behind a view.',
    );
}

function stageView(catalog: Catalog, name: TableName, load: LoadStep): StagedTable {
  return {
    async publish(announce) {
      await announce(catalog.runId);
      await catalog.setView(name, load.sql);
      await catalog.describeView(name, load);
      return { isView: true };
    },
    cleanUp: async () => undefined,
  };
}
