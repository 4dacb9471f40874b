import { type Sql, sql } from '../../../compiler/entry/statements.ts';
import type { DeclaredKey, DeclaredTable } from '../../ground/declared-table.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import type { SqlSession } from '../sql-session.ts';

const KINDS: Readonly<Record<string, DeclaredKey['kind']>> = {
  'PRIMARY KEY': 'primary',
  UNIQUE: 'unique',
  'FOREIGN KEY': 'foreign',
};

const textOrNothing = (value: unknown): string | undefined => (value === null ? undefined : String(value));

/** `isIt` tests whether a row of DuckDB's own lists is about this table. */
export async function declaredTable(session: SqlSession, isIt: Sql): Promise<DeclaredTable | undefined> {
  const [[name, comment] = []] = await session.select(
    sql`select table_name, comment from (select database_name, schema_name, table_name, comment from duckdb_tables()
union all select database_name, schema_name, view_name, comment from duckdb_views()) where ${isIt}`,
  );
  if (name === undefined) return undefined;
  const declared = await session.select(
    sql`select column_name, data_type, is_nullable, comment from duckdb_columns() where ${isIt} order by column_index`,
  );
  const constraints = await session.select(
    sql`select constraint_type, referenced_table, cast(to_json([constraint_column_names, referenced_column_names]) as varchar) from duckdb_constraints() where ${isIt} order by constraint_index`,
  );
  const columns = declared.map(([column, typeName, isNullable, remark]) => {
    const own = actualColumn(String(column), String(typeName));
    const values = /^ENUM\(.*\)$/s.test(String(typeName))
      ? [...String(typeName).matchAll(/'((?:[^']|'')*)'/g)].map(([, label = '']) => label.replaceAll("''", "'"))
      : [];
    return {
      ...own,
      ...(values.length > 0 && { type: { kind: 'string', values, nullable: true } as const }),
      ...(!isNullable && { isRequired: true as const }),
      description: textOrNothing(remark),
    };
  });
  const keys = constraints.flatMap(([type, table, names]): DeclaredKey[] => {
    const [kind, [own, theirs]] = [KINDS[String(type)], JSON.parse(String(names))];
    const target = kind === 'foreign' && { target: { table: String(table), isBeside: true, columns: theirs } };
    return kind ? [{ kind, columns: own, ...target }] : [];
  });
  return { name: String(name), comment: textOrNothing(comment), columns, keys };
}
