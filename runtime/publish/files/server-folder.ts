import { hash } from 'node:crypto';
import { Problem } from '../../../compiler/entry/errors.ts';
import { withoutSlash } from '../../../compiler/entry/plans.ts';
import type { NoVersion } from '../../ground/data-version.ts';
import type { Destination, Outcome } from '../../ground/destination.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { helperName, type TableName } from '../../ground/table-name.ts';
import type { Catalog } from '../../stores/catalog.ts';
import type { ServerFolder } from '../../stores/files/file-store.ts';
import { tableState } from '../../stores/table-state.ts';
import { stagedLoad } from './staged-load.ts';

export const ON_SERVER: NoVersion = { reason: 'lies in files of which the server tells no version' };

/** A folder that a server writes. Its lock and its state are tables, named after its location. */
export function folderDestination(tables: Catalog, { name, location }: TargetPlace, folder: ServerFolder): Destination {
  const digest = hash('sha256', withoutSlash(location)).slice(0, 12);
  const home = (): TableName => [...folder.schema(), `etlc_folder_${digest}`];
  const outcomeOf = async (): Promise<Outcome> => ({ is: 'unknown' });
  const refuse = (): never => {
    throw new Problem('version', `${name} keeps no versions.`, 'On a server, only a table can.');
  };
  const versions = { read: async () => undefined, find: refuse, commit: refuse, collect: refuse };
  return {
    versions,
    state: tableState(tables, (helper) => helperName(home(), helper)),
    exists: folder.exists,
    // A server tells no more of a folder.
    fingerprint: async () => location,
    outcomeOf,
    forget: async () => undefined,
    remove: async () => false,
    close: () => undefined,
    async open({ lock }) {
      const lease = await lock?.(tables.locks(home()));
      for (const runId of lease?.dead ?? []) await tables.sweep(runId, folder.schema());
      return {
        versions,
        async check(load) {
          await folder.check(load);
          return {
            checkRights: async () => undefined,
            async stage() {
              const { write, discard } = folder.stage(load);
              const preparing = write().then(({ rows, overwrite }) => ({
                commit: overwrite,
                published: { rows },
                versionMade: async () => ON_SERVER,
              }));
              return stagedLoad(preparing, { target: name, receipt: tables.runId, outcomeOf, discard });
            },
          };
        },
      };
    },
  };
}
