import { relative } from 'node:path';
import { findBadRow } from '../../../compiler/entry/duckdb.ts';
import type { SourceAccess, StoredSource } from '../../../compiler/entry/plans.ts';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import { asStored } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { columnName } from '../../../dsl/data-type.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';

/** Of Parquet. It runs only after a failure, so a good file is never read twice. */
export async function locate(
  connection: Connection,
  source: StoredSource,
  field: NamedField,
  facts: SourceAccess,
): Promise<string | undefined> {
  if (source.kind !== 'file' || source.format !== 'parquet') return undefined;
  const columns = [{ name: columnName(field), type: asStored(field.type) }];
  for (const file of facts.files ?? []) {
    const [[position] = []] = await connection.execute(
      findBadRow({ source, location: file, columns, facts: { partitionBy: facts.partitionBy, files: [file] } }, field),
    );
    if (position !== undefined)
      return `${facts.files?.length === 1 && !facts.isFolder ? source.name : hasScheme(file) ? file : relative(process.cwd(), file)}, row ${position}`;
  }
  return undefined;
}
