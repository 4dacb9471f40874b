// What the footers of Parquet files say of their rows.

import { parquetStatistics } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type {
  ActualColumn,
  ColumnStatistics,
  SourceAccess,
  SourceFacts,
  SourceSchema,
} from '../../../compiler/entry/plans.ts';
import { isWhole } from '../../../compiler/entry/plans.ts';

/** Reading more footers than this would cost more than the better plan saves. */
const MOST_FILES = 64;

/** The schema comes back with the columns that hold no null marked. */
export async function readStatistics(
  ask: (query: string) => Promise<unknown[][]>,
  schema: SourceSchema,
  { files = [], partitionBy = [] }: SourceAccess,
): Promise<Pick<SourceFacts, 'schema' | 'statistics'>> {
  if (schema.hasRenamed) return {};
  const step = Math.ceil(files.length / MOST_FILES);
  const read = files.filter((_, at) => at % step === 0);
  // A file whose statistics cannot be told may still have good rows.
  const rows = await ask(parquetStatistics(read)).catch((error: unknown) =>
    error instanceof Problem && error.kind === 'source' ? [] : Promise.reject(error),
  );
  const found = new Map(rows.map(([name, ...figures]) => [String(name), figures]));
  const [first] = found.values();
  if (!first) return {};
  const figures = new Map<string, ColumnStatistics>();
  const columns = schema.columns.map((column): ActualColumn => {
    const isPartition = partitionBy.some((name) => name.toLowerCase() === column.name.toLowerCase());
    const [, hasNoNull, distinct, least, greatest, isComplete] = (!isPartition && found.get(column.name)) || [];
    const isOrdered = column.type?.kind !== 'string' && typeof least === 'number' && typeof greatest === 'number';
    // The values are counted in each row group, so a range of whole steps says more.
    const hasSteps = isOrdered && column.type && (isWhole(column.type) || column.type.kind === 'date');
    // A sample proves nothing.
    figures.set(column.name, {
      ...(isOrdered && isComplete === true && step === 1 ? { bound: Math.max(-least, greatest) } : {}),
      spread: {
        ...(typeof distinct === 'number' && !hasSteps ? { distinct } : {}),
        ...(isOrdered ? { range: [least, greatest] as const } : {}),
      },
    });
    return hasNoNull === true && step === 1 ? { ...column, isRequired: true } : column;
  });
  return {
    schema: { columns },
    statistics: { rows: (Number(first[0]) * files.length) / read.length, columns: figures },
  };
}
