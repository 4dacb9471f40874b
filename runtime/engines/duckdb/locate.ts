import { createReadStream } from 'node:fs';
import { relative } from 'node:path';
import { createInterface } from 'node:readline';
import type { StoredSource } from '../../../compiler/plan/nodes.ts';
import { asStored, asTextLeaves } from '../../../compiler/sql/bind-source.ts';
import { findBadRow } from '../../../compiler/sql/duckdb/read.ts';
import type { SourceFacts } from '../../../compiler/sql/source-facts.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Connection } from './connection.ts';

/** Runs only after a failure, so a good file is never read twice. */
export async function locate(
  connection: Connection,
  source: StoredSource,
  field: NamedField,
  facts: SourceFacts,
): Promise<string | undefined> {
  if (source.kind !== 'file') return undefined;
  const isText = source.format !== 'parquet';
  const columns = [{ name: field.column ?? field.name, type: asStored(field.type) }];
  for (const file of facts.files ?? []) {
    const query = findBadRow(
      { source, location: file, columns, facts: { ...facts, files: [file] } },
      field,
      (isText ? asTextLeaves : asStored)(field.type),
      isText,
    );
    const [[position] = []] = await connection.execute(query);
    if (position === undefined) continue;
    const line =
      isText && !/\.(gz|zst)$/.test(file)
        ? await lineOfRow(file, Number(position), source.format === 'csv', facts.columns?.length === 1)
        : undefined;
    const name = facts.files?.length === 1 && !facts.isFolder ? source.name : relative(process.cwd(), file);
    return line === undefined ? `${name}, row ${position}` : `${name}, line ${line}`;
  }
  return undefined;
}

/** A row's number is not its line's: there are the header, empty lines and quoted line breaks. */
async function lineOfRow(
  file: string,
  row: number,
  isCsv: boolean,
  countsEmptyLines: boolean,
): Promise<number | undefined> {
  const input = createReadStream(file, 'latin1');
  let [lineNumber, rows, isQuoted] = [0, isCsv ? -1 : 0, false];
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      lineNumber++;
      if (!isCsv && line.trim() !== '' && !/^\W*\{.*\}\s*$/.test(line.replace(/^\s*\[/, 'x'))) return undefined;
      if (!isQuoted && (line.trim() !== '' || (isCsv && (countsEmptyLines || line !== ''))) && ++rows === row)
        return lineNumber;
      if (isCsv && line.split('"').length % 2 === 0) isQuoted = !isQuoted;
    }
    return undefined;
  } finally {
    input.destroy();
  }
}
