// Has the server judge statements like those of a load, without running them.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { changeTable, insertRows, print, qualified, selectNoRows, sql } from '../../../compiler/entry/statements.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { TableStore } from '../../stores/table-store.ts';
import type { Fit } from './fit.ts';

/** A versioned load has no `fit`. `helper` is what the run's helper tables would be named after, if it makes any. */
export async function checkRights(
  store: TableStore,
  load: LoadStep,
  fit: Fit | undefined,
  helper: TableName | undefined,
): Promise<void> {
  const { catalog, name } = store;
  if (!catalog.requireRights) return;
  const { dialect } = catalog;
  const { target } = load;
  const schema = load.schema.filter(
    (field) => fit?.table?.columns.some(({ name }) => sameName(name, field.name)) ?? true,
  );
  const none = selectNoRows(dialect, schema.length > 0 ? schema : load.schema);
  const creating = (stem: TableName): Promise<string> =>
    catalog.createStatement(print(none, dialect), helperName(stem, `${catalog.runId}_new`));
  const changing = (): Sql[] =>
    target.mode
      ? changeTable({ dialect, target, schema, incoming: sql`(${none})` }, qualified(name))
      : store.can.commits === 'steps'
        ? [insertRows(qualified(name), schema, sql`(${none})`)]
        : store.overwriting(sql`(${none})`, schema);
  const statements = [
    ...(fit?.how === 'inPlace'
      ? changing().map((each) => print(each, dialect))
      : [await creating(catalog.stemOf(name))]),
    ...(helper ? [await creating(helper)] : []),
  ];
  for (const statement of statements) await catalog.requireRights(statement);
}
