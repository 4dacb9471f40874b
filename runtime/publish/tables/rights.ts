// Has the server judge statements like those of a load, without running them.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { changeTable, insertRows, print, qualified, selectNoRows, sql } from '../../../compiler/entry/statements.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { Tables } from '../../stores/catalog.ts';
import type { TableDefinition } from '../../stores/table-definition.ts';
import type { Replacement } from './fit.ts';

interface Needs {
  readonly table: TableDefinition | undefined;
  readonly replacement: Replacement | undefined;
  /** What the run's helper tables would be named after, if it makes any. */
  readonly helper: TableName | undefined;
}

export async function checkRights(
  tables: Tables,
  name: TableName,
  load: LoadStep,
  { table, replacement, helper }: Needs,
): Promise<void> {
  const { dialect } = tables;
  const { target } = load;
  const schema = load.schema.filter((field) => table?.columns.some(({ name }) => sameName(name, field.name)) ?? true);
  const none = selectNoRows(dialect, schema.length > 0 ? schema : load.schema);
  const creating = (stem: TableName): Promise<string> =>
    tables.createStatement(print(none, dialect), helperName(stem, `${tables.runId}_new`));
  const changing = (): Sql[] =>
    !replacement
      ? changeTable({ dialect, target, schema, incoming: sql`(${none})` }, qualified(name))
      : table?.isAtomic
        ? tables.overwriting(name, sql`(${none})`, schema, { findsConflicts: false })
        : [insertRows(qualified(name), schema, sql`(${none})`)];
  const statements = [
    ...(!table || replacement?.how === 'rebuild'
      ? [await creating(tables.stemOf(name))]
      : changing().map((each) => print(each, dialect))),
    ...(helper ? [await creating(helper)] : []),
  ];
  for (const statement of statements) await tables.requireRights(statement);
}
