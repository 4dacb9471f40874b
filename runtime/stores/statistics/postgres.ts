import { list, sql, text } from '../../../compiler/entry/statements.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';
import { type Measured, rangeOf } from './measures.ts';

interface Analysed {
  readonly name: string;
  readonly rows: number;
  /** A negative count is a share of the rows. */
  readonly columns: readonly { name: string; distinct: number; bounds: readonly string[] | null }[];
}

/** What the server's last `analyze` found. That may be long ago, so it proves nothing. */
export async function measurePostgres(session: SqlSession, names: readonly TableName[]): Promise<Measured> {
  const keys = names.map((name) => name.slice(-2).join('.').toLowerCase());
  const rows = await session
    .select(
      sql`select json_build_object('name', lower(n.nspname || '.' || c.relname), 'rows', c.reltuples, 'columns', array(
  select json_build_object('name', s.attname, 'distinct', s.n_distinct, 'bounds', s.histogram_bounds::text::text[])
  from pg_stats s where s.schemaname = n.nspname and s.tablename = c.relname))::text
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.relkind in ('r', 'p', 'm', 'f') and c.reltuples > 0 and lower(n.nspname || '.' || c.relname) in (${list(keys.map(text))})`,
    )
    .catch(orNothingIf(/./));
  const found = rows.map(([json]): Analysed => JSON.parse(String(json)));
  return keys.map((key) => {
    const table = found.find(({ name }) => name === key);
    if (!table) return undefined;
    const columns = table.columns.map(({ name, distinct, bounds }) => {
      const count = distinct < 0 ? -distinct * table.rows : distinct || undefined;
      return [name, { spread: { distinct: count, range: rangeOf(bounds ?? []) } }] as const;
    });
    return { statistics: { rows: table.rows, columns: new Map(columns) } };
  });
}
