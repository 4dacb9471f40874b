import { qualified, sql } from '../../../compiler/entry/statements.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';
import { measureFiles } from './iceberg-files.ts';
import { type Measured, type Measures, numbered, ofRows } from './measures.ts';

/** About what a value takes in Parquet. Of most tables Spark knows only the bytes. */
const BYTES_A_VALUE = 4;

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** One statement for the tables that may be Iceberg's, and one for the others. */
export async function measureOnSpark(
  session: SqlSession,
  names: readonly TableName[],
  mayBeIceberg: (name: TableName) => boolean,
): Promise<Measured> {
  const own = names.filter(mayBeIceberg);
  const listed = await measureFiles(
    session,
    own.map(
      (name) => sql`cast(record_count as double), to_json(readable_metrics) from ${qualified([...name, 'data_files'])}`,
    ),
  );
  const known = new Map(typeof listed === 'string' ? [] : own.map((name, at) => [name, listed[at]]));
  const others = names.filter((name) => !known.has(name));
  const planned = await byPlanner(session, others);
  return names.map((name) => known.get(name) ?? planned[others.indexOf(name)]);
}

/** Explaining starts no job. The metastore's figures may be stale, so they prove nothing. */
async function byPlanner(session: SqlSession, names: readonly TableName[]): Promise<Measured> {
  if (names.length === 0) return [];
  const [[plan = ''] = []] = await session
    .select(sql`explain cost ${numbered(names.map((name) => sql`1 from ${qualified(name)}`))}`)
    .catch(orNothingIf(/./));
  const branches =
    String(plan)
      .split('== Physical Plan ==')[0]
      ?.split(/Project \[(?=\d+ AS etlc_at#)/) ?? [];
  return names.map((_, at) => ofBranch(branches.find((branch) => branch.startsWith(`${at} AS`)) ?? ''));
}

function ofBranch(plan: string): Measures | undefined {
  const [, columns = '', size, unit = '', rows] =
    /Relation(.*)Statistics\(sizeInBytes=([\d.]+) (\w+)(?:, rowCount=([\d.E+]+))?/.exec(plan) ?? [];
  if (rows !== undefined) return ofRows(Number(rows));
  const width = (columns.match(/#\d+/g)?.length ?? 1) + Number(/(\d+) more fields/.exec(columns)?.[1] ?? 0);
  // For a table of unknown size it says 8 EiB.
  return UNITS.includes(unit)
    ? ofRows((Number(size) * 1024 ** UNITS.indexOf(unit)) / width / BYTES_A_VALUE)
    : undefined;
}
