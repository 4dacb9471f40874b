import { sep } from 'node:path';
import type { PlanSource } from '../../../compiler/entry/plans.ts';
import { identifier, keyword, list, type Sql, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Listing } from '../../files/listing.ts';
import { sameName } from '../../ground/same-name.ts';

/** Leaves out the partition folders that every use of the source filters away, so that their files are never opened. */
export async function pruneFiles(connection: Connection, { filters }: PlanSource, listing: Listing): Promise<Listing> {
  const { partitionBy, partitionFolders, files } = listing;
  const uses = (filters ?? []).map((terms) =>
    terms.filter(({ columns }) => columns.every((column) => partitionBy.some((name) => sameName(name, column)))),
  );
  if (uses.length === 0 || uses.some((terms) => terms.length === 0)) return listing;

  const folders = [...new Set(files.map(partitionFolders))];
  const rows = folders.map((folder, at) => sql`(${list([keyword(String(at)), ...valuesIn(folder)])})`);
  const isUsed = list(
    uses.map((terms) =>
      list(
        terms.map((term) => sql`(${verbatim(term.sql)})`),
        ' and ',
      ),
    ),
    ' or ',
  );
  const from = sql`(values ${list(rows)}) as folders (etlc_at, ${list(partitionBy.map(identifier))})`;
  const kept = new Set(
    (await connection.run(sql`select etlc_at from ${from} where ${isUsed}`)).map(([at]) => folders[Number(at)]),
  );
  return { ...listing, files: files.filter((file) => kept.has(partitionFolders(file))) };
}

/** A value that may be null, or cannot be decoded, is null here, and then its folder stays. */
function valuesIn(folder: string): Sql[] {
  return folder.split(sep).flatMap((part) => {
    const value = /^[^=]+=(.*)$/s.exec(part)?.[1];
    if (value === undefined) return [];
    try {
      if (!/^(|null|__hive_default_partition__)$/i.test(value)) return text(decodeURIComponent(value));
    } catch {}
    return sql`cast(null as varchar)`;
  });
}
