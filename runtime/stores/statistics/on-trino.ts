import { qualified, type Sql, sql } from '../../../compiler/entry/statements.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';
import { measureFiles } from './iceberg-files.ts';
import { type Measured, numbered, ofRows } from './measures.ts';

/** One statement for the Iceberg tables and one for the others, where `show stats` would take one for each. */
export async function measureOnTrino(
  session: SqlSession,
  names: readonly TableName[],
  isIceberg: (name: TableName) => boolean,
): Promise<Measured> {
  const [own, others] = [names.filter(isIceberg), names.filter((name) => !isIceberg(name))];
  const found = (await Promise.all([ofIceberg(session, own), byPlanner(session, others)])).flat();
  return names.map((name) => found[[...own, ...others].indexOf(name)]);
}

async function ofIceberg(session: SqlSession, names: readonly TableName[]): Promise<Measured> {
  const about = (name: TableName, what: string): Sql => qualified(name.with(-1, `${lastPart(name)}$${what}`));
  const found = await measureFiles(
    session,
    names.map(
      (name) => sql`record_count, json_format(readable_metrics) from ${about(name, 'files')} where content = 0`,
    ),
  );
  // One of them may be a view.
  if (found === 'refused') return byPlanner(session, names);
  if (found !== 'too many') return found;
  const counts = names.map((name) => sql`sum(added_rows_count + existing_rows_count) from ${about(name, 'manifests')}`);
  const rows = await session.select(numbered(counts)).catch(orNothingIf(/./));
  return names.map((_, at) => ofRows(Number(rows.find(([own]) => own === at)?.[1] ?? Number.NaN)));
}

interface Input {
  readonly table: { readonly schemaTable: { readonly schema: string; readonly table: string } };
  readonly estimate?: { readonly outputRowCount: number | 'NaN' };
}

/** What the connector tells Trino's planner. Hive's figures may be stale, so they prove nothing. */
async function byPlanner(session: SqlSession, names: readonly TableName[]): Promise<Measured> {
  if (names.length === 0) return [];
  const [[plan] = []] = await session
    .select(sql`explain (type io, format json) ${numbered(names.map((name) => sql`1 from ${qualified(name)}`))}`)
    .catch(orNothingIf(/./));
  const inputs: readonly Input[] = plan === undefined ? [] : JSON.parse(String(plan)).inputTableColumnInfos;
  return names.map((name) => {
    const isIt = ({ table: { schemaTable } }: Input): boolean =>
      schemaTable.table === lastPart(name) && schemaTable.schema === name.at(-2)?.toLowerCase();
    return ofRows(Number(inputs.find(isIt)?.estimate?.outputRowCount));
  });
}
