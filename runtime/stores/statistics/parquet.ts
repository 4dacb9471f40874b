// What the footers of Parquet files say of their rows.

import { parquetStatistics } from '../../../compiler/entry/duckdb.ts';
import type { ActualColumn, ColumnStatistics, PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { isWhole } from '../../../compiler/entry/plans.ts';
import { type Engine, EngineError, READS } from '../../ground/engine.ts';
import { sameName } from '../../ground/same-name.ts';

/** Reading more footers of a source than this would cost more than the better plan saves. */
const MOST_FILES = 64;

/** The facts of the sources, with what is known of those that are Parquet. Planning a statement is most of its cost, so there is one. */
export async function measureParquet(
  engine: Pick<Engine, 'execute'>,
  sources: readonly (readonly [PlanSource, SourceFacts])[],
): Promise<SourceFacts[]> {
  const samples = sources.map(([{ source }, { schema, access }]) => {
    const isPlain = source.kind === 'file' && source.format === 'parquet' && schema && !schema.hasRenamed;
    const files = (isPlain && !access?.parquetParts && access?.files) || [];
    return files.filter((_, at) => at % Math.ceil(files.length / MOST_FILES) === 0);
  });
  const count = samples.filter((files) => files.length > 0).length;
  const rows =
    count === 0
      ? []
      : await engine.execute(parquetStatistics(samples), READS).catch((error: unknown) => {
          if (!(error instanceof EngineError)) throw error;
        });
  if (rows)
    return sources.map(([, facts], at) =>
      withFooters(
        facts,
        rows.filter(([own]) => own === at),
      ),
    );
  // A file whose statistics cannot be told may still have good rows, and the other sources have their own.
  const alone: SourceFacts[] = [];
  for (const each of sources) alone.push(...(count > 1 ? await measureParquet(engine, [each]) : [each[1]]));
  return alone;
}

/** The schema comes back with the columns that hold no null marked. */
function withFooters(facts: SourceFacts, rows: readonly unknown[][]): SourceFacts {
  const { schema, access: { files = [], partitionBy = [] } = {} } = facts;
  const [[, , seen, count] = []] = rows;
  if (!schema || seen === undefined) return facts;
  const found = new Map(rows.map(([, name, , , ...figures]) => [String(name), figures]));
  // A sample proves nothing.
  const isAll = seen === files.length;
  const figures = new Map<string, ColumnStatistics>();
  const columns = schema.columns.map((column): ActualColumn => {
    const isPartition = partitionBy.some((name) => sameName(name, column.name));
    const [hasNoNull, distinct, least, greatest, hasBounds] = (!isPartition && found.get(column.name)) || [];
    const isOrdered = column.type?.kind !== 'string' && typeof least === 'number' && typeof greatest === 'number';
    // The values are counted in each row group, so a range of whole steps says more.
    const hasSteps = isOrdered && column.type && (isWhole(column.type) || column.type.kind === 'date');
    figures.set(column.name, {
      ...(isOrdered && hasBounds === true && isAll ? { bound: Math.max(-least, greatest) } : {}),
      spread: {
        ...(typeof distinct === 'number' && !hasSteps ? { distinct } : {}),
        ...(isOrdered ? { range: [least, greatest] as const } : {}),
      },
    });
    return hasNoNull === true && isAll ? { ...column, isRequired: true } : column;
  });
  const statistics = { rows: (Number(count) * files.length) / Number(seen), columns: figures };
  return { ...facts, schema: { columns }, statistics };
}
