import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, maskQuoted, qualified, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { Feature, TableDefinition } from '../table-definition.ts';
import { columnsIn } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';

/** `isIt` tests whether a row of DuckDB's own lists is about this table. */
export async function definitionOf(store: TableStore, isIt: Sql): Promise<TableDefinition | undefined> {
  const { catalog, name } = store;
  const [[statement, comment] = []] = await catalog.select(sql`select sql, comment from duckdb_tables() where ${isIt}`);
  if (statement === undefined) return undefined;
  const [declared, constraints, indexes] = [
    await catalog.select(
      sql`select column_name, data_type, column_default, comment from duckdb_columns() where ${isIt} order by column_index`,
    ),
    await catalog.select(
      sql`select constraint_text, cast(to_json(constraint_column_names) as varchar) from duckdb_constraints() where ${isIt}`,
    ),
    await catalog.select(sql`select index_name, sql, expressions from duckdb_indexes() where ${isIt}`),
  ];
  const all = actualColumns(declared);
  // Only the statement tells a computed column from one with a default.
  const lines = declarationsIn(String(statement));
  const optionOf = (at: number, pattern: RegExp): boolean => pattern.test(lines[at] ?? '');
  const table = qualified(name);

  const ofColumn = ([given, , value, remark]: unknown[], at: number): Feature[] => {
    const column = String(given);
    const own = { columns: [column], isOfColumn: true } as const;
    const isComputed = optionOf(at, / GENERATED ALWAYS /);
    return [
      ...(isComputed ? [{ what: `the computed column "${column}"` }] : []),
      ...(value !== null && !isComputed ? [{ ...own, what: `the default of "${column}"` }] : []),
      ...(optionOf(at, / COLLATE /) ? [{ ...own, what: `the collation of "${column}"` }] : []),
      ...(remark === null
        ? []
        : [
            {
              ...own,
              what: `the comment of "${column}"`,
              afterwards: () => sql`comment on column ${table}.${identifier(column)} is ${text(String(remark))}`,
            },
          ]),
    ];
  };
  const ofConstraint = ([what, names]: unknown[]): Feature => {
    const columns: string[] = JSON.parse(String(names));
    return what === 'NOT NULL'
      ? {
          what: `NOT NULL of "${columns[0]}"`,
          columns,
          isOfColumn: true,
          afterwards: () => sql`alter table ${table} alter column ${identifier(columns[0] as string)} set not null`,
        }
      : { what: String(what), columns };
  };
  return {
    store,
    columns: all.filter((_, at) => !optionOf(at, / GENERATED ALWAYS /)),
    partitionBy: [],
    isReplaceable: true,
    features: [
      ...declared.flatMap(ofColumn),
      ...constraints.map(ofConstraint),
      ...(comment === null
        ? []
        : [{ what: 'its comment', afterwards: () => sql`comment on table ${table} is ${text(String(comment))}` }]),
      ...indexes.map(([index, create, keys]) => ({
        what: `the index ${index}`,
        columns: columnsIn(String(keys), all, true),
        afterwards: () => verbatim(String(create)),
      })),
    ],
  };
}

/** Each column's part of the statement, without what stands in quotes or brackets. */
function declarationsIn(statement: string): string[] {
  let body = maskQuoted(statement, 'duckdb').replace(/^[^(]*\(|\);?$/g, '');
  for (let before = ''; before !== body; ) [before, body] = [body, body.replace(/[([{][^()[\]{}]*[)\]}]/g, ' ')];
  return body.split(',');
}
