// What any table target keeps in helper tables.

import type { TableName } from '../ground/table-name.ts';
import { helperName } from '../ground/table-name.ts';
import type { HelperTables } from '../stores/helper-tables.ts';
import { tableState } from '../stores/table-state.ts';
import type { FlatDestination } from './flat-destination.ts';

export function besideTable(
  tables: HelperTables,
  name: TableName,
): Pick<FlatDestination, 'locks' | 'state' | 'makeRoom'> {
  const home = tables.homeOf(name);
  return {
    locks: tables.locks(home),
    state: tableState(tables, (helper) => helperName(home, helper)),
    async makeRoom() {
      if (!(await tables.schemasBeside(name)).includes(name.at(-2) ?? '')) await tables.makeSchemaFor(name);
    },
  };
}

export async function dropHelpers(tables: HelperTables, name: TableName): Promise<void> {
  const home = tables.homeOf(name);
  for (const helper of await tables.siblings(helperName(home, 'etlc_'))) await tables.drop(home.with(-1, helper));
}
