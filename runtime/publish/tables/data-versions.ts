// What tables hold now, and what a load has left in one. A versioned table goes by the table of its rows.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { type DataVersion, noVersionAfter, OVERWRITTEN, versionFrom } from '../../ground/data-version.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Catalog, TableVersion } from '../../stores/catalog.ts';
import type { TableStore } from '../../stores/table-store.ts';
import { versionNamed } from '../history.ts';
import type { Fit } from './fit.ts';
import type { StagedTable } from './load.ts';
import { TableVersions } from './versions.ts';

export interface WantedTable {
  readonly name: TableName;
  /** The name of one of the versions that it keeps. */
  readonly version?: string | undefined;
}

/** Which of another table's rows are meant. */
interface Selection {
  readonly rows: TableName;
  readonly picked: string;
}

export async function tableVersions(catalog: Catalog, wanted: readonly WantedTable[]): Promise<TableVersion[]> {
  const current = wanted.filter(({ version }) => version === undefined);
  const told = await catalog.versionsOf(current.map(({ name }) => name));
  const found: (TableVersion | Selection)[] = [];
  for (const { name, version } of wanted) {
    const own = version === undefined ? (told.shift() as TableVersion) : undefined;
    const rows = own?.view === undefined ? undefined : new TableVersions(catalog, name).rowsBehind(own.view);
    if (own) found.push(rows ? { rows, picked: own.view as string } : own);
    else found.push(await keptVersion(catalog, name, version as string).catch(noVersionAfter));
  }
  const behind = await catalog.versionsOf(found.flatMap((each) => ('rows' in each ? [each.rows] : [])));
  return found.map((each) => {
    if (!('rows' in each)) return each;
    const rows = behind.shift() as DataVersion;
    return rows.id === undefined
      ? { reason: `has its rows in a table that ${rows.reason}` }
      : versionFrom(each.picked, rows.id);
  });
}

async function keptVersion(catalog: Catalog, name: TableName, wanted: string): Promise<Selection> {
  const versions = new TableVersions(catalog, name);
  const { id, base } = versionNamed(name.join('.'), await versions.read(), wanted);
  return { rows: versions.rowsOf(base), picked: id };
}

/** For a load whose commit sets a view, under the lock. `isOwn` tests the view as it is afterwards. */
export function withViewVersion(
  staged: StagedTable,
  catalog: Catalog,
  name: TableName,
  isOwn: () => Promise<boolean> = async () => true,
): StagedLoad {
  const look = async (): Promise<DataVersion> => {
    const [version] = (await tableVersions(catalog, [{ name }])) as [DataVersion];
    return version.id === undefined || (await isOwn()) ? version : OVERWRITTEN;
  };
  return { ...staged, versionMade: () => look().catch(noVersionAfter) };
}

interface Loading {
  readonly store: TableStore;
  readonly load: LoadStep;
  readonly fit: Fit;
  readonly before: string | undefined;
}

export function withTableVersion(staged: StagedTable, { store, load, fit, before }: Loading): StagedLoad {
  let [receipt, isEmptied] = ['', false];
  return {
    ...staged,
    async publish(announce) {
      const published = await staged.publish((given) => {
        receipt = given;
        return announce(given);
      });
      isEmptied = !load.target.mode && published.rows === 0;
      return published;
    },
    versionMade: () =>
      store
        .versionMade({ receipt, before, isEmptied, fields: load.schema, laterCommits: laterCommits(load, fit) })
        .catch(noVersionAfter),
  };
}

function laterCommits({ schema, target }: LoadStep, fit: Fit): number {
  if (fit.how !== 'rebuild') return 0;
  const stated = fit.table ? [] : [target.table?.sortBy, ...schema.map(({ description }) => description)];
  return [...stated, ...fit.carried.map(({ afterwards }) => afterwards)].filter(Boolean).length;
}
