// What the manifests of Iceberg tables say of each data file. Both servers show that as a table.

import { keyword, type Sql, sql } from '../../../compiler/entry/statements.ts';
import { EngineError } from '../../ground/engine.ts';
import type { SqlSession } from '../sql-session.ts';
import { type Measured, type Measures, numbered, rangeOf } from './measures.ts';

/** Of all the tables together. Listing more would cost more than the check that it spares. */
const MOST_FILES = 1000;

type Metrics = Readonly<Record<string, { null_value_count?: number; lower_bound?: unknown; upper_bound?: unknown }>>;

/** Each of `listings` selects the rows of each file and the JSON of its metrics, after the word `select`. */
export async function measureFiles(
  session: SqlSession,
  listings: readonly Sql[],
): Promise<Measured | 'too many' | 'refused'> {
  if (listings.length === 0) return [];
  const rows = await session
    .select(sql`${numbered(listings)}\nlimit ${keyword(String(MOST_FILES + 1))}`)
    .catch((error: unknown) => {
      if (!(error instanceof EngineError)) throw error;
    });
  if (!rows) return 'refused';
  if (rows.length > MOST_FILES) return 'too many';
  return listings.map((_, at) => measuresOf(rows.filter(([own]) => Number(own) === at)));
}

function measuresOf(files: readonly unknown[][]): Measures {
  const metrics = files.map(([, , json]): Metrics => JSON.parse(String(json)) ?? {});
  const names = [...new Set(metrics.flatMap(Object.keys))];
  const spreadOf = (name: string) => ({
    range: rangeOf(metrics.flatMap(({ [name]: own }) => [own?.lower_bound ?? [], own?.upper_bound ?? []].flat())),
  });
  return {
    statistics: {
      rows: files.reduce((sum, [, rows]) => sum + Number(rows), 0),
      columns: new Map(names.map((name) => [name, { spread: spreadOf(name) }])),
    },
    // A file that is older than a column, or that keeps no metrics, has no count.
    complete: names.filter((name) => metrics.every((file) => file[name]?.null_value_count === 0)),
  };
}
