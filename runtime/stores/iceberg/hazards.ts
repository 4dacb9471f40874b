// The tables that DuckDB's extension would read or change wrongly.

import { Problem } from '../../../compiler/entry/errors.ts';
import { identifier, qualified, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';
import { partitioningOf, schemaOf, snapshotOf, type TableMetadata } from './metadata.ts';

/** The columns on which a filter would skip the wrong files: DuckDB rounds a time before 1970 up to its day or month. */
export async function mispruned(session: SqlSession, name: TableName, table: TableMetadata): Promise<string[]> {
  const terms = table['partition-specs'].flatMap(({ fields }) => fields);
  const found: string[] = [];
  for (const { id, name: column, type } of schemaOf(table).fields) {
    const isRounded = terms.some((term) => term['source-id'] === id && /^(day|month)$/.test(term.transform));
    if (!isRounded || !String(type).startsWith('timestamp')) continue;
    const early = sql`select 1 from ${qualified(name)} where ${identifier(column)} < '1970-01-01' limit 1`;
    if ((await session.select(early)).length > 0) found.push(column);
  }
  return found;
}

/** Why DuckDB cannot delete single rows of a table, if it cannot. */
export async function whyNoDeletes(
  session: SqlSession,
  name: TableName,
  table: TableMetadata,
): Promise<string | undefined> {
  if (table['format-version'] < 2) return 'it has format 1';
  if (['delete', 'update', 'merge'].some((verb) => table.properties?.[`write.${verb}.mode`] === 'copy-on-write'))
    return 'it is set to copy-on-write';
  const [early] = await mispruned(session, name, table);
  if (early) return `it is partitioned by "${early}", and has times before 1970 there`;
  // DuckDB files each delete under the current partitioning, where other readers do not look for it.
  const list = table['partition-specs'].length > 1 && snapshotOf(table)?.['manifest-list'];
  const isOlder = sql`partition_spec_id <> ${verbatim(String(table['default-spec-id']))} and added_rows_count + existing_rows_count > 0`;
  const older = list && (await session.select(sql`select 1 from read_avro(${text(list)}) where ${isOlder}`));
  return older && older.length > 0 ? 'some of its files have an earlier partitioning' : undefined;
}

/** Iceberg's own writer keeps such a letter in a manifest's names, and on reading one DuckDB ends the process. */
export function requireReadable(target: string, table: TableMetadata): void {
  const fields = table['partition-specs'].flatMap((spec) => spec.fields);
  const found = fields.find(({ name }) => /(?!\w)[\p{L}\p{Nd}]/u.test(name));
  if (found)
    throw new Problem(
      'engineLimit',
      `DuckDB cannot read ${target}, whose partition field "${found.name}" has a letter outside ASCII.`,
      'Run the job on Trino or Spark, or let etlc make the table from DuckDB, which names the field otherwise.',
    );
}

export function requireWritable(target: string, table: TableMetadata): void {
  if (partitioningOf(table).some(({ transform }) => transform === 'void'))
    throw new Problem(
      'engineLimit',
      `DuckDB cannot write ${target}, whose partitioning has a void field. Nothing was changed.`,
      'Run the job on Trino or Spark, or give the table a partitioning without it, which takes format 2.',
    );
}
