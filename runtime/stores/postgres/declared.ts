import { sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import type { DeclaredTable } from '../../ground/declared-table.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';
import { describeTable } from './describe.ts';
import { ownColumns } from './read-table.ts';
import type { PostgresServer } from './server.ts';

/** The tables and views that the login may read. A partition is read through its parent. */
export async function tablesIn(server: SqlSession, schema: string): Promise<string[]> {
  const rows = await server.select(
    sql`select c.relname::text from pg_class c join pg_namespace n on n.oid = c.relnamespace
where n.nspname = ${text(schema)} and c.relkind in ('r', 'p', 'v', 'm', 'f') and not c.relispartition and has_table_privilege(c.oid, 'select')`,
  );
  return rows.map(([name]) => String(name));
}

export async function declaredTable(
  server: SqlSession,
  reader: PostgresServer,
  name: TableName,
): Promise<DeclaredTable | undefined> {
  const table = await describeTable(server, name);
  if (!table) return undefined;
  const namesOf = (relation: 'conrelid' | 'confrelid', key: 'conkey' | 'confkey'): string =>
    `array(select a.attname from unnest(k.${key}) with ordinality u (number, place) join pg_attribute a on a.attrelid = k.${relation} and a.attnum = u.number order by u.place)`;
  const [[found] = []] = await server.select(sql`select json_build_object(
  'enums', (select json_object_agg(format_type(t.oid, -1), array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder))
    from pg_type t where t.typtype = 'e'),
  'keys', array(
    select json_strip_nulls(json_build_object(
      'kind', case k.contype when 'p' then 'primary' when 'u' then 'unique' else 'foreign' end,
      'columns', ${verbatim(namesOf('conrelid', 'conkey'))},
      'target', (select json_build_object('table', o.relname, 'isBeside', o.relnamespace = c.relnamespace, 'columns', ${verbatim(namesOf('confrelid', 'confkey'))})
        from pg_class o where o.oid = k.confrelid)))
    from pg_constraint k where k.conrelid = c.oid and k.contype in ('p', 'u', 'f') and k.conparentid = 0 order by k.conname))::text
from pg_class c join pg_namespace n on n.oid = c.relnamespace where n.nspname = ${text(table.name[0])} and c.relname = ${text(table.name[1])}`);
  const { enums, keys } = JSON.parse(String(found)) as Pick<DeclaredTable, 'keys'> & {
    enums: Record<string, string[]> | null;
  };
  const labels = new Map(Object.entries(enums ?? {}));
  const columns = (await ownColumns(reader, table)).map((column, at) => {
    const { castTo = '', comment } = table.columns[at] ?? {};
    const values = labels.get(castTo);
    const listed = (type: DataType): DataType =>
      type.kind === 'array'
        ? { ...type, element: listed(type.element) }
        : type.kind === 'string' && values?.length
          ? { ...type, values }
          : type;
    return { ...column, type: column.type && listed(column.type), description: comment ?? undefined };
  });
  return { name: table.name[1], comment: table.comment ?? undefined, columns, keys };
}
