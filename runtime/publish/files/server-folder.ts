import { createHash } from 'node:crypto';
import type { Target } from '../../../compiler/entry/plans.ts';
import { withoutSlash } from '../../../compiler/entry/plans.ts';
import { helperName, type TableName } from '../../ground/table-name.ts';
import type { Tables } from '../../stores/catalog.ts';
import { tableState } from '../../stores/table-state.ts';
import type { FlatDestination } from '../flat-destination.ts';

/** A folder on a server. Its lock is a table in `schema`, named after the location. */
export function folderDestination(
  tables: Tables,
  schema: () => TableName,
  { location }: Pick<Target, 'location'>,
  own: Pick<FlatDestination, 'exists' | 'check' | 'stage'>,
): FlatDestination {
  const hash = createHash('sha256').update(withoutSlash(location)).digest('hex').slice(0, 12);
  const home = (): TableName => [...schema(), `etlc_folder_${hash}`];
  return {
    ...own,
    get locks() {
      return tables.locks(home());
    },
    async recover({ dead }) {
      for (const runId of dead) await tables.sweep(runId, schema());
    },
    outcomeOf: async () => ({ is: 'unknown' }),
    state: tableState(tables, (helper) => helperName(home(), helper)),
  };
}
