import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, StoredSource, Target } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName, lastPart } from '../../ground/table-name.ts';
import type { Tables } from '../../stores/catalog.ts';
import type { TableDefinition } from '../../stores/table-definition.ts';
import { tableState } from '../../stores/table-state.ts';
import type { FlatDestination } from '../flat-destination.ts';
import { currentOf } from '../history.ts';
import { addedColumns, asStoredColumns, canHold, requireSameKind } from '../schema-change.ts';
import { checkView, stageView } from '../view.ts';
import { stageChange } from './change.ts';
import type { Replacement } from './fit.ts';
import { planReplacement } from './fit.ts';
import type { TableLoad } from './load.ts';
import { recoverTable } from './recover.ts';
import { stageReplacement } from './replace.ts';
import { checkRights } from './rights.ts';
import { TableVersions } from './versions.ts';

const VANISHED =
  /TABLE_(OR_VIEW_)?NOT_FOUND|Table '[^']*' (does not exist|not found)|FILE_NOT_(EXIST|FOUND)|FileNotFound|NoSuchFile|CANNOT_OPEN_SPLIT|location does not exist|PARTITION_DROPPED/i;

/** A format with no commits is replaced by two renames, and a reader may come between them or lose its files. */
export function watchTable(tables: Tables, source: StoredSource): (error: unknown) => Promise<boolean> {
  return async (error) => {
    if (source.kind !== 'table' || !VANISHED.test((error as Error).message)) return false;
    const name = tableName(source.name);
    return (await tables.siblings(name)).some(
      (other) => other === lastPart(name) || other.startsWith(helperName(name, 'etlc_').at(-1) as string),
    );
  };
}

let stagedTables = 0;

export function tableDestination(tables: Tables, target: string): FlatDestination {
  const name = tableName(target);
  const home = (): TableName => tables.homeOf(name);
  const versions = new TableVersions(tables, name);
  /** What `settlesOverlaps` has found, until a lock is taken. */
  let glance: ReturnType<Tables['define']> | undefined;
  let isLocked = false;
  /** As `check` found it. */
  let found: TableDefinition | undefined;
  let replacement: Replacement | undefined;
  let stamp: string | undefined;
  const added = (load: LoadStep): NamedField[] | undefined =>
    found && addedColumns(load, found.columns, undefined, canHold);

  const planFor = async (load: LoadStep, mayLose: boolean): Promise<Replacement> => {
    const { hasPartitions } = tables;
    const prefersOverwrite = stamp !== undefined || found?.prefersOverwrite;
    const first = planReplacement(load, found, {
      hasPartitions,
      prefersOverwrite,
      mayLose: mayLose || found?.isBrief === true,
    });
    const isSame = sameName(load.target.partitionBy.join('/'), found?.partitionBy?.join('/') ?? '');
    if (!found?.isBrief || (first.how === 'overwrite' && (isSame || load.target.partitionBy.length === 0)))
      return first;
    found = (await tables.define(name)) as TableDefinition;
    return planFor(load, mayLose);
  };

  return {
    get locks() {
      return tables.locks(home());
    },
    versions,
    exists: () => tables.exists(name),
    state: tableState(tables, (helper) => helperName(home(), helper)),

    async makeRoom() {
      if (!(await (glance ?? tables.exists(name)))) await tables.makeSchemaFor(name);
    },

    async remove() {
      await tables.dropAny(name);
      for (const stem of new Map([tables.stemOf(name), home()].map((each) => [each.join('.'), each])).values())
        for (const helper of await tables.siblings(helperName(stem, 'etlc_')))
          await tables.dropRows(stem.with(-1, helper));
    },
    outcomeOf: async (receipt) => (await versions.outcomeOf(receipt)) ?? tables.outcomeOf(name, receipt),
    forget: (receipt) => tables.forget(name, receipt),

    async settlesOverlaps({ target }) {
      // A history's times depend on those that are stored.
      if (!tables.isOnServer || target.versioned || target.view || target.mode === 'history') return false;
      glance = tables.define(name, true);
      const table = await glance;
      return table !== 'view' && (table ? table.format : await tables.newFormat(name, target)) !== undefined;
    },

    async recover(hold) {
      [glance, isLocked, versions.hold] = [undefined, true, hold];
      if (await recoverTable(tables, name, hold)) await versions.recover(hold.dead);
    },

    async check(load, { mayLose, isRead }) {
      const { mode, versioned } = load.target;
      const defined = await (glance ?? tables.define(name, true));
      const isView = defined === 'view';
      found = isView ? undefined : defined;
      const history = isView ? await versions.read() : undefined;
      if (load.target.view) return checkView(tables, name, found !== undefined || history !== undefined);
      if (isView && !history)
        throw new Problem('publish', `${target} is a view.`, 'Drop it, or write to another name.');
      requireSameKind(load.target, isView || (versioned === true && found !== undefined), history !== undefined);
      if (versioned && !history && !(await tables.hasViews(name)))
        throw new Problem(
          'engineLimit',
          `The catalog of ${target} has no views, and a versioned table is one.`,
          'Use a catalog that has, such as Spark’s own, or leave out versioned.',
        );
      if (!found && !history && tables.hasPartitions)
        requireIcebergFor(load.target, await tables.newFormat(name, load.target));
      // An append takes nothing from another run.
      if (isRead && found?.format && mode !== 'append') stamp = await tables.stampOf(found.name);
      if (!mode && !versioned) replacement = await planFor(load, mayLose);
      if (!mode) return;
      if (history) {
        const { columns, partitionBy } = currentOf(history);
        addedColumns(load, asStoredColumns(columns), partitionBy);
      } else if (!versioned) {
        if (!(found?.isAtomic ?? (await tables.isAtomic(name, load.target))))
          throw new Problem(
            'engineLimit',
            `The format of ${target} cannot do the mode "${mode}" in one commit, so a reader could see half of it. Nothing was changed.`,
            'Use an Iceberg or Delta table, or add versioned: true, which does every mode behind a view.',
          );
        added(load);
      }
    },

    checkRights: async (load, { makesHelpers }) =>
      load.target.view
        ? undefined
        : checkRights(tables, found?.name ?? name, load, {
            table: found,
            replacement,
            helper: makesHelpers ? home() : undefined,
          }),

    async stage(load, { isOnly, time }) {
      if (load.target.view) return stageView(tables, name, load);
      if (load.target.versioned) return versions.stage(load, time);
      const own = found?.name ?? name;
      const schema = tables.server.staging ?? own.slice(0, -1);
      if (!isLocked && (!isOnly || load.target.mode === 'replacePartitions')) await tables.sweepAbandoned(schema);
      const how: TableLoad = {
        tables,
        name: own,
        load,
        stamp,
        staged: isLocked
          ? helperName(tables.server.staging ? home() : tables.stemOf(own), `${tables.runId}_new`)
          : [...schema, `${tables.server.runId}_new_${++stagedTables}`],
        // Whoever breaks a lock stops the run that held it by dropping its staged rows. Rows that replace all need no stopping.
        mayBeLazy: isOnly && (!isLocked || (replacement !== undefined && stamp === undefined)),
      };
      return replacement ? stageReplacement(how, replacement) : stageChange(how, added(load), time);
    },
  };
}

function requireIcebergFor({ name, table }: Target, format: TableDefinition['format']): void {
  const wish = table?.partitioning ? 'partition transforms' : table?.sortBy ? 'sort order' : undefined;
  if (wish && format !== 'iceberg')
    throw new Problem(
      'engineLimit',
      `${name} would not be an Iceberg table, and so can have no ${wish}. Nothing was changed.`,
      'Use an Iceberg catalog, or leave that option out.',
    );
}
