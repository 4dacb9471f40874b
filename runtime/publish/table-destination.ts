import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep, StoredSource } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Destination } from '../ground/destination.ts';
import { RUN_ID } from '../ground/run-id.ts';
import { stageChange } from './change-table.ts';
import { currentOf } from './history.ts';
import type { Replacement } from './plan-replacement.ts';
import { planReplacement } from './plan-replacement.ts';
import { stageReplacement } from './replace-table.ts';
import { addedColumns, asStoredColumns, canHold, requireSameKind } from './schema-change.ts';
import type { TableDefinition } from './table-definition.ts';
import { TableVersions } from './table-versions.ts';
import { helperName, lastPart, type Tables } from './tables.ts';

const LEFTOVER = new RegExp(`^(${RUN_ID.source}|etlc)_(new|old|upload)$`);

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

export function tableDestination(tables: Tables, target: string): Destination {
  const name = tableName(target);
  const versions = new TableVersions(tables, name);
  const exists = async (): Promise<boolean> => (await tables.siblings(name)).includes(lastPart(name));
  /** As `check` found it. The run holds the target from before then. */
  let found: TableDefinition | undefined;
  const added = (load: LoadStep): NamedField[] | undefined =>
    found && addedColumns(load, found.columns, undefined, canHold);
  let replacement: Replacement | undefined;
  return {
    locks: tables.locks(name),
    versions,
    exists,

    async recover(dead) {
      const siblings = await tables.siblings(name);
      const start = helperName(name, '').at(-1) as string;
      const helpers = siblings.filter((other) => other.startsWith(start)).map((other) => other.slice(start.length));
      const leftovers = helpers.filter((suffix) => LEFTOVER.test(suffix)).sort();
      // A run that died between its two renames left the table under another name.
      const orphan = siblings.includes(lastPart(name))
        ? undefined
        : leftovers.findLast((suffix) => suffix.endsWith('_old'));
      if (orphan) await tables.rename(helperName(name, orphan), name);
      for (const suffix of leftovers) if (suffix !== orphan) await tables.drop(helperName(name, suffix));
      if (helpers.some((suffix) => /_(rows|history)$/.test(suffix))) await versions.recover(dead);
      for (const runId of dead) await tables.sweep(runId, name);
    },

    async check(load, { mayLose }) {
      const { mode, versioned } = load.target;
      const defined = await tables.define(name);
      const isView = defined === 'view';
      found = isView ? undefined : defined;
      const history = isView ? await versions.read() : undefined;
      if (isView && !history)
        throw new Problem('publish', `${target} is a view.`, 'Drop it, or write to another name.');
      requireSameKind(load.target, isView || (versioned === true && found !== undefined), history !== undefined);
      if (versioned && !history && !(await tables.hasViews(name)))
        throw new Problem(
          'engineLimit',
          `The catalog of ${target} has no views, and a versioned table is one.`,
          'Use a catalog that has, such as Spark’s own, or leave out versioned.',
        );
      if (!mode && !versioned)
        replacement = planReplacement(load, found, { hasPartitions: tables.hasPartitions, mayLose });
      if (!mode) return;
      if (history) {
        const { columns, partitionBy } = currentOf(history);
        addedColumns(load, asStoredColumns(columns), partitionBy);
      } else if (!versioned) {
        if (!(found?.isAtomic ?? (await tables.isAtomic(name))))
          throw new Problem(
            'engineLimit',
            `The format of ${target} cannot do the mode "${mode}" in one commit, so a reader could see half of it. Nothing was changed.`,
            'Use a table in an Iceberg catalog, or add versioned: true, which does every mode behind a view.',
          );
        added(load);
      }
    },

    async stage(load, { isOnly, time }) {
      if (load.target.versioned) return versions.stage(load, time);
      return replacement
        ? stageReplacement(tables, name, load, replacement, isOnly)
        : stageChange(tables, found?.name ?? name, load, added(load), time);
    },
  };
}
